"""One layout for several beams and a band."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from fastfaa import (
    Adam,
    Beam,
    Ceiling,
    DesignInterrupted,
    Dipole,
    LimitsNotMet,
    Minimax,
    Null,
    Objective,
    Problem,
    Region,
    ShapedBeam,
    design,
    design_shared,
    reference,
    tolerance,
)
from fastfaa._checks.types import no_tick
from fastfaa._methods.shared.between import Searcher
from fastfaa._methods.shared_fit import BandFit, SharedFit
from fastfaa._model.band import Band
from fastfaa._runtime.threads import serial_kernels

from ..builders import (
    SCANNED,
    assert_feasible,
    assert_same,
    central_differences,
    error,
    layout,
    scanned_design,
    small_problem,
    tilted_table,
)

pytestmark = pytest.mark.filterwarnings("ignore:the search ran out", "ignore:with no min_snr_db")
BAND = (0.96, 1.04)
ISOTROPIC = dataclasses.replace(SCANNED, element="isotropic", coupling="none")
BEAMS = [SCANNED, SCANNED.steered(30, 0), SCANNED.steered(30, 120)]


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr("fastfaa._runtime.processes.cores_for_processes", lambda: 1)


def states_of(shared):
    return [shared.at(k, f) for k in range(len(shared.designs)) for f in shared.frequencies]


@pytest.mark.parametrize("method", [Adam(5), Minimax(0, iterations=60)], ids=["adam", "minimax"])
def test_one_problem_at_one_frequency_gives_what_design_gives(method):
    shared, single = design_shared([small_problem()], method), design(small_problem(), method)
    assert_same(shared.designs[0], single)
    assert (shared.limits, shared.worst) == (single.limits, single.converged_metrics)


def test_every_state_keeps_the_limits_and_the_worst_is_reported():
    shared = scanned_design()
    states = states_of(shared)
    for state in states:
        assert_feasible(state)
        assert state.vswr.max() <= 3
    assert shared.worst.psll_db == max(state.converged_metrics.psll_db for state in states)
    assert shared.worst.snr_db == min(state.converged_metrics.snr_db for state in states)
    (limit,) = shared.limits
    assert limit.reached == pytest.approx(max(state.vswr.max() for state in states))
    assert all(np.array_equal(each.positions, shared.positions) for each in shared.designs)
    assert_same(pickle.loads(pickle.dumps(shared)).at(1, 0.96), shared.at(1, 0.96))


def test_it_beats_the_layout_of_one_beam_and_the_lattice():
    fixed = [dataclasses.replace(each, max_travel=0) for each in BEAMS]
    request = Minimax(max_vswr=3, iterations=600)
    for start in design(SCANNED, request).positions, 0.5 * np.indices((3, 4)).reshape(2, -1).T:
        held = design_shared(fixed, request, band=BAND, start=start)
        assert np.array_equal(held.positions, start)
        assert scanned_design().worst.psll_db < held.worst.psll_db - 0.5


def test_a_state_is_the_same_hardware_on_the_same_sources():
    shared = scanned_design()
    state = shared.at(2, 1.1)
    wire = Dipole(0.47 * 1.1, 1e-3 * 1.1, axis="x", height=0.25 * 1.1)
    network = reference.impedance_matrix(1.1 * shared.positions, coupling=wire)
    network += (1.05 + SCANNED.source_impedance) * np.eye(len(network))
    assert error(network @ state.currents, shared.designs[2].voltages) < 1e-6
    assert shared.at(-1) is shared.designs[2]


@pytest.mark.parametrize(("delays", "sine"), [(False, 0.5 / 1.2), (True, 0.5)])
@pytest.mark.parametrize("phase_sign", [1, -1])
def test_a_beam_squints_unless_it_has_true_time_delays(delays, sine, phase_sign):
    problem = dataclasses.replace(ISOTROPIC, phase_sign=phase_sign).steered(30, 0)
    request = Minimax(feed="uniform", iterations=20)
    state = design_shared(problem, request, band=(1, 1.2), delays=delays).at(0, 1.2)
    sines = np.linspace(0.3, 0.7, 401)
    field = abs(state.pattern(np.degrees(np.arcsin(sines)), 0))
    assert sines[field.argmax()] == pytest.approx(sine, abs=1e-3)


@pytest.mark.parametrize("feed", ["phase", "uniform"])
def test_equal_feeds_keep_their_amplitudes(feed):
    shared = design_shared(BEAMS, Minimax(feed=feed, iterations=150), band=BAND, delays=True)
    for state in states_of(shared):
        assert abs(state.voltages) == pytest.approx(35 / math.sqrt(12))
        assert_feasible(state)


def test_every_kind_of_limit_holds_in_every_state():
    beam = ShapedBeam(Region.disk(0, 0, 0.08), 0.45)
    problem = dataclasses.replace(SCANNED, beams=[beam], n_antennas=16)
    null, ceiling = Null(60, 200, 35, 1, 1), Ceiling(Region.disk(0, -0.85, 0.1), -22)
    request = Minimax(15, 1, [null], 1.5, ceilings=[ceiling], max_port_voltage=12, iterations=1000)
    shared = design_shared([problem, problem.steered(15, 30)], request, band=(0.98, 1.02))
    assert len(shared.limits) == 6
    for state in states_of(shared):
        figures = state.converged_metrics
        peak = abs(state.pattern(np.arange(25)[:, None], np.arange(0, 360, 5))).max()
        assert abs(state.pattern(60, 200)) < 1.01 * 10 ** (-35 / 20) * peak
        assert abs(state.pattern(58.2, 270)) < 1.01 * 10 ** (-22 / 20) * peak
        assert figures.snr_db > 14.98
        assert figures.far_sidelobe_db < figures.psll_db - 0.98
        assert abs(state.voltages).max() <= 12


def test_frequencies_that_hide_between_the_edges_join_them():
    """A null that is held at both edges of a wide band is far shallower between them."""
    request = Minimax(nulls=Null(55, 200, 45, 0, 0), iterations=600)
    shared = design_shared(ISOTROPIC, request, band=(0.85, 1.15))
    assert len(shared.frequencies) > 3
    for frequency in np.linspace(0.85, 1.15, 13):
        field = abs(shared.at(0, frequency).pattern([0, 55], 200))
        assert 20 * np.log10(field[0] / field[1]) > 44.5


def test_a_range_is_one_broadside_pattern_that_reaches_beyond_the_horizon():
    """So it is for equal, uncoupled and isotropic antennas with true time delays."""
    request = Minimax(feed="uniform", iterations=600)
    shared = design_shared(ISOTROPIC, request, band=BAND, delays=True, max_theta=30)
    radii = np.linspace(BAND[0] * ISOTROPIC.beams[0].guard, BAND[1] * 1.5, 200)
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(720) / 720)).ravel()
    phases = np.column_stack([points.real, points.imag]) @ shared.positions.T
    highest = abs(np.exp(2j * np.pi * phases).mean(axis=1)).max()
    assert shared.worst.psll_db == pytest.approx(20 * np.log10(highest), abs=0.15)
    assert len(shared.designs) > 8


def test_the_threads_change_no_digit():
    problems = [dataclasses.replace(each, aperture=4) for each in BEAMS]
    with serial_kernels():
        serial = design_shared(problems, Minimax(iterations=30))
    assert_same(design_shared(problems, Minimax(iterations=30)).designs[1], serial.designs[1])


def test_a_worker_tries_a_direction_as_the_caller_does(monkeypatch):
    here = design_shared(ISOTROPIC, Adam(3), max_theta=20)
    monkeypatch.undo()
    shared = design_shared(ISOTROPIC, Adam(3), max_theta=20)
    assert [each.problem for each in shared.designs] == [each.problem for each in here.designs]
    assert shared.worst.psll_db == pytest.approx(here.worst.psll_db)


FITS = {
    "wires": (SCANNED, Band((0.9, 1.1))),
    "delays": (
        small_problem(n_antennas=12, phase_sign=-1, max_voltage=5),
        Band((0.95, 1, 1.2), True),
    ),
    "one frequency": (small_problem(n_antennas=12, max_voltage=5), Band()),
}


def fit_of(name, backend):
    problem, band = FITS[name]
    states = Searcher(Adam(), backend).states([problem, problem.steered(35, 100)], band, no_tick)
    return (BandFit if states.has_band else SharedFit)(states)


@pytest.mark.parametrize("name", FITS)
def test_the_summed_misfit_is_the_references_and_passes_finite_differences(name):
    positions = layout(np.random.default_rng(0), 12, 0.6) * (1, 0.85)
    fit = fit_of(name, "numba")
    ours, theirs = fit.evaluate(positions), fit_of(name, "numpy").evaluate(positions)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert error(ours.gradient, theirs.gradient) < 1e-5
    assert error(ours.solution.voltages, theirs.solution.voltages) < 1e-5
    numeric = central_differences(lambda p: fit.evaluate(p).objective, positions)
    assert error(ours.gradient, numeric) < 1e-5


def test_adam_lowers_the_sum_of_the_misfits():
    problems = [small_problem(), small_problem().steered(40, 110)]
    shared = design_shared(problems, Adam(20))
    each = [Objective(problem)(shared.positions)[0] for problem in problems]
    assert shared.designs[0].objective == pytest.approx(sum(each))
    assert shared.designs[0].objective < 0.99 * shared.designs[0].history[0]
    assert_feasible(shared.designs[1])


def test_a_band_that_has_next_to_no_width_has_the_currents_of_its_centre():
    start = layout(np.random.default_rng(0), 14) + 0.1
    single = design(small_problem(), Adam(0), start=start)
    (own,) = design_shared(small_problem(), Adam(0), band=(1 - 1e-9, 1), start=start).designs
    assert error(own.currents, single.currents) < 1e-6
    assert own.objective == pytest.approx(2 * single.objective)


def test_a_limit_that_is_missed_names_its_state():
    with pytest.raises(
        LimitsNotMet, match=r"nulls\[0\] for designs\[1\] \(theta=30, phi=0, freq"
    ) as stop:
        design_shared(BEAMS, Minimax(20, nulls=Null(33, 0, 60), iterations=40), band=BAND)
    assert len(stop.value.design.designs) == 3
    assert "NOT met" in repr(stop.value.design)


def test_a_band_that_is_too_wide_for_the_sources_is_named_once():
    with pytest.raises(
        LimitsNotMet, match=r"narrow the band: at frequency [\d.]+, even a lone"
    ) as stop:
        design_shared(BEAMS, Minimax(max_vswr=1.1, iterations=20), band=BAND)
    assert str(stop.value).count("even a lone") == 1


def test_a_layout_that_is_held_but_not_given_is_warned_of():
    with pytest.warns(UserWarning, match="give yours as start"):
        design_shared(dataclasses.replace(SCANNED, max_travel=0), band=BAND)


@pytest.mark.parametrize("method", [Adam(5), Minimax(iterations=60)], ids=["adam", "minimax"])
@pytest.mark.parametrize("problems", [BEAMS, BEAMS[:1]], ids=["three", "one"])
def test_a_callback_can_stop_it_and_ctrl_c_keeps_the_best_so_far(method, problems):
    def stop(kind):
        def callback(iterate):
            assert iterate.positions.shape == (12, 2)
            raise kind

        return design_shared(problems, method, callback=callback)

    stopped = stop(StopIteration)
    with pytest.raises(DesignInterrupted) as interrupted:
        stop(KeyboardInterrupt)
    assert_same(interrupted.value.design.designs[-1], stopped.designs[-1])
    assert_feasible(stopped.designs[0])


def test_every_state_is_built_with_the_same_errors_and_the_worst_counts():
    shared = scanned_design()
    errors = {"amplitude_db": 0.5, "phase_degrees": 5, "failure_rate": 0.05, "draws": 4, "grid": 61}
    each = [
        tolerance(shared.at(k, f), position=0.002 * f, **errors)
        for k in range(3)
        for f in shared.frequencies
    ]
    whole = tolerance(shared, position=0.002, **errors)
    for name, worst in ("psll_db", np.max), ("snr_db", np.min):
        assert whole.figures[name] == pytest.approx(worst([t.figures[name] for t in each], axis=0))
        assert whole.nominal[name] == pytest.approx(worst([t.nominal[name] for t in each]))


LINE = Problem([Beam(30, 0)], n_antennas=4, aperture=(3, 0))


@pytest.mark.parametrize(
    ("problems", "keywords", "message"),
    [
        ([], {}, "the scan is empty"),
        ([SCANNED, 3], {}, "must be a fastfaa.Problem"),
        ([SCANNED, ISOTROPIC], {}, r"problems\[1\] differs .* in element, coupling"),
        ([LINE, dataclasses.replace(LINE, beams=SCANNED.beams)], {}, "on a line"),
        (BEAMS, {"band": (1.03, 0.97)}, "band is reversed"),
        (BEAMS, {"band": (3.4e9, 3.6e9)}, "in ratios to the centre"),
        (BEAMS, {"band": (1.1, 1.2)}, "must hold 1"),
        (BEAMS, {"band": 0.06}, r"band must be \(lowest, highest\)"),
        (BEAMS, {"band": (math.nan, 1)}, "band must be finite"),
        (BEAMS, {"band": (1, 2.1)}, "at frequency 2.1: length=0.987 is too near 1"),
        (BEAMS, {"band": (1, 2.5)}, "frequency 1.9375: length=0.910625 is too near 1"),
        (
            Problem([Beam(0, 0), Beam(30.1, 20)]),
            {"max_theta": 30},
            "phi=20: .* outside the visible",
        ),
        (BEAMS, {"band": (0.15, 1)}, "frequency 0.15: .* the wires touch"),
        (BEAMS, {"delays": "yes"}, "delays must be true or false"),
        (BEAMS, {"max_theta": 30}, "max_theta steers one problem"),
        (SCANNED, {"max_theta": 95}, "max_theta must be"),
        (SCANNED, {"max_theta": 90}, "at theta=90, .* in the element's null"),
        (BEAMS, {"method": Minimax(nulls=Null(31, 0, 30))}, "covers a beam at theta=30, phi=0"),
        (SCANNED, {"method": Minimax(nulls=Null(20, 33, 30)), "max_theta": 30}, "within the scan"),
        (BEAMS, {"method": "omp"}, "'adam' or 'minimax' for a shared layout"),
        (BEAMS, {"start": np.zeros((3, 2))}, "start must have"),
        (BEAMS, {"callback": 1}, "callback must be callable"),
        (BEAMS, {"backend": "cuda!"}, "backend"),
        (small_problem(element=tilted_table()), {"band": BAND}, "holds at one frequency"),
        ([Problem.paper(300)] * 500, {}, "500 beams .* use fewer beams"),
    ],
)
def test_bad_input_is_refused(problems, keywords, message):
    with pytest.raises(ValueError, match=message):
        design_shared(problems, **keywords)


@pytest.mark.parametrize(("state", "message"), [((3, 1), "index"), ((0, 3.5e9), "a ratio")])
def test_a_state_that_does_not_exist_is_refused(state, message):
    with pytest.raises(ValueError, match=message):
        scanned_design().at(*state)


def test_a_limit_that_only_a_later_problem_has_is_taken_in_its_worst_state():
    twin = ShapedBeam(Region.point(0.7, 0), 0.55)
    problems = [ISOTROPIC, dataclasses.replace(ISOTROPIC, beams=[*ISOTROPIC.beams, twin])]
    shared = design_shared(problems, Minimax(iterations=200), band=BAND)
    assert not shared.designs[0].limits
    margins = [limit.margin_db for state in states_of(shared) for limit in state.limits]
    assert min(limit.margin_db for limit in shared.limits) == min(margins)
    assert all("for designs[1]" in limit.name for limit in shared.limits)
