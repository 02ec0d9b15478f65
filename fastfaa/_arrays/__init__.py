"""The public array functions, in files that match those of `fastfaa.reference`.

A call takes the first of these routes that suits it, and each function's file holds all of them.

- A small call is one kernel of `kernels.arrays`, since checks in NumPy would cost more than the
  work. The kernel checks its input itself, and says only whether it succeeded.
- A batch is a compiled loop over that kernel, on all threads. See `batches`.
- Any other call is checked in NumPy, and goes to its subject's folder. So does one that a kernel
  has refused, and this route then names the fault.

Inside a user's ``@njit`` code, a function is that kernel alone: see `in_numba`. `derivatives` and
`libraries` serve `fastfaa.jax` and `fastfaa.torch`.
"""
