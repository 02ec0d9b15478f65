"""Moving antennas, as far as it takes, until they are inside a region and apart.

No backend has a part in this, so both get the same layout. A point is x + jy.
"""

import heapq

import numpy as np

from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Reals
from .._runtime.threads import blas_threads
from .apertures import as_pairs, closest_pair
from .lattices import SQUARE, even_spacing, points_in
from .outline import Outline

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
# Bisections of the spacing in `spread`, which find it to about 0.1 %.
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
    outline: Outline, points: Complexes, spacing: float, tries: int = 1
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


def spread(outline: Outline, count: int, least: float) -> Complexes:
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
