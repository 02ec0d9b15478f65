"""The paper's method on shaped beams, in planes and on lines, against direct sums."""

import dataclasses
import math
import warnings

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Ceiling, Minimax, Null, Problem, Region, ShapedBeam

from ..builders import error, tilted_table


def cosecant(u, v):
    return 0.15 / u


def in_band(low, high):
    return lambda u, v: np.maximum(np.maximum(low - u, u - high), 0)


def in_ring(inner, outer, u0=0.0):
    return lambda u, v: in_band(inner, outer)(np.hypot(u - u0, v), 0)


SQUARE = {"n_antennas": 36, "aperture": 3.0}
ISOTROPIC = {"element": "isotropic", "coupling": "none"}
LINE = {"n_antennas": 24, "aperture": (12, 0)}
GAPPED = Region.box(20, 26, -3, -3) | Region.box(26.6, 32, -3, -3)
# A beam, the distance from its region, the rest of the problem, and a PSLL that it must reach.
CASES = {
    "line, point": (
        ShapedBeam(Region.band(0.3, 0.3), 0.14),
        in_band(0.3, 0.3),
        LINE | ISOTROPIC,
        -20,
    ),
    "line, flat top": (ShapedBeam(Region.band(-0.2, 0.4), 0.15), in_band(-0.2, 0.4), LINE, -20),
    "line, cosecant": (
        ShapedBeam(Region.band(0.15, 0.7), 0.15, cosecant),
        in_band(0.15, 0.7),
        LINE | ISOTROPIC,
        -20,
    ),
    "line with a gap, endfire along y": (
        ShapedBeam(Region.cone(90, 90, 40), 0.15),
        lambda u, v: in_band(math.cos(math.radians(40)), 1)(v, u),
        {"n_antennas": 24, "aperture": Region.box(2, 2, -9, -4) | Region.box(2, 2, -3.5, 0)},
        -19,
    ),
    "disk away from the origin, point": (
        ShapedBeam(Region.point(0.5, 0), 0.45),
        in_ring(0, 0, 0.5),
        {"n_antennas": 36, "aperture": Region.disk(-20, 7, 1.8)},
        -19,
    ),
    "square, flat top": (
        ShapedBeam(Region.disk(0.2, 0, 0.3), 0.4),
        in_ring(0, 0.3, 0.2),
        SQUARE | ISOTROPIC,
        -19,
    ),
    "square, a disk with a hole": (
        ShapedBeam(Region.disk(0, 0, 0.65) - Region.disk(0, 0, 0.45), 0.3),
        in_ring(0.45, 0.65),
        SQUARE | ISOTROPIC,
        -17,
    ),
}


def power_of(problem, positions, currents, u, v):
    """By a direct sum, with the dipole's pattern as the textbooks give it."""
    field = np.exp(2j * np.pi * (np.column_stack([u, v]) @ positions.T)) @ currents
    sine = np.hypot(u, v).clip(1e-9, 1)
    dipole = np.cos(np.pi / 2 * np.sqrt(1 - sine**2)) / sine
    return (
        np.abs(problem.element_scale * field * (dipole if problem.element == "dipole" else 1)) ** 2
    )


def directions(along, around):
    """Cones about x, from horizon to horizon, with the area in (u, v) of each sample."""
    u, turn = np.meshgrid(np.linspace(-1, 1, along), np.linspace(0, np.pi, around))
    radius = np.sqrt(1 - u**2)
    return u.ravel(), (radius * np.cos(turn)).ravel(), (radius * np.sin(turn)).ravel()


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("name", CASES)
def test_a_design_forms_its_beam_and_reports_true_figures(name):
    beam, distance, fields, psll_db = CASES[name]
    problem = Problem([beam], **fields, max_voltage=350)  # enough to reach an amplitude of 1
    made = fastfaa.design(problem, Adam(15))
    u, v, area = directions(801, 21) if "line" in name else directions(161, 121)
    if "along y" in name:
        u, v = v, u
    power = power_of(problem, made.positions, made.currents, u, v)
    away = distance(u, v)
    found_db = decibels(power[away >= beam.guard - 1e-9].max() / power.max())
    assert found_db - 0.05 <= made.metrics.psll_db < min(found_db + 0.6, psll_db)
    inside = away <= 1e-9
    if "point" not in name:
        mean = np.average(power[inside], weights=area[inside])
        assert made.metrics.snr_db == pytest.approx(decibels(mean / problem.noise_power), abs=0.1)
    if "point" not in name and problem.element == "isotropic":
        wanted = cosecant(u[inside], 0) if beam.level else 1
        assert np.ptp(decibels(power[inside] / wanted**2)) < 2.5


