"""Element patterns, against the functions that they were sampled from."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from fastfaa import Adam, Beam, ElementPattern, Objective, Problem, design, reference

from ..builders import central_differences, error, layout, small_problem, tilted, tilted_table

THETA, PHI = np.arange(0, 181, 10), np.arange(0, 360, 10)
FIELD = tilted(THETA[:, None], PHI)


@pytest.mark.parametrize(("element", "within"), [(tilted, 1e-7), (tilted_table(5), 1e-5)])
def test_a_table_follows_its_function_in_any_direction(rng, element, within):
    theta, phi = rng.uniform(-400, 400, (2, 500))
    pattern = small_problem(element=element).element
    assert pattern(theta, phi) == pytest.approx(tilted(theta, phi), abs=max(within, 1e-6))


def test_uneven_steps_are_interpolated_too(rng):
    theta, phi = np.r_[0:60:3, 60:181:8], np.r_[-170:0:10, 0:185:4]
    pattern = ElementPattern(theta, phi, tilted(theta[:, None], phi), scale="field")
    directions = rng.uniform(0, [[180], [360]], (2, 300))
    assert pattern(*directions) == pytest.approx(tilted(*directions), abs=2e-4)


@pytest.mark.parametrize(
    ("values", "scale"),
    [(3 * FIELD * 1j, "field"), (7 * FIELD**2, "Power"), (20 * np.log10(FIELD) - 35, "db")],
)
def test_each_scale_gives_the_same_field(values, scale):
    stated = ElementPattern(THETA, PHI, values, scale=scale)
    assert stated.field == pytest.approx(FIELD / FIELD.max())


def test_the_order_of_the_angles_and_a_closing_column_do_not_matter():
    phi = np.arange(180, -181, -10)
    other = ElementPattern(THETA[::-1], phi, tilted(THETA[::-1, None], phi), scale="field")
    assert other.field == pytest.approx(FIELD / FIELD.max())


def test_a_table_that_ends_at_the_plane_radiates_nothing_behind_it():
    pattern = ElementPattern([0, 45, 90], None, [0, -3, -np.inf], scale="dB")
    assert pattern([0, 45, 90, 91, 180], 33) == pytest.approx([1, 0.70795, 0, 0, 0], abs=1e-5)


def test_an_abrupt_change_of_step_makes_no_lobe():
    theta = np.r_[0:91:5, 90.1, 180]
    grounded = ElementPattern(theta, None, (1 - theta / 130) * (theta <= 90), scale="field")
    angles = np.arange(0, 180, 0.7)
    assert grounded(angles, 0) == pytest.approx((1 - angles / 130) * (angles <= 90))


def naive_dipole(theta, phi):
    """For one direction at a time, and 0/0 on the axis."""
    return math.cos(math.pi / 2 * math.cos(math.radians(theta))) / math.sin(math.radians(theta))


@pytest.mark.parametrize(
    ("function", "name"), [(naive_dipole, "dipole"), (lambda *_: 2, "Isotropic")]
)
def test_a_function_gives_the_design_of_the_element_it_describes(function, name):
    sampled, named = (design(small_problem(element=e), Adam(5)) for e in (function, name))
    assert sampled.positions == pytest.approx(named.positions, abs=1e-5)
    assert sampled.objective == pytest.approx(named.objective, rel=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_both_backends_design_with_a_lopsided_element(sign):
    problem = small_problem(element=tilted_table(), phase_sign=sign, max_voltage=3)
    fast, plain = (design(problem, Adam(5), backend=name) for name in ("numba", "numpy"))
    assert error(fast.positions, plain.positions) < 1e-8
    assert vars(fast.metrics)["psll_db"] == pytest.approx(plain.metrics.psll_db, abs=1e-6)
    theta, phi = np.random.default_rng(0).uniform(0, [[180], [360]], (2, 300))
    sine = np.sin(np.radians(theta))
    u, v = sine * np.cos(np.radians(phi)), sine * np.sin(np.radians(phi))
    factor = problem.element_scale * tilted(theta, phi)
    field = reference.far_field(fast.positions, fast.currents, u, v, factor=factor, phase_sign=sign)
    assert error(fast.pattern(theta, phi), field) < 1e-3


def test_the_gradient_holds_with_a_lopsided_element(backend):
    objective = Objective(small_problem(element=tilted_table(), max_voltage=3), backend)
    points = layout(np.random.default_rng(0), 14)
    assert (
        error(objective(points)[1], central_differences(lambda p: objective(p)[0], points)) < 1e-6
    )


def test_the_figures_use_the_element():
    problem = small_problem(beams=[Beam(45, 120, 15, 25)], n_antennas=1, aperture=0, element=tilted)
    result = design(problem, "uniform")
    peak_db = 10 * np.log10(abs(problem.element_scale * result.currents[0]) ** 2 / 1e-3)
    assert peak_db - 0.3 < result.metrics.snr_db < peak_db


def test_an_isotropic_array_forms_a_broadside_beam_without_a_warning():
    result = design(
        Problem([Beam(0, 0, 10, np.inf)], element="isotropic", coupling="none"), Adam(3)
    )
    assert abs(result.pattern(np.arange(90), 20)).argmax() == 0


def test_a_beam_that_the_element_cannot_reach_is_reported():
    def sector(theta, phi):
        return 1.0 * (phi < 180) + leak

    leak = 0.01
    with pytest.warns(UserWarning, match=r"beams\[1\].* in the element's null"):
        design(small_problem(element=sector), "uniform")
    leak = 0
    with pytest.raises(ValueError, match=r"radiates nothing toward any part of beams\[1\]"):
        design(small_problem(element=sector), "uniform")


def test_a_problem_with_a_table_is_frozen_and_compares_by_value():
    values = FIELD.copy()
    problem = small_problem(element=ElementPattern(THETA, PHI, values, scale="field"))
    values[:] = 1
    same = pickle.loads(pickle.dumps(dataclasses.replace(problem)))
    assert {problem, same} == {small_problem(element=tilted_table(10))}
    assert problem != small_problem(element=tilted_table(15))
    with pytest.raises(ValueError, match="read-only"):
        same.element.field[0, 0] = 2
    with pytest.raises(AttributeError, match="cannot be changed"):
        same.element.field = values


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scale": None}, "scale must be one of 'field', 'power', 'dB'"),
        ({"values": 20 * np.log10(FIELD)}, "cannot be negative; use scale='dB'"),
        ({"values": FIELD * 1j, "scale": "dB"}, "complex"),
        ({"values": FIELD.T}, "a row for each theta"),
        ({"values": FIELD * np.nan}, "must be finite"),
        ({"values": FIELD * np.nan, "scale": "dB"}, "must be finite"),
        ({"values": 0 * FIELD}, "0 everywhere"),
        ({"theta": np.radians(THETA)}, "theta runs from 0 to 3.14"),
        ({"theta": THETA - 90}, "theta runs from -90 to 90"),
        ({"theta": THETA // 20 * 20}, "theta has 0 twice"),
        ({"phi": np.radians(PHI)}, "all the way round, in degrees"),
        ({"phi": PHI / 2}, "no value between 175 and 360"),
        ({"phi": np.linspace(0, 360, 36)}, "differ at phi = 0 and 360"),
    ],
)
def test_a_bad_table_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        ElementPattern(**{"theta": THETA, "phi": PHI, "values": FIELD, "scale": "field", **changes})


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (lambda theta, phi: np.cos(theta), "gets degrees, not radians"),
        (lambda theta, phi: 7 - 12 * (theta / 65) ** 2, "so it may be in dB"),
        (lambda theta: theta, "must take theta and phi"),
        (lambda theta, phi: np.cos(np.radians(theta)) ** 1.5, "not finite at theta=91"),
        (lambda theta, phi: [1, 2], "one value for each direction"),
        (lambda theta, phi: None, "the result of element must hold"),
        ("patch", "element must be one of 'dipole', 'isotropic'"),
    ],
)
def test_a_bad_function_is_refused(element, message):
    with pytest.raises(ValueError, match=message):
        small_problem(element=element)
