import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import assert_keeps_limits, layout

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
