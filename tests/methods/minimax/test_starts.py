"""Several seeded starts of Minimax."""

import dataclasses
import math

import pytest

from fastfaa import DesignInterrupted, Minimax, Problem, Region, ShapedBeam, design
from fastfaa._methods.minimax.method import Request
from fastfaa._runtime import processes

from ...builders import assert_feasible, assert_same, small_problem

LINE = Problem(
    [ShapedBeam(Region.band(0, 0), 0.07)],
    n_antennas=20,
    aperture=(18, 0),
    min_spacing=0.5,
    max_travel=math.inf,
    element="isotropic",
    coupling="none",
)
REQUEST = Minimax(feed="uniform", iterations=100, starts=4)


@pytest.fixture
def levels(monkeypatch):
    """The PSLL of each start, which then all run in this process."""
    seen, genuine = [], Request.run

    def run(*args):
        attempt = genuine(*args)
        seen.append(attempt.worst.design.metrics.psll_db)
        return attempt

    monkeypatch.setattr(Request, "run", run)
    monkeypatch.setattr("fastfaa._runtime.processes.cores_for_processes", lambda: 1)
    return seen


def test_the_best_is_kept_and_more_starts_keep_the_earlier_ones(levels):
    assert design(LINE, REQUEST).metrics.psll_db == min(levels)
    assert len(set(levels)) == 4
    design(LINE, dataclasses.replace(REQUEST, starts=2))
    assert levels[4:] == levels[:2]


def test_another_seed_gives_other_starts(levels):
    for seed in (0, 1):
        design(LINE, dataclasses.replace(REQUEST, seed=seed))
    assert len(set(levels)) == 8


@pytest.mark.slow
def test_no_digit_depends_on_where_the_starts_run(levels, monkeypatch):
    here, genuine = design(LINE, REQUEST), processes._for_the_caller

    def leave_them_to_the_worker(left, loading):
        return genuine({k: job for k, job in left.items() if k == 0 or job.done()}, set())

    monkeypatch.setattr(processes, "cores_for_processes", lambda: 2)
    monkeypatch.setattr(processes, "_for_the_caller", leave_them_to_the_worker)
    assert_same(design(LINE, REQUEST), here)
    assert len(levels) == REQUEST.starts + 1


def test_a_callback_changes_no_digit():
    assert_same(design(LINE, REQUEST), design(LINE, REQUEST, callback=lambda step: None))


@pytest.mark.parametrize("feed", ["free", "phase"])
def test_every_start_keeps_the_travel_from_the_one_layout(feed, levels):
    problem = small_problem(max_travel=0.1)
    start = design(problem, "uniform").positions
    result = design(problem, Minimax(-10, feed=feed, iterations=100, starts=3), start=start)
    assert (result.start == start).all()
    assert_feasible(result)
    assert len(set(levels)) == 3


def test_ctrl_c_keeps_the_best_of_the_finished_starts(levels):
    def interrupt(step):
        if len(levels) == 2:
            raise KeyboardInterrupt

    with pytest.raises(DesignInterrupted) as stop:
        design(LINE, REQUEST, callback=interrupt)
    assert stop.value.design.metrics.psll_db == min(levels)
