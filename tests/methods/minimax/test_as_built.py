"""Designs for errors and for phase shifters."""

import dataclasses
import functools
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Ceiling, Errors, Minimax, Null, Problem, Region, ShapedBeam, design, tolerance
from fastfaa._checks.types import no_tick
from fastfaa._methods.interface import Context
from fastfaa._methods.minimax.margins import _NODES, _stencils
from fastfaa._methods.minimax.variance import FieldVariance
from fastfaa._model.build_errors import draws_of, on_steps
from fastfaa._model.embedded import embedded_response
from fastfaa._model.problem import network_of

from ...builders import (
    DATA,
    SCANNED,
    assert_feasible,
    assert_same,
    complex_normal,
    damped_law,
    error,
    layout,
    small_problem,
)
from ...commands import main, refusal
from ...studies import run

ERRORS = Errors(0.01, 0.3, 3)
# Too dense for its guard, so that a nominal search takes currents that cancel.
DENSE = Problem([ShapedBeam(Region.point(0.5, 0.35), 0.6)], n_antennas=25, aperture=1.4)
SPARSE = Problem(
    [ShapedBeam(Region.point(0.5, 0.35), 0.4)],
    n_antennas=30,
    aperture=2.5,
    min_spacing=0.35,
    candidate_spacing=0.125,
)


def met_by(result, name, q=95, **settings):
    """On draws that neither the search nor its report has seen."""
    errors = settings.pop("errors", ERRORS)
    return tolerance(result, errors, seed=9, **settings).percentiles([q])[name].item()


@pytest.mark.parametrize("changes", [{}, {"element": fastfaa.Monopole()}, {"coupling": "none"}])
def test_the_variances_are_those_of_networks_that_are_solved_again(changes, backend):
    random = np.random.default_rng(0)
    problem = small_problem(phase_sign=-1, **changes)
    errors = Errors(0.002, 0.1, 0.5)
    positions, voltages = layout(random, 14), complex_normal(random, 14)
    cosines = random.uniform(-0.7, 0.7, (2, 5))
    context = Context(problem, backend, None, no_tick)
    driven = context.backend.driven_network(problem)
    variance = FieldVariance(context, driven, errors, cosines)
    driven.place(positions)
    variance.place(positions)
    expected = variance(driven.solve(voltages[None]), voltages[None])[0]

    fields, admittances = [], []
    for _, draw in zip(range(3000), draws_of(positions, voltages, errors, 0), strict=False):
        currents = np.linalg.solve(network_of(problem).matrix(draw.positions), draw.voltages)
        fields.append(np.exp(-2j * np.pi * (draw.positions @ cosines).T) @ currents)
        admittances.append(currents / draw.voltages)
    assert np.var(fields, axis=0) == pytest.approx(expected, rel=0.08)
    of_ports = np.var(admittances, axis=0) * abs(voltages) ** 2
    assert of_ports == pytest.approx(variance.of_ports()[0][0] ** 2, rel=0.1, abs=1e-20)


def test_the_margins_interpolate_between_their_directions():
    points = np.append(_NODES, 0.7 * complex_normal(np.random.default_rng(0), 200))
    points /= np.maximum(abs(points), 1)
    nodes, weights = _stencils(np.array([points.real, points.imag]))
    assert weights.min() > -1e-12
    assert weights.sum(axis=1) == pytest.approx(1)
    found = (weights * _NODES[nodes]).sum(axis=1)
    assert found[: len(_NODES)] == pytest.approx(_NODES)
    assert abs(found - points).max() < 0.1


@functools.cache
def robust():
    return design(DENSE, Minimax(errors=ERRORS, iterations=600))


@pytest.mark.filterwarnings("ignore:with no min_snr_db", "ignore:the search ran out")
def test_it_is_better_as_built_and_its_figure_holds_on_other_draws():
    nominal = design(DENSE, Minimax(iterations=600))
    result = robust()
    assert_feasible(result)
    assert nominal.metrics.psll_db < result.metrics.psll_db < result.built_metrics.psll_db
    assert met_by(result, "psll_db", draws=500) == pytest.approx(
        result.built_metrics.psll_db, abs=0.5
    )
    assert result.built_metrics.psll_db < met_by(nominal, "psll_db", draws=200) - 1.5
    assert nominal.built_metrics is None
    assert f"({result.built_metrics.psll_db:.2f} as built)" in repr(result)


