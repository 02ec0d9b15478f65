"""The sums on a line and on a grid, against direct ones."""

import dataclasses
import math

import numpy as np
import pytest

import fastfaa
from fastfaa import reference
from fastfaa._fourier import grid
from fastfaa._fourier.grid import GridWaves
from fastfaa._fourier.line import LineWaves

from ..builders import (
    complex_normal,
    error,
    lattice_points,
    small_problem,
)


@pytest.mark.parametrize(
    ("step", "half", "length"), [(0.01, 100, 30), (-0.3, 3, 50), (1e-3, 1013, 400)]
)
def test_the_field_and_its_adjoint_are_the_direct_sums(step, half, length):
    random = np.random.default_rng(half)
    x = random.uniform(-length, length, 37)
    u = step * np.arange(-half, half + 1)
    currents, values = (random.normal(size=2 * n).view(complex) for n in (len(x), len(u)))
    waves = np.exp(2j * np.pi * np.outer(u, x))
    line = LineWaves(step, half, len(x))
    line.locate(x)
    field = np.empty(len(u), complex)
    line.field(currents, field)
    assert field == pytest.approx(waves @ currents, abs=1e-10)
    expected = np.array([values, 2j * np.pi * u * values]) @ waves
    assert line.adjoint(values) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [3, 4, 30, 31])
def test_grid_field_and_misfit_match_the_direct_sums(size, sign):
    rng = np.random.default_rng(size)
    centre, extent = np.array([2.0, -7.0]), np.array([3.0, 1.2])
    offsets = extent * np.vstack([[[-0.5, -0.5], [0.5, 0.5]], rng.uniform(-0.5, 0.5, (9, 2))])
    currents, u, v = complex_normal(rng, 11), np.linspace(-1, 1, size), np.linspace(-2, 2, size + 5)
    waves = GridWaves(sign * u, sign * v, centre, extent, 11)
    assert not waves.locate((centre + 2 * offsets).T.copy())
    assert waves.locate((centre + offsets).T.copy())
    b = reference.response_matrix(offsets, u[:, None], v, phase_sign=sign)
    assert error(waves.field(currents)[: len(u), : len(v)], b @ currents) < 1e-12

    gain, goal = rng.random(b.shape[:2]), complex_normal(rng, *b.shape[:2])
    padding = [(0, waves.shape[0] - len(u)), (0, waves.shape[1] - len(v))]
    misfit, slopes = waves.misfit(currents, np.pad(gain, padding), np.pad(goal, padding))
    residual = gain * (b @ currents) - goal
    assert misfit == pytest.approx(np.sum(np.abs(residual) ** 2), rel=1e-12)
    cosines = np.meshgrid(u, v, indexing="ij")
    expected = np.einsum("kab,ab,abn->kn", cosines, gain * residual.conj(), b)
    assert error(slopes[1:], 2j * np.pi * sign * expected) < 1e-11


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_sums_over_the_short_side_first_give_the_same_objective(solver, monkeypatch):
    rng = np.random.default_rng(0)
    problem = small_problem(aperture=(6, 1), design_grid=83, solver=solver)
    positions = lattice_points(np.linspace(0.2, 5.8, 7), np.array([0.2, 0.8]))
    positions += rng.uniform(-0.1, 0.1, positions.shape)
    plain = fastfaa.Objective(dataclasses.replace(problem, solver="dense"), backend="numpy")
    monkeypatch.setattr(grid, "_LEAST_SAVING", -math.inf)
    monkeypatch.setattr(grid, "_STRIP", 16)
    value, gradient = fastfaa.Objective(problem)(positions)
    expected, expected_gradient = plain(positions)
    assert value == pytest.approx(expected, rel=1e-7)
    assert error(gradient, expected_gradient) < 1e-4
