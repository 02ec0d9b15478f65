"""Layouts in a region: the widest square or hexagonal lattice, or antennas that are pushed apart.

No backend has a part in this, so both get the same layout. A point is x + jy.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Reals
from .._runtime.threads import blas_threads
from .apertures import DENSEST, as_pairs, closest_pair
from .outline import Outline

# The steps that are tried fall by this factor. What a lattice holds does not rise steadily as it
# shrinks, so bisection alone would miss wider ones.
_SCAN = 0.98
# No lattice is sought under this share of the `even_spacing`.
_LEAST_SHARE = 0.4
# The step is found to this share of itself.
_PRECISION = 1e-12
# A region's box is first cut into no more blocks than this, of which only those near it are kept.
_MOST_BLOCKS = 4096


class Lattice(NamedTuple):
    """The points (m + shift.real)·first + (n + shift.imag)·second, for a step of 1."""

    first: complex
    second: complex
    shift: complex


_SIXTH = complex(0.5, math.sqrt(0.75))
SQUARE = Lattice(1, 1j, 0)
# Each is symmetric about the origin and both axes. Of two that are as wide, the first is taken.
_SYMMETRIC = (
    *(Lattice(1, 1j, shift) for shift in (0, 0.5 + 0.5j, 0.5, 0.5j)),
    *(Lattice(turn, turn * _SIXTH, shift) for turn in (1, 1j) for shift in (0, 0.5)),
)
# These are about the centre of a triangle, or a quarter step aside, so that an even number of
# rows, or rows of equal length, can span a region.
_OTHERS = tuple(
    Lattice(turn, turn * _SIXTH, shift)
    for turn in (1, -1, 1j, -1j)
    for shift in ((1 + 1j) / 3, 0.5j, 0.25)
)


def even_spacing(outline: Outline, count: int) -> float:
    """About how far apart ``count`` antennas can be: where Oler's bound is one more than that."""
    half = outline.perimeter / 4
    return (half + math.sqrt(half**2 + count * DENSEST * max(outline.area, 0))) / count


def points_in(outline: Outline, lattice: Lattice, step: float) -> Complexes:
    """Those of a lattice about the middle of the region's box. Empty space costs little."""
    middle = outline.middle

    def at(indices: Complexes) -> Complexes:
        shifted = indices + lattice.shift
        offsets: Complexes = shifted.real * lattice.first + shifted.imag * lattice.second
        return middle + step * offsets

    reach = math.ceil(DENSEST * np.abs(outline.corners - middle).max() * math.sqrt(2) / step) + 1
    size = 2 ** max(math.ceil(math.log2(2 * reach / math.sqrt(_MOST_BLOCKS))), 0)
    firsts = np.arange(-reach, reach + 1, size)
    blocks = (firsts[:, None] + 1j * firsts).ravel()
    while size > 1:
        centres = at(blocks + (size - 1) * (0.5 + 0.5j))
        blocks = blocks[outline.is_within(centres, (size - 1) * step)]
        size //= 2
        blocks = (blocks[:, None] + size * np.array([0, 1j, 1, 1 + 1j])).ravel()
    points = at(blocks)
    return points[outline.is_within(points)]


def _widest(
    outline: Outline, count: int, lattices: tuple[Lattice, ...]
) -> list[tuple[float, Complexes]]:
    """The step and the points of each lattice that is within one scan of the widest."""

    def holds(lattice: Lattice, step: float) -> bool:
        return len(points_in(outline, lattice, step)) >= count

    even = step = even_spacing(outline, count - 1)
    while any(holds(lattice, step) for lattice in lattices):  # parts far apart allow more
        step *= 1.5
    holding: list[Lattice] = []
    while not holding and step > _LEAST_SHARE * even:
        step *= _SCAN
        holding = [lattice for lattice in lattices if holds(lattice, step)]
    low, high = step, step / _SCAN
    while holding and high - low > _PRECISION * low:
        step = (low + high) / 2
        if still := [lattice for lattice in holding if holds(lattice, step)]:
            holding, low = still, step
        else:
            high = step
    return [(low, points_in(outline, lattice, low)) for lattice in holding]


