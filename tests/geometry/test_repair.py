"""Repair in rectangles and in regions."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fastfaa
from fastfaa import Region, reference

from ..builders import assert_keeps_limits, lattice_points, layout
from .shapes import REGIONS, scattered

LIMITS = {"aperture": (3, 2), "min_spacing": 0.2, "max_travel": 0.5}


@pytest.mark.parametrize(
    ("positions", "anchors", "expected"),
    [
        ([[-0.1, 2.2]], [[0, 2]], [[0, 2]]),
        ([[1.6, 1.8]], [[1, 1]], [[1.3, 1.4]]),
        ([[1, 1], [1, 1.1]], [[1, 1], [1, 1]], [[1, 0.95], [1, 1.15]]),
        ([[1, 1], [1, 1]], [[1, 1], [1, 1]], [[0.9, 1], [1.1, 1]]),
        ([[0, 0], [0.1, 0]], [[0, 0], [0, 0]], [[0, 0], [0.2, 0]]),
    ],
    ids=["aperture", "travel", "spacing", "coincident", "wall"],
)
def test_each_limit_by_hand(api, positions, anchors, expected):
    repaired = api.repair_positions(positions, anchors, **LIMITS)
    assert repaired == pytest.approx(np.array(expected), abs=2e-9)


@pytest.mark.parametrize("shake", [0.05, 0.3, 1])
@pytest.mark.parametrize("travel", [0.15, np.inf])
def test_fast_makes_the_same_moves(rng, shake, travel):
    anchors = layout(rng, 90)
    positions = anchors + rng.normal(0, shake, anchors.shape)
    limits = {"aperture": 4.5, "min_spacing": 0.3, "max_travel": travel}
    repaired = fastfaa.repair_positions(positions, anchors, **limits)
    assert np.abs(repaired - reference.repair_positions(positions, anchors, **limits)).max() < 1e-12
    assert_keeps_limits(repaired, anchors, **limits)
    assert np.abs(fastfaa.repair_positions(repaired, anchors, **limits) - repaired).max() < 1e-14


def test_a_tight_cluster_outgrows_the_neighbour_list(rng):
    cluster = 2 + 0.01 * rng.random((40, 2))
    limits = {"aperture": 4, "min_spacing": 0.2, "max_travel": 2}
    repaired = fastfaa.repair_positions(cluster, cluster, **limits)
    assert np.abs(repaired - reference.repair_positions(cluster, cluster, **limits)).max() < 1e-12
    assert_keeps_limits(repaired, cluster, **limits)


@pytest.mark.parametrize("aperture", [(4, 0), (0, 4)])
def test_coincident_points_part_along_a_line(api, aperture):
    points = np.tile(np.divide(aperture, 2), (4, 1))
    limits = {"aperture": aperture, "min_spacing": 0.2, "max_travel": 1}
    assert_keeps_limits(api.repair_positions(points, points, **limits), points, **limits)


BOTH = pytest.mark.parametrize("api", [fastfaa, reference], ids=["numba", "numpy"])


def apart(region, count, random):
    """Points of the region, many of them on its edge, that are 0.6 apart."""
    points = scattered(region, 200, random)
    lattice = lattice_points(*[np.arange(-9.0, 5)] * 2)
    anchors = np.broadcast_to(lattice[region.contains(*lattice.T)][0], points.shape)
    free = {"aperture": region, "min_spacing": 0, "max_travel": math.inf}
    kept = []
    for point in reference.repair_positions(points, anchors, **free):
        if all(math.dist(point, other) >= 0.6 for other in kept):
            kept.append(point)
    return np.array(kept[:count])


@pytest.mark.parametrize("travel", [0, 0.2, math.inf])
@pytest.mark.parametrize("name", REGIONS)
def test_both_backends_keep_all_three_limits_alike(name, travel):
    region = REGIONS[name]
    random = np.random.default_rng(1)
    anchors = apart(region, 12, random)
    moved = anchors + random.uniform(-0.29, 0.29, anchors.shape)  # so that none pass each other
    limits = {"aperture": region, "min_spacing": 0.4, "max_travel": travel}
    repaired = fastfaa.repair_positions(moved, anchors, **limits)
    assert region.contains(*repaired.T).all()
    assert np.hypot(*(repaired - anchors).T).max() <= travel + 1e-8
    assert pdist(repaired).min() >= 0.4 - 1e-8
    plain = reference.repair_positions(moved, anchors, **limits)
    np.testing.assert_allclose(repaired, plain, atol=1e-7)


@BOTH
def test_an_antenna_pulled_across_a_hole_stops_where_its_travel_meets_the_rim(api):
    ring = Region.disk(0, 0, 3) - Region.disk(0, 0, 1)
    limits = {"aperture": ring, "min_spacing": 0.5, "max_travel": 1}
    repaired = api.repair_positions([[-0.5, 1.0]], [[1.0, 0.0]], **limits)
    np.testing.assert_allclose(repaired, [[0.5, math.sqrt(0.75)]], atol=1e-7)


@BOTH
def test_antennas_that_meet_at_the_end_of_an_upright_part_are_parted(api):
    limits = {"aperture": REGIONS["cross"], "min_spacing": 0.5, "max_travel": math.inf}
    repaired = api.repair_positions([[0, 4], [0, 5]], [[0, 3], [0, 2]], **limits)
    np.testing.assert_allclose(np.sort(repaired, axis=0), [[0, 2.5], [0, 3]], atol=1e-8)


@BOTH
def test_an_anchor_in_a_hole_and_an_endless_aperture_are_refused(api):
    limits = {"min_spacing": 0.5, "max_travel": 1}
    with pytest.raises(ValueError, match=r"anchors\[0\].*nearest point is \(1.2, 0\), 0.2 away"):
        api.repair_positions([[2, 0]], [[1, 0]], aperture=REGIONS["ring"], **limits)
    with pytest.raises(ValueError, match="has no end"):
        api.repair_positions([[0, 0]], [[0, 0]], aperture=Region.band(-1, 1), **limits)
