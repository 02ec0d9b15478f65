"""`Region`: a part of the plane of directions, or of the array's own."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Mask
from . import shapes
from .outline import Outline
from .shapes import OPERATIONS, combined

# The constructors, which are also the keys of a region in a file, beside the `OPERATIONS`.
SHAPES = ("point", "disk", "box", "band", "polygon", "cone", "sector")
# A cone or a sector that has been `moved`: its kind, its arguments, the scale, dx and dy.
MOVED = "moved"
_SYMBOLS = {"union": "|", "intersection": "&", "difference": "-"}
# Each side is tried against every other, and each antenna against every side.
_MOST_CORNERS = 2000
# In one region, with a shape that is used twice counted twice.
_MOST_SHAPES = 100_000

_Value = TypeVar("_Value")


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


def _reach_of(shape: str, arguments: tuple[Any, ...]) -> float:
    if shape == MOVED:
        return 4.0 * max(sum(map(abs, arguments[2:])), 1)
    if shape in ("cone", "sector"):
        return 4.0
    sizes = np.abs(np.ravel(arguments))
    return 4.0 * float(sizes[np.isfinite(sizes)].max(initial=1))


def _rounded_up(reach: float) -> float:
    """To a power of two, since an endless region's edge is found afresh whenever that grows."""
    return 2.0 ** math.ceil(math.log2(reach))


def _outline_of_shape(reach: float, shape: str, arguments: tuple[Any, ...]) -> Outline:
    if shape == MOVED:
        kind, own, scale, dx, dy = arguments
        shift = complex(dx, dy)
        rows = _outline_of_shape(reach, kind, own).rows
        return Outline(rows * [scale, scale, scale, scale, 1] + [shift, shift, shift, 0, 0])
    if shape in ("box", "band"):
        ends = (*arguments, -math.inf, math.inf)[:4]
        return shapes.box(*np.clip(ends, -reach, reach).tolist())
    return getattr(shapes, shape)(*arguments)


def require_few_shapes(count: int) -> None:
    """Raise ValueError if a region cannot be made of so many."""
    if count > _MOST_SHAPES:
        raise ValueError(
            f"a region can be made of at most {_MOST_SHAPES:,} shapes, and this one has {count:,}; "
            "a part that is used twice counts twice"
        )


