"""Kernels that do one whole call of the array function of their name, on one thread.

They serve where Python would cost more than the work, or cannot run: in small calls, for each item
of a batch, and inside users' compiled code. So, unlike the other kernels, each checks its input,
and returns False if it cannot give the result. The function's Python form then finds the cause.

They call no BLAS. A user's cached function is loaded without importing any kernel, and would then
lack the symbols.

First come the arguments that all items of a batch share, then the item's own, then its results.
"""
