"""The figures of merit, against their definitions taken sample by sample."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fastfaa import Beam, Problem, design, evaluate

from .. import dense
from ..builders import complex_normal, disk, layout, random_problem, small_problem


def test_all_five_figures(backend, rng):
    problem, (u, v) = random_problem(rng), disk(70)
    positions, currents = layout(rng, 14), complex_normal(rng, 14)
    own, sine, samples = (
        dense.amplitudes(problem.beams, u, v),
        np.hypot(u, v),
        np.c_[u, v],
    )
    factor = problem.element_scale * np.cos(np.pi / 2 * np.sqrt(1 - sine**2)) / sine
    power = abs(factor * (np.exp(2j * np.pi * samples @ positions.T) @ currents)) ** 2
    main, side = own.max(axis=0) >= 1.5, own.max(axis=0) <= 0.15
    far = side & (cdist(samples, samples[main]).min(axis=1) > 1 / 2.5)
    beams = [power[a >= peak / 2].mean() / 1e-3 for a, peak in zip(own, (3, 2, 1), strict=True)]
    expected = [
        power[main].mean() / 1e-3,
        power[side].max() / power.max(),
        *beams,
        power[far].max() / power.max(),
    ]
    metrics = evaluate(problem, positions, currents, backend=backend)
    assert np.hstack(dataclasses.astuple(metrics))[:-1] == pytest.approx(
        10 * np.log10(expected), abs=1e-8
    )


def test_full_budget_snr_is_the_snr_of_the_scaled_currents():
    result = design(small_problem(max_voltage=1e3), "omp")
    scaled = result.currents * 1e3 / np.linalg.norm(result.voltages)
    metrics = evaluate(result.problem, result.positions, scaled)
    assert metrics.snr_db > result.metrics.snr_db + 1
    assert metrics.snr_db == pytest.approx(result.metrics.full_budget_snr_db)
    assert metrics.snr_db == pytest.approx(metrics.full_budget_snr_db)


def test_with_no_far_sample_the_far_sidelobe_is_minus_infinity():
    assert design(small_problem(n_antennas=2, aperture=0.3)).metrics.far_sidelobe_db == -np.inf


def test_a_coarse_design_grid_is_judged_on_the_usual_grid():
    result = design(Problem.paper(design_grid=21), "omp")
    usual = evaluate(result.problem, result.positions, result.currents, grid=121)
    assert (result.metrics.snr_db, result.metrics.psll_db) == (usual.snr_db, usual.psll_db)


def test_the_default_grid_is_made_finer_for_a_sliver_at_the_horizon():
    result = design(Problem([Beam(90, 45)]), "omp")
    for grid in (None, 241):
        again = evaluate(result.problem, result.positions, result.currents, grid=grid)
        assert (result.metrics.snr_db, result.metrics.psll_db) == (again.snr_db, again.psll_db)
