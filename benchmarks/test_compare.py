"""The comparison, run on a copy of the package that is spoiled on purpose."""

import shutil
import subprocess
import sys

import pytest

from .table import ROOT

MY_CASES = """
import fastfaa

def case_refined():
    problem = fastfaa.Problem.paper(4)
    return lambda: fastfaa.design(problem, backend="numpy")

def case_rate():
    return lambda: {"F": 1 / fastfaa.Adam().learning_rate}
"""


@pytest.mark.slow
def test_a_commit_that_is_serial_larger_and_worse_is_found_out(tmp_path, monkeypatch):
    monkeypatch.delenv("FASTFAA_BENCH_SMALL", raising=False)  # small sizes use no threads
    monkeypatch.setenv("NUMBA_OPT", "0")  # compiles sooner, and no time is judged here
    for folder in ("fastfaa", "benchmarks"):
        ignore = shutil.ignore_patterns("__pycache__", "history")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=ignore)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init", "-q"], ["add", "-A"], [*identity, "commit", "-qm", "The base"]):
        subprocess.run(["git", *step], cwd=tmp_path, check=True)

    def spoil(file, old, new):
        (path,) = (p for p in tmp_path.glob(f"fastfaa/**/{file}") if old in p.read_text("utf-8"))
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    spoil("jit.py", "parallel=True", "parallel=False")
    spoil(
        "buffers.py", "np.empty((order, order), complex)", "np.ones((2, order, order), complex)[0]"
    )
    spoil("adam.py", "learning_rate: float = 0.016", "learning_rate: float = 0.001")
    (tmp_path / "mine.toml").write_text("n_antennas = 16\n[[beams]]\ntheta = 40\nphi = 0")
    (tmp_path / "mine.py").write_text(MY_CASES)
    flags = ["--only", "impedance_matrix", "--problem", "mine.toml", "--cases", "mine.py"]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.compare", "HEAD", *flags, "--factor", "1000"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stderr
    assert "mine.toml: PSLL of the adam design is" in done.stdout
    assert "mine.py: case_refined: F is" in done.stdout
    assert "mine.py: case_rate: F is 1000, up from 62.5" in done.stdout
    assert "impedance_matrix_N_a = 400: the peak memory is" in done.stdout
    assert "the kernel impedance.matrix went serial" in done.stdout, done.stdout
