"""Work that starts processes of its own: the command from start to exit, and a study."""

import contextlib
import os
import subprocess
import sys
import tempfile

import fastfaa

from .table import SMALL


def python(*arguments: str, cache: str | None = None) -> None:
    """Run Python in an empty folder, with the kernel cache in the folder ``cache``."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def design_command(cache: str | None, *flags: str) -> None:
    """The paper's design, with no picture."""
    python("-m", "fastfaa", "design", "--no-plot", *flags, cache=cache)


def empty_cache() -> contextlib.AbstractContextManager[str | None]:
    """A folder for `design_command`. A small run spares the compiling, and keeps the usual one."""
    return contextlib.nullcontext() if SMALL else tempfile.TemporaryDirectory()


def study(workers: int, count: int) -> None:
    """Refine ``count`` perturbed targets of the paper: the whole call, but for the plots."""
    plan = fastfaa.Study(fastfaa.Problem.paper(), targets=fastfaa.Targets(count), methods=["adam"])
    with tempfile.TemporaryDirectory() as folder:
        done = fastfaa.run_study(plan, folder, workers=workers, plots=False).done
    if done != count:
        raise RuntimeError(f"only {done} of {count} cases were done")
