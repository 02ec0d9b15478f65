"""The time of ``fastfaa design`` as a whole process."""

import os
import subprocess
import sys
import tempfile
import time


def design_seconds(cache: str, backend: str = "numba") -> float:
    """Run the paper's design with no picture, and with the kernel cache in the folder ``cache``."""
    command = [sys.executable, "-m", "fastfaa", "design", "--no-plot", "--backend", backend]
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start
