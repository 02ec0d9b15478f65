"""The exact tests of paths, against their twins and against dense samples."""

import numpy as np
import pytest

from fastfaa import Region
from fastfaa._geometry.region import outline_of
from fastfaa._motion.bending import Penalty
from fastfaa._motion.curves import Pairs, leaves, near_pairs, point_at
from fastfaa._motion.site import Site
from fastfaa._motion.timing import Actuator, timing_for
from fastfaa.kernels.motion import sign_changes
from fastfaa.reference.motion import closest_approach

from ..builders import central_differences, complex_normal, error

EVERY_PAIR = np.array([(k, m, n) for k in range(2) for n in range(6) for m in range(n)])


def paths(seed):
    """Two pieces of six antennas. Every third set is straight."""
    points = complex_normal(np.random.default_rng(seed), 5, 6)
    if seed % 3 == 0:
        points[1::2] = (points[:-1:2] + points[2::2]) / 2
    return points


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_is_its_twin(seed):
    room = np.array([0, 0.1, 0.2, 0.1, 0]) * (seed % 2)
    pairs = Pairs(EVERY_PAIR, np.linspace(0.5, 2, len(EVERY_PAIR)))
    found, expected = pairs.approach(paths(seed), room), closest_approach(paths(seed), room, *pairs)
    assert found[0] > 0
    assert max(map(error, found, expected)) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_the_twin_finds_what_dense_samples_do(seed):
    points = paths(seed)
    _, gaps, _ = closest_approach(points, np.zeros(5), EVERY_PAIR, np.full(len(EVERY_PAIR), 99))
    s = np.linspace(0, 1, 20001)
    sampled = [
        abs(point_at(s, *(points[2 * k : 2 * k + 3, m] - points[2 * k : 2 * k + 3, n]))).min()
        for k, m, n in EVERY_PAIR
    ]
    assert (99 + gaps <= np.array(sampled) + 1e-12).all()
    assert 99 + gaps == pytest.approx(sampled, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_list_of_pairs_misses_none_that_come_close(seed):
    points = 2 * paths(seed)
    _, gaps, _ = closest_approach(points, np.zeros(5), EVERY_PAIR, np.full(len(EVERY_PAIR), 0.7))
    listed = near_pairs(points, 0.7, np.empty(0), 0).indices
    assert {*map(tuple, EVERY_PAIR[gaps < 0])} <= {*map(tuple, listed)}


def test_the_sign_changes_are_the_roots():
    roots = np.random.default_rng(0).uniform(-0.3, 1.3, (50, 4))
    found = np.full((50, 4), 2.0)
    sign_changes(np.array([np.poly(row)[::-1] for row in roots]), found)
    assert found == pytest.approx(np.sort(np.where(abs(roots - 0.5) < 0.5, roots, 2)), abs=1e-8)


@pytest.mark.parametrize("bend", [0, 0.4])
def test_a_curve_leaves_the_aperture_where_dense_samples_say_so(bend):
    region = Region.disk(0, 0, 2) - Region.disk(0.8, 0, 0.5) - Region.box(-1, -0.95, -3, 1)
    outline = outline_of(region)
    random = np.random.default_rng(0)
    first, last = outline.nearest(1.2 * complex_normal(random, 2, 300))
    middle = (first + last) / 2 + bend * complex_normal(random, 300)
    depths = outline.distance(point_at(np.linspace(0, 1, 1001)[:, None], first, middle, last))
    found = leaves(outline, first, middle, last)
    assert 50 < found.sum() < 250
    assert np.array_equal(found, depths.max(axis=0) > 1e-7)


def test_a_slot_that_no_sample_would_hit_is_seen_and_an_edge_can_be_followed():
    outline = outline_of(Region.box(0, 4, 0, 4) - Region.box(1.2345, 1.234501, -1, 3))
    first, last = np.array([[1j, 4j, 0], [3 + 1j, 4 + 4j, 4]])
    assert leaves(outline, first, (first + last) / 2, last).tolist() == [True, False, True]


@pytest.mark.parametrize("acceleration", [np.inf, 0.8])
def test_the_penalty_passes_finite_differences(acceleration):
    random = np.random.default_rng(0)
    outline = outline_of(
        Region.box(-1, 1, -1, 1) - Region.disk(0, 0, 0.3) - Region.box(0.5, 2, 0.5, 2)
    )
    timing = timing_for(Actuator(1, acceleration), 2, 5)
    controls = complex_normal(random, len(timing.progress), 7)
    site = Site.of(controls[0], controls[-1], outline, 0.5)
    penalty = Penalty(site, timing, controls[[0, -1]], 1.1, 0.02)
    x = penalty.vector(controls[1:-1])
    differences = central_differences(lambda x: penalty(x).value, x, 1e-6)
    assert error(penalty(x).gradient, differences) < 1e-6