def test_the_figures_are_those_of_tolerance():
    built, spread = robust().built_metrics, tolerance(robust(), ERRORS)
    assert built.psll_db == np.sort(spread.figures["psll_db"])[949]
    assert built.beam_snr_db[0] == np.sort(spread.figures["weakest_beam_snr_db"])[50]


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_the_limits_hold_in_that_share_of_other_builds_or_say_that_they_are_nominal():
    limits = {"nulls": [Null(60, 220, 27)], "ceilings": [Ceiling(Region.disk(0, -0.8, 0.1), -20)]}
    request = Minimax(21, **limits, max_vswr=5, max_port_voltage=12, iterations=1200)
    result = design(SPARSE, dataclasses.replace(request, errors=ERRORS, confidence=0.9))
    names = [limit.name for limit in result.limits]
    assert [name.endswith(" in 90 % of builds") for name in names] == [True] * 4 + [False]
    assert names[-1] == "nominal largest source voltage"
    drawn = tolerance(result, ERRORS, seed=9).figures
    kept = [
        drawn["weakest_beam_snr_db"] >= 21,
        drawn["null_0_db"] <= -27,
        drawn["ceiling_0_db"] <= -20,
        drawn["worst_vswr"] <= 5,
    ]
    assert np.mean(kept, axis=1).min() >= 0.9
    nominal = tolerance(design(SPARSE, request), ERRORS, draws=200).figures
    assert np.mean(nominal["null_0_db"] <= -27) < 0.85


def test_a_null_that_the_errors_fill_is_missed():
    request = Minimax(nulls=[Null(60, 220, 70)], errors=ERRORS, iterations=30)
    with pytest.raises(fastfaa.LimitsNotMet, match=r"nulls\[0\] in 95 % .* smaller errors"):
        design(dataclasses.replace(SPARSE, max_travel=0, n_antennas=8), request)


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_a_shared_layout_of_real_wires_counts_each_build_by_its_worst_state(here):
    errors = Errors(0.003, 0.3, 3, 0.002)
    request = Minimax(errors=errors, phase_bits=4, iterations=150)
    shared = fastfaa.design_shared([SCANNED, SCANNED.steered(30, 0)], request, band=(1, 1.02))
    drawn = tolerance(shared, errors).percentiles([95])["psll_db"].item()  # on a coarser grid
    assert shared.built_metrics.psll_db == pytest.approx(drawn, abs=0.05)
    assert shared.built_metrics.psll_db >= max(d.built_metrics.psll_db for d in shared.designs)
    for each in shared.designs:
        assert error(on_steps(each.voltages, 4), each.voltages) < 1e-12
    shared.save("s.npz")
    assert fastfaa.load("s.npz").designs[1].built_metrics == shared.designs[1].built_metrics


def test_wires_that_touch_make_a_failed_build():
    collinear = dataclasses.replace(SCANNED, n_antennas=2, min_spacing=0.48)
    built = fastfaa.drive(collinear, [[0, 0], [0.48, 0]], [1, 1])
    with pytest.warns(UserWarning, match=r"wires touch in \d+ of 300 draws") as caught:
        spread = tolerance(built, position=0.01, draws=300)
    failed = np.isinf(spread.figures["snr_db"]).sum()
    assert f"in {failed} of" in str(caught[0].message)
    assert 0 < failed < 60


