import numpy as np
import pytest
from scipy.integrate import quad

import fastfaa
from fastfaa import reference

from ..builders import central_differences, complex_normal, error, layout


@pytest.mark.parametrize(
    ("distance", "z", "slope"),
    [
        (0, 73.129602 + 42.544547j, -376.99112j),
        (0.2, 51.396658 - 19.171822j, -198.55265 - 213.42171j),
        (0.5, -12.532077 - 29.928641j, -151.95064 + 115.66830j),
        (1, 4.011631 + 17.742029j, 104.24213 - 40.52942j),
        (10, 0.044553 + 1.908336j, 11.98153 - 0.47046j),
    ],
)
def test_check_values(api, distance, z, slope):
    assert api.mutual_impedance(distance) == pytest.approx(z, abs=1e-6)
    assert api.mutual_impedance_derivative(distance) == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("distance", [0.003, 0.05, 0.31, 1.7, 12.3, 63.99, 64.01, 700.4])
def test_against_quadrature_of_the_induced_emf(api, distance):
    def field_times_current(z):
        ends = np.hypot(distance, [z - 0.25, z + 0.25])
        return 30j * (np.exp(-2j * np.pi * ends) / ends).sum() * np.cos(2 * np.pi * z)

    expected = quad(field_times_current, -0.25, 0.25, complex_func=True, epsabs=1e-10, limit=200)[0]
    assert api.mutual_impedance(distance) == pytest.approx(expected, abs=1e-9)


def test_derivative_against_finite_differences(api):
    d = np.geomspace(1e-3, 200, 300)
    slope = (api.mutual_impedance(d + 1e-6) - api.mutual_impedance(d - 1e-6)) / 2e-6
    assert np.abs(api.mutual_impedance_derivative(d) - slope).max() < 1e-6


@pytest.mark.parametrize("name", ["mutual_impedance", "mutual_impedance_derivative"])
def test_fast_matches_reference_from_0_to_1000(name, rng):
    joints = np.arange(65 * 32) / 32
    tiny = np.geomspace(1e-320, 1, 2000)
    d = np.concatenate(
        [joints, np.nextafter(joints, 0), tiny, 1000 * rng.random(30000) ** 3, [1000]]
    )
    assert np.abs(getattr(fastfaa, name)(d) - getattr(reference, name)(d)).max() < 1e-10


def test_shape_follows_the_input(api):
    assert isinstance(api.mutual_impedance(1), complex)
    assert isinstance(api.mutual_impedance_derivative(1), complex)
    assert api.mutual_impedance(np.ones((2, 0, 3))).shape == (2, 0, 3)


@pytest.mark.parametrize(("count", "pitch"), [(1, 1), (2, 1), (67, 0.45), (40, 30)])
def test_matrix_and_coupling_match_reference(rng, count, pitch):
    positions, (v, i) = layout(rng, count, pitch), complex_normal(rng, 2, count)
    matrix = fastfaa.impedance_matrix(positions, 3 - 2j)
    assert np.abs(matrix - reference.impedance_matrix(positions, 3 - 2j)).max() < 1e-10
    assert np.array_equal(matrix, matrix.T)
    assert matrix[0, 0] == pytest.approx(76.129602 + 40.544547j)
    expected = reference.coupling_gradient(positions, v, i)
    assert np.abs(fastfaa.coupling_gradient(positions, v, i) - expected).max() < 1e-9


def test_coupling_gradient_against_finite_differences(api, rng):
    positions, (v, i) = layout(rng, 7), complex_normal(rng, 2, 7)
    expected = central_differences(
        lambda r: 2 * (v.conj() @ api.impedance_matrix(r) @ i).real, positions
    )
    assert error(api.coupling_gradient(positions, v, i), expected) < 1e-7
