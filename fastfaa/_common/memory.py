"""Refuse work that cannot fit in memory, before any of it is allocated."""

import contextlib
import functools
import os
from pathlib import Path

# Where the system does not tell (Windows), only hopeless sizes are refused.
_ASSUMED = 256e9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def memory_limit() -> float:
    """Bytes of physical memory, or the container's or the process's limit if that is lower."""
    limits: list[float] = []
    with contextlib.suppress(AttributeError, ImportError, OSError, ValueError):
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise ValueError if ``needed`` bytes are more than `memory_limit`."""
    if needed > memory_limit():
        amount = f"{needed / 1e9:,.1f}" if needed < 1e18 else f"{needed / 1e9:.2g}"
        raise ValueError(
            f"{what} needs about {amount} GB of memory, and the limit here is "
            f"{memory_limit() / 1e9:,.1f} GB; {remedy}"
        )
