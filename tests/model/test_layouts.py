"""In any aperture: the uniform layout, feasible ones from rough ones, and what cannot fit."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from fastfaa import Beam, Problem, Region, design
from fastfaa._model.layouts import as_built, feasible_layout, uniform_layout

RING = Region.disk(-1, -2, 3) - Region.disk(-1, -2, 1.2)
TRIANGLE = Region.polygon([(-3, 0), (3, 0), (0, 5)])
GAPS = Region.box(-6, -2, -1, -1) | Region.box(-1, 1, -1, -1) | Region.box(2, 6, -1, -1)
SLANTED = Region.sector(0, 90, 30, 30)
CROSS = Region.box(-4, 4, 0, 0) | Region.box(0, 0, -3, 3)
PARTS = Region.disk(0, 0, 1) | Region.disk(40, 30, 1.5)
POINTS = Region.point(0, 0) | Region.point(1, 0) | Region.point(0, 2)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def problem_in(aperture, count, spacing=0.5, **changes):
    return Problem(Beam(45, 0), n_antennas=count, aperture=aperture, min_spacing=spacing, **changes)


def assert_feasible(problem, positions):
    assert positions.shape == (problem.n_antennas, 2)
    assert problem.aperture.contains(*positions.T).all()
    assert pdist(positions).min(initial=np.inf) >= problem.min_spacing - 1e-9


def is_unchanged_by(positions, signs, centre):
    return KDTree(positions).query(centre + (positions - centre) * signs)[0].max() < 1e-9


@pytest.mark.parametrize(
    ("region", "count", "step"),
    [
        (Region.disk(-5, 2, 1), 7, 1),
        (Region.disk(0, 0, 4.5), 37, 1.5),
        (Region.box(-1, 3.5, -7, -2.5), 100, 0.5),
        (GAPS, 13, 1),
        (SLANTED, 3, 0.5),
    ],
)
def test_the_uniform_layout_has_the_known_step_everywhere(region, count, step):
    problem = problem_in(region, count)
    positions = uniform_layout(problem)
    assert_feasible(problem, positions)
    assert KDTree(positions).query(positions, 2)[0][:, 1] == pytest.approx(step)


@pytest.mark.parametrize(
    ("region", "count", "signs", "centre"),
    [
        (Region.disk(0, 0, 4.5), 100, (-1, -1), (0, 0)),
        (Region.disk(3, -1, 4.5), 75, (-1, -1), (3, -1)),
        (RING, 50, (-1, -1), (-1, -2)),
        (TRIANGLE, 21, (-1, 1), (0, 0)),
        (GAPS, 11, (-1, 1), (0, 0)),
        (GAPS, 12, (-1, 1), (0, 0)),
    ],
)
def test_it_keeps_the_regions_symmetry(region, count, signs, centre):
    problem = problem_in(region, count)
    positions = uniform_layout(problem)
    assert_feasible(problem, positions)
    assert is_unchanged_by(positions, signs, centre)


@pytest.mark.parametrize(("region", "count"), [(RING, 1), (PARTS, 20), (POINTS, 3), (CROSS, 9)])
def test_it_serves_any_region(region, count):
    problem = problem_in(region, count)
    assert_feasible(problem, uniform_layout(problem))


def test_in_a_thin_ring_it_is_a_regular_polygon():
    positions = uniform_layout(problem_in(Region.disk(0, 0, 2) - Region.disk(0, 0, 1.95), 7))
    assert pdist(positions).min() == pytest.approx(4 * math.sin(math.pi / 7), rel=0.005)


@pytest.mark.parametrize(
    ("region", "count"),
    [(RING, 90), (TRIANGLE, 70), (GAPS, 23), (SLANTED, 3), (CROSS, 26), (PARTS, 45), (POINTS, 3)],
)
@pytest.mark.parametrize("spread", [0, 3])
def test_any_rough_layout_is_made_feasible(region, count, spread, random):
    problem = problem_in(region, count)
    assert_feasible(problem, feasible_layout(problem, random.normal(0, spread, (count, 2))))


def test_a_layout_that_is_nearly_feasible_hardly_moves(random):
    problem = problem_in(RING, 90)
    even = uniform_layout(problem)
    assert feasible_layout(problem, even) == pytest.approx(even, abs=1e-12)
    rough = even + random.uniform(-0.08, 0.08, even.shape)
    assert np.abs(feasible_layout(problem, rough) - rough).max() < 0.15


def test_on_a_line_it_is_the_exact_projection(random):
    rough = random.normal(2, 2, (12, 2))
    order = np.argsort(rough[:, 1])
    nearest = minimize(
        lambda y: np.sum((y - rough[order, 1]) ** 2),
        np.linspace(0, 7, 12),
        bounds=[(0, 7)] * 12,
        constraints={"type": "ineq", "fun": lambda y: np.diff(y) - 0.5},
        tol=1e-12,
    )
    positions = feasible_layout(problem_in((0, 7), 12), rough)
    assert positions[order, 1] == pytest.approx(nearest.x, abs=1e-6)
    assert not positions[:, 0].any()


def test_lines_with_narrow_gaps_hold_just_as_many_as_a_search_finds(random):
    for _ in range(30):
        ends = np.sort(random.choice(40, 8, replace=False)).reshape(4, 2) / 10 - 3
        region = Region.box(*ends[0], 1, 1)
        for part in ends[1:]:
            region |= Region.box(*part, 1, 1)
        places = []
        for x in np.arange(-30, 10) / 10:
            if region.contains(x, 1) and x >= max(places, default=-9) + 0.5 - 1e-9:
                places.append(x)
        for count in {len(places), max(len(places) - 2, 1)}:
            problem = problem_in(region, count)
            assert_feasible(problem, uniform_layout(problem))
            assert_feasible(problem, feasible_layout(problem, random.normal(-1, 1, (count, 2))))
        with pytest.raises(ValueError, match=f"no more than {len(places)} can"):
            problem_in(region, len(places) + 1)


def test_the_bound_never_refuses_a_hexagonal_packing(random):
    """Each region is drawn tightly around its antennas, with holes and notches between them."""
    indices = np.array(list(itertools.product(range(4), repeat=2)))
    lattice = 0.5 * (indices[:, 0] + indices[:, 1] * np.exp(1j * np.pi / 3))
    rhombus = Region.polygon([(z.real, z.imag) for z in lattice[[0, 3, 15, 12]]])
    for count in range(5):
        region = rhombus
        for hole in random.choice(lattice, count, replace=False) + 0.25 + 0.25j / math.sqrt(3):
            region -= Region.disk(hole.real, hole.imag, 0.28)
        assert region.contains(lattice.real, lattice.imag).all()
        assert problem_in(region, 16).n_antennas == 16
        assert problem_in(region | Region.point(9, 9) | Region.box(-5, -4, 0, 0), 20)


@pytest.mark.parametrize(
    ("region", "count", "most"),
    [
        (Region.disk(0, 0, 0.5), 8, 7),
        (Region.disk(0, 0, 4.5), 400, 323),
        (Region.disk(0, 0, 0.5) | Region.disk(9, 9, 0.5), 15, 14),
        (Region.disk(0, 0, 9) - Region.disk(0, 0, 8.9), 200, 178),
        (POINTS, 4, 3),
    ],
)
def test_an_aperture_that_is_too_small_is_refused_at_once(region, count, most):
    with pytest.raises(ValueError, match=f"{count} antennas do not fit.* no more than {most} can"):
        problem_in(region, count)


def test_antennas_that_pass_the_bound_but_cannot_fit_get_a_clear_error():
    problem = problem_in(Region.disk(0, 0, 0.28), 3)  # they need a radius of 0.289
    with pytest.raises(ValueError, match=r"no layout was found for 3 antennas.* too small"):
        feasible_layout(problem, np.zeros((3, 2)))
    with pytest.raises(ValueError, match=r"a uniform array of 3 antennas is only 0\.\d+ apart"):
        uniform_layout(problem)


def test_a_start_outside_a_region_is_told_how_to_fit():
    problem = problem_in(RING, 2)
    with pytest.raises(ValueError, match=r"start\[0\].* centred, which moves it by \(-4, -2\)"):
        design(problem, start=[[5, 0], [1, 0]])
    with pytest.raises(ValueError, match=r"1 of 2 are outside, by up to 0\.2 wavelengths"):
        design(problem, start=[[0, -2], [1, -2]])


def test_the_papers_sign_is_built_reflected_unless_that_leaves_the_region():
    built = as_built(problem_in(RING, 1, phase_sign=-1), np.array([[1.0, -1.0]]))
    assert built == pytest.approx(np.array([[-3, -3]]))
    with pytest.raises(ValueError, match=r"puts 1 of its antennas outside.* phase_sign=1"):
        as_built(problem_in(TRIANGLE, 1, phase_sign=-1), np.array([[2.0, 0.5]]))
