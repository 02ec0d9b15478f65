"""Refuse work that cannot fit in memory, before any of it is allocated."""

from .machine import memory_limit

# Less than the interpreter itself holds. For so little, the system need not be asked.
_ALWAYS_FITS = 5e7


def fits(needed: float) -> bool:
    """Whether so many bytes are within `memory_limit`."""
    return needed <= _ALWAYS_FITS or needed <= memory_limit()


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise ValueError if ``needed`` bytes are more than `memory_limit`."""
    if not fits(needed):
        amount = f"{needed / 1e9:,.1f}" if needed < 1e18 else f"{needed / 1e9:.2g}"
        raise ValueError(
            f"{what} needs about {amount} GB of memory, and the limit here is "
            f"{memory_limit() / 1e9:,.1f} GB; {remedy}"
        )
