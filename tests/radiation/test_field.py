"""The response, the far field and the Gram matrix, against direct sums."""

import numpy as np
import pytest

import fastfaa
from fastfaa import Objective, reference
from fastfaa._radiation.gram import GramTable

from ..builders import (
    complex_normal,
    disk,
    error,
    layout,
    peak_bytes,
    small_problem,
)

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
    peak = peak_bytes(lambda: api.far_field(positions, currents, u, v))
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
        gram = np.zeros((74, 74), complex)
        GramTable(axis, axis, weights, extent).fill(positions.T.copy(), gram)
        expected = reference.gram_matrix(positions, axis[a], axis[b], 1)
        assert error(gram, np.triu(expected)) < 3e-12


@signs
@pytest.mark.parametrize("directions", ["disk", "scattered", "window", "cut", "one", "wide"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 0.2), (2, 0), (0, 0)], ids=str)
def test_the_tabulated_far_field_matches_reference(monkeypatch, shape, directions, sign):
    rng = np.random.default_rng(0)
    positions, currents = layout(rng, 200) * shape + [300, -20], complex_normal(rng, 200)
    u, v = disk(101) if directions == "disk" else rng.uniform(-1, 1, (2, 8000))
    u, v = {
        "window": (0.6 + 0.01 * u, -0.3 + 0.02 * v),
        "cut": (u, 0 * v + 0.4),
        "one": (0 * u + 0.3, 0 * v),
        "wide": (2 * u + 1, v),
    }.get(directions, (u, v))
    monkeypatch.delattr("fastfaa._radiation.field.wave_sum")
    found = fastfaa.far_field(positions, currents, u, v, factor=1j + u, phase_sign=sign)
    some = [*range(0, len(u), 11), -1, u.argmin(), u.argmax(), v.argmin(), v.argmax()]
    options = {"factor": 1j + u[some], "phase_sign": sign}
    expected = reference.far_field(positions, currents, u[some], v[some], **options)
    assert error(found[some], expected) < 1e-11


def test_a_layout_far_wider_than_its_directions_resolve_is_summed_directly():
    rng = np.random.default_rng(0)
    positions, currents, (u, v) = 1e5 * layout(rng, 200), complex_normal(rng, 200), disk(101)
    expected = reference.far_field(positions, currents, u, v)
    assert error(fastfaa.far_field(positions, currents, u, v), expected) < 1e-8


def test_directions_so_large_that_their_middle_is_rounded_stay_inside_the_table():
    u, v = 2.0**50 + np.tile([0, 0.25], 4000), np.zeros(8000)
    positions = np.column_stack([np.arange(-100, 101) / 4, np.zeros(201)])
    currents = 1.0 * (positions[:, 0] == 0)
    assert fastfaa.far_field(positions, currents, u, v) == pytest.approx(np.ones(8000), abs=1e-11)


def test_a_long_line_is_not_tabulated_at_any_cost_in_memory():
    rng = np.random.default_rng(0)
    positions, u = np.outer(np.arange(2000), [0.5, 0]), rng.uniform(-1, 1, 100_000)
    for call in (
        lambda: fastfaa.far_field(positions, np.ones(2000), u, 0),
        lambda: fastfaa.gram_matrix(positions[:200], u[:20_000], 0, 1),
    ):
        call()
        assert peak_bytes(call) < 50e6


def test_the_far_field_from_a_table_in_parts(monkeypatch):
    rng = np.random.default_rng(0)
    positions, currents = rng.uniform(0, 200, (3000, 2)), complex_normal(rng, 3000)
    u, v = rng.uniform(-1, 1, (2, 100_000)) * [[1], [0.4]]
    monkeypatch.setattr("fastfaa._radiation.field.wave_sum", None)
    found = fastfaa.far_field(positions, currents, u, v)
    assert error(found[::500], reference.far_field(positions, currents, u[::500], v[::500])) < 1e-10


@pytest.mark.parametrize(("bearing", "width"), [(0, 0), (np.pi / 2, 0), (2, 0), (0, 0.03)])
def test_the_far_field_of_a_long_line(bearing, width, monkeypatch):
    rng = np.random.default_rng(0)
    points = (rng.uniform(0, 900, 1500) + 1j * rng.uniform(5, 5 + width, 1500)) * np.exp(
        1j * bearing
    )
    positions = np.column_stack([points.real, points.imag])
    currents = complex_normal(rng, 1500)
    u, v = rng.uniform(-0.6, 1, (2, 9000))
    monkeypatch.setattr("fastfaa._radiation.field._PlaneTable", None)
    found = fastfaa.far_field(positions, currents, u, v, phase_sign=-1)[::90]
    expected = reference.far_field(positions, currents, u[::90], v[::90], phase_sign=-1)
    assert error(found, expected) < 1e-11


@pytest.mark.parametrize("shift", [(-1.25, -0.875), (0.75, 0), (40, -300)], ids=str)
def test_the_objective_of_a_displaced_layout_keeps_to_the_tables(monkeypatch, shift):
    problem, positions = small_problem(max_voltage=3), layout(np.random.default_rng(0), 14)
    monkeypatch.delattr("fastfaa._radiation.gram.direct_upper")
    fast, plain = (Objective(problem, backend) for backend in ("numba", "numpy"))
    for points in (positions + shift, positions):
        (value, gradient), expected = fast(points), plain(points)
        assert value == pytest.approx(expected[0], abs=1e-10)
        assert error(gradient, expected[1]) < 1e-8
