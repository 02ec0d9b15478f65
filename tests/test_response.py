import tracemalloc

import numpy as np
import pytest

import fastfaa
from fastfaa import reference
from fastfaa._arrays.gram import GramTable
from fastfaa._arrays.grid import GridWaves

from .builders import complex_normal, disk, error, layout

signs = pytest.mark.parametrize("sign", [1, -1])


@signs
def test_a_lagging_antenna_pulls_the_beam_toward_itself(api, sign):
    field = api.far_field([[0, 0], [0.25, 0]], [1, -1j], [sign, -sign], 0, phase_sign=sign)
    assert field == pytest.approx([2, 0])


def test_radiated_power_equals_the_power_into_the_network(api, rng):
    positions, currents = layout(rng, 12), complex_normal(rng, 12)
    cosines, weights = np.polynomial.legendre.leggauss(60)
    sines, phi = np.sqrt(1 - cosines**2)[:, None], np.arange(90) * 2 * np.pi / 90
    scale = fastfaa.Problem.paper().element_scale
    factor = scale * np.cos(np.pi / 2 * cosines)[:, None] / sines
    field = api.far_field(
        positions, currents, sines * np.cos(phi), sines * np.sin(phi), factor=factor
    )
    radiated = 2 * np.pi * weights @ (np.abs(field) ** 2).mean(axis=1)
    resistance = api.impedance_matrix(positions).real
    delivered = (currents.conj() @ resistance @ currents).real / resistance[0, 0]
    assert radiated == pytest.approx(delivered, rel=1e-11)


@signs
def test_response_and_field_match_reference(rng, sign):
    positions, currents = layout(rng, 37, 5.0) - 11, complex_normal(rng, 37)
    u, v = rng.uniform(-1, 1, (23, 1)), rng.uniform(-1, 1, 31)
    options = {"factor": complex_normal(rng, 31), "phase_sign": sign}
    matrix = reference.response_matrix(positions, u, v, **options)
    assert matrix.shape == (23, 31, 37)
    assert error(fastfaa.response_matrix(positions, u, v, **options), matrix) < 1e-11
    for api in (fastfaa, reference):
        assert error(api.far_field(positions, currents, u, v, **options), matrix @ currents) < 1e-11


def test_one_direction_and_none(api):
    assert api.far_field([[0.25, 0]], [2], 1, 0) == pytest.approx(2j)
    assert api.response_matrix([[0.25, 0]], 1, 0) == pytest.approx([1j])
    assert api.far_field([[0, 0]], [1], [], []).shape == (0,)
    assert api.gram_matrix([[0, 0]], [], [], []) == 0


def test_far_field_never_holds_the_response_matrix(api):
    rng = np.random.default_rng(0)
    positions, currents, (u, v) = layout(rng, 300), np.ones(300), disk(161)
    api.far_field(positions, currents, u, v)
    tracemalloc.start()
    api.far_field(positions, currents, u, v)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * len(u) * 300 / 4


@signs
@pytest.mark.parametrize("directions", ["scattered", "disk", "wide", "cut"])
@pytest.mark.parametrize("count", [1, 20, 130])
def test_gram_matches_reference(count, directions, sign):
    rng = np.random.default_rng(count)
    positions, (u, v) = layout(rng, count) - [40, -3], disk(61)
    if directions == "scattered":
        u, v = rng.uniform(-1, 1, (2, 700))
    elif directions == "wide":
        u, v = 1.5 * u + 0.2, 0.3 * v
    elif directions == "cut":
        v = 0 * v
    weights = rng.random(len(u))
    gram = fastfaa.gram_matrix(positions, u, v, weights, phase_sign=sign)
    assert error(gram, reference.gram_matrix(positions, u, v, weights, phase_sign=sign)) < 1e-11
    assert np.array_equal(gram, gram.conj().T)


def test_gram_table_holds_for_a_single_wave_at_the_extremes_of_the_layout(rng):
    """One wave is the worst case: the errors of many partly cancel."""
    axis, extent = np.linspace(-1, 1, 9), np.array([3.0, 1.7])
    corners = extent * [[0, 0], [0, 1], [1, 0], [1, 1]]
    positions = np.vstack([corners, rng.random((70, 2)) * extent])
    for a, b in [(0, 0), (8, 0), rng.integers(9, size=2)]:
        weights = np.zeros((9, 9))
        weights[a, b] = 1
        table = GramTable(axis, axis, weights, extent)
        expected = reference.gram_matrix(positions, axis[a], axis[b], 1)
        assert error(np.triu(table.upper(positions)), np.triu(expected)) < 3e-12
    assert table.upper(positions * 1.001) is None


@signs
@pytest.mark.parametrize("size", [3, 4, 30, 31])
def test_grid_field_and_misfit_match_the_direct_sums(size, sign):
    rng = np.random.default_rng(size)
    positions, currents, axis = layout(rng, 11), complex_normal(rng, 11), np.linspace(-1, 1, size)
    gain, goal = rng.random((size, size)), complex_normal(rng, size, size)
    b = reference.response_matrix(positions, axis[:, None], axis, phase_sign=sign)
    waves, residual = GridWaves(positions, axis, sign), gain * (b @ currents) - goal
    assert error(waves.field(currents), b @ currents) < 1e-11
    misfit, gradient = waves.misfit(currents, gain, goal)
    assert misfit == pytest.approx(np.sum(np.abs(residual) ** 2), rel=1e-11)
    cosines = np.meshgrid(axis, axis, indexing="ij")
    expected = np.einsum("kab,ab,abn,n->nk", cosines, gain * residual.conj(), b, currents)
    assert error(gradient, (4j * np.pi * sign * expected).real) < 1e-11
