"""The JIT options, the cache, the vector types and the BLAS bindings.

All use of Numba's internals is here, and `internals` says what happens when one has changed.
"""

from ..._checks.errors import KernelsUnavailable

try:
    import numba  # noqa: F401
except ImportError as error:  # as with a NumPy that is too new for it
    raise KernelsUnavailable.because(f"Numba cannot be imported ({error})") from error
