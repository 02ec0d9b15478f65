"""The memory and the cores that this process may use, and the memory that it holds.

All that depends on them asks here. The limit is the tightest of the machine's own, that of the
process's Linux control groups (v1 and v2, as containers set them), and its SLURM job's. Whatever
is missing or unreadable is no limit.

psutil takes longer to import than a small design takes to run, so it serves only where the
standard library has no answer. It reads no control group, and loky reads only the top one's quota.
"""

import contextlib
import functools
import math
import mmap
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# When this process imported fastfaa.
IMPORTED_AT = time.time()
# Windows gives the affinity within one group of processors, which holds at most this many.
_PROCESSOR_GROUP = 64

# Less than the interpreter itself holds. For so little, the system need not be asked.
_ALWAYS_FITS = 5e7

# Where /proc and /sys are.
_ROOT = Path("/")
# v2 has one hierarchy for all controllers, which /proc/self/cgroup lists under no name.
_UNIFIED = ""
# v2's hard limit, the level above which v2 throttles a group, and v1's limit.
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")

# SLURM's megabyte.
_MEBIBYTE = 2**20


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).split("\n")
    except (OSError, ValueError):
        return []


def _words(path: Path) -> list[str]:
    return " ".join(_lines(path)).split()


def _number(words: list[str]) -> float:
    """The first word if it is a positive whole number. "max", -1 and all else are infinite."""
    if words and re.fullmatch(r"[1-9][0-9]{0,19}", words[0]):
        return int(words[0])
    return math.inf


def _unescaped(field: str) -> str:
    """mountinfo writes a space in a path as \\040."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)


def _own_group(hierarchy: str) -> PurePosixPath:
    """From lines of the form ``number:controllers:path``."""
    for line in _lines(_ROOT / "proc/self/cgroup"):
        fields = line.split(":", 2)
        if len(fields) == 3 and hierarchy in fields[1].split(","):
            return PurePosixPath(fields[2])
    return PurePosixPath("/")


def _mounts(hierarchy: str) -> Iterator[tuple[PurePosixPath, Path]]:
    """Pairs of a group ``top``, and the folder ``point`` that shows it and the groups below it.

    They are from lines of the form ``id parent device top point ... - kind source options``.
    """
    for line in _lines(_ROOT / "proc/self/mountinfo"):
        before, found, after = line.partition(" - cgroup")
        places = before.split()[3:5]
        if not found or len(places) < 2:
            continue
        is_v2 = after.startswith("2 ")
        hierarchies = [_UNIFIED] if is_v2 else after.rpartition(" ")[2].split(",")
        if hierarchy in hierarchies:
            top, point = map(_unescaped, places)
            yield PurePosixPath(top), _ROOT / point.lstrip("/")


def _folders_in(hierarchy: str) -> list[Path]:
    """The folders of this process's group and of its ancestors, as far as they are mounted.

    A limit binds every group below it. SLURM limits a job, and runs the process further down.
    """
    group = _own_group(hierarchy)
    usual = PurePosixPath("/"), _ROOT / "sys/fs/cgroup" / hierarchy
    mounts = list(_mounts(hierarchy)) or [usual]
    folders = []
    for top, point in mounts:
        if group.is_relative_to(top) and ".." not in group.relative_to(top).parts:
            below = group.relative_to(top)
            folders += [point / level for level in (below, *below.parents)]
    # A container may be told the host's name for its group, and have that group as its top.
    return folders or [mounts[0][1]]


def _folders(controller: str) -> list[Path]:
    """In both versions, since a system can mount the two side by side."""
    return [*_folders_in(_UNIFIED), *_folders_in(controller)]


def _memory_limits(folder: Path) -> Iterator[float]:
    for name in _MEMORY_FILES:
        yield _number(_words(folder / name))
    for line in _lines(folder / "memory.stat"):
        if line.startswith("hierarchical_memory_limit "):  # v1's, with the ancestors out of view
            yield _number(line.split()[1:])


def _quota(folder: Path) -> float:
    """The group's processor time in each period, over the period."""
    words = _words(folder / "cpu.max")
    time = _number(words or _words(folder / "cpu.cfs_quota_us"))
    period = _number(words[1:] or _words(folder / "cpu.cfs_period_us"))
    return time / period if period < math.inf else math.inf


def _cgroup_memory() -> float:
    """The tightest limit in bytes, or infinity."""
    return min(limit for folder in _folders("memory") for limit in _memory_limits(folder))


def _slurm_count(name: str) -> float:
    """Infinite if it is unset, is no number, or is 0, as in ``--mem=0`` for the whole node."""
    return _number([os.environ.get(name, "").strip()])


def _slurm_memory() -> float:
    """The job's bytes on this node, from ``--mem`` or ``--mem-per-cpu``, or infinity.

    A cluster without control groups polls a job's memory, and kills it above the allotment.
    """
    cores = _slurm_count("SLURM_CPUS_ON_NODE")
    if cores == math.inf:
        cores = _slurm_count("SLURM_CPUS_PER_TASK")
    return _MEBIBYTE * min(
        _slurm_count("SLURM_MEM_PER_NODE"), cores * _slurm_count("SLURM_MEM_PER_CPU")
    )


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
    return min(_physical_memory(), _address_space(), _cgroup_memory(), _slurm_memory())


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
    """The tightest CPU quota, which can be a fraction; or SLURM's for the task or on the node."""
    quota = min(map(_quota, _folders("cpu")))
    return min(quota, _slurm_count("SLURM_CPUS_PER_TASK"), _slurm_count("SLURM_CPUS_ON_NODE"))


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
