"""One commit of the package: a copy of it, and the process that runs it."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from ..table import ROOT


def _export(revision: str | None, folder: Path) -> None:
    """Put a commit's package in ``folder``, or for None the working tree's."""
    if revision is None:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "fastfaa", folder / "fastfaa", ignore=ignore)
        return
    command = ["git", "-C", str(ROOT), "archive", "--format=zip", "--end-of-options", revision]
    done = subprocess.run([*command, "fastfaa"], capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip()
        raise ValueError(f"cannot read {revision!r}: {reason}")
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)


def _environment(folder: Path, threads: int) -> dict[str, str]:
    return {
        **os.environ,
        **{f"{blas}_NUM_THREADS": str(threads) for blas in ("OMP", "OPENBLAS", "MKL")},
        "NUMBA_NUM_THREADS": str(max(threads, 2)),
        # A thread's CPU time is then its share of the work: it neither spins nor steals.
        "NUMBA_THREADING_LAYER_PRIORITY": "omp workqueue tbb",
        "OMP_WAIT_POLICY": "passive",
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
    }


class Commit:
    """A commit with its own empty kernel cache. Its `worker` starts on the first request."""

    def __init__(self, revision: str | None, folder: Path, threads: int) -> None:
        _export(revision, folder)
        self._folder = folder
        self.threads = threads
        self._process: subprocess.Popen[str] | None = None

    def ask(self, request: dict[str, Any]) -> None:
        """Send a request, and do not wait."""
        if self._process is None:
            package = self._folder / "fastfaa"
            self._process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.worker", package, str(self.threads)],
                cwd=self._folder,
                env=_environment(self._folder, self.threads),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def answer(self) -> dict[str, Any]:
        """Wait for the answer to the last request."""
        line = self._process.stdout.readline()
        if not line:
            self.stop()
            return {"error": "its process died"}
        return json.loads(line)

    def stop(self) -> None:
        """End the process. The kernel cache stays."""
        if self._process:
            self._process.kill()
            with contextlib.suppress(BrokenPipeError):
                self._process.communicate()
            self._process = None
