"""Exact tests of paths: how close two antennas come, and whether one leaves the aperture.

Paths are ``points``, (2·pieces + 1, N), as `kernels.motion` describes them. A point is x + jy.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes, Indices, Mask, Reals
from .._geometry.apertures import as_pairs
from .._geometry.outline import Outline, cross
from .._runtime.machine import require_memory
from ..kernels import motion as kernels

# A piece of an edge lies within this share of its chord from that chord's middle.
_PIECE_REACH = 0.51
# Pairs of a curve and a piece that are tried at once.
_AT_ONCE = 2**20
# Between two crossings a curve is tested at this share of the way, where no symmetry puts an edge.
_BETWEEN = 0.4747
_PAIR_BYTES = 120.0


def pieces_of(points: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """The three control points of each piece, each (pieces, N)."""
    return points[:-1:2], points[1::2], points[2::2]


def _circles(first: Complexes, middle: Complexes, last: Complexes) -> tuple[Complexes, Reals]:
    """The centre and the radius of one around each curve."""
    centres = (first + last) / 2
    return centres, np.maximum(np.abs(first - centres), np.abs(middle - centres))


class Pairs(NamedTuple):
    """Those that may come too close."""

    indices: Indices  # (K, 3): a piece, and two columns of the points
    radii: Reals  # the distance that each must keep

    def chosen(self, is_chosen: Mask) -> "Pairs":
        """Some of them."""
        return Pairs(self.indices[is_chosen], self.radii[is_chosen])

    def approach(self, points: Complexes, room: Reals) -> tuple[float, Reals, Complexes]:
        """The penalty, the gaps and the gradient of `kernels.motion.closest_approach`."""
        gaps, gradient = np.empty(len(self.radii)), np.zeros_like(points)
        return kernels.closest_approach(points, room, *self, gaps, gradient), gaps, gradient


def near_pairs(points: Complexes, spacing: float, disks: Reals, skin: float) -> Pairs:
    """All that come within ``skin`` of their distance, which is no more than they have at the ends.

    The last columns of the points are the centres of fixed ``disks``, of which these are the radii.
    """
    count = points.shape[1] - len(disks)
    moving = points[:, :count]
    found = []
    for piece, curves in enumerate(zip(*pieces_of(moving), strict=True)):
        centres, reaches = _circles(*curves)
        tree = KDTree(as_pairs(centres))
        reach = spacing + skin + 2 * reaches.max()
        require_few_pairs(tree, tree, reach, len(points) / 4)
        own = [tree.query_pairs(reach, output_type="ndarray")]
        around = as_pairs(points[0, count:]), disks + skin + reaches.max()
        for disk, near in enumerate(tree.query_ball_point(*around), count):
            own.append(np.column_stack([np.array(near, int), np.full(len(near), disk)]))
        found.append(np.insert(np.concatenate(own), 0, piece, axis=1))
    indices = np.concatenate(found).astype(np.int64)
    _, m, n = indices.T
    at_the_ends = np.abs(points[[[0], [-1]], m] - points[[[0], [-1]], n]).min(axis=0)
    return Pairs(indices, np.minimum(np.append(np.full(count, spacing), disks)[n], at_the_ends))


def require_few_pairs(tree: KDTree, other: KDTree, reach: float, times: float = 1) -> None:
    """Raise ValueError unless so many ``times`` their pairs within that reach fit in memory."""
    if times * tree.n * other.n > _AT_ONCE:
        count = round(times * tree.count_neighbors(other, reach))
        what = f"a list of {count:,} pairs that lie within {reach:.3g} wavelengths"
        require_memory(_PAIR_BYTES * count, what, "move in several shorter steps")


def _crossings(rows: Complexes, first: Complexes, middle: Complexes, last: Complexes) -> Reals:
    """The s at which each curve may cross its own piece's line or circle, or pass the piece's ends.

    They fill a row for each, among zeros.
    """
    starts, ends, centres, radii, _ = rows.T
    step, bend = 2 * (middle - first), first - 2 * middle + last
    heading = np.exp(1j * np.angle(ends - starts))
    polynomials = np.zeros((len(rows), 3, kernels.TERMS))
    sides = [(heading, starts), (1j * heading, starts), (1j * heading, ends)]
    for k, (along, through) in enumerate(sides):
        polynomials[:, k, :3] = cross(along, np.array([first - through, step, bend])).T
    terms = np.array([first - centres, step, bend])
    squared = np.zeros((kernels.TERMS, len(rows)))
    for power, term in enumerate(terms):
        squared[power : power + 3] += (term.conj() * terms).real
    squared[0] -= radii.real**2
    polynomials[radii != 0, 0] = squared.T[radii != 0]
    found = np.zeros((3 * len(rows), kernels.DEGREE))
    kernels.sign_changes(polynomials.reshape(-1, kernels.TERMS), found)
    return found.reshape(len(rows), 3 * kernels.DEGREE)


def leaves(outline: Outline, first: Complexes, middle: Complexes, last: Complexes) -> Mask:
    """Whether each of a row of curves, which start in a region, is anywhere outside it.

    A curve is cut wherever it meets the edge. Each part is then wholly inside, or wholly outside.
    """
    centres, reaches = _circles(first, middle, last)
    near = np.flatnonzero(np.abs(outline.nearest_on_edge(centres) - centres) <= reaches)
    starts, ends = outline.rows[:, :2].T
    is_outside = np.zeros(len(first), bool)
    for block in np.array_split(near, len(near) * len(starts) // _AT_ONCE + 1):
        apart = np.abs(centres[block, None] - (starts + ends) / 2)
        k, pieces = np.nonzero(apart <= reaches[block, None] + _PIECE_REACH * np.abs(ends - starts))
        curves = block[k]
        crossings = _crossings(outline.rows[pieces], first[curves], middle[curves], last[curves])
        # Each cut as curve + j·s, which sorts by the curve and then along it.
        cuts = (curves[:, None] + 1j * crossings)[crossings > 0]
        cuts = np.unique(np.concatenate([cuts, block, block + 1j]))
        is_part = np.diff(cuts.real) == 0
        curves = cuts.real[1:][is_part].astype(int)
        s = (cuts.imag[:-1] + _BETWEEN * np.diff(cuts.imag))[is_part]
        tested = point_at(s, first[curves], middle[curves], last[curves])
        is_outside[curves[~outline.is_within(tested, 2 * LAYOUT_TOLERANCE)]] = True
    return is_outside


def point_at(s: Reals, first: Complexes, middle: Complexes, last: Complexes) -> Complexes:
    """Of curves with these control points. All four broadcast."""
    return (1 - s) ** 2 * first + 2 * s * (1 - s) * middle + s**2 * last
