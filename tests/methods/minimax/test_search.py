"""Requests whose limits a grid alone would misjudge, or on which a moving search goes astray."""

import numpy as np
import pytest

from fastfaa import Beam, LimitsNotMet, Minimax, Null, Problem, design, evaluate, tolerance
from fastfaa._methods.minimax.method import Request
from fastfaa._methods.minimax.search import Search

from ... import dense


def on_a_finer_grid(result):
    return evaluate(result.problem, result.positions, result.currents, grid=1501)


@pytest.mark.parametrize(("depth", "width"), [(100, 0.1), (70, 1)])
def test_a_narrow_null_has_its_depth_everywhere(depth, width):
    null = Null(50, 200, depth, width, width)
    result = design(Problem.paper(6), Minimax(5, nulls=null, iterations=800))
    offsets = np.linspace(-width, width, 101)
    inside = abs(result.pattern(50 + offsets[:, None], 200 + offsets)).max()
    peak = dense.peak(result) ** 0.5
    assert 20 * np.log10(peak / inside) > depth - 0.03
    levels = [tolerance(result, draws=1, grid=size).nominal["null_0_db"] for size in (15, None)]
    assert levels[0] == pytest.approx(levels[1], abs=3)  # a coarse grid only misses the peak


def test_a_beam_on_the_horizon_has_its_snr():
    problem = Problem([Beam(88, 45, 4, 8)], n_antennas=36, aperture=2.5)
    assert (
        on_a_finer_grid(design(problem, Minimax(17, 3, iterations=600))).beam_snr_db[0] > 17 - 0.03
    )


def test_the_far_sidelobes_have_their_depth_on_the_horizon_too():
    problem = Problem([Beam(61, 222, 3, 40)], n_antennas=16, aperture=2.5, max_travel=0.05)
    figures = on_a_finer_grid(
        design(problem, Minimax(10, 3, Null(87, 330, 60, 6, 2), 1, keep_far=False, iterations=800))
    )
    assert figures.psll_db - figures.far_sidelobe_db > 3 - 0.06


def test_a_moving_search_that_misses_is_followed_by_one_that_holds_the_layout(monkeypatch):
    genuine = Search._steps
    monkeypatch.setattr(Search, "_steps", lambda s, stage: 0 if s._can_move else genuine(s, stage))
    result = design(Problem.paper(6), Minimax(5, nulls=Null(50, 200, 60)))
    assert np.array_equal(result.positions, result.start)
    assert result.limits[2].reached_db >= 60


@pytest.mark.parametrize(
    ("beams", "count", "side", "request_"),
    [
        ([(43, 104), (75, 138)], 26, 2.41, Minimax(-8, 2)),
        ([(27, 128), (55, 141)], 23, 2.48, Minimax(8, 2, ripple_db=3)),
    ],
)
@pytest.mark.parametrize("travel", [0.05, 0.3])
def test_moving_never_ends_worse_than_holding(monkeypatch, beams, count, side, request_, travel):
    """Alone, some of these moving searches end one and two decibels above the held ones.

    With no travel, `keep_far` would have another baseline, and the held search another path.
    """
    fields = {"beams": [Beam(*b, 15, 20) for b in beams], "n_antennas": count, "aperture": side}
    problem = Problem(max_travel=travel, **fields)
    moved = design(problem, request_)
    monkeypatch.setattr(Request, "can_move", False)
    held = design(problem, request_)
    assert np.array_equal(held.positions, held.start)
    assert moved.metrics.psll_db <= held.metrics.psll_db


@pytest.mark.parametrize(("side", "phi", "depth", "snr"), [(3, 40, 45, 0), (4, 32, 30, 5)])
def test_a_null_that_pushes_the_peak_out_of_its_beam_is_met(side, phi, depth, snr):
    problem = Problem([Beam(45, 20)], n_antennas=side**2, aperture=(side - 1) / 2, max_travel=0)
    with pytest.warns(UserWarning, match="peak is a sidelobe"):
        result = design(problem, Minimax(snr, nulls=Null(45, phi, depth)))
    offsets = np.linspace(-2, 2, 21)
    inside = abs(result.pattern(45 + offsets[:, None], phi + offsets)).max()
    peak = dense.peak(result) ** 0.5
    assert 20 * np.log10(peak / inside) > depth - 0.03
    assert on_a_finer_grid(result).snr_db > snr - 0.03


@pytest.mark.parametrize("method", ["uniform", "omp", "adam", Minimax(-10)], ids=str)
def test_a_peak_outside_the_beams_is_reported(method):
    with pytest.warns(UserWarning, match="peak is a sidelobe"):
        design(Problem([Beam(30, 0, 15, 20)], n_antennas=1, aperture=0), method)


def test_a_large_arrays_schedule_meets_a_request_as_well(monkeypatch):
    problem, request = Problem.paper(6), Minimax(10, nulls=Null(50, 200, 30), iterations=500)
    usual = design(problem, request)
    monkeypatch.setattr("fastfaa._methods.minimax.schedule._SMALL", 0)
    result = design(problem, request)
    assert not np.array_equal(result.positions, usual.positions)
    finer = on_a_finer_grid(result)
    assert finer.psll_db < usual.metrics.psll_db + 0.3
    assert min(finer.beam_snr_db) > 9.99


def test_a_far_depth_with_no_near_sidelobe_is_warned_of_before_a_long_search(monkeypatch):
    monkeypatch.setattr("fastfaa._methods.minimax.schedule._SMALL", 0)
    problem = Problem([Beam(45, 0, 40, 80, flat_top=0)], n_antennas=9, aperture=14)
    with pytest.warns(match="every sidelobe is a far one"), pytest.raises(LimitsNotMet):
        design(problem, Minimax(0, far_depth_db=3, keep_far=False, iterations=20))
