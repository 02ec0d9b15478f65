"""`Region`: a part of the plane of directions, or of the array's own."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..services import service
from ..types import Mask
from . import shapes
from .boolean import OPERATIONS, combined
from .outline import Outline

# The constructors, which are also the keys of a region in a file, beside the `OPERATIONS`.
SHAPES = ("point", "disk", "box", "band", "polygon", "cone", "sector")
_SYMBOLS = {"union": "|", "intersection": "&", "difference": "-"}
# Each side is tried against every other, and each antenna against every side.
_MOST_CORNERS = 2000


def _coordinate(name: str, value: object) -> float:
    return checks.real(name, value, -checks.FARTHEST, checks.FARTHEST) + 0.0


def _interval(name: str, low: Any, high: Any) -> tuple[float, float]:
    """Either end may be infinite."""
    is_open_below = isinstance(low, float) and low == -math.inf
    is_open_above = isinstance(high, float) and high == math.inf
    first = -math.inf if is_open_below else _coordinate(f"{name}_min", low)
    last = math.inf if is_open_above else _coordinate(f"{name}_max", high)
    if first > last:
        raise ValueError(f"the region is empty: {name}_min={first:g} is above {name}_max={last:g}")
    return first, last


@dataclass(frozen=True, repr=False, init=False)
class Region:
    """A part of a plane, with its edge: of directions in (u, v), or of an aperture in wavelengths.

    Make one with a constructor below. Join regions with ``a | b``, intersect them with ``a & b``,
    and cut one out of another with ``a - b``. A region that would be empty raises ValueError.
    """

    _kind: str  # one of the `SHAPES` or the `OPERATIONS`
    _arguments: tuple[Any, ...]  # the constructor's, or the regions that are combined

    def __init__(self, *arguments: object, **keywords: object) -> None:
        listed = ", ".join(f"Region.{shape}" for shape in SHAPES)
        raise TypeError(f"make a Region with one of {listed}")

    @classmethod
    def _of(cls, kind: str, *arguments: Any) -> "Region":
        region = object.__new__(cls)
        vars(region).update(_kind=kind, _arguments=arguments)
        return region

    @classmethod
    def point(cls, x: float, y: float) -> "Region":
        """One point: the direction of a pencil beam."""
        return cls._of("point", _coordinate("x", x), _coordinate("y", y))

    @classmethod
    def disk(cls, x: float, y: float, radius: float) -> "Region":
        """The points within ``radius`` of (x, y)."""
        radius = checks.real("radius", radius, 0, checks.FARTHEST)
        return cls._of("disk", _coordinate("x", x), _coordinate("y", y), radius)

    @classmethod
    def box(cls, x_min: float, x_max: float, y_min: float, y_max: float) -> "Region":
        """A rectangle. It may have no width, which makes it a line, or an infinite one."""
        return cls._of("box", *_interval("x", x_min, x_max), *_interval("y", y_min, y_max))

    @classmethod
    def band(cls, x_min: float, x_max: float) -> "Region":
        """All y between two x. In (u, v), those are the cones that a line along x can form."""
        return cls._of("band", *_interval("x", x_min, x_max))

    @classmethod
    def polygon(cls, points: ArrayLike) -> "Region":
        """The area within corners (x, y), listed in order either way round. No sides may cross."""
        array = checks.reals("points", points, checks.FARTHEST)
        if array.ndim != 2 or array.shape[1] != 2:
            raise ValueError(f"points must be a list of corners (x, y), got {checks.show(points)}")
        corners = array[:, 0] + 1j * array[:, 1] + 0.0
        corners = corners[corners != np.roll(corners, -1)]
        if not 3 <= len(corners) <= _MOST_CORNERS:
            raise ValueError(
                f"a polygon needs from 3 to {_MOST_CORNERS:,} different corners, "
                f"got {len(corners):,}"
            )
        shapes.require_simple(corners)
        return cls._of("polygon", tuple((z.real, z.imag) for z in corners.tolist()))

    @classmethod
    def cone(cls, theta: float, phi: float, half_angle: float) -> "Region":
        """The directions within ``half_angle`` of (θ, φ), all in degrees, as a region of (u, v).

        ``Region.cone(90, 0, 40)`` is all within 40° of the x axis.
        """
        polar = checks.real("theta", theta, 0, 90)
        opening = checks.real("half_angle", half_angle, 0, 90)
        return cls._of("cone", polar, checks.real("phi", phi, -1e6, 1e6), opening)

    @classmethod
    def sector(cls, theta_min: float, theta_max: float, phi_min: float, phi_max: float) -> "Region":
        """The directions between two θ and two φ, in degrees, as a region of (u, v).

        φ runs counter-clockwise from ``phi_min``, so write −20 and 20 for a sector across φ = 0.
        """
        polar = (
            checks.real("theta_min", theta_min, 0, 90),
            checks.real("theta_max", theta_max, 0, 90),
        )
        turn = (
            checks.real("phi_min", phi_min, -1e6, 1e6),
            checks.real("phi_max", phi_max, -1e6, 1e6),
        )
        return cls._of("sector", *_interval("theta", *polar), *_interval("phi", *turn))

    def _with(self, operation: str, other: object) -> "Region":
        if not isinstance(other, Region):
            return NotImplemented
        parts = self._arguments if self._kind == operation else (self,)
        result = Region._of(operation, *parts, other)
        outlines = (region._outline_out_to(result._reach) for region in (self, other))
        vars(result)["_outline"] = outline = combined(operation, *outlines)
        if not outline.pieces:
            raise ValueError(f"the region is empty: nothing is left of {checks.show(result)}")
        return result

    def __or__(self, other: "Region") -> "Region":
        return self._with("union", other)

    def __and__(self, other: "Region") -> "Region":
        return self._with("intersection", other)

    def __sub__(self, other: "Region") -> "Region":
        return self._with("difference", other)

    def __repr__(self) -> str:
        if self._kind in SHAPES:
            return f"Region.{self._kind}({', '.join(map(repr, self._arguments))})"
        return "(" + f" {_SYMBOLS[self._kind]} ".join(map(repr, self._arguments)) + ")"

    @property
    def _numba_type_(self) -> Any:
        """By this name Numba asks for the type of an argument, or of a global."""
        return service("compiled_apertures").REGION

    def __getstate__(self) -> dict[str, Any]:
        return {"_kind": self._kind, "_arguments": self._arguments}

    @functools.cached_property
    def _reach(self) -> float:
        """Where an infinite side is cut off: well beyond every finite part, and all directions."""
        if self._kind in OPERATIONS:
            return max(part._reach for part in self._arguments)
        if self._kind in ("cone", "sector"):
            return 4.0
        sizes = np.abs(np.ravel(self._arguments))
        return 4.0 * float(sizes[np.isfinite(sizes)].max(initial=1))

    def _outline_out_to(self, reach: float) -> Outline:
        known = vars(self).get("_outline")
        if known and (reach == self._reach or max(map(abs, known.bounds)) < self._reach):
            return known
        if self._kind in OPERATIONS:
            outlines = (part._outline_out_to(reach) for part in self._arguments)
            return functools.reduce(functools.partial(combined, self._kind), outlines)
        if self._kind in ("box", "band"):
            ends = (*self._arguments, -math.inf, math.inf)[:4]
            return shapes.box(*np.clip(ends, -reach, reach).tolist())
        return getattr(shapes, self._kind)(*self._arguments)

    @functools.cached_property
    def _outline(self) -> Outline:
        return self._outline_out_to(self._reach)

    @functools.cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, x_max, y_min and y_max of the box around it. Those of a band's y are infinite."""
        x_min, x_max, y_min, y_max = (
            math.copysign(math.inf, end) if abs(end) >= self._reach else end
            for end in self._outline.bounds
        )
        return x_min, x_max, y_min, y_max

    def contains(self, x: ArrayLike, y: ArrayLike, tolerance: float = 1e-8) -> Mask:
        """Whether each point is in the region, or within ``tolerance`` of it. x and y broadcast."""
        shape, (xs, ys) = checks.broadcast(x=checks.reals("x", x), y=checks.reals("y", y))
        inside = 0.75 * self._reach  # beyond this, nothing changes along either axis
        points = xs.clip(-inside, inside) + 1j * ys.clip(-inside, inside)
        reach = checks.real("tolerance", tolerance, 0)
        return self._outline.is_within(points, reach).reshape(shape)[()]


def outline_of(region: Region) -> Outline:
    """Its edge. An infinite side is cut off far outside the visible disk."""
    return region._outline


def checked_region(name: str, value: object) -> Region:
    """``value`` itself, if it is one."""
    if not isinstance(value, Region):
        raise ValueError(
            f"{name} must be a Region, such as Region.disk(x, y, radius), got {checks.show(value)}"
        )
    return value
