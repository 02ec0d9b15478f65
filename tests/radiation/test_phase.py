"""Phase retrieval, against the reference."""

import math

import numpy as np
import pytest

import fastfaa
from fastfaa import Beam, Objective, Problem, reference
from fastfaa._checks.types import no_tick
from fastfaa._model.layouts import lattice_axes, lattice_points
from fastfaa._model.sampling import sampling_of
from fastfaa._radiation import phase

from ..builders import disk, error, layout

U, V = disk(31)
BEAMS = (Beam(40, 175, 12, 30), Beam(85, -60, 10, 20, 1), Beam(15, 0, 20, math.inf, amplitude=0.7))


def blobs(rng):
    centres = rng.uniform(-0.6, 0.6, (3, 2))
    return np.maximum(1 - np.hypot(U - centres[:, :1], V - centres[:, 1:]) / 0.2, 0).max(axis=0)


@pytest.mark.parametrize(("count", "sign"), [(20, 1), (150, -1)])
def test_fast_matches_reference(rng, count, sign):
    args, options = (layout(rng, count), blobs(rng), U, V), {"phase_sign": sign, "seed": 3}
    target = fastfaa.retrieve_phase(*args, **options)
    assert error(target, reference.retrieve_phase(*args, **options)) < 1e-7
    assert np.abs(target) == pytest.approx(args[1])


@pytest.mark.parametrize(("ports", "samples"), [(5, 3), (30, 90), (150, 41), (300, 1)])
def test_every_route_and_padding_matches_reference(ports, samples):
    rng = np.random.default_rng(ports)
    args = (layout(rng, ports), rng.random(samples), *rng.uniform(-0.7, 0.7, (2, samples)))
    expected = reference.retrieve_phase(*args, iterations=12)
    assert error(fastfaa.retrieve_phase(*args, iterations=12), expected) < 1e-9


def test_more_iterations_and_starts_never_fit_worse(api, rng):
    positions, amplitude = layout(rng, 30), blobs(rng)
    adjoint = reference.response_matrix(positions, U, V).conj().T
    merits = [
        np.linalg.norm(
            adjoint @ api.retrieve_phase(positions, amplitude, U, V, iterations=n, starts=s)
        )
        for n, s in [(0, 1), (1, 1), (20, 1), (20, 5)]
    ]
    assert merits == sorted(merits)
    assert merits[-1] > merits[0]


def test_the_first_start_is_the_wave_of_the_centre(api):
    target = api.retrieve_phase([[0, 0], [3, 1]], 2, U, V, iterations=0, starts=1)
    assert target == pytest.approx(2 * np.exp(2j * np.pi * (1.5 * U + 0.5 * V)))


def test_rounding_does_not_tip_the_first_start_off_a_saddle():
    rng = np.random.default_rng(0)
    for _ in range(25):
        beams = [Beam(rng.uniform(20, 80), rng.uniform(0, 360), 15, 25) for _ in range(3)]
        problem = Problem(beams, n_antennas=9, aperture=2.3, phase_starts=1, phase_iterations=300)
        positions = layout(rng, 9)
        fast, plain = (Objective(problem, name)(positions)[0] for name in ("numba", "numpy"))
        assert fast == pytest.approx(plain, rel=1e-11)


@pytest.mark.parametrize("aperture", [(4, 3), (6, 0)])
@pytest.mark.parametrize("starts", [1, 3])
def test_phase_retrieval_by_factored_kernels(aperture, starts, monkeypatch):
    monkeypatch.setattr(phase, "_LEAST_FACTORED", 0)
    monkeypatch.setattr(phase, "_BAND", 7)
    problem = Problem(BEAMS, n_antennas=4, aperture=aperture, design_grid=60)
    wanted = sampling_of(problem).target()
    x, y = lattice_axes(problem)
    axis = wanted.grid.axis
    options = {"iterations": 10, "starts": starts, "seed": 1}
    found = phase.retrieve_on_lattice(-x, -y, axis, wanted.amplitude, no_tick, **options)
    plain = reference.retrieve_phase(
        -lattice_points(x, y), wanted.amplitude, axis[:, None], axis, **options
    )
    assert error(found, plain) < 1e-9