def _without_surplus(outline: Outline, points: Complexes, count: int, step: float) -> Complexes:
    """Less the outermost on the rim. Mirror images go together, as far as the count allows."""
    offsets = ((points - outline.middle) / step).round(6)
    mirrored = (offsets, -offsets, offsets.conj(), -offsets.conj())
    symmetric = [each for each in mirrored if np.isin(each, offsets).all()]
    orbits = np.sort(symmetric, axis=0)[0]  # the same number for all images of a point
    order = np.lexsort((orbits.imag, orbits.real, np.abs(offsets).round(4)))[::-1]
    rim = order[np.abs(outline.nearest_on_edge(points) - points)[order] < step]
    is_kept = np.ones(len(points), bool)
    for _, group in itertools.groupby(rim.tolist(), key=orbits.item):
        images = list(group)
        surplus = np.count_nonzero(is_kept) - count
        if len(images) <= surplus and len(images) % 2 <= surplus % 2:
            is_kept[images] = False
    return points[np.sort(order[is_kept[order]][-count:])]


def _is_point_symmetric(outline: Outline, step: float) -> bool:
    opposite = 2 * outline.middle - outline.edge_points(step / 4)
    return bool(np.abs(outline.nearest_on_edge(opposite) - opposite).max() < 1e-9 * outline.scale)


def widest_lattice(outline: Outline, count: int, least: float) -> Complexes | None:
    """Two or more antennas, at least ``least`` apart; None if no lattice holds them so.

    A lattice that keeps the region's symmetry comes before a wider one that does not.
    """
    if not outline.perimeter:
        return None
    middle = outline.middle
    groups = [_SYMMETRIC, _OTHERS]
    if _is_point_symmetric(outline, even_spacing(outline, count)):
        has_middle = outline.is_within(np.array([middle]))[0]
        paired = (each for each in _SYMMETRIC if (has_middle and not each.shift) == count % 2)
        groups.insert(0, tuple(paired))
    for lattices in filter(None, groups):
        found = _widest(outline, count, lattices)
        if found and found[0][0] >= least:
            step, points = min(found, key=lambda each: len(each[1]))
            return outline.nearest(_without_surplus(outline, points, count, step))
    return None


# Gaps are sought on this many samples for each step of an even layout, along either axis.
_SAMPLES = 4
# Antennas are first pushed this share further apart than they must be, which ends the search
# long before it has converged. Only a layout that has no such room needs every digit.
_MARGIN = 1e-3
# The most iterations of one search, which ends sooner once a step gains under `_STALLED` of it.
_ITERATIONS = 2000
_STALLED = 1e-5
# Antennas are shaken by this share of the spacing, since those in one row only push along it.
_SHAKE = 0.01
# The share of the antennas that leave a jam for the largest gaps at a time.
_MOVED = 0.01
# Bisections of the spacing in `spread_apart`, which find it to about 0.1 %.
_HALVINGS = 10
# The tries at each of those spacings.
_SPREAD_TRIES = 3


def least_distance(points: Complexes) -> float:
    """Between any two of them."""
    return closest_pair(as_pairs(points))[0]


def with_gaps_filled(outline: Outline, points: Complexes, count: int) -> Complexes:
    """``points``, and then more up to ``count``, each as far as it can be from all before it."""
    from scipy.spatial import KDTree

    samples = np.unique(outline.corners)
    if step := even_spacing(outline, count) / _SAMPLES:
        samples = np.append(outline.edge_points(step), points_in(outline, SQUARE, step))
    if not len(points):
        points = samples[:1]
    tree = KDTree(as_pairs(samples))
    gaps = KDTree(as_pairs(points)).query(tree.data)[0]
    queue = list(zip((-gaps).tolist(), range(len(gaps)), strict=True))
    heapq.heapify(queue)
    added: list[int] = []
    while len(points) + len(added) < count:
        listed, k = queue[0]
        if -listed == gaps[k]:
            added.append(k)
            near = tree.query_ball_point(tree.data[k], gaps[k])
            gaps[near] = np.minimum(gaps[near], np.abs(samples[near] - samples[k]))
        heapq.heapreplace(queue, (-gaps[k], k))
    return np.append(points, samples[added])


