"""Numba's private names, and the two ways out when one is missing or has changed.

Where public behaviour can stand in, at some cost in time, `fall_back` warns once. Where nothing
can, the error is `KernelsUnavailable`.
"""

import pkgutil
import warnings
from typing import Any

import numba

_has_warned = False


def find(name: str) -> Any:
    """A name such as "numba.core.caching:NullCache", or None if this Numba lacks it."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return None


def fall_back(cause: str, effect: str) -> None:
    """Warn, unless this process has been warned: one new Numba can change several things."""
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            f"fastfaa does not know all of Numba {numba.__version__} ({cause}), so {effect}; "
            "results are not affected. Upgrade fastfaa, or install an earlier Numba",
            RuntimeWarning,
            stacklevel=2,
        )