@dataclass(frozen=True, repr=False, init=False)
class Region:
    """A part of a plane, with its edge: of directions in (u, v), or of an aperture in wavelengths.

    Make one with a constructor below. Join regions with ``a | b``, intersect them with ``a & b``,
    and cut one out of another with ``a - b``. A region that would be empty raises ValueError.
    """

    # How it is made, in postfix order, which no depth of nesting makes recursive: one of the
    # `SHAPES` with its arguments, or one of the `OPERATIONS`, of the two regions before it.
    _steps: tuple[tuple[str, tuple[Any, ...]], ...]

    def __init__(self, *arguments: object, **keywords: object) -> None:
        listed = ", ".join(f"Region.{shape}" for shape in SHAPES)
        raise TypeError(f"make a Region with one of {listed}")

    @classmethod
    def _of(cls, kind: str, *arguments: Any) -> "Region":
        region = object.__new__(cls)
        vars(region).update(_steps=((kind, arguments),))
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
        azimuth = checks.real("phi", phi, -1e6, 1e6)
        polar = checks.polar_angle("theta", theta, azimuth)
        opening = checks.real("half_angle", half_angle, 0, 90)
        return cls._of("cone", polar, azimuth, opening)

    @classmethod
    def sector(cls, theta_min: float, theta_max: float, phi_min: float, phi_max: float) -> "Region":
        """The directions between two θ and two φ, in degrees, as a region of (u, v).

        φ runs counter-clockwise from ``phi_min``, so write −20 and 20 for a sector across φ = 0.
        """
        polar = (
            checks.polar_angle("theta_min", theta_min),
            checks.polar_angle("theta_max", theta_max),
        )
        turn = (
            checks.real("phi_min", phi_min, -1e6, 1e6),
            checks.real("phi_max", phi_max, -1e6, 1e6),
        )
        return cls._of("sector", *_interval("theta", *polar), *_interval("phi", *turn))

    def _with(self, operation: str, other: object) -> "Region":
        if not isinstance(other, Region):
            return NotImplemented
        steps = (*self._steps, *other._steps, (operation, ()))
        require_few_shapes(len(steps) // 2 + 1)
        reach = _rounded_up(max(self._reach, other._reach))
        outline = combined(operation, self._outline_out_to(reach), other._outline_out_to(reach))
        result = object.__new__(Region)
        vars(result).update(_steps=steps, _reach=reach, _outline=outline)
        if not len(outline.rows):
            raise ValueError(f"the region is empty: nothing is left of {checks.show(result)}")
        return result

    def __or__(self, other: "Region") -> "Region":
        return self._with("union", other)

    def __and__(self, other: "Region") -> "Region":
        return self._with("intersection", other)

    def __sub__(self, other: "Region") -> "Region":
        return self._with("difference", other)

    def __repr__(self) -> str:
        def of_shape(kind: str, arguments: tuple[Any, ...]) -> tuple[str, str]:
            if kind == MOVED:
                shape = of_shape(*arguments[:2])[1]
                return kind, "<{} times {:g}, moved by ({:g}, {:g})>".format(shape, *arguments[2:])
            return kind, f"Region.{kind}({', '.join(map(repr, arguments))})"

        def of_operation(kind: str, a: tuple[str, str], b: tuple[str, str]) -> tuple[str, str]:
            first = a[1][1:-1] if a[0] == kind else a[1]
            return kind, f"({first} {_SYMBOLS[kind]} {b[1]})"

        return folded(self, of_shape, of_operation)[1]

    @property
    def _numba_type_(self) -> Any:
        """By this name Numba asks for the type of an argument, or of a global."""
        from .._arrays import repair

        return repair.REGION

    def __getstate__(self) -> dict[str, Any]:
        return {"_steps": self._steps}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has a shape's arguments, or an operation's regions."""
        kind, arguments = state.get("_kind"), state.get("_arguments", ())
        steps = state.get("_steps", [(kind, arguments)])
        if kind in OPERATIONS:
            steps = [*arguments[0]._steps]
            for part in arguments[1:]:
                steps += [*part._steps, (kind, ())]
        vars(self).update(_steps=tuple(steps))

    @functools.cached_property
    def _reach(self) -> float:
        """Where an infinite side is cut off: well beyond every finite part, and all directions."""
        return folded(self, _reach_of, lambda _, a, b: _rounded_up(max(a, b)))

    def _outline_out_to(self, reach: float) -> Outline:
        known = vars(self).get("_outline")
        if known and (reach == self._reach or max(map(abs, known.bounds)) < self._reach):
            return known
        return folded(self, functools.partial(_outline_of_shape, reach), combined)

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


def folded(
    region: Region,
    of_shape: Callable[[str, tuple[Any, ...]], _Value],
    of_operation: Callable[[str, _Value, _Value], _Value],
) -> _Value:
    """A value for the region, from one for each shape, combined as the shapes are."""
    values: list[_Value] = []
    for kind, arguments in region._steps:
        if kind in OPERATIONS:
            values[-2:] = [of_operation(kind, *values[-2:])]
        else:
            values.append(of_shape(kind, arguments))
    return values[0]


def moved(region: Region, scale: float, shift: complex) -> Region:
    """With each point x + jy scaled about the origin, and then shifted."""
    dx, dy = shift.real, shift.imag

    def of_shape(kind: str, arguments: tuple[Any, ...]) -> Region:
        if kind == "polygon":
            return Region.polygon(scale * np.array(arguments[0]) + (dx, dy))
        if kind in ("cone", "sector"):
            return Region._of(MOVED, kind, arguments, scale, dx, dy)
        if kind == MOVED:
            own, x, y = (scale * each for each in arguments[2:])
            return Region._of(MOVED, *arguments[:2], own, x + dx, y + dy)
        shifts = (dx, dx, dy, dy) if kind in ("box", "band") else (dx, dy, 0)
        return getattr(Region, kind)(*(scale * a + b for a, b in zip(arguments, shifts)))  # noqa: B905

    return folded(region, of_shape, lambda operation, a, b: a._with(operation, b))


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
