"""The twins that the methods call: `compiled` on the kernels, and `plain` on the reference."""

from ..._checks import checks
from .interface import Backend

BACKENDS = ("numba", "numpy")


def get_backend(name: str) -> Backend:
    """A backend by its public name. Only that one is loaded."""
    if checks.choice("backend", name, BACKENDS) == "numba":
        from . import compiled

        return compiled
    from . import plain

    return plain
