"""The estimate of a design's memory, and what is refused because of it."""

import dataclasses
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Problem, Region, ShapedBeam, design
from fastfaa._bench.cases import CASES
from fastfaa._methods.backends import footprint, routes_of

from ..builders import lattice_points, peak_bytes, small_problem
from ..commands import main


@pytest.mark.parametrize("changes", [{"side": 12}, {"aperture": (12, 0), "n_antennas": 20}])
def test_the_memory_estimate_is_above_the_peak_but_near_it(backend, changes):
    problem = Problem.paper(**changes)
    first = problem if backend == "numba" else small_problem()
    fastfaa.design(first, Adam(1), backend=backend)  # so that no compiling or importing is counted
    tracemalloc.start()
    fastfaa.design(problem, Adam(1), backend=backend)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < footprint.estimate(problem, backend) < 3 * peak


def test_a_start_is_not_charged_the_memory_that_omp_would_need():
    problem = Problem([Beam(45, 20)], n_antennas=16, candidate_spacing=0.04, phase_starts=1)
    start = lattice_points(1.4 * np.arange(4), 1.4 * np.arange(4))
    tracemalloc.start()
    design(problem, Adam(1), start=start, backend="numpy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < footprint.estimate(problem, "numpy", selects=False) < 10 * peak
    assert footprint.estimate(problem, "numpy") > 100 * peak


def test_what_needs_a_matrix_of_all_ports_is_refused_at_once(here, capsys, monkeypatch):
    problem = Problem.paper(100)
    positions, currents = lattice_points(*[np.arange(100) / 2] * 2), np.ones(10_000, complex)
    large = dataclasses.replace(
        design(Problem.paper(2), "uniform"),
        **{"problem": problem, "positions": positions, "start": positions},
        **{"currents": currents, "voltages": 120 * currents},
    )
    large.save("d.npz")
    monkeypatch.setattr("fastfaa._runtime.machine.memory_limit", lambda: 16e9)
    with pytest.raises(ValueError, match=r"10,000 ports, 6\.3 GB long, needs about 26\.0 GB"):
        large.to_touchstone("d.s10000p", 1e9)
    assert main(["verify", "d.npz", "--out", "out"]) == 2
    assert "110,000 segments, 11 on each of 10,000 antennas" in capsys.readouterr().err
    assert main(["export", "d.npz", "--frequency", "1GHz", "--out", "out"]) == 0
    assert "no touchstone file: a Touchstone file of 10,000 ports" in capsys.readouterr().err
    assert sorted(path.name for path in Path("out").iterdir()) == ["d.csv", "d.mat", "d.nec"]


def test_selection_stores_nothing_that_grows_faster_than_the_candidates():
    select = next(case for case in CASES if case.key == "selection_N_p").build(32761, "numba")
    select()
    assert peak_bytes(select) < 1000 * 32761


def long_line(count, **changes):
    beam = ShapedBeam(Region.band(0.3, 0.302), 2 / count)
    return Problem([beam], n_antennas=count, aperture=(0.5 * count, 0), **changes)


def test_a_long_line_with_a_slack_budget_needs_no_matrix(monkeypatch):
    monkeypatch.setattr("fastfaa._currents.routes.Routes.dense_fits", lambda routes: False)
    monkeypatch.setattr("fastfaa._selection.convolved._MOST_DENSE", 100)
    problem = long_line(1100, max_voltage=1e4, selection="block", solver="iterative")
    designs = []
    peak = peak_bytes(lambda: designs.append(fastfaa.design(problem, Adam(1))))
    assert peak < footprint.estimate(problem, "numba") < 5 * peak
    assert designs[0].metrics.far_sidelobe_db < -30


def test_a_lines_estimate_grows_with_its_length():
    short, long = long_line(10_000), long_line(100_000)
    assert routes_of(short).is_matrix_free()
    assert footprint.estimate(long, "numba") < 10.1 * footprint.estimate(short, "numba")


def test_a_strip_too_long_is_told_a_length_that_fits(monkeypatch):
    monkeypatch.setattr("fastfaa._runtime.machine.memory_limit", lambda: 8e9)
    with pytest.raises(ValueError, match="wavelengths would fit") as refusal:
        fastfaa.design(Problem.paper(n_antennas=10_000, aperture=(1, 5000)))
    advice = re.search(r"; (\d+) antennas in (\d+) ", str(refusal.value).replace(",", ""))
    count, length = map(int, advice.groups())
    assert count == 2 * length
    shorter = Problem.paper(n_antennas=count, aperture=(1, length))
    assert 6e9 < footprint.estimate(shorter, "numba") <= 8e9
