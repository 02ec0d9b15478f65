"""Minimax with ceilings, several shaped beams, and apertures of any outline."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import Ceiling, LimitsNotMet, Minimax, Problem, Region, ShapedBeam, design

SPOT = ShapedBeam(Region.cone(40, 30, 8), 0.35)
APERTURES = {
    "ring": Region.disk(0, 0, 1.6) - Region.disk(0.2, 0, 0.5),
    "corner": Region.polygon([(5, 5), (8, 5), (8, 6), (6, 6), (6, 8), (5, 8)]),
    "two parts": Region.disk(0, 0, 0.9) | Region.box(1.2, 2.7, -0.8, 0.8),
}


def level_db(result, region):
    """The highest over random directions of the region, against the highest over all."""
    rng = np.random.default_rng(0)
    theta, phi = np.degrees(np.arcsin(rng.random(60_000) ** 0.5)), rng.uniform(0, 360, 60_000)
    cosines = np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi))
    field = abs(result.pattern(theta, phi))
    return 20 * np.log10(field[region.contains(cosines.real, cosines.imag)].max() / field.max())


@pytest.mark.parametrize("travel", [0.15, math.inf])
@pytest.mark.parametrize("name", APERTURES)
def test_the_antennas_move_within_the_aperture_and_gain_by_it(name, travel):
    fields = {"n_antennas": 16, "aperture": APERTURES[name], "min_spacing": 0.35}
    result = design(Problem([SPOT], max_travel=travel, **fields), Minimax(5, iterations=600))
    assert APERTURES[name].contains(*result.positions.T).all()
    assert pdist(result.positions).min() >= 0.35 - 1e-8
    assert np.hypot(*(result.positions - result.start).T).max() <= travel + 1e-8
    held = design(Problem([SPOT], max_travel=0, **fields), Minimax(5, iterations=600))
    assert result.metrics.psll_db < held.metrics.psll_db - 0.1


@pytest.mark.parametrize(("feed", "ceiling_db"), [("free", -45), ("phase", -30)])
def test_a_ceiling_holds_all_over_its_region(feed, ceiling_db):
    problem = Problem([SPOT], n_antennas=30, aperture=2.5)
    quiet = Region.sector(50, 90, 170, 220) - Region.cone(70, 195, 5)
    assert level_db(design(problem, Minimax(5, feed=feed, iterations=600)), quiet) > ceiling_db + 3
    result = design(problem, Minimax(5, feed=feed, ceilings=[Ceiling(quiet, ceiling_db)]))
    assert ceiling_db - 1 < level_db(result, quiet) < ceiling_db + 0.02
    assert result.limits[1].name == "level of ceilings[0]"
    assert result.limits[1].reached_db == pytest.approx(level_db(result, quiet), abs=0.3)


def test_a_ceiling_over_the_beam_is_not_met():
    request = Minimax(10, ceilings=[Ceiling(Region.disk(0, 0, 1), -10)], iterations=100)
    with pytest.raises(LimitsNotMet, match=r"level of ceilings\[0\] is"):
        design(Problem([SPOT], n_antennas=9, aperture=1.5), request)


def test_with_no_snr_the_beams_keep_their_shares():
    weak = ShapedBeam(Region.point(-0.5, -0.4), 0.35, amplitude=0.5)
    result = design(Problem([SPOT, weak], n_antennas=30, aperture=2.5), Minimax(iterations=800))
    assert level_db(result, SPOT.region) > -0.6
    assert level_db(result, Region.disk(-0.5, -0.4, 0.02)) > -6.02 - 0.6
