"""The estimate of a design's memory, and what is refused because of it."""

import dataclasses
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Problem, design
from fastfaa._bench.cases import CASES
from fastfaa._methods.backends import footprint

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
