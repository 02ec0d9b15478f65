"""Minimax with ceilings, several shaped beams, and apertures of any outline."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import Ceiling, LimitsNotMet, Minimax, Problem, Region, ShapedBeam, design

SPOT = ShapedBeam(Region.disk(0.55, 0.32, 0.12), 0.35)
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
    result = design(Problem([SPOT], max_travel=travel, **fields), Minimax(5, iterations=250))
    assert APERTURES[name].contains(*result.positions.T).all()
    assert pdist(result.positions).min() >= 0.35 - 1e-8
    assert np.hypot(*(result.positions - result.start).T).max() <= travel + 1e-8
    held = design(Problem([SPOT], max_travel=0, **fields), Minimax(5, iterations=250))
    assert result.metrics.psll_db < held.metrics.psll_db - 0.1


@pytest.mark.parametrize(("feed", "ceiling_db"), [("free", -45), ("phase", -30)])
def test_a_ceiling_holds_all_over_its_region(feed, ceiling_db):
    problem = Problem([SPOT], n_antennas=30, aperture=2.5)
    quiet = Region.sector(50, 90, 170, 220) - Region.cone(70, 195, 5)
    assert level_db(design(problem, Minimax(5, feed=feed, iterations=200)), quiet) > ceiling_db + 3
    result = design(
        problem, Minimax(5, feed=feed, ceilings=[Ceiling(quiet, ceiling_db)], iterations=800)
    )
    found_db = level_db(result, quiet)
    assert ceiling_db - 1 < found_db < ceiling_db + 0.02
    assert result.limits[1].name == "level of ceilings[0]"
    assert result.limits[1].reached_db == pytest.approx(found_db, abs=0.3)


@pytest.mark.parametrize("snr_db", [None, -20])
def test_a_ceiling_over_the_beam_is_not_met_by_giving_the_beam_up(snr_db):
    problem = Problem([ShapedBeam(Region.point(0.5, 0.2), 0.35)], n_antennas=16, aperture=2)
    request = Minimax(snr_db, ceilings=[Ceiling(Region.disk(0.5, 0.2, 0.1), -30)], iterations=300)
    with pytest.raises(LimitsNotMet, match=r"level of ceilings\[0\] is"):
        design(problem, request)


def test_a_ceiling_beside_the_beam_lies_under_the_beam_itself():
    problem = Problem([ShapedBeam(Region.point(0.5, 0), 0.25)], n_antennas=49, aperture=3)
    beside = Region.disk(0.5, 0.3, 0.08)
    result = design(problem, Minimax(ceilings=[Ceiling(beside, -40)], iterations=600))
    in_the_beam = level_db(result, Region.disk(0.5, 0, 0.01))
    assert level_db(result, beside) - in_the_beam < -40 + 1


@pytest.mark.parametrize("feed", ["free", "phase"])
@pytest.mark.parametrize("share", [1, 0.25])
def test_with_no_snr_the_beams_keep_their_shares(share, feed):
    beams = [
        ShapedBeam(Region.point(0.5, 0), 0.3),
        ShapedBeam(Region.point(-0.4, 0.4), 0.3, amplitude=share),
    ]
    problem = Problem(beams, n_antennas=36, aperture=Region.disk(0, 0, 2))
    result = design(problem, Minimax(feed=feed, iterations=500))
    first, second = abs(result.pattern(np.degrees(np.arcsin([0.5, 0.32**0.5])), [0, 135]))
    assert 20 * np.log10(second / first / share) == pytest.approx(0, abs=0.52)


def test_a_weak_beam_on_a_strong_ones_flank_may_exceed_its_share():
    beams = [ShapedBeam(Region.point(u, 0), 0.4, amplitude=a) for u, a in ((0.5, 1), (0.5, 0.1))]
    result = design(Problem(beams, n_antennas=16, aperture=2), Minimax(iterations=300))
    assert [limit.reached_db for limit in result.limits] == [0, 0]
