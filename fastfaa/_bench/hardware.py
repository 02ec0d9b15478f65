"""What a measurement was made on."""

import contextlib
import os
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .._common.memory import memory_limit


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if platform.system() == "Darwin":
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.processor() or platform.machine()


def describe(threads: int) -> dict[str, Any]:
    """The machine and the libraries, with the most ``threads`` that the measurement may use."""
    import numba
    from threadpoolctl import threadpool_info

    from ..kernels.runtime.processor import architecture

    numba.get_num_threads()  # chooses the threading layer
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {
        "processor": _processor(),
        "architecture": architecture(),
        "cores": os.cpu_count(),
        "threads": threads,
        "memory_bytes": int(memory_limit()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "scipy")},
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools}),
        "threading_layer": numba.threading_layer(),
    }
