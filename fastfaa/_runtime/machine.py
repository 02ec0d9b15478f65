"""The memory and the cores that this process may use, and the memory that it holds.

All that depends on them asks here. psutil takes longer to import than a small design takes to
run, so it serves where the standard library has no answer. Nothing is loaded before it is needed.
"""

import contextlib
import functools
import math
import mmap
import os
import sys
import time

# When this process imported fastfaa.
IMPORTED_AT = time.time()
# Windows gives the affinity within one group of processors, which holds at most this many.
_PROCESSOR_GROUP = 64


def _physical_memory() -> int:
    with contextlib.suppress(AttributeError, OSError, ValueError):  # Windows has no sysconf
        pages = os.sysconf("SC_PHYS_PAGES")
        if pages > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.virtual_memory().total


def _address_space() -> float:
    """The limit of ``ulimit -v``."""
    try:
        import resource
    except ImportError:  # Windows
        return math.inf
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return limit if limit > 0 else math.inf


@functools.cache
def memory_limit() -> float:
    """Bytes of physical memory, or the limit of the container, job or process if that is lower."""
    from . import cgroups, slurm

    return min(_physical_memory(), _address_space(), cgroups.memory_limit(), slurm.memory_limit())


def installed_cores() -> int:
    """The machine's logical cores, whoever may use them."""
    return os.cpu_count() or 1


def _affinity() -> int:
    """How many cores the system may run this process on. macOS has no affinity."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    if sys.platform == "win32" and installed_cores() <= _PROCESSOR_GROUP:
        import psutil

        with contextlib.suppress(psutil.Error, OSError):
            return len(psutil.Process().cpu_affinity()) or installed_cores()
    return installed_cores()


@functools.cache
def _allotted_cores() -> float:
    from . import cgroups, slurm

    return min(cgroups.cpu_limit(), slurm.cpu_limit())


def usable_cores() -> int:
    """The cores under this process's affinity, its CPU quota rounded up, and its SLURM job."""
    return math.ceil(min(_affinity(), _allotted_cores()))


@functools.cache
def thread_limit() -> int:
    """The most threads worth starting, for libraries that size their pools by themselves.

    On Linux they have heeded the affinity. It must not be read again there, since under
    ``OMP_PROC_BIND`` OpenMP has meanwhile bound the calling thread to one core.
    """
    if hasattr(os, "sched_getaffinity"):
        return math.ceil(min(installed_cores(), _allotted_cores()))
    return usable_cores()


def resident_bytes() -> int:
    """The process's bytes in memory now, or 0 where the system does not tell."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError), open("/proc/self/statm", "rb") as statm:
            return int(statm.read().split()[1]) * mmap.PAGESIZE
        return 0
    import psutil

    return psutil.Process().memory_info().rss


def peak_resident_bytes() -> int:
    """The most that the process has held since it began."""
    if sys.platform == "win32":
        import psutil

        return getattr(psutil.Process().memory_info(), "peak_wset", 0)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak  # bytes there, kibibytes elsewhere