@pytest.mark.parametrize("name", ["line with a gap, endfire along y", "square, flat top"])
def test_both_backends_make_the_same_design(name):
    beam, _, fields, _ = CASES[name]
    problem = Problem([beam], **fields | {"n_antennas": 12}, design_grid=41, phase_starts=2)
    fast, plain = (fastfaa.design(problem, Adam(3), backend=name) for name in ("numba", "numpy"))
    assert error(fast.positions, plain.positions) < 1e-6
    assert fast.objective == pytest.approx(plain.objective, rel=1e-6)
    assert fast.metrics.psll_db == pytest.approx(plain.metrics.psll_db, abs=1e-4)


@pytest.mark.parametrize("width", [0.05, 0.6])
def test_the_figures_of_a_layout_beside_its_line(width):
    rng = np.random.default_rng(0)
    beam, distance, fields, _ = CASES["line, flat top"]
    problem = Problem([beam], **fields)
    positions = np.column_stack([np.linspace(0, 12, 24), rng.uniform(0, width, 24)])
    currents = np.sinc(0.6 * (positions[:, 0] - 6)) * np.exp(-0.2j * np.pi * positions[:, 0])
    metrics = fastfaa.evaluate(problem, positions, currents)
    u, v, area = directions(801, 41)
    power = power_of(problem, positions, currents, u, v)
    away = distance(u, v)
    psll_db = decibels(power[away >= beam.guard - 1e-9].max() / power.max())
    mean = np.average(power[away == 0], weights=area[away == 0])
    assert metrics.psll_db == pytest.approx(psll_db, abs=0.05)
    assert metrics.snr_db == pytest.approx(decibels(mean / problem.noise_power), abs=0.1)


@pytest.mark.parametrize(
    ("beam", "aperture"),
    [
        (ShapedBeam(Region.band(0.2, 0.4), 0.3), GAPPED),
        (ShapedBeam(Region.disk(0.5, 0, 0.1), 0.3), Region.disk(9, -4, 1)),
        (Beam(40, 0, 15, 20), Region.disk(9, -4, 1)),
    ],
)
def test_tolerance_gives_the_level_of_each_ceiling(beam, aperture):
    problem = Problem([beam], n_antennas=8, aperture=aperture, coupling="none")
    made = fastfaa.design(problem, "omp")
    ceiling = Ceiling(Region.band(-0.7, -0.5), -20)
    made = dataclasses.replace(made, options=Minimax(nulls=Null(60, 180, 9), ceilings=[ceiling]))
    spread = fastfaa.tolerance(made, position=0.02, draws=1, seed=3)
    assert list(spread.figures)[-3:] == ["null_0_db", "ceiling_0_db", "worst_vswr"]
    assert spread.nominal["psll_db"] == pytest.approx(made.metrics.psll_db, abs=0.01)
    assert spread.nominal["snr_db"] == pytest.approx(made.metrics.snr_db, abs=0.01)

    shifts = np.random.default_rng(3).spawn(4)[0].standard_normal((8, 2))
    u, v, _ = directions(801, 41)
    power = power_of(problem, made.positions + 0.02 * shifts, made.currents, u, v)
    level_db = decibels(power[in_band(-0.7, -0.5)(u, v) < 1e-9].max() / power.max())
    assert spread.figures["ceiling_0_db"][0] == pytest.approx(level_db, abs=0.1)


@pytest.mark.parametrize(
    ("region", "fields", "notice"),
    [
        (Region.disk(0.1, 0, 0.2), SQUARE, "null at theta = 0"),
        (Region.point(0.03, 0), SQUARE, "over 23 dB down"),
        (
            Region.cone(89, -60, 1),
            SQUARE | ISOTROPIC | {"element": tilted_table()},
            "over 23 dB down",
        ),
        (Region.disk(0.4, 0, 0.2), SQUARE, None),
        (Region.box(0.2, 30, 0.2, 40), SQUARE, "reaches to 40"),
        (Region.band(0, 0), LINE, None),
        (Region.cone(90, 0, 30), LINE, None),
        (Region.point(1, 0), LINE, None),
        (Region.disk(0.4, 0, 0.2), LINE, r"Region.band(u_min"),
        (Region.band(0.2, 0.3), LINE | {"aperture": (0, 12)}, "line along y"),
        (Region.box(-math.inf, math.inf, 0.2, 0.3), LINE | {"aperture": (0, 12)}, None),
    ],
)
def test_a_region_that_cannot_be_formed_is_noticed(region, fields, notice):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fastfaa.Objective(Problem([ShapedBeam(region, 0.1)], **fields, phase_starts=1))
    assert [notice in str(each.message) for each in caught] == ([True] if notice else [])


def test_a_table_of_two_points_is_read_by_its_brackets_or_refused():
    band = Region.band(0.1, 0.5)
    for table in (([0.1, 0.5], [1, 0.4]), [(0.1, 1), (0.5, 0.4)]):
        assert ShapedBeam(band, 0.1, table).level(0.3, 0) == pytest.approx(0.7)
    for table in ([[0.1, 0.5], [1, 0.4]], ((0.1, 1), (0.5, 0.4)), np.array([[0.1, 1], [0.5, 0.4]])):
        with pytest.raises(ValueError, match="could be"):
            ShapedBeam(band, 0.1, table)
