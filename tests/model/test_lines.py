"""The one-dimensional path, against finite differences and against the reference."""

import dataclasses
import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import Region

from ..builders import central_differences, error
from .lines import PROBLEMS, selected


@pytest.fixture
def rng():
    """One seed, since each of these tests has many cases."""
    return np.random.default_rng(0)


def on_the_line(problem, rng):
    along = np.linspace(0.1, 5.9, 9) + rng.uniform(-0.1, 0.1, 9)
    if isinstance(problem.aperture, Region):
        return np.column_stack([np.full(9, 3.0), 10 + along])
    return np.column_stack([along, np.zeros(9)])


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_gradient_is_that_of_finite_differences(name, backend, rng):
    objective = fastfaa.Objective(PROBLEMS[name], backend)
    positions = on_the_line(PROBLEMS[name], rng)
    gradient = objective(positions)[1]
    assert error(gradient, central_differences(lambda x: objective(x)[0], positions)) < 1e-6
    assert np.count_nonzero(gradient) == 9


@pytest.mark.parametrize("solver", ["dense", "iterative"])
@pytest.mark.parametrize(("name", "stretch"), [("along x", 1), ("along x", 1.5), ("along y", 1)])
def test_both_routes_give_the_plain_objective(name, solver, stretch, rng):
    problem = dataclasses.replace(PROBLEMS[name], solver=solver)
    positions = stretch * on_the_line(problem, rng)
    value, gradient = pickle.loads(pickle.dumps(fastfaa.Objective(problem)))(positions)
    expected, expected_gradient = fastfaa.Objective(problem, "numpy")(positions)
    assert value == pytest.approx(expected, rel=1e-9)
    assert error(gradient, expected_gradient) < 1e-6


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_backends_select_the_same_ports(name):
    assert np.array_equal(selected(name, "numba").positions, selected(name, "numpy").positions)


def test_a_layout_off_the_line_is_refused(rng):
    positions = on_the_line(PROBLEMS["along x"], rng)
    positions[3, 1] = 0.01
    with pytest.raises(ValueError, match="the aperture is a line along x"):
        fastfaa.Objective(PROBLEMS["along x"])(positions)
