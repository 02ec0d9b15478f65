"""Upper bounds on how many antennas an aperture holds. None of them refuses what fits."""

import itertools
import math

import numpy as np

from .._checks.conventions import LAYOUT_TOLERANCE
from .apertures import Aperture, as_pairs, bounds_of, described
from .outline import Outline
from .straight import capacity, line_of

# Antennas in each square of the spacing, on a hexagonal lattice.
DENSEST = 2 / math.sqrt(3)
# The sides of the polygon around a convex hull: it has 3e-5 more area than a disk within it.
_HULL_SIDES = 360
# Pieces whose ends are this near, for each unit of their coordinates' size, are joined.
_JOINED = 1e-7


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
    """Raise ValueError if no layout of ``count`` antennas can keep the spacing."""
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
