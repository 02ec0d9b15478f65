"""A problem that is steered, or taken to another frequency."""

import math

import numpy as np
import pytest

from fastfaa import Beam, Dipole, Monopole, NPort, Problem, Region, ShapedBeam
from fastfaa._model.band import Band, problem_at
from fastfaa._model.scan import ScanRange, aim_of
from fastfaa._model.zones import middle_of

from ..builders import damped_law, slanted_map, small_problem, tilted_table

REGIONS = [
    Region.disk(0.1, -0.1, 0.2),
    Region.box(-0.1, 0.2, 0, 0.1) - Region.disk(0, 0, 0.05),
    Region.polygon([(0, 0), (0.3, 0), (0.1, 0.2)]),
    Region.cone(15, 40, 10) | Region.point(-0.2, 0),
    Region.sector(5, 20, -30, 60),
]


def direction(theta, phi):
    return math.sin(math.radians(theta)) * np.exp(1j * math.radians(phi))


@pytest.mark.parametrize("region", REGIONS, ids=repr)
def test_shaped_beams_move_together_with_their_regions_and_levels(region, rng):
    beams = [ShapedBeam(region, 0.1, lambda u, v: 2 + u - v, 0.5), Beam(20, 200)]
    problem = Problem(beams)
    theta, phi = rng.uniform(0, 25), rng.uniform(-180, 360)
    steered = problem.steered(10, 0).steered(theta, phi)
    shift = direction(theta, phi) - middle_of(beams[0])
    first, second = steered.beams
    assert middle_of(second) == pytest.approx(middle_of(beams[1]) + shift, abs=1e-5)
    u, v = rng.uniform(-0.4, 0.4, (2, 500))
    moved = u + shift.real, v + shift.imag
    assert np.array_equal(first.region.contains(*moved), region.contains(u, v))
    assert first.level(*moved) == pytest.approx(beams[0].level(u, v), abs=1e-4)
    assert (first.guard, first.amplitude) == (0.1, 0.5)


def test_a_beam_keeps_its_size_in_direction_cosines_and_becomes_a_cap_overhead():
    problem = Problem([Beam(30, 10, 6, 12, 0.3, 2)])
    radial = 0.5 - math.sin(math.radians(24))
    (far,) = problem.steered(60, 200).beams
    assert (far.theta, far.phi, far.flat_top, far.amplitude) == (60, 200, 0.3, 2)
    assert far.half_width_phi * math.sin(math.radians(60)) == pytest.approx(6)
    assert direction(60, 0) - direction(60 - far.half_width_theta, 0) == pytest.approx(radial)
    (cap,) = problem.steered(0, 0).beams
    assert (direction(cap.half_width_theta, 0), cap.half_width_phi) == (
        pytest.approx(radial),
        math.inf,
    )
    (back,) = problem.steered(0, 0).steered(30, 10).beams
    assert (back.half_width_theta, back.half_width_phi) == pytest.approx(
        (6, math.degrees(2 * radial))
    )
    assert problem.steered(30, 370) == problem


@pytest.mark.parametrize(
    ("beams", "angles", "message"),
    [
        ([Beam(30, 0)], (91, 0), "theta=91 .* outside the visible disk"),
        ([Beam(30, 0)], (-5, 0), "between 0 and 90"),
        ([Beam(30, 0)], (math.nan, 0), "theta must be"),
        (
            [Beam(0, 0), Beam(45, 0)],
            (45, 0),
            r"beams\[1\] steered to theta=45.* outside the visible",
        ),
        ([Beam(45, 0, 5, math.inf)], (30, 0), "a ring cannot move"),
    ],
)
def test_a_steering_that_cannot_be_is_refused(beams, angles, message):
    with pytest.raises(ValueError, match=message):
        Problem(beams).steered(*angles)


def test_a_range_is_sampled_within_its_angle_and_never_twice_in_one_direction():
    scan = ScanRange(Problem([ShapedBeam(Region.point(0, 0), 0.2)], aperture=5), 40)
    sets = [scan.first(), *map(scan.trials, range(5))]
    aims = [aim_of(problem) for problems in sets for problem in problems]
    assert len(set(aims)) == len(aims)
    assert (min(aims)[0], max(aims)[0]) == (0, pytest.approx(40))


def test_a_line_is_scanned_in_its_own_plane():
    scan = ScanRange(Problem([Beam(0, 0, 8, math.inf)], n_antennas=8, aperture=(0, 4)), 30)
    assert {aim_of(each) for each in scan.first()} == {(0, 0), (30, 90), (30, 270)}
    assert {aim_of(each)[1] for each in scan.trials(0)} == {90, 270}


@pytest.mark.parametrize("aperture", [(2.5, 2), Region.disk(3, 1, 2), Region.cone(0, 0, 80)])
def test_every_length_grows_with_the_frequency(aperture, rng):
    wire = Dipole(0.2, 1e-3, axis=30, height=0.25)
    problem = small_problem(element=wire, aperture=aperture, min_spacing=0.3, n_antennas=5)
    higher = problem_at(problem, 1.25)
    assert higher.element == Dipole(0.25, 1.25e-3, axis=30, height=0.3125)
    assert (higher.min_spacing, higher.max_travel) == (0.375, 0.375)
    assert (higher.beams, higher.source_impedance) == (problem.beams, problem.source_impedance)
    if isinstance(aperture, Region):
        x, y = rng.uniform(-1, 5, (2, 500))
        assert np.array_equal(higher.aperture.contains(1.25 * x, 1.25 * y), aperture.contains(x, y))
    else:
        assert higher.aperture == (3.125, 2.5)
    assert problem_at(small_problem(element=Monopole()), 0.5).element == Monopole(0.125, 5e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"element": tilted_table()},
        {"coupling": damped_law()},
        {"coupling": slanted_map()},
        {"coupling": NPort(50 * np.eye(14), 1e9)},
    ],
    ids=["pattern", "law", "map", "network"],
)
def test_data_of_one_frequency_has_no_other(changes):
    with pytest.raises(ValueError, match=f"{next(iter(changes))} is a table .* one frequency"):
        problem_at(small_problem(**changes), 1.01)


def test_a_bands_trials_lie_between_its_own_frequencies():
    band = Band.checked([1, 1.2], False)
    assert band.trials(small_problem()) == pytest.approx([1 + 0.2 / 3, 1 + 0.4 / 3])
    assert Band.checked((0.98, 1.02), True).trials(small_problem()) == [0.99, 1, 1.01]
    assert Band().trials(small_problem()) == []
