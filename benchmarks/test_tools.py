"""Run each tool of this folder at its smallest sizes, and check what it gives.

FASTFAA_BENCH_SMALL=1 pytest benchmarks -m slow
"""

import itertools
import math
import re
import shutil
import subprocess
import sys

import pytest

from . import suite
from .performance import __main__ as performance
from .performance.tables import TABLES
from .table import ROOT, SMALL

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not SMALL, reason="set FASTFAA_BENCH_SMALL, or these take an hour"),
]
ASV_BENCHMARKS = [
    pytest.param(kind, method, id=f"{name}.{method}")
    for name, kind in vars(suite).items()
    if isinstance(kind, type) and not name.startswith("_")
    for method in dir(kind)
    if method.startswith(("time_", "track_", "peakmem_"))
]
_CACHES = {}


def printed(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", *arguments], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def numbers(pattern, text):
    return [float(number) for number in re.search(pattern, text).groups()]


@pytest.mark.parametrize(("kind", "method"), ASV_BENCHMARKS)
def test_asv_benchmark_runs(kind, method):
    instance = kind()
    run = getattr(instance, method)
    with suite.THREADS_IN_USE:  # undoes what the benchmark sets
        if kind not in _CACHES:
            _CACHES[kind] = getattr(instance, "setup_cache", lambda: None)()
        cache = [_CACHES[kind]] * (_CACHES[kind] is not None)
        values = []
        for params in itertools.product(*getattr(run, "params", getattr(kind, "params", ()))):
            getattr(instance, "setup", lambda *_: None)(*cache, *params)
            values.append(run(*cache, *params))
    assert values
    if method == "track_PSLL":
        assert all(-math.inf < value <= 0 for value in values)
    elif method.startswith("track_"):
        assert any(0 < value < math.inf for value in values)


def test_every_table_of_the_performance_page_is_written(tmp_path):
    page = tmp_path / "performance.md"
    page.write_text(
        re.sub(r"(?m)^(\||Python \d).*\n", "", performance.PAGE.read_text("utf-8")), "utf-8"
    )
    assert performance.main(["--page", str(page)]) == 0
    text = page.read_text("utf-8")
    written = re.findall(r"<!--(\w+)-->\n\n\|.*\n\|---.*\n(?:\|.*\d.*\n)+\n<!--/\1 ", text)
    assert sorted(written) == sorted(TABLES)
    assert re.search(r"Numba \d.*\nfastfaa at commit \w+", text)
    assert (tmp_path / "bench.png").read_bytes().startswith(b"\x89PNG")


def test_pytest_benchmark_gives_the_ratio_to_the_reference(monkeypatch):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # under which it times nothing
    flags = ["-k", "far_field_small", "--benchmark-max-time=0.01"]
    report = printed("pytest", "benchmarks/test_speed.py", *flags)
    assert min(numbers(r"far_field_small, N_a = 4 +(\S+) +(\S+) +(\S+)\n", report)) > 0


def test_the_masks_script_meets_the_cone_programme_and_draws_its_pictures(tmp_path):
    report = printed("benchmarks.masks", "--out", tmp_path)
    ours, theirs = numbers(r"ours (\S+) dB, Clarabel (\S+) dB", report)
    assert ours == pytest.approx(theirs, abs=0.5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["tolerance.png", "tradeoff.png"]


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_the_records_script_finds_that_nec_agrees_with_a_coupled_design(tmp_path):
    report = printed("benchmarks.records", "records", "coupling", "ports", "--out", tmp_path)
    predicted, solved = numbers(r"uniform +known +(\S+) +(\S+)", report)
    assert solved == pytest.approx(predicted, abs=0.5)
    assert numbers(r"in NEC-2: .* worst VSWR (\S+),", report)[0] < 3.3


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_the_records_script_finds_that_nec_agrees_with_real_antennas(tmp_path):
    report = printed("benchmarks.records", "antennas", "--out", tmp_path)
    assert max(numbers(r"ports within (\S+) (\S+) (\S+);", report)) < 0.05
    ours, solved = numbers(r"moved: PSLL (\S+) dB, in NEC-2 (\S+) dB", report)
    assert solved == pytest.approx(ours, abs=1)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_the_records_script_finds_that_a_shared_layout_holds_between_its_states(tmp_path):
    report = printed("benchmarks.records", "scan", "--out", tmp_path)
    reported, unseen = numbers(r"range: (\S+) dB .* to (\S+) dB", report)
    assert unseen < reported + 1
    reported, summed = numbers(r"amplitudes: (\S+) dB, by direct sums (\S+) dB", report)
    assert summed == pytest.approx(reported, abs=0.3)


def test_the_building_script_finds_that_a_figure_as_built_holds():
    report = printed("benchmarks.building", "errors", "shifters", "moves", "crowd")
    reported, drawn = numbers(r"reported (\S+), as built (\S+);", report)
    assert drawn == pytest.approx(reported, abs=0.5)
    assert "3 bits" in report
    assert "<Motion: 100 antennas" in report