@pytest.mark.filterwarnings("ignore:the search ran out", "ignore:the pattern's peak")
def test_embedded_patterns_take_the_errors_of_their_sources():
    stored = fastfaa.load(DATA / "embedded-format-5.npz")
    errors = Errors(0, 0.5, 5)
    problem, cosines = stored.problem, np.array([[0.3, -0.6], [0.2, 0.5]])
    context = Context(problem, "numba", None, no_tick)
    driven = context.backend.driven_network(problem)
    variance = FieldVariance(context, driven, errors, cosines)
    driven.place(stored.positions)
    variance.place(stored.positions)
    draws = itertools.islice(draws_of(stored.positions, stored.voltages, errors, 0), 4000)
    fields = (
        embedded_response(problem, *cosines) @ driven.solve(np.array([d.voltages for d in draws])).T
    )
    expected = variance(stored.currents[None], stored.voltages[None])[0]
    assert fields.var(axis=2).sum(axis=1) == pytest.approx(expected, rel=0.08)

    result = design(problem, Minimax(errors=errors, iterations=50), start=stored.positions)
    assert result.built_metrics.snr_db < result.metrics.snr_db
    with pytest.raises(ValueError, match="say nothing of a displaced antenna"):
        design(stored.problem, Minimax(errors=ERRORS), start=stored.positions)


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_no_error_at_all_gives_the_nominal_figures():
    result = design(small_problem(), Minimax(5, errors=Errors(), iterations=100))
    assert result.built_metrics.psll_db == pytest.approx(result.metrics.psll_db, abs=1e-6)


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_large_errors_get_a_notice():
    with pytest.warns(UserWarning, match="too large for the search's first-order model"):
        design(small_problem(), Minimax(0, errors=Errors(phase_degrees=20), iterations=20))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"errors": 0.01}, r"errors must be like fastfaa.Errors\("),
        ({"errors": Errors(position=0.1)}, "by over 50%, which is too much for Minimax"),
        ({"errors": Errors(failure_rate=1)}, "first order"),
        ({"confidence": 95}, "a share of the builds.* at most 0.999"),
        ({"phase_bits": 0}, "phase_bits"),
        ({"phase_bits": 2.5}, "phase_bits"),
    ],
)
def test_a_bad_request_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Minimax(**fields)


def test_a_table_that_the_draws_would_leave_is_refused_before_the_search():
    problem = small_problem(coupling=damped_law(last=3.06))
    with pytest.raises(ValueError, match="with their position errors, antennas can be"):
        design(problem, Minimax(errors=ERRORS))


def test_tolerance_takes_errors_or_their_fields():
    result = robust()
    named = tolerance(result, position=0.01, amplitude_db=0.3, phase_degrees=3, draws=5)
    assert named.settings == tolerance(result, ERRORS, draws=5).settings
    with pytest.raises(ValueError, match="not both"):
        tolerance(result, ERRORS, position=0.1)


def test_the_worst_vswr_of_a_draw_is_that_of_its_working_ports():
    result = design(SCANNED, "steered")
    errors = Errors(0.003, 0.5, 5, 0.2)
    drawn = tolerance(result, errors, draws=4).figures["worst_vswr"]
    roomy = dataclasses.replace(SCANNED, aperture=Region.box(-1, 4, -1, 4), max_voltage=99)
    for vswr, draw in zip(
        drawn, draws_of(result.positions, result.voltages, errors, 0), strict=False
    ):
        ports = fastfaa.drive(roomy, draw.positions, draw.voltages).vswr
        assert vswr == pytest.approx(ports[~draw.failed].max())
    assert np.isfinite(drawn).all()


@pytest.mark.filterwarnings("ignore:the search ran out")
@pytest.mark.parametrize("feed", ["free", "phase", "uniform"])
@pytest.mark.parametrize("travel", [0, 0.3])
def test_phases_lie_on_the_steps_and_beat_their_rounding(feed, travel):
    problem = dataclasses.replace(SPARSE, max_travel=travel)
    free, stepped = (
        design(problem, Minimax(feed=feed, phase_bits=b, iterations=800)) for b in (None, 3)
    )
    assert_feasible(stepped)
    assert (stepped.voltages / abs(stepped.voltages)) ** 8 == pytest.approx(np.ones(30))
    if feed != "free":
        assert np.ptp(abs(stepped.voltages)) < 1e-12
    if travel or feed != "uniform":
        rounded = tolerance(free, phase_bits=3, draws=1).figures["psll_db"].item()
        assert stepped.metrics.psll_db < rounded - 0.3
    if travel and feed == "free":
        assert stepped.metrics.psll_db < free.metrics.psll_db + 1


@pytest.mark.filterwarnings("ignore:the search ran out")
@pytest.mark.parametrize("travel", [0, 0.3])
def test_a_deep_null_survives_the_steps(travel):
    problem = dataclasses.replace(SPARSE, max_travel=travel)
    result = design(problem, Minimax(15, nulls=[Null(60, 220, 50)], phase_bits=4, iterations=800))
    assert tolerance(result, phase_bits=4, draws=1).figures["null_0_db"] < -49.99