def _strains(outline: Outline, points: Complexes, spacing: float) -> tuple[Reals, Complexes]:
    """Each antenna's share of Σ overlap² + Σ (distance outside)², and half the sum's gradient."""
    from scipy.spatial import KDTree

    tree = KDTree(as_pairs(points), balanced_tree=False)
    first, second = tree.query_pairs(spacing, output_type="ndarray").T
    steps = points[second] - points[first]
    distances = np.abs(steps)
    overlaps = spacing - distances
    pushes = steps * (overlaps / np.maximum(distances, SPACING_SLACK))
    gradient = points - outline.nearest(points)
    strains = np.abs(gradient) ** 2
    for ends, sign in ((first, 1), (second, -1)):
        np.add.at(gradient, ends, sign * pushes)
        np.add.at(strains, ends, overlaps**2 / 2)
    return strains, gradient


def _relaxed(outline: Outline, points: Complexes, spacing: float, allowed: float) -> Complexes:
    """L-BFGS on those strains, until none is over ``allowed``² or their sum stops falling."""
    from scipy.optimize import minimize

    def objective(scaled: Reals) -> tuple[float, Reals]:
        strains, gradient = _strains(outline, spacing * scaled.view(complex), spacing)
        if strains.max() <= allowed**2:
            return 0.0, np.zeros(len(scaled))
        # In units of what is allowed the sum is over 1, where SciPy's test of it is relative.
        return strains.sum() / allowed**2, 2 * spacing / allowed**2 * gradient.view(float)

    options = {"maxiter": _ITERATIONS, "ftol": _STALLED, "gtol": 0}
    start = (points / spacing).view(float)
    with blas_threads(0):
        result = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
    return spacing * result.x.view(complex)


def is_spaced(points: Complexes, spacing: float) -> bool:
    """Whether repair would leave them as they are."""
    return least_distance(points) >= spacing - SPACING_SLACK


def pushed_apart(
    outline: Outline, points: Complexes, spacing: float, tries: int
) -> Complexes | None:
    """A layout near ``points`` that is in the region and keeps the spacing, or None.

    Each of the ``tries`` but the first moves the most crowded antennas to the largest gaps, which
    is how they leave a part that is too full.
    """
    random = np.random.default_rng(0)
    count = len(points)
    margin = _MARGIN * spacing
    best = points = outline.nearest(points)
    least = np.inf
    for _ in range(tries):
        points = points + _SHAKE * spacing * random.normal(size=2 * count).view(complex)
        points = _relaxed(outline, points, spacing + margin, margin / 4)
        strains = _strains(outline, points, spacing + margin)[0]
        if margin / 4 < np.sqrt(strains.max()) < 3 * margin:
            points = _relaxed(outline, points, spacing, SPACING_SLACK / 4)
        points = outline.nearest(points)
        if is_spaced(points, spacing):
            return points
        if strains.sum() < least:
            least, best, crowding = strains.sum(), points, strains
        order = np.argsort(-crowding * random.uniform(0.1, 1, count))
        moved = order[: int(_MOVED * count) + 1]
        points = best.copy()
        refilled = with_gaps_filled(outline, np.delete(best, moved), count + 1)
        gaps = refilled[count - len(moved) :]  # one of which may be the place just left
        points[moved] = random.permutation(gaps)[: len(moved)]
    return None


def spread_apart(outline: Outline, count: int, least: float) -> Complexes:
    """Two or more antennas about as far apart as they go, for a region that no lattice suits.

    The search ends at once if they cannot be brought ``least`` apart.
    """
    points = with_gaps_filled(outline, np.empty(0, complex), count)
    low = least_distance(points)
    high = 2 * low  # no layout is more than twice as wide as one that fills the largest gaps
    for _ in range(_HALVINGS):
        if high <= least:
            break
        spacing = least if low < least else (low + high) / 2
        wider = pushed_apart(outline, points, spacing, _SPREAD_TRIES)
        if wider is None:
            high = spacing
        else:
            points, low = wider, spacing
    return points
