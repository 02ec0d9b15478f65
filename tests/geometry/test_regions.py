"""Regions against Shapely, closed forms and spherical geometry."""

import copy
import functools
import math
import operator
import pickle

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from fastfaa import Region
from fastfaa._geometry import apertures
from fastfaa._geometry.apertures import as_complex, as_pairs
from fastfaa._geometry.region import outline_of
from fastfaa._geometry.repair import PackedOutline
from fastfaa._model.zones import points_around

from ..builders import nested
from .shapes import REGIONS, scattered


def random_shape(random):
    """Coordinates on a coarse lattice, so that edges often coincide and circles touch."""
    x, y = random.integers(-3, 4, 2) / 2
    a, b = random.integers(1, 5, 2) / 2
    kind = random.integers(4)
    if kind == 0:
        return Region.disk(x, y, a), shapely.Point(x, y).buffer(a, quad_segs=512)
    if kind == 1:
        return Region.box(x, x + a, y, y + b), shapely.box(x, y, x + a, y + b)
    if kind == 2:
        corners = [(x, y), (x + a, y), (x, y + b)][:: random.choice([-1, 1])]
    else:
        turns = np.exp(2j * np.pi * (np.arange(7) + random.random(7) / 2) / 7)
        star = x + 1j * y + turns * random.uniform(0.3, 2, 7)
        corners = np.column_stack([star.real, star.imag])
    return Region.polygon(corners), shapely.Polygon(corners)


@pytest.mark.parametrize("seed", range(60))
def test_combinations_have_shapelys_area_distances_and_bounds(seed):
    random = np.random.default_rng(seed)
    ours, theirs = random_shape(random)
    for _ in range(4):
        operation = random.choice([operator.or_, operator.or_, operator.sub, operator.and_])
        region, shape = random_shape(random)
        if operation(theirs, shape).area < 1e-4:
            continue
        ours = operation(ours, region)
        theirs = operation(theirs, shape).buffer(-1e-7).buffer(1e-7, join_style="mitre")
    outline = outline_of(ours)
    x, y = np.append(random.uniform(-4, 4, (2, 300)), np.mgrid[-6:7, -6:7].reshape(2, -1) / 2, 1)
    distances = shapely.distance(theirs, shapely.points(x, y))
    assert outline.area == pytest.approx(theirs.area, abs=1e-4)
    # Where two circles touch, Shapely's polygons end a cusp early.
    assert outline.distance(x + 1j * y) == pytest.approx(distances, abs=3e-3)
    assert np.array(ours.bounds)[[0, 2, 1, 3]] == pytest.approx(theirs.bounds, abs=3e-3)


def test_an_edge_of_many_sides_has_shapelys_distances_and_guard(rng):
    turns = np.exp(2j * np.pi * (np.arange(150) + rng.random(150) / 2) / 150)
    star = turns * (1 + 0.4 * np.sin(5 * np.angle(turns)) + rng.uniform(0, 0.1, 150))
    corners = np.column_stack([star.real, star.imag])
    outline = outline_of(Region.polygon(corners) - Region.box(-0.2, 0.1, 0, 2))
    theirs = shapely.Polygon(corners) - shapely.box(-0.2, 0, 0.1, 2)
    x, y = rng.normal(0, 1, (2, 3000)) * rng.choice([1, 100], 3000)
    distances = shapely.distance(theirs, shapely.points(x, y))
    assert outline.distance(x + 1j * y) == pytest.approx(distances, abs=1e-10)
    visible = Region.polygon(corners / 2) - Region.box(-0.1, 0.05, 0, 1)
    around = 2 * points_around(outline_of(visible), 0.15, 0.01)
    guard = shapely.multipoints(shapely.points(around.real, around.imag))
    assert shapely.hausdorff_distance(guard, theirs.buffer(0.3, quad_segs=64).boundary) < 0.03


def test_shared_edges_leave_no_sliver_and_no_seam():
    ell = Region.box(0, 4, 0, 4) - Region.box(2, 4, 2, 4)
    assert ell.contains([4, 3, 2, 4], [3, 4, 3, 2]).tolist() == [False, False, True, True]
    joined = outline_of(Region.box(0, 1, 0, 1) | Region.box(1, 2, 0, 1))
    assert (joined.area, joined.perimeter) == pytest.approx((2, 6))


