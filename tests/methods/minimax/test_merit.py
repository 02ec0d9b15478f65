"""The function that Minimax lowers, each limit's part in it, and the descent."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import fastfaa
from fastfaa import Ceiling, Errors, Minimax, Null, Region, ShapedBeam
from fastfaa._checks.types import no_tick
from fastfaa._methods.backends import get_backend
from fastfaa._methods.interface import Context
from fastfaa._methods.lbfgs import Trial, descend
from fastfaa._methods.minimax.constraint import DECIBEL, Constraint, Gradient, smooth_maximum
from fastfaa._methods.minimax.directions import checking_grid
from fastfaa._methods.minimax.limits.far_depth import FarWeight
from fastfaa._methods.minimax.margins import Risk
from fastfaa._methods.minimax.mask import Budget, Point, SampledMask
from fastfaa._methods.minimax.merit import Lagrangian, Merit, Terms
from fastfaa._methods.minimax.options import constraints_of
from fastfaa._methods.minimax.variables import (
    FEEDS,
    FreeFeed,
    NullPreconditioner,
    SteppedFeed,
    Variables,
)
from fastfaa._methods.minimax.verdict import final_array
from fastfaa._methods.states import States
from fastfaa._methods.steering import mean_slope
from fastfaa._model.band import Band
from fastfaa._model.build_errors import on_steps
from fastfaa._model.sampling import sampling_of

from ...builders import (
    central_differences,
    complex_normal,
    damped_law,
    error,
    layout,
    small_problem,
    tilted_table,
)

# Every limit is turned on here, for a problem of 14 antennas. None has to be met.
REQUEST = Minimax(
    min_snr_db=8,
    nulls=[Null(50, 20, 30, 4, 6), Null(70, 180, 45, 0, 0)],
    ripple_db=3,
    ceilings=[Ceiling(Region.disk(-0.5, 0.2, 0.2), -25)],
    max_vswr=4,
)
# So low that some ports meet their own limit before the whole budget is used.
BUDGET = Budget(35, 12)
SHAPED = [
    ShapedBeam(Region.band(0.1, 0.5), 0.2, lambda u, v: 1 / u),
    ShapedBeam(Region.disk(-0.6, -0.5, 0.1), 0.1, amplitude=0.7),
]
PROBLEMS = {
    "beams": {},
    "own data": {"phase_sign": -1, "element": tilted_table(), "coupling": damped_law()},
    "regions": {
        "beams": SHAPED,
        "aperture": Region.disk(1, 0.8, 1.3) - Region.box(0.7, 1.3, 0.5, 1.1),
        "source_impedance": 7j,
    },
    "line": {"beams": SHAPED, "aperture": Region.box(3, 3, -2, 4), "coupling": "none"},
    "wires": {"element": fastfaa.Monopole(), "source_impedance": 30 + 7j},
    "products": {"solver": "iterative"},
}
# Several states: the problem, the directions to which it is also steered, and the band.
SHARED = {
    "scan": ("beams", [(40, 110), (45, 90)], Band()),
    "band": ("wires", [], Band((0.9, 1.0, 1.08))),
    "scan and delays": ("regions", [(25, 10), (30, 30)], Band((0.95, 1.1), delays=True)),
    "scanned line": ("line", [(30, 10)], Band((0.9, 1.0), delays=True)),
    "scanned products": ("products", [(40, 110)], Band((1.0, 1.05))),
}


class Mixed(Constraint):
    """A limit that reads every part of the state that the built-in ones do not."""

    def excess(self, state):
        strongest = smooth_maximum(np.abs(state.voltages) ** 2, state.order)[0]
        currents = np.log(np.vdot(state.currents, state.currents).real)
        return strongest - currents + (state.positions**2).sum() / 100

    def gradient(self, state):
        slopes = smooth_maximum(np.abs(state.voltages) ** 2, state.order)[1]
        return Gradient(
            voltages=2 * slopes * state.voltages,
            currents=-2 * state.currents / np.vdot(state.currents, state.currents).real,
            positions=state.positions / 50,
        )

    def check(self, array):
        raise NotImplementedError


@functools.cache
def problem_of(name):
    """With limits on the positions that the test's layouts break."""
    return small_problem(min_spacing=0.35, max_travel=0.1, **PROBLEMS[name])


