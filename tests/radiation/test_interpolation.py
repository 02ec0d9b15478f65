"""Elements whose field jumps: against their functions, and directivities in closed form."""

import numpy as np
import pytest

from fastfaa import Beam, ElementPattern, Problem, design

from ..builders import tilted

MONOPOLE_DBI = 2.15088 + 10 * np.log10(2)


def directivity_dbi(element):
    beam = Beam(45, 60, 30, 40)
    problem = Problem([beam], n_antennas=1, aperture=0, element=element, coupling="dipole")
    return design(problem, "uniform", backend="numpy").directivity_dbi


def table(function, step, last=180):
    theta, phi = np.arange(0, last + 1, step), np.arange(0, 360, step)
    values = function(*np.meshgrid(theta, phi, indexing="ij"))
    return ElementPattern(theta, phi, values, scale="field")


def hemisphere(theta, phi):
    return 1.0 * (theta <= 90)


def monopole(theta, phi):
    t = np.radians(np.clip(theta, 1e-6, 90))
    return np.cos(np.pi / 2 * np.cos(t)) / np.sin(t) * (theta <= 90)


def cone_dbi(edge, back=0):
    inside = (1 - np.cos(np.radians(edge))) / 2
    return -10 * np.log10(inside + back**2 * (1 - inside))


@pytest.mark.parametrize("step", [1, 4, 5, 15, 30])
def test_a_hemisphere_is_flat_to_the_horizon_and_has_twice_the_gain(step):
    element = table(hemisphere, step)
    assert element([80, 88, 90, 90.001, 92, 97], 20) == pytest.approx([1, 1, 1, 0, 0, 0])
    assert directivity_dbi(element) == pytest.approx(cone_dbi(90), abs=1e-6)


@pytest.mark.parametrize(("step", "within"), [(1, 1e-4), (4, 1e-3), (5, 1e-3), (15, 5e-3)])
def test_a_monopole_has_twice_a_dipoles_gain(step, within):
    assert directivity_dbi(table(monopole, step)) == pytest.approx(MONOPOLE_DBI, abs=within)


@pytest.mark.parametrize("floor_db", [-np.inf, -999.99, -200, -40])
def test_a_solvers_floor_and_angles_from_radians_hide_no_step(floor_db):
    theta = np.arange(0, 181, 30)
    levels = np.where(theta <= 90, -3 * (theta / 60) ** 2, floor_db)
    whole = ElementPattern(np.degrees(np.radians(theta).round(4)), None, levels, scale="dB")
    upper = ElementPattern(theta[:4], None, levels[:4], scale="dB")
    angles = np.arange(0, 91.0)
    assert whole(angles, 0) == pytest.approx(upper(angles, 0), abs=1e-4)
    assert whole(angles + 90.1, 0)[:-1] == pytest.approx(10 ** (floor_db / 20))


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (hemisphere, cone_dbi(90)),
        (lambda t, p: 1.0 * (t < 90), cone_dbi(90)),
        (monopole, MONOPOLE_DBI),
        (lambda t, p: 1.0 * (t <= 60), cone_dbi(60)),
        (lambda t, p: 1.0 * (t < 60), cone_dbi(60)),
        (lambda t, p: 1 if t < 112.37 else 0.3, cone_dbi(112.37, back=0.3)),
        (lambda t, p: 1.0 * (p < 120), 10 * np.log10(3)),
        (lambda t, p: 1.0 * ((p < 90.25) | (p > 359.5)) * (t <= 90), 10 * np.log10(720 / 90.75)),
    ],
)
def test_a_function_keeps_its_steps_where_they_are(function, expected):
    assert directivity_dbi(function) == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        (table(lambda t, p: 1.0 * (t < 90), 5), cone_dbi(90)),
        (table(lambda t, p: 1.0 * (t < 90), 5, last=90), cone_dbi(90)),
        (table(lambda t, p: 1.0 * (t <= 60), 5), cone_dbi(60)),
        (table(lambda t, p: 1 + 0 * t, 5, last=115), cone_dbi(115)),
        (table(lambda t, p: np.where(t <= 60, 1, 0.5), 5), cone_dbi(62.5, back=0.5)),
        (table(lambda t, p: 1.0 * (p <= 120), 10), 10 * np.log10(3)),
    ],
)
def test_a_tables_step_is_at_the_horizon_or_its_last_radiating_sample_or_midway(element, expected):
    assert directivity_dbi(element) == pytest.approx(expected, abs=1e-3)


def test_each_side_of_the_horizon_is_as_exact_as_a_smooth_table(rng):
    for back in rng.uniform(0, 0.3, 4):

        def function(theta, phi, back=back):
            return tilted(theta, phi) * np.where(theta <= 90, 1, back)

        directions = rng.uniform([[75], [0]], [[105], [360]], (2, 400))
        assert table(function, 5)(*directions) == pytest.approx(function(*directions), abs=3e-5)


def test_an_oblique_step_makes_no_overshoot(rng):
    def tilted_cone(theta, phi):
        return 0.2 + 0.8 * (tilted(theta, phi) > 0.7)

    values = table(tilted_cone, 2)(*rng.uniform(0, [[180], [360]], (2, 20_000)))
    assert (values.min(), values.max()) == pytest.approx((0.2, 1))


def test_noise_and_nulls_are_no_steps(rng):
    def measured(theta, phi):
        return np.abs(np.cos(np.radians(2 * theta)) + rng.normal(0, 0.003, theta.shape))

    values = table(measured, 5)(np.arange(0, 180, 0.01), 33)
    assert np.abs(np.diff(values)).max() < 1e-3


def test_the_fall_to_the_null_of_real_ground_is_no_step():
    """A vertical dipole over average ground, from nec2c."""
    field = [0, 0.0335, 0.0669, 0.1135, 0.1946, 0.3128, 0.4394, 0.5126, 0.4336, 0]
    element = ElementPattern(np.arange(0, 181, 10), None, field + [0] * 9, scale="field")
    assert element(89.9, 0) < 0.02
    assert not element(np.arange(90, 180, 0.7), 0).round(12).any()


@pytest.mark.parametrize("step", [5, 10, 15])
def test_a_monopole_whose_table_is_zero_on_the_horizon_itself(step):
    element = table(lambda theta, phi: monopole(theta, phi) * (theta < 90), step)
    assert directivity_dbi(element) == pytest.approx(MONOPOLE_DBI, abs=0.02)


def test_a_narrow_lobe_on_the_horizon_keeps_both_its_halves():
    element = table(lambda theta, phi: np.where(theta == 90, 1, 0.1), 15)
    assert element([80, 89], 0) == pytest.approx(element([100, 91], 0))
