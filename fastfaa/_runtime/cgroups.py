"""The limits of this process's Linux control groups, v1 and v2, as containers and SLURM set them.

A limit on a group binds every group below it. SLURM limits a job, and runs the process several
levels further down, so each ancestor is read. Whatever is missing or unreadable is no limit.
"""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# Where /proc and /sys are.
_ROOT = Path("/")
# v2 has one hierarchy for all controllers, which /proc/self/cgroup lists under no name.
_UNIFIED = ""
# v2's hard limit, the level above which v2 throttles a group, and v1's limit.
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")


class _Mount(NamedTuple):
    """The folder ``point`` shows the group ``top``, and the groups below it."""

    top: PurePosixPath
    point: Path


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


def _mounts(hierarchy: str) -> Iterator[_Mount]:
    """From lines of the form ``id parent device top point ... - kind source options``."""
    for line in _lines(_ROOT / "proc/self/mountinfo"):
        before, found, after = line.partition(" - cgroup")
        places = before.split()[3:5]
        if not found or len(places) < 2:
            continue
        is_v2 = after.startswith("2 ")
        hierarchies = [_UNIFIED] if is_v2 else after.rpartition(" ")[2].split(",")
        if hierarchy in hierarchies:
            top, point = map(_unescaped, places)
            yield _Mount(PurePosixPath(top), _ROOT / point.lstrip("/"))


def _folders_in(hierarchy: str) -> list[Path]:
    """The folders of this process's group and of its ancestors, as far as they are mounted."""
    group = _own_group(hierarchy)
    usual = _Mount(PurePosixPath("/"), _ROOT / "sys/fs/cgroup" / hierarchy)
    mounts = list(_mounts(hierarchy)) or [usual]
    folders = []
    for top, point in mounts:
        if group.is_relative_to(top) and ".." not in group.relative_to(top).parts:
            below = group.relative_to(top)
            folders += [point / level for level in (below, *below.parents)]
    # A container may be told the host's name for its group, and have that group as its top.
    return folders or [mounts[0].point]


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


def memory_limit() -> float:
    """The tightest limit in bytes, or infinity."""
    return min(limit for folder in _folders("memory") for limit in _memory_limits(folder))


def cpu_limit() -> float:
    """The tightest quota in cores, which can be a fraction, or infinity."""
    return min(map(_quota, _folders("cpu")))
