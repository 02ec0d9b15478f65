"""Minimax designs: the targets, another solver, and the limits between samples."""

import dataclasses
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastfaa
from benchmarks.records.cone import ConeProgramme
from fastfaa import (
    Beam,
    Ceiling,
    LimitsNotMet,
    Minimax,
    NPort,
    Null,
    Problem,
    Region,
    design,
    evaluate,
    reference,
)

from ... import dense
from ...builders import assert_feasible, assert_same, damped_law, disk, small_problem
from ...studies import run

EVERYTHING = Minimax(8, 2, [Null(50, 20, 30, 4, 6), Null(70, 180, 45, 0, 0)], 3, keep_far=False)
QUICK = Minimax(3, iterations=150)


@pytest.mark.parametrize(("depth", "psll", "far"), [(0, -6.6, 0), (5, -6.0, -11.0)])
def test_the_papers_problem_on_grids_that_it_was_not_optimised_on(depth, psll, far):
    problem = Problem.paper()
    result = design(problem, Minimax(15, depth))
    assert_feasible(result)
    assert np.linalg.norm(result.voltages) == pytest.approx(35)
    judged = evaluate(problem, result.positions, result.currents, grid=481)
    assert (result.grid, result.metrics.psll_db) == (481, pytest.approx(judged.psll_db))
    assert min(result.metrics.beam_snr_db) >= 15
    assert result.metrics.far_sidelobe_db <= result.metrics.psll_db - depth
    finer = evaluate(problem, result.positions, result.currents, grid=1000)
    assert min(finer.beam_snr_db) >= 15 - 0.05
    assert (finer.psll_db <= psll, finer.far_sidelobe_db <= far) == (True, True)


def test_it_beats_the_papers_method_on_perturbed_targets(tmp_path):
    problem, methods = Problem.paper(evaluation_grid=481), ["adam", Minimax(15, 5)]
    rows = list(
        run(fastfaa.Study(problem, targets=fastfaa.Targets(3), methods=methods), tmp_path).rows()
    )
    for paper, ours in zip(rows[::2], rows[1::2], strict=True):
        assert ours["weakest_beam_snr_db"] > paper["weakest_beam_snr_db"]
        assert ours["psll_db"] < paper["psll_db"]
        assert ours["far_sidelobe_db"] < paper["far_sidelobe_db"]


def test_keeping_the_far_sidelobes_trades_some_psll_and_can_be_turned_off():
    problem = Problem.paper(beams=[Beam(49, 20), Beam(49, 70)], evaluation_grid=481)
    paper, kept, plain = (
        design(problem, method).metrics
        for method in ("adam", Minimax(15, 5), Minimax(15, 5, keep_far=False))
    )
    assert plain.psll_db < kept.psll_db < paper.psll_db
    assert kept.far_sidelobe_db < paper.far_sidelobe_db < plain.far_sidelobe_db
    assert plain.far_sidelobe_db == pytest.approx(plain.psll_db - 5, abs=0.1)


@pytest.mark.parametrize("request_", [Minimax(10), EVERYTHING], ids=["snr", "everything"])
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_fixed_layout_comes_within_a_tenth_of_a_decibel_of_the_cone_optimum(request_):
    """The cone programmes start from the least-squares currents, and so know nothing of ours."""
    problem = Problem([Beam(40, 110, 15, 25)], n_antennas=16, aperture=1.5, max_travel=0)
    ours, fit = design(problem, request_), design(problem, "omp")
    assert np.array_equal(ours.positions, fit.positions)
    programme, currents = ConeProgramme(problem, request_, fit.positions), fit.currents
    for _ in range(2):  # a third changes the level by under 1e-8 dB
        currents = programme.solve(currents)
    assert programme.level_db(ours.currents) == pytest.approx(programme.level_db(currents), abs=0.1)


def level(result, region, share):
    rng = np.random.default_rng(0)
    reach = share * np.array([[region.half_width_theta], [region.half_width_phi]])
    corners = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])
    offsets = reach * np.hstack([rng.uniform(-1, 1, (2, 3000)), corners])
    return 20 * np.log10(abs(result.pattern(region.theta + offsets[0], region.phi + offsets[1])))


@pytest.mark.parametrize("changes", [{}, {"phase_sign": -1, "coupling": damped_law(5)}])
def test_every_limit_holds_at_random_directions(changes):
    problem = small_problem(n_antennas=30, aperture=(3, 2.5), **changes)
    request = dataclasses.replace(EVERYTHING, iterations=500)
    result = design(problem, request)
    assert_same(design(problem, request), result)
    peak = 10 * np.log10(dense.peak(result))
    depths = [peak - level(result, null, 1).max() for null in EVERYTHING.nulls]
    ripples = [np.ptp(level(result, beam, beam.flat_top)) for beam in problem.beams]
    m = result.metrics
    reached = [*m.beam_snr_db, *depths, *ripples, m.psll_db - m.far_sidelobe_db]
    assert [limit.reached_db for limit in result.limits] == pytest.approx(reached, abs=0.05)
    assert [limit.wanted_db for limit in result.limits] == pytest.approx(
        [8, 4.902, 30, 45, 3, 3, 2], abs=1e-3
    )
    assert all(limit.met for limit in result.limits)
    assert min(np.subtract(depths, [30, 45])) > -0.02
    assert max(ripples) < 3.02