def test_a_line_with_a_hole_and_a_point_keep_their_parts():
    line = (Region.box(0, 10, 0, 0) - Region.disk(5, 0, 1)) | Region.point(5, 0)
    inside = line.contains([0, 4, 4.1, 5, 5.9, 6, 10, 10.1], 0)
    assert inside.tolist() == [True, True, False, True, False, True, True, False]
    assert line.bounds == (0, 10, 0, 0)


def test_a_band_has_no_end_until_it_is_cut():
    band = Region.band(-0.2, 0.3)
    assert band.bounds == (-0.2, 0.3, -math.inf, math.inf)
    assert band.contains([0, 0.4], 1e6).tolist() == [True, False]
    assert (band & Region.box(-900, 900, -500, 700)).bounds == pytest.approx((-0.2, 0.3, -500, 700))
    assert not (Region.disk(0, 0, 50) - (band | Region.band(7, 8))).contains(7.5, 45)


@pytest.mark.parametrize(
    "cone", [(0, 0, 20), (30, 50, 10), (10, 200, 35), (70, 120, 40), (90, 180, 40), (50, 0, 90)]
)
def test_a_cone_holds_the_directions_within_its_half_angle(cone):
    def unit(theta, phi):
        theta, phi = np.radians([theta, phi])
        return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])

    directions = unit(*np.random.default_rng(0).uniform(0, [[89], [360]], (2, 5000)))
    angles = np.degrees(np.arccos(unit(*cone[:2]) @ directions))
    clear = np.abs(angles - cone[2]) > 0.05
    inside = Region.cone(*cone).contains(*directions[:2])
    assert np.array_equal(inside[clear], angles[clear] < cone[2])


@pytest.mark.parametrize("sector", [(20, 50, -30, 40), (0, 90, 100, 350), (30, 60, 0, 360)])
def test_a_sector_holds_its_angles(sector):
    theta, phi = np.random.default_rng(0).uniform(0, [[89], [360]], (2, 3000))
    point = np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi))
    low, high, first, last = sector
    expected = (theta >= low) & (theta <= high) & ((phi - first) % 360 <= last - first)
    assert np.array_equal(Region.sector(*sector).contains(point.real, point.imag), expected)


def test_points_around_a_region_follow_all_of_its_guard():
    region = Region.box(0, 0.4, 0, 0.3) - Region.disk(0.4, 0.3, 0.2)
    shape = shapely.box(0, 0, 0.4, 0.3) - shapely.Point(0.4, 0.3).buffer(0.2, quad_segs=256)
    points = points_around(outline_of(region), 0.1, 0.01)
    ring = shape.buffer(0.1, quad_segs=256).exterior
    assert shapely.distance(ring, shapely.points(points.real, points.imag)).max() < 1e-5
    wanted = np.array(ring.segmentize(0.002).coords) @ [1, 1j]
    assert np.abs(wanted[:, None] - points).min(axis=1).max() < 0.01


def test_a_region_is_a_value():
    def make():
        return (
            Region.disk(0, 0, 3) - Region.disk(1, 0, 0.5) - Region.polygon([(0, 1), (1, 1), (0, 2)])
        )

    assert len({make(), make(), pickle.loads(pickle.dumps(make()))}) == 1
    assert eval(repr(make())) == make()
    assert pickle.loads(pickle.dumps(make())).bounds == (-3, 3, -3, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Region.disk(0, 0, 1) & Region.disk(3, 0, 1), "empty"),
        (lambda: Region.disk(0, 0, 1) - Region.disk(0, 0, 1), "empty"),
        (lambda: Region.point(0, 0) - Region.disk(0, 0, 1), "empty"),
        (lambda: Region.box(1, 0, 0, 1), "empty: x_min=1 is above"),
        (lambda: Region.sector(10, 20, 350, 10), "empty: phi_min"),
        (lambda: Region.polygon([(0, 0), (1, 1), (2, 2)]), "empty"),
        (lambda: Region.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (lambda: Region.polygon([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]), "crosses itself"),
        (lambda: Region.polygon([(0, 0), (1, 1)]), "from 3 to"),
        (lambda: Region.polygon([0, 1, 2]), "list of corners"),
        (lambda: Region.disk(0, 0, -1), "radius must be at least 0"),
        (lambda: Region.point(math.nan, 0), "NaN"),
        (lambda: Region.cone(100, 0, 10), "theta must be at most 90"),
    ],
)
def test_bad_regions_are_refused_by_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_thousand_holes_leave_the_area_and_distances_of_a_plate():
    rng = np.random.default_rng(0)
    centres = rng.permutation((np.arange(40)[:, None] + 1j * np.arange(25)).ravel()) + 1 + 1j
    radii = rng.uniform(0.1, 0.45, 1000)
    holes = [Region.disk(z.real, z.imag, r) for z, r in zip(centres, radii, strict=True)]
    plate = functools.reduce(operator.sub, holes[:500], Region.box(0, 41, 0, 26))
    outline = outline_of(plate - functools.reduce(operator.or_, holes[500:]))
    assert outline.area == pytest.approx(41 * 26 - np.pi * radii @ radii, abs=1e-9)
    points = np.append(rng.uniform(0, [41, 26], (2000, 2)) @ [1, 1j], centres[:50])
    depths = (radii - np.abs(points[:, None] - centres)).max(axis=1)
    assert outline.distance(points) == pytest.approx(np.maximum(depths, 0), abs=1e-12)


