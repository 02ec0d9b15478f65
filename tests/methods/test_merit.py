"""The function that Minimax lowers, each limit's part in it, and the descent."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import fastfaa
from fastfaa import Minimax, Null
from fastfaa._backends import get_backend
from fastfaa._methods.minimax.constraint import Constraint, FinalArray, Gradient, smooth_maximum
from fastfaa._methods.minimax.directions import checking_grid
from fastfaa._methods.minimax.lagrangian import Lagrangian
from fastfaa._methods.minimax.lbfgs import Trial, descend
from fastfaa._methods.minimax.limits.far_depth import FarDepth
from fastfaa._methods.minimax.mask import SampledMask
from fastfaa._methods.minimax.merit import Merit, Terms
from fastfaa._methods.minimax.options import constraints_of
from fastfaa._methods.minimax.preconditioner import NullPreconditioner
from fastfaa._methods.minimax.units import DECIBEL
from fastfaa._methods.minimax.variables import Variables
from fastfaa._model.beam_grid import BeamGrid

from ..builders import (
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
)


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


def metrics_grid_of(problem):
    return BeamGrid(problem, checking_grid(problem), get_backend("numpy").grid_field)


def mask_of(problem, backend):
    constraints = [*constraints_of(problem, REQUEST), Mixed()]
    metrics_grid = metrics_grid_of(problem)
    return SampledMask(problem, constraints, get_backend(backend), metrics_grid)


def merit_of(problem, mask, variables, order):
    """With multipliers under which every limit counts."""
    count = len(mask.constraints)
    terms = Terms(
        FarDepth(problem, 2, None), Lagrangian(np.full(count, 9.0), 0.01, np.zeros(count)), 3
    )
    return functools.partial(Merit(problem, mask, variables, order).evaluate, terms)


@pytest.fixture(
    params=[{}, {"phase_sign": -1, "element": tilted_table(), "coupling": damped_law()}]
)
def problem(request):
    """With limits on the positions that the test's layouts break."""
    return small_problem(min_spacing=0.35, max_travel=0.1, **request.param)


@pytest.mark.parametrize("order", [4, 256])
def test_the_compiled_merit_is_the_references(problem, rng, order):
    anchors = layout(rng, 14)
    variables = Variables(anchors, held=None)
    x = variables.pack(complex_normal(rng, 14), anchors + rng.uniform(-0.15, 0.15, (14, 2)))
    found = []
    for backend in ("numba", "numpy"):
        mask = mask_of(problem, backend)
        trial = merit_of(problem, mask, variables, order)(x)
        worst = mask.excess(mask.states(trial.details, smooth=False))
        found.append((trial.value, trial.gradient, worst))
    assert max(map(error, *found)) < 1e-6


@pytest.mark.parametrize("moving", [True, False])
def test_the_gradient_passes_finite_differences(problem, backend, moving):
    rng = np.random.default_rng(0)
    anchors = layout(rng, 14)
    positions = anchors + rng.uniform(-0.15, 0.15, (14, 2))
    currents = complex_normal(rng, 14)
    mask = mask_of(problem, backend)
    if moving:
        variables = Variables(anchors, held=None)
    else:
        preconditioner = NullPreconditioner(mask, positions, problem.phase_sign, 0.5)
        variables = Variables(anchors, positions, preconditioner)
    merit = merit_of(problem, mask, variables, 16)
    x = variables.pack(currents, positions)
    assert error(variables.unpack(x)[0], currents / np.linalg.norm(currents)) < 1e-12
    differences = central_differences(lambda point: merit(point).value, x, 1e-6)
    assert error(merit(x).gradient, differences) < 1e-6


def test_the_smooth_maximum_tends_to_the_largest():
    powers = np.array([1.0, 4.0, 0.0, 2.0])
    assert smooth_maximum(powers, 2)[0] == pytest.approx(np.log(21) / 2)
    level, slopes = smooth_maximum(powers, np.inf)
    assert (level, *slopes) == pytest.approx([np.log(4), 0, 0.25, 0, 0])


def test_the_descent_finds_the_end_of_rosenbrocks_valley(backend):
    two_loop = mask_of(small_problem(), backend).engine.two_loop
    steps = descend(lambda x: Trial(x, rosen(x), rosen_der(x), None), np.zeros(32), two_loop)
    values = [trial.value for trial in itertools.islice(steps, 400)]
    assert values == sorted(values, reverse=True)
    assert values[-1] < 1e-12


def test_the_request_has_every_limit():
    for field in dataclasses.fields(Minimax):
        if "limit" in field.metadata:
            assert getattr(REQUEST, field.name) != field.default, f"add {field.name} to REQUEST"


def test_each_excess_is_what_its_check_finds_at_any_scale_of_the_currents():
    problem = small_problem()
    shaped = fastfaa.design(problem, Minimax(0, iterations=100))  # so that its peak is in a beam
    backend = get_backend("numba")
    metrics_grid = metrics_grid_of(problem)
    mask = SampledMask(problem, constraints_of(problem, REQUEST), backend, metrics_grid)
    array = FinalArray(problem, backend, metrics_grid, shaped.positions, shaped.currents)
    margins_db = [constraint.check(array).margin_db for constraint in mask.constraints]
    mask.engine.place(shaped.positions)
    for scale in (1, 1000):
        point = mask.point(scale * shaped.currents, shaped.positions, mask.orders(8))
        excess = mask.excess(mask.states(point, smooth=False))
        assert -excess / DECIBEL == pytest.approx(margins_db, abs=0.2)
