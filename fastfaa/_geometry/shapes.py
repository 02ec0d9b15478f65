"""The outlines of the simple regions."""

import cmath
import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._checks.types import Complexes
from .outline import Outline
from .pieces import Piece, cross

# The sides of the polygon that stands for a tilted cone: it is within 4e-5 of the cone's radius.
_CONE_SIDES = 360
# A cone that meets the horizon goes on to this radius, so that no guard starts from the horizon.
_BEYOND_THE_HORIZON = 2.0
# Points this near a line, for each unit of their coordinates' size, are on it.
_ROUNDING = 1e-12


def _segment(start: complex, end: complex, side: float) -> Piece:
    return Piece(complex(start), complex(end), 0j, 0.0, side)


def _toward(degrees: float) -> complex:
    """The unit vector at this angle, exact along the axes."""
    quadrant, rest = divmod(degrees, 90)
    return (1, 1j, -1, -1j)[int(quadrant) % 4] * cmath.exp(1j * math.radians(rest))


def _arcs(centre: complex, radius: float, first: float, last: float, side: float) -> list[Piece]:
    """From one angle to another, in degrees, cut at the axes."""
    axes = range(90 * (math.floor(first / 90) + 1), 90 * math.ceil(last / 90), 90)
    ends = [centre + radius * _toward(angle) for angle in (first, *axes, last)]
    return [Piece(*pair, centre, radius, side) for pair in itertools.pairwise(ends)]


def point(x: float, y: float) -> Outline:
    """One piece with no length."""
    return Outline([_segment(complex(x, y), complex(x, y), 0)])


def disk(x: float, y: float, radius: float) -> Outline:
    """Four arcs."""
    return Outline(_arcs(complex(x, y), radius, 0, 360, 1)) if radius else point(x, y)


def box(x_min: float, x_max: float, y_min: float, y_max: float) -> Outline:
    """A segment, if it has no width one way."""
    if x_min == x_max or y_min == y_max:
        return Outline([_segment(complex(x_min, y_min), complex(x_max, y_max), 0)])
    return polygon([(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)])


def _ring(corners: Complexes) -> Outline:
    following = np.roll(corners, -1)
    side = float(np.sign(cross(corners - corners[0], following - corners[0]).sum()))
    return Outline([_segment(*ends, side) for ends in zip(corners, following, strict=True)])


def polygon(points: Sequence[tuple[float, float]]) -> Outline:
    """Of corners that `require_simple` has passed, either way round."""
    return _ring(np.array([complex(*corner) for corner in points]))


def require_simple(corners: Complexes) -> None:
    """Raise ValueError unless these corners, no two in a row alike, go once round some area."""
    following = np.roll(corners, -1)
    tolerance = _ROUNDING * np.abs(corners).max()
    offsets = corners - corners[0]
    longest = offsets[np.abs(offsets).argmax()]
    if np.abs(cross(longest, offsets)).max() <= tolerance * abs(longest):
        raise ValueError("the polygon is empty: its points lie on one line")
    count = len(corners)
    for k, (start, end) in enumerate(zip(corners, following, strict=True)):
        side = _segment(start, end, 0)
        splits_them = (
            cross(end - start, corners - start) * cross(end - start, following - start) < 0
        )
        chords = following - corners
        is_split = cross(chords, start - corners) * cross(chords, end - corners) < 0
        touches = np.abs(side.nearest(corners) - corners) <= tolerance
        touches[[k, (k + 1) % count]] = False
        meets = (splits_them & is_split) | touches
        if meets.any():
            raise ValueError(
                f"the polygon crosses itself: its side from ({start.real:g}, {start.imag:g}) to "
                f"({end.real:g}, {end.imag:g}) meets another; list the corners in order around it"
            )


def sector(theta_min: float, theta_max: float, phi_min: float, phi_max: float) -> Outline:
    """A part of a ring in (u, v). With no width one way, it is an arc or a segment."""
    inner, outer = (math.sin(math.radians(theta)) for theta in (theta_min, theta_max))
    phi_max = min(phi_max, phi_min + 360)
    first, last = _toward(phi_min), _toward(phi_max)
    if not outer or phi_min == phi_max:
        return Outline([_segment(inner * first, outer * first, 0)])
    if inner == outer:
        return Outline(_arcs(0j, outer, phi_min, phi_max, 0))
    pieces = _arcs(0j, outer, phi_min, phi_max, 1)
    if inner:
        pieces += _arcs(0j, inner, phi_min, phi_max, -1)
    if phi_max < phi_min + 360:
        pieces += [
            _segment(inner * first, outer * first, 1),
            _segment(outer * last, inner * last, 1),
        ]
    return Outline(pieces)


def cone(theta: float, phi: float, half_angle: float) -> Outline:
    """An ellipse in (u, v), which is a disk about the z axis and a straight cut along the plane."""
    axis = _toward(theta)  # its height, and j times its reach in the plane
    opening = _toward(half_angle)
    heading = _toward(phi)
    if not half_angle or not theta:
        centre = axis.imag * heading
        return disk(centre.real, centre.imag, opening.imag)
    if theta == 90:
        far = _BEYOND_THE_HORIZON
        cut = [opening.real - far * 1j, far - far * 1j, far + far * 1j, opening.real + far * 1j]
        return _ring(heading * np.array(cut))
    # The rim is above the plane but for this angle to either side of its lowest point.
    hidden = math.acos(min(axis.real * opening.real / (axis.imag * opening.imag), 1))
    around = np.linspace(hidden, 2 * np.pi - hidden, _CONE_SIDES, endpoint=hidden > 0)
    outward = axis.imag * opening.real + axis.real * opening.imag * np.cos(around)
    rim = outward + 1j * opening.imag * np.sin(around)
    if hidden:
        closing = np.linspace(-1, 1, 5) * np.angle(rim[0])
        rim = np.append(rim, _BEYOND_THE_HORIZON * np.exp(1j * closing))
    return _ring(heading * rim)
