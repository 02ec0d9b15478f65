"""What SLURM has allotted to this job, by its environment variables.

A cluster without cgroups polls a job's memory, and kills it above the allotment. Only these
variables then tell the limit.
"""

import math
import os
import re

# SLURM's megabyte.
_MEBIBYTE = 2**20


def _count(name: str) -> float:
    """Infinite if it is unset, is no number, or is 0, as in ``--mem=0`` for the whole node."""
    text = os.environ.get(name, "").strip()
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,19}", text) else math.inf


def cpu_limit() -> float:
    """The cores of this task, or of the job on this node, or infinity."""
    return min(_count("SLURM_CPUS_PER_TASK"), _count("SLURM_CPUS_ON_NODE"))


def memory_limit() -> float:
    """The job's bytes on this node, from ``--mem`` or ``--mem-per-cpu``, or infinity."""
    cores = _count("SLURM_CPUS_ON_NODE")
    if cores == math.inf:
        cores = _count("SLURM_CPUS_PER_TASK")
    return _MEBIBYTE * min(_count("SLURM_MEM_PER_NODE"), cores * _count("SLURM_MEM_PER_CPU"))
