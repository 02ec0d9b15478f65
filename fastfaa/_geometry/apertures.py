"""Where antennas can be, how far apart they are, and how many an aperture can hold."""

import itertools
import math

import numpy as np

from .._checks import checks
from .._checks.conventions import COINCIDENT, LAYOUT_TOLERANCE
from .._checks.types import Complexes, Indices, Reals
from .outline import Outline
from .region import Region, outline_of
from .shapes import box
from .straight import capacity, line_of

# The sides of a rectangle from the origin, or the edge of a region.
Aperture = tuple[float, float] | Outline
# Up to this many antennas, a plain search takes less time than importing SciPy's geometry.
_FEW = 4096
# Antennas in each square of the spacing, on a hexagonal lattice.
DENSEST = 2 / math.sqrt(3)
# The sides of the polygon around a convex hull: it has 3e-5 more area than a disk within it.
_HULL_SIDES = 360
# Pieces whose ends are this near, for each unit of their coordinates' size, are joined.
_JOINED = 1e-7


def as_complex(positions: Reals) -> Complexes:
    """x + jy of each row (x, y), as an `Outline` takes them."""
    return positions[:, 0] + 1j * positions[:, 1]


def as_pairs(points: Complexes) -> Reals:
    """The rows (x, y) of each x + jy."""
    return np.column_stack([points.real, points.imag])


def checked_aperture(value: object) -> float | tuple[float, float] | Region:
    """`Problem.aperture` as it is kept."""
    if not isinstance(value, Region):
        width, height = checks.sides(value)
        return width if width == height else (width, height)
    if not all(map(math.isfinite, value.bounds)):
        raise ValueError(
            f"aperture {checks.show(value)} has no end; intersect it with a Region.box or a "
            "Region.disk, or write Region.box(x_min, x_max, 0, 0) for a line"
        )
    return value


def shape_of(aperture: float | tuple[float, float] | Region) -> Aperture:
    """Of what `checked_aperture` gives."""
    if isinstance(aperture, Region):
        return outline_of(aperture)
    return aperture if isinstance(aperture, tuple) else (aperture, aperture)


def bounds_of(aperture: Aperture) -> tuple[float, float, float, float]:
    """x_min, x_max, y_min and y_max."""
    if isinstance(aperture, Outline):
        return aperture.bounds
    return 0.0, aperture[0], 0.0, aperture[1]


def outline_around(aperture: Aperture) -> Outline:
    """Its edge, for a rectangle too."""
    return aperture if isinstance(aperture, Outline) else box(*bounds_of(aperture))


def described(aperture: Aperture) -> str:
    """For a message."""
    if not isinstance(aperture, Outline):
        return f"an aperture of {aperture[0]:g} x {aperture[1]:g}"
    if any(piece.side for piece in aperture.pieces):
        return f"an aperture of {aperture.area:.4g} square wavelengths"
    return f"an aperture with no width and a length of {aperture.perimeter / 2:.6g}"


def distances_outside(positions: Reals, aperture: Aperture) -> Reals:
    """How far each antenna is outside the aperture; for a rectangle, along the worse axis."""
    if isinstance(aperture, Outline):
        return aperture.distance(as_complex(positions))
    return np.maximum(-positions, positions - aperture).max(axis=1, initial=0)


def require_inside(name: str, positions: Reals, aperture: Aperture) -> None:
    """Raise ValueError for an antenna outside the aperture."""
    distances = distances_outside(positions, aperture)
    outside = distances > LAYOUT_TOLERANCE
    if not outside.any():
        return
    n = int(outside.argmax())
    if isinstance(aperture, Outline):
        x, y = as_pairs(aperture.nearest(as_complex(positions[[n]])))[0]
        where = f"whose nearest point is ({x:.9g}, {y:.9g}), {distances[n]:.3g} away"
    else:
        where = f"which runs from (0, 0) to ({aperture[0]:g}, {aperture[1]:g})"
    raise ValueError(
        f"{name}[{n}] = ({positions[n, 0]:.9g}, {positions[n, 1]:.9g}) is outside the "
        f"aperture, {where}"
    )