def test_a_search_that_is_stopped_early_is_on_the_steps_and_claims_nothing_as_built():
    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(fastfaa.DesignInterrupted) as caught:
        design(SPARSE, Minimax(0, errors=ERRORS, phase_bits=2, iterations=50), callback=stop)
    result = caught.value.design
    assert error(on_steps(result.voltages, 2), result.voltages) < 1e-12
    assert (result.built_metrics, result.limits[0].name) == (None, "nominal SNR of beams[0]")


FILE = """n_antennas = 9
aperture = 1.2
[[beams]]
region = { point = [0.5, 0.35] }
guard = 0.7
[minimax]
iterations = 150
phase_bits = 4
confidence = 0.9
[minimax.errors]
position = 0.01
phase_degrees = 3
"""


def test_a_problem_file_asks_for_both_and_the_commands_report_them(here, capsys):
    Path("p.toml").write_text(FILE)
    assert main(["design", "p.toml"]) == 0
    saved = fastfaa.load("results/design.npz")
    request = Minimax(iterations=150, phase_bits=4, confidence=0.9, errors=Errors(0.01, 0, 3))
    assert saved.options == request
    line = f"in 90 % of builds, on fresh draws: PSLL {saved.built_metrics.psll_db:.2f} dB"
    assert line in capsys.readouterr().out
    assert "in 90 % of builds" in saved.plot_pattern().get_title()
    assert main(["tolerance", "results/design.npz", "--draws", "9", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["settings"]["amplitude_db"], report["settings"]["phase_degrees"]) == (0, 3)
    assert "worst_vswr" in report["figures"]
    Path("p.toml").write_text(FILE.replace("[minimax.errors]\n", ""))
    assert "'position' belongs under [minimax.errors]" in refusal("design", "p.toml", "--force")


def test_a_saved_design_keeps_its_figures_as_built(here):
    robust().save("d.npz")
    assert_same(fastfaa.load("d.npz"), robust())
    with np.load("d.npz") as archive:
        assert archive["format_version"] == 7
    stored = fastfaa.load(DATA / "design-format-7.npz")
    assert (stored.options.errors, stored.options.phase_bits) == (Errors(0.01, 0, 3), 4)
    drawn = tolerance(stored, stored.options.errors).percentiles([90])["psll_db"]
    assert stored.built_metrics.psll_db == pytest.approx(drawn.item(), abs=0.2)


def test_a_study_sweeps_the_errors_and_the_bits(here):
    sweep = '[sweep]\n"minimax.errors.phase_degrees, minimax.phase_bits" = [[1, "none"], [9, 3]]'
    Path("s.toml").write_text(f'methods = ["minimax"]\n{FILE}{sweep}')
    result = run("s.toml", plots=True)
    fine, rough = result.rows()
    assert fine["psll_db"] < fine["built_psll_db"] < rough["built_psll_db"]
    axes = result.plot("built_psll_db")
    assert axes.get_xlabel() == "minimax.errors.phase_degrees (degrees)"


def test_a_study_sweeps_whole_sets_of_errors(here):
    sweep = '[sweep]\n"minimax.errors" = ["none", { amplitude_db = 1 }]'
    Path("s.toml").write_text(f'methods = ["minimax"]\n{FILE}{sweep}')
    nominal, robust = run("s.toml").rows()
    assert (nominal["built_psll_db"], robust["minimax.errors"]) == (None, "Errors(0, 1, 0, 0)")
    assert robust["built_psll_db"] > robust["psll_db"]


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_failures_that_enough_builds_escape_change_no_design():
    rare, none = (
        design(DENSE, Minimax(errors=Errors(0, 0.1, 1, rate), iterations=100)) for rate in (1e-4, 0)
    )
    assert rare.history[:50] == pytest.approx(none.history[:50])


@pytest.mark.filterwarnings("ignore:the search ran out")
def test_a_vswr_is_held_against_a_dead_neighbour_without_giving_up_the_beam():
    problem = dataclasses.replace(DENSE, n_antennas=16)
    errors = Errors(failure_rate=0.01)
    result = design(problem, Minimax(errors=errors, max_vswr=4, iterations=1000))
    assert met_by(result, "worst_vswr", errors=errors) <= 4
    assert result.built_metrics.psll_db < -9