def test_a_deep_null_costs_little():
    plain, nulled = (
        design(Problem.paper(max_travel=0), Minimax(15, nulls=nulls))
        for nulls in ([], Null(50, 200, 70, 5, 5))
    )
    assert nulled.metrics.psll_db < plain.metrics.psll_db + 0.3


def test_both_backends_reach_the_same_level():
    fast, plain = (design(small_problem(), QUICK, backend=name) for name in ("numba", "numpy"))
    assert_feasible(plain)
    assert plain.history[:5] == pytest.approx(fast.history[:5], rel=1e-5)
    assert plain.metrics.psll_db == pytest.approx(fast.metrics.psll_db, abs=0.1)
    assert len(fast.history) <= 151


def test_a_request_out_of_reach_says_how_near_it_came():
    """For one beam and a fixed layout, the most SNR is an eigenvalue."""
    problem = Problem([Beam(40, 110, 15, 25)], n_antennas=16, aperture=1.5, max_travel=0)
    with pytest.raises(
        LimitsNotMet, match=r"SNR of beams\[0\] is \S+ dB against the 40 dB"
    ) as caught:
        design(problem, Minimax(40, iterations=800))
    nearest = pickle.loads(pickle.dumps(caught.value)).design
    (limit,) = nearest.limits
    assert not limit.met
    assert "NOT met" in repr(nearest)
    u, v = disk(nearest.grid)
    main = dense.amplitudes(problem.beams, u, v)[0] >= 0.5
    factor = dense.element_field(problem, u + 1j * v)
    rows = reference.response_matrix(nearest.positions, u[main], v[main], factor=factor[main])
    gain = np.linalg.norm(
        rows @ np.linalg.inv(reference.impedance_matrix(nearest.positions, 51.05)), 2
    )
    assert limit.reached_db == pytest.approx(
        10 * np.log10((35 * gain) ** 2 / len(rows) / 1e-3), abs=0.05
    )


@pytest.mark.parametrize(
    ("request_", "named"),
    [(Minimax(5, nulls=Null(35, 110, 60, 15, 25)), "nulls|SNR"), (Minimax(5, 80), "far sidelobes")],
)
def test_limits_that_conflict_are_never_returned_as_met(request_, named):
    with pytest.raises(LimitsNotMet, match=f"({named}).* missed by"):
        design(small_problem(), dataclasses.replace(request_, iterations=150))


@pytest.mark.parametrize(
    "changes",
    [
        {"n_antennas": 1, "aperture": 0},
        {"aperture": (6, 0)},
        {"max_travel": np.inf, "min_spacing": 0.45},
        {"beams": [Beam(90, 0, 20, np.inf)]},
        {"beams": [Beam(0, 0, 25, np.inf, flat_top=1)], "element": "isotropic"},
        {"coupling": NPort(70 * np.eye(14) + np.tri(14), 1e9), "max_travel": 0},
    ],
)
@pytest.mark.filterwarnings("ignore:the pattern's peak is a sidelobe")
def test_odd_problems_keep_the_papers_limits(changes):
    problem = small_problem(**changes)
    start = design(problem, "uniform").positions
    result = design(problem, Minimax(-10, iterations=100), start=start)
    if problem.coupling == "dipole":
        assert_feasible(result)
    assert result.history[-1] <= result.history[0] + 1e-3


def test_it_can_be_watched_and_stopped():
    seen = []

    def watch(step):
        seen.append(step.iteration)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(fastfaa.DesignInterrupted) as stop:
        design(small_problem(), QUICK, callback=watch)
    assert_feasible(stop.value.design)
    assert len(stop.value.design.history) == seen[-1] + 1 > seen[0] + 1
    ax = stop.value.design.plot_convergence(Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(stop.value.design.metrics.psll_db, abs=0.3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Minimax(np.nan), "min_snr_db must be a number"),
        (lambda: Minimax(15, -5), "far_depth_db must count downward, so write 5"),
        (lambda: Minimax(15, ripple_db=0), "ripple_db must be at least"),
        (lambda: Minimax(15, nulls=[(50, 200, 40)]), "list of Null"),
        (lambda: Minimax(15, iterations=0), "iterations must be at least 1"),
        (lambda: Minimax(feed="equal"), "feed must be"),
        (lambda: Minimax(max_vswr=1), "max_vswr must be above 1"),
        (lambda: Minimax(max_port_voltage=0), "max_port_voltage must be"),
        (lambda: Minimax(starts=0), "starts must be"),
        (lambda: Minimax(ceilings=[(Region.band(0, 1), -20)]), "list of Ceiling"),
        (lambda: Ceiling(Region.band(0, 1), 20), "so write -20"),
        (lambda: Ceiling(Region.band(30, 60), -20), "outside the visible disk"),
        (lambda: Null(120, 0, 30), "theta must be between"),
        (lambda: Null(50, 0, -30), "depth_db must count downward"),
        (lambda: Null(50, 0, 30, -1), "half_width_theta must be at least 0"),
        (
            lambda: design(
                small_problem(beams=[Beam(45, 0, np.inf, np.inf)], element="isotropic"), QUICK
            ),
            "no sidelobe to lower",
        ),
    ],
)
def test_a_bad_request_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