@functools.cache
def states_of(name, backend):
    own, directions, band = SHARED.get(name, (name, [], Band()))
    first = problem_of(own)
    problems = [first, *(first.steered(*each) for each in directions)]
    return States([Context(p, backend, checking_grid(p), no_tick) for p in problems], band)


def all_constraints(context):
    return constraints_of(context.problem, REQUEST) + constraints_of(context.problem, Minimax())


@functools.cache
def mask_of(name, backend, risk=None):
    states = states_of(name, backend)
    return SampledMask(states, lambda each: [*all_constraints(each), Mixed()], BUDGET, None, risk)


def merit_of(name, backend, variables, order, *risk):
    """With multipliers under which every limit counts."""
    mask, centre = mask_of(name, backend, *risk), states_of(name, backend).centres[0]
    count = len(mask.constraints)
    lagrangian = Lagrangian(np.full(count, 9.0), 0.01, np.zeros(count))
    far_weights = [FarWeight.first(2, None)] * len(mask.states)
    terms = Terms(far_weights, lagrangian, 3, centre.problem.min_spacing)
    return functools.partial(Merit(centre, mask, variables, order).evaluate, terms)


def array_of(states, rng):
    """Anchors, positions near them, and excitations."""
    anchors = layout(rng, 14)
    moves = rng.uniform(-0.15, 0.15, (14, 2))
    if sampling_of(states.problems[0]).line_axis is not None:
        anchors = np.column_stack([np.full(14, 3.0), np.linspace(-2, 4, 14)])
        moves[:, 0] = 0
    return anchors, anchors + moves, np.array([complex_normal(rng, 14) for _ in states.centres])


def moving_variables(states, anchors, feed):
    slopes = np.array([mean_slope(problem) for problem in states.problems])
    axes = sampling_of(states.problems[0]).axes
    return Variables(anchors, None, FEEDS[feed](states), slopes, axes)


@pytest.mark.parametrize("name", [*PROBLEMS, *SHARED])
def test_the_compiled_merit_is_the_references(name):
    states = states_of(name, "numba")
    stages = [("free", 4), ("free", 256), ("phase", 32)]
    for seed, (feed, order) in itertools.product(range(2 if name in SHARED else 6), stages):
        anchors, positions, excitations = array_of(states, np.random.default_rng(seed))
        variables = moving_variables(states, anchors, feed)
        x = variables.pack(excitations, positions)
        found = []
        for backend in ("numba", "numpy"):
            trial = merit_of(name, backend, variables, order)(x)
            worst = mask_of(name, backend).worst_excess(trial.details)
            found.append((trial.value, trial.gradient, worst))
        allowed = 1e-3 if "products" in name else 1e-6 * len(mask_of(name, "numba").states)
        assert max(map(error, *found)) < allowed, (seed, feed, order)


def gradient_error(merit, x):
    """Along some random directions."""
    directions = np.random.default_rng(1).normal(size=(6, len(x)))
    along = central_differences(lambda t: merit(x + t @ directions).value, np.zeros(6), 1e-7)
    return error(directions @ merit(x).gradient, along)


@pytest.mark.parametrize("name", [name for name in [*PROBLEMS, *SHARED] if "products" not in name])
@pytest.mark.parametrize("feed", FEEDS)
def test_the_gradient_passes_finite_differences(name, backend, feed):
    states = states_of(name, backend)
    anchors, positions, excitations = array_of(states, np.random.default_rng(0))
    variables = moving_variables(states, anchors, feed)
    merit = merit_of(name, backend, variables, 16)
    assert gradient_error(merit, variables.pack(excitations, positions)) < 1e-6


@pytest.mark.parametrize("name", ["beams", "own data", "band"])
def test_so_does_that_of_a_held_layout_with_its_preconditioner(name, backend):
    states = states_of(name, backend)
    anchors, positions, currents = array_of(states, np.random.default_rng(0))
    preconditioner = NullPreconditioner(mask_of(name, backend), positions, 0.5)
    variables = Variables(anchors, positions, FreeFeed(states, preconditioner))
    x = variables.pack(currents, positions)
    assert error(variables.unpack(x)[0], currents / np.linalg.norm(currents)) < 1e-12
    assert gradient_error(merit_of(name, backend, variables, 16), x) < 1e-6