def test_holes_that_overlap_each_other_and_the_rim_are_shapelys():
    rng = np.random.default_rng(0)
    ours, theirs = Region.disk(0, 0, 3), shapely.Point(0, 0).buffer(3, quad_segs=512)
    for x, y in rng.uniform(-3, 3, (60, 2)):
        ours -= Region.disk(x, y, 0.4)
        theirs -= shapely.Point(x, y).buffer(0.4, quad_segs=256)
    x, y = rng.uniform(-4, 4, (2, 200))
    distances = shapely.distance(theirs, shapely.points(x, y))
    assert outline_of(ours).area == pytest.approx(theirs.area, abs=1e-3)
    assert outline_of(ours).distance(x + 1j * y) == pytest.approx(distances, abs=1e-3)


@pytest.mark.parametrize("point", [(1, 0), (0, -1), (0.6, 0.8), (-2, 0.2), (-2, 0.5), (-1.5, 0)])
def test_a_point_on_an_edge_is_in_the_region(point):
    region = Region.disk(0, 0, 1) | Region.box(-2, 0, 0, 0.5)
    x, y = point
    assert (region & Region.point(x, y)).bounds == (x, x, y, y)
    assert (Region.point(x, y) | region).bounds == region.bounds


def test_a_region_of_any_depth_is_a_value():
    region = nested(600)
    assert {region} == {pickle.loads(pickle.dumps(region)), copy.deepcopy(region)}
    assert region != region - Region.point(5, 5)
    assert repr(region).startswith(600 * "(" + "Region.disk(0.0, 0.0, 1.0) - Region.disk(")
    inside = copy.copy(region).contains([0.5, 0.7, 1.598, 1.599], 0)
    assert inside.tolist() == [False, True, False, True]


def test_a_region_that_doubles_is_refused_at_the_limit():
    with pytest.raises(ValueError, match=r"at most 100,000 shapes, and this one has 131,072"):
        functools.reduce(lambda region, _: region | region, range(60), Region.disk(0, 0, 1))


@pytest.mark.parametrize("shape", [(1, 1), (1, 0), (0, 1), "diagonal", "twins"])
def test_the_closest_and_the_farthest_of_many_antennas(shape, rng, monkeypatch):
    monkeypatch.setattr(apertures, "_FEW", 10)
    positions = rng.random((200, 2))
    if shape == "diagonal":
        positions[:, 1] = -positions[:, 0]
    elif shape == "twins":
        positions[[7, 90]] = positions[150]
    else:
        positions *= shape
    distance, m, n = apertures.closest_pair(positions)
    assert m < n
    assert distance == pytest.approx(pdist(positions).min(), rel=1e-12)
    assert distance == pytest.approx(math.dist(positions[m], positions[n]), rel=1e-12)
    assert apertures.farthest_pair(positions) == pytest.approx(pdist(positions).max())


@pytest.mark.parametrize("name", REGIONS)
def test_the_kernel_finds_the_outlines_nearest_points(name):
    outline = outline_of(REGIONS[name])
    points = scattered(REGIONS[name], 2000, np.random.default_rng(0))
    points = np.vstack([points, as_pairs(outline.corners)])
    expected = as_pairs(outline.nearest(as_complex(points)))
    np.testing.assert_allclose(PackedOutline(outline).nearest(points), expected, atol=1e-12)
