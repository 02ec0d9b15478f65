"""Compiled loops on bare arrays. Private: nothing here checks its input.

Arrays are C-contiguous, writable, and float64, complex128 or int64; `cholesky`, `sparse_inverse`
and `neighbours` also take types of half the size. A kernel writes into arrays that its caller owns
and returns only scalars: Numba runs Python code to hand an array back, and a Ctrl-C that lands
there surfaces as a SystemError.

A `threaded` kernel, ``name(part, parts, ...)``, computes one share of the outputs, and
``name(0, 1, ...)`` all of them. `threads.in_parallel` runs every share at once, where that pays. No
output depends on ``parts``.
"""

from . import runtime  # noqa: F401  (before any kernel: it checks that Numba can be imported)
