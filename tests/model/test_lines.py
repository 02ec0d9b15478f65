"""The one-dimensional path, against the sums over a square grid and against dense algebra."""

import dataclasses
import functools
import pickle

import numpy as np
import pytest
from scipy.special import hyp0f1

import fastfaa
from fastfaa import Adam, Beam, Problem, Region, ShapedBeam
from fastfaa._coupling import split
from fastfaa._currents.iterative import line_inverse
from fastfaa._methods.backends import footprint, routes_of
from fastfaa._model import directivity
from fastfaa._model.sampling import sampling_of

from ..builders import central_differences, complex_normal, error, peak_bytes, tilted_table

BAND = ShapedBeam(Region.band(0.1, 0.4), 0.1)
ABOUT_Y = ShapedBeam(Region.box(-2, 2, -0.5, -0.3), 0.1, lambda u, v: 2 + u + v)
PROBLEMS = {
    "along x": Problem([BAND], n_antennas=9, aperture=(6, 0), max_voltage=20),
    "along y": Problem(
        [ABOUT_Y, ShapedBeam(Region.cone(90, 90, 25), 0.1, amplitude=0.5)],
        n_antennas=9,
        aperture=Region.box(3, 3, 10, 12.5) | Region.box(3, 3, 13.5, 16),
        phase_sign=-1,
        design_grid=80,
        evaluation_grid=101,
        element=tilted_table(30),
        coupling="dipole",
    ),
}


@pytest.fixture
def rng():
    """One seed, since each of these tests has many cases."""
    return np.random.default_rng(0)


def on_the_line(problem, rng):
    along = np.linspace(0.1, 5.9, 9) + rng.uniform(-0.1, 0.1, 9)
    if isinstance(problem.aperture, Region):
        return np.column_stack([np.full(9, 3.0), 10 + along])
    return np.column_stack([along, np.zeros(9)])


@functools.cache
def selected(name, backend):
    """By blocks along x, and by OMP along y."""
    problem = dataclasses.replace(PROBLEMS[name], selection="omp" if name == "along y" else "block")
    return fastfaa.design(problem, "omp", backend=backend)


def long_line(count, **changes):
    beam = ShapedBeam(Region.band(0.3, 0.302), 2 / count)
    return Problem([beam], n_antennas=count, aperture=(0.5 * count, 0), **changes)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "beams",
    [
        [BAND],
        [ABOUT_Y, Beam(50, 30, 10, 15, amplitude=0.6)],
        [ShapedBeam(Region.point(0.3, 0.5) | Region.point(-0.3, -0.62), 0.03)],
    ],
)
def test_the_misfit_by_cones_is_that_of_the_square_grid(beams, axis, rng):
    """For any field that is the same around each cone, with the goal's phase."""
    sides = np.array([20.0, 0.0])[:: 1 - 2 * axis]
    line = sampling_of(Problem(beams, n_antennas=2, aperture=tuple(sides))).target()
    square = sampling_of(Problem(beams, n_antennas=2, aperture=20)).target()
    for y in (np.zeros(len(line.gain)), rng.uniform(0, 1, len(line.gain)), 2 * line.amplitude):
        by_cones = line.floor + np.sum((line.gain * y - line.weights**0.5 * line.amplitude) ** 2)
        errors = square.gain * np.expand_dims(y, 1 - axis) - square.weights**0.5 * square.amplitude
        assert by_cones == pytest.approx(np.sum(errors**2), rel=0.06)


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


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("shift", [1e-2, 1e-9])
def test_the_preconditioner_inverts_its_kernel(order, shift, rng):
    y = rng.uniform(0, 70, 250)
    kernel = hyp0f1(order + 1, -((np.pi * (y[:, None] - y)) ** 2))
    residual = complex_normal(rng, 250)
    inverse = line_inverse.LineInverse(np.column_stack([0 * y, y]), order, 5.0, 5 * shift)
    expected = np.linalg.solve(5 * (kernel + shift * np.eye(250)), residual)
    assert error(inverse(residual), expected) < 1e-11 / shift
    u = np.linspace(-1, 1, 99)
    assert line_inverse.order_of(u, (1 - u**2) ** (order - 0.5) * (2 + u)) == order


@pytest.mark.parametrize("axis", [0, 1])
def test_the_network_of_a_long_line(axis, rng, monkeypatch):
    monkeypatch.setattr(split, "_MOST_FREQUENCIES", 3000)
    positions = np.full((700, 2), 4.0)
    positions[:, axis] = 0.8 * rng.permutation(700) + rng.uniform(0, 0.6, 700)
    currents = complex_normal(rng, 700)
    network = fastfaa.NetworkOperator(positions, 51)
    voltages = fastfaa.impedance_matrix(positions, 51) @ currents
    assert error(network @ currents, voltages) < 3e-8
    gradient = network.coupling_gradient(voltages, currents)
    assert error(gradient, fastfaa.coupling_gradient(positions, voltages, currents)) < 1e-6
    assert not gradient[:, 1 - axis].any()


@pytest.mark.parametrize("name", PROBLEMS)
def test_directivity_by_cones_is_that_by_rings(name, monkeypatch):
    made = selected(name, "numba")
    by_rings = made.directivity_dbi
    monkeypatch.setattr(directivity, "_LONG_LINE", 0)
    monkeypatch.setattr(directivity, "_AT_ONCE", 5000)
    afresh = dataclasses.replace(made)  # a design keeps its directivity
    assert afresh.directivity_dbi == pytest.approx(by_rings, abs=1e-3)


def test_a_long_line_with_a_slack_budget_needs_no_matrix(monkeypatch):
    monkeypatch.setattr("fastfaa._currents.routes.Routes.dense_fits", lambda routes: False)
    monkeypatch.setattr("fastfaa._selection.convolved._MOST_DENSE", 100)
    problem = long_line(1100, max_voltage=1e4, selection="block", solver="iterative")
    designs = []
    peak = peak_bytes(lambda: designs.append(fastfaa.design(problem, Adam(1))))
    assert peak < footprint.estimate(problem, "numba") < 5 * peak
    assert designs[0].metrics.far_sidelobe_db < -30


def test_the_estimate_grows_with_the_length():
    short, long = long_line(10_000), long_line(100_000)
    assert routes_of(short).is_matrix_free()
    assert footprint.estimate(long, "numba") < 10.1 * footprint.estimate(short, "numba")