def _outermost(positions: Reals) -> Reals:
    """The corners of the layout's convex hull."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return positions[ConvexHull(positions).vertices]
    except QhullError:  # they lie on a line
        return positions[[*positions.argmin(axis=0), *positions.argmax(axis=0)]]


def _closest_by_tree(positions: Reals) -> tuple[float, int, int]:
    from scipy.spatial import KDTree

    order = np.lexsort(positions.T)
    same = np.flatnonzero((positions[order[1:]] == positions[order[:-1]]).all(axis=1))
    if len(same):  # a tree cannot part such antennas, and would compare every two of them
        return 0.0, int(order[same[0]]), int(order[same[0] + 1])
    distances, nearest = KDTree(positions, balanced_tree=False).query(positions, k=2)
    first = int(distances[:, 1].argmin())
    m, n = sorted(nearest[first].tolist())
    return float(distances[first, 1]), m, n


def farthest_pair(positions: Reals) -> float:
    """The largest distance between two antennas."""
    if len(positions) > _FEW:
        positions = _outermost(positions)
    points = as_complex(positions)
    return max(float(np.abs(points[k:] - points[k]).max()) for k in range(len(points)))


def closest_pair(positions: Reals) -> tuple[float, int, int]:
    """The least distance between two antennas, and their indices; infinite for one antenna."""
    if len(positions) > _FEW:
        return _closest_by_tree(positions)
    axis = int(np.ptp(positions, axis=0).argmax())
    order = np.argsort(positions[:, axis], kind="stable")
    ordered = positions[order]
    best = (math.inf, 0, 0)
    for lag in range(1, len(positions)):
        steps = ordered[lag:] - ordered[:-lag]
        if steps[:, axis].min() >= best[0]:
            break
        distances = np.hypot(*steps.T)
        k = int(distances.argmin())
        m, n = sorted((int(order[k]), int(order[k + lag])))
        best = min(best, (float(distances[k]), m, n))
    return best


def require_apart(name: str, positions: Reals, spacing: float) -> None:
    """Raise ValueError for two antennas that are closer than the spacing."""
    distance, m, n = closest_pair(positions)
    if distance < spacing - LAYOUT_TOLERANCE:
        how = "coincident" if distance <= COINCIDENT else f"{distance:.9g} apart"
        raise ValueError(
            f"{name}[{m}] and {name}[{n}] are {how}, under min_spacing={spacing:g}; "
            "lower min_spacing, or move them, by hand or with repair_positions"
        )


def _oler(area: float, perimeter: float, spacing: float) -> int:
    """Oler's bound, which holds for a convex shape."""
    return math.floor(DENSEST * area / spacing**2 + perimeter / (2 * spacing) + 1 + 1e-6)


def _in_hull(outline: Outline, spacing: float) -> int:
    """Oler's bound for a convex polygon around the outline."""
    turn = 2 * np.pi / _HULL_SIDES
    normals = np.exp(1j * turn * np.arange(_HULL_SIDES))
    origin = outline.pieces[0].start
    reaches = ((outline.corners[:, None] - origin) / normals).real.max(axis=0)
    for arc in (piece for piece in outline.pieces if piece.radius):
        farthest = arc.nearest(arc.centre + arc.radius * normals)
        reaches = np.maximum(reaches, ((farthest - origin) / normals).real)
    sides = (np.roll(reaches, 1) + np.roll(reaches, -1) - 2 * np.cos(turn) * reaches) / np.sin(turn)
    return _oler(reaches @ sides / 2, sides.sum(), spacing)


def _joined(outline: Outline) -> list[Outline]:
    """The pieces that hang together: the edge of each part, and of each hole."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    tree = KDTree(as_pairs(outline.corners))
    pairs = tree.query_pairs(_JOINED * outline.scale, output_type="ndarray") // 2
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(outline.pieces),) * 2)
    count, labels = connected_components(links, directed=False)
    return [Outline(list(itertools.compress(outline.pieces, labels == n))) for n in range(count)]


def parts_of(points: Complexes, outline: Outline) -> Indices:
    """For each point of a region, a number of the connected part that holds it."""
    outer = (edge for edge in _joined(outline) if edge.area >= 0)
    parts = np.zeros(len(points), np.int64)
    for number, edge in enumerate(sorted(outer, key=lambda edge: -edge.area)):  # islands last
        parts[edge.is_within(points, 2 * LAYOUT_TOLERANCE)] = number
    return parts


def _in_region(outline: Outline, spacing: float) -> int:
    """The least of three bounds, or on a line the exact number.

    Oler's holds for the convex hull of the whole, and for that of each part. The third sees holes
    and notches: each antenna's Voronoi cell has at least a hexagon's area within d/√3 of it, and
    the points within ρ of a region of K parts cover no more than A + Pρ + Kπρ².
    """
    if line := line_of(outline):
        return capacity(line.parts + np.array([-1, 1]) * LAYOUT_TOLERANCE, spacing)
    edges = _joined(outline)
    reach = spacing / math.sqrt(3)
    grown = outline.area + outline.perimeter * reach + len(edges) * math.pi * reach**2
    return min(
        _in_hull(outline, spacing),
        sum(_in_hull(edge, spacing) for edge in edges),
        math.floor(DENSEST * grown / spacing**2 + 1e-6),
    )


def require_room(count: int, aperture: Aperture, spacing: float) -> None:
    """Raise ValueError if no layout of ``count`` antennas can keep the spacing.

    It goes by upper bounds, so it never refuses what fits.
    """
    if spacing <= LAYOUT_TOLERANCE:
        return
    x_min, x_max, y_min, y_max = bounds_of(aperture)
    width, height = x_max - x_min, y_max - y_min
    if not isinstance(aperture, Outline):
        most = _oler(width * height, 2 * (width + height), spacing)
    elif count > DENSEST * aperture.area / spacing**2:  # no bound is lower than that
        most = _in_region(aperture, spacing - LAYOUT_TOLERANCE)
    else:
        return
    if count > most:
        raise ValueError(
            f"{count} antennas do not fit in {described(aperture)} with "
            f"min_spacing={spacing:g}: no more than {most} can; lower n_antennas or min_spacing, "
            "or enlarge the aperture"
        )