@pytest.mark.parametrize("name", [*PROBLEMS, *SHARED])
def test_under_errors_the_merit_is_the_references_and_passes_finite_differences(name):
    risk = Risk(Errors(0.02, 0.5, 4, 0.01), 0.9)
    states = states_of(name, "numba")
    anchors, positions, excitations = array_of(states, np.random.default_rng(0))
    variables = moving_variables(states, anchors, "free")
    x = variables.pack(excitations, positions)
    merits = [merit_of(name, backend, variables, 16, risk) for backend in ("numba", "numpy")]
    for backend, merit in zip(("numba", "numpy"), merits, strict=True):
        before = merit(x).value
        for frequency in mask_of(name, backend, risk).frequencies:
            frequency.hold_port_margins()
        assert merit(x).value > before or "line" in name  # which is uncoupled
        assert before > merit_of(name, backend, variables, 16)(x).value
    compiled, plain = (merit(x) for merit in merits)
    assert max(error(compiled.value, plain.value), error(compiled.gradient, plain.gradient)) < 1e-5
    assert gradient_error(merits[0], x) < 1e-5


@pytest.mark.parametrize("feed", FEEDS)
@pytest.mark.parametrize("name", ["beams", "scan and delays"])
def test_so_does_that_of_phases_that_are_partly_on_their_steps(name, feed):
    states = states_of(name, "numba")
    anchors, positions, voltages = array_of(states, np.random.default_rng(0))
    variables = Variables(anchors, None, SteppedFeed(FEEDS[feed](states), voltages, 3, 0.5))
    x = variables.pack(voltages, positions)
    merit = merit_of(name, "numba", variables, 16)
    gradient = merit(x).gradient
    stepped = variables.unpack(x - 1e-3 * gradient)[0]
    assert (abs(stepped - on_steps(stepped, 3)) < 1e-12).sum(axis=1).tolist() == [7] * len(stepped)
    is_varied = gradient != 0
    assert is_varied.sum() == 28 + {"free": 21, "phase": 7, "uniform": 0}[feed] * len(stepped)

    def varied(some):
        whole = x.copy()
        whole[is_varied] = some
        return merit(whole)._replace(gradient=gradient[is_varied])

    assert gradient_error(varied, x[is_varied]) < 1e-6


def test_the_smooth_maximum_tends_to_the_largest():
    powers = np.array([1.0, 4.0, 0.0, 2.0])
    assert smooth_maximum(powers, 2)[0] == pytest.approx(np.log(21) / 2)
    level, slopes = smooth_maximum(powers, np.inf)
    assert (level, *slopes) == pytest.approx([np.log(4), 0, 0.25, 0, 0])


def test_the_descent_finds_the_end_of_rosenbrocks_valley(backend):
    two_loop = get_backend(backend).two_loop
    steps = descend(lambda x: Trial(x, rosen(x), rosen_der(x), None), np.zeros(32), two_loop)
    values = [trial.value for trial in itertools.islice(steps, 400)]
    assert values == sorted(values, reverse=True)
    assert values[-1] < 1e-12


def test_the_request_has_every_limit():
    for field in dataclasses.fields(Minimax):
        if "limit" in field.metadata:
            assert getattr(REQUEST, field.name) != field.default, f"add {field.name} to REQUEST"


@pytest.mark.parametrize("name", ["beams", "regions"])
def test_each_excess_is_what_its_check_finds_at_any_scale_of_the_currents(name):
    problem = problem_of(name)
    request = Minimax(-20, iterations=100, ripple_db=60)
    shaped = fastfaa.design(problem, request)  # so that its peak is in a beam
    states = states_of(name, "numba")
    mask = SampledMask(states, all_constraints, BUDGET, None)
    centre = states.centres[0]
    array = final_array(centre, BUDGET, shaped.positions, shaped.currents, are_voltages=False)
    margins_db = [constraint.check(array).margin_db for constraint in mask.constraints]
    mask.place(shaped.positions)
    (frequency,) = mask.frequencies
    for scale in (1, 1000):
        levels = frequency.levels(scale * shaped.currents[None], frequency.orders(8, 8), False)
        excess = mask.worst_excess(Point(shaped.currents, shaped.positions, 8, levels))
        assert -excess / DECIBEL == pytest.approx(margins_db, abs=0.2)
