"""What a measurement was made on."""

import contextlib
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.machine import memory_limit, usable_cores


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


def _blas() -> list[str]:
    """The libraries in use. threadpoolctl does not see Apple's Accelerate, so NumPy is asked."""
    from threadpoolctl import threadpool_info

    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    names = {f"{pool['internal_api']} {pool['version']}" for pool in pools}
    build: Any = np.show_config(mode="dicts")
    if build.get("Build Dependencies", {}).get("blas", {}).get("name", "").lower() == "accelerate":
        names.add("accelerate")
    return sorted(names)


def describe(threads: int) -> dict[str, Any]:
    """Our share of the machine, the libraries, and the most ``threads`` that may be used."""
    import numba

    from ..kernels.runtime.vector_ir import architecture

    numba.get_num_threads()  # chooses the threading layer
    return {
        "processor": _processor(),
        "architecture": architecture(),
        "cores": usable_cores(),
        "threads": threads,
        "memory_bytes": int(memory_limit()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "scipy")},
        "blas": _blas(),
        "threading_layer": numba.threading_layer(),
    }


def summary(hardware: dict[str, Any]) -> str:
    """The processor and the libraries, on two lines."""
    return (
        "{processor} ({architecture}), {threads} of {cores} threads, {gigabytes:.0f} GB, {system}\n"
        "Python {python}, Numba {numba} ({threading_layer}), NumPy {numpy}, SciPy {scipy}"
    ).format(gigabytes=hardware["memory_bytes"] / 1e9, **hardware)
