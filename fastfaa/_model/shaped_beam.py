"""A beam of any outline, with any level across it, which is kept as a table."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals, Tabulated, set_fields
from .._geometry.outline import Outline
from .._geometry.region import Region, checked_region, outline_of

# A function is sampled at so many points along one axis, or along each of two. A cosecant that
# falls by 30 dB is then within 0.002 dB along one.
_ALONG_ONE_AXIS = 1025
_ALONG_TWO_AXES = 257
# A table may end this far inside its region, as one whose ends were rounded does.
_SHORTFALL = 1e-3
_FORMS = "a function of (u, v), or a table: (u, values), (u, v, values), or rows of u and a value"
# A direction whose length is this near 1 is on the horizon.
HORIZON_ROUNDING = 1e-12


def _cells(axis: Reals, points: Reals) -> tuple[Any, Any, Reals]:
    """The samples on both sides of each point, and its share of the way between them."""
    place = np.interp(points, axis, np.arange(len(axis)))
    before = place.astype(int)
    return before, np.minimum(before + 1, len(axis) - 1), place - before


class LevelTable(Tabulated):
    """Fields indexed [u, v], and interpolated linearly. An axis may have just one sample."""

    NAMES = ("u", "v", "field")
    u: Reals
    v: Reals
    field: Reals

    def __init__(self, u: ArrayLike, v: ArrayLike, field: ArrayLike) -> None:
        axes = checks.reals("level's u", u), checks.reals("level's v", v)
        values = checks.reals("level", field)
        if values.shape != axes[0].shape + axes[1].shape or values.ndim != 2 or not values.size:
            raise ValueError(
                "level must have a row for each u and a column for each v, but their shapes are "
                f"{values.shape}, {axes[0].shape} and {axes[1].shape}"
            )
        if values.min() < 0:
            raise ValueError(
                f"level goes down to {values.min():g}, and a field's magnitude cannot be negative; "
                "for decibels, give 10 ** (dB / 20)"
            )
        orders = [np.argsort(axis) for axis in axes]
        for name, axis, order in zip("uv", axes, orders, strict=True):
            if not np.diff(axis[order]).all():
                raise ValueError(f"level has two values at one {name}")
        self._hold(axes[0][orders[0]], axes[1][orders[1]], values[np.ix_(*orders)])

    def __repr__(self) -> str:
        return f"<level: {len(self.u)} x {len(self.v)} directions>"

    def __call__(self, u: ArrayLike, v: ArrayLike) -> Reals:
        """The field, in directions that broadcast. Beyond the table it is that of its edge."""
        left, right, across = _cells(self.u, checks.reals("u", u))
        lower, upper, along = _cells(self.v, checks.reals("v", v))
        below = (1 - across) * self.field[left, lower] + across * self.field[right, lower]
        above = (1 - across) * self.field[left, upper] + across * self.field[right, upper]
        return (1 - along) * below + along * above


def _called(function: Callable[..., Any], points: Complexes) -> Reals:
    """NaN where it has no real value. A function of single numbers is called for each point."""

    def of_one(u: float, v: float) -> Any:
        try:
            return function(u, v)
        except (ArithmeticError, ValueError):
            return np.nan

    with np.errstate(all="ignore"):
        try:
            values = function(points.real, points.imag)
        except (TypeError, ValueError):
            try:
                values = [of_one(point.real, point.imag) for point in points.tolist()]
            except TypeError as error:
                raise ValueError(f"level must be a function of (u, v): {error}") from None
    array = checks.converted("level's result", values, np.complex128)
    if array.shape not in ((), points.shape):
        raise ValueError(f"level must give one value for each (u, v), got shape {array.shape}")
    return np.broadcast_to(np.abs(array) if array.imag.any() else array.real, points.shape).copy()


def _tabulated(function: Callable[..., Any], outline: Outline, u: Reals, v: Reals) -> Reals:
    """The function need have no value outside the region: that of its nearest point stands in."""
    points = (u[:, None] + 1j * v).ravel()
    values = _called(function, points)
    is_bad = ~(np.isfinite(values) & (values >= 0))
    nearest = outline.nearest(points[is_bad])
    nearest /= np.maximum(np.abs(nearest) * (1 + 1e-15), 1)
    values[is_bad] = mended = _called(function, nearest) if is_bad.any() else values[:0]
    is_still_bad = ~(np.isfinite(mended) & (mended >= -1e-12))
    if is_still_bad.any():
        where = nearest[is_still_bad][0]
        raise ValueError(
            f"level must be finite and not negative over the beam's region, but at (u, v) = "
            f"({where.real:.4g}, {where.imag:.4g}) it is {mended[is_still_bad][0]:g}"
        )
    return np.maximum(values, 0).reshape(len(u), len(v))


def _sampled(function: Callable[..., Any], outline: Outline) -> LevelTable:
    u_min, u_max, v_min, v_max = np.clip(outline.bounds, -1, 1)
    u = np.unique(np.linspace(u_min, u_max, _ALONG_TWO_AXES))
    v = np.unique(np.linspace(v_min, v_max, _ALONG_TWO_AXES))
    field = _tabulated(function, outline, u, v)
    if (field == field[:, :1]).all():
        u, v = np.unique(np.linspace(u_min, u_max, _ALONG_ONE_AXIS)), v[[len(v) // 2]]
    elif (field == field[:1]).all():
        u, v = u[[len(u) // 2]], np.unique(np.linspace(v_min, v_max, _ALONG_ONE_AXIS))
    else:
        return LevelTable(u, v, field)
    return LevelTable(u, v, _tabulated(function, outline, u, v))


def _from_arrays(value: Any) -> LevelTable:
    if not isinstance(value, list | tuple | np.ndarray) or not np.iterable(value):
        raise ValueError(f"level must be {_FORMS}; got {checks.show(value)}")
    if len(value) == 3 and checks.reals("level", value[2]).ndim == 2:
        return LevelTable(*value)
    table = checks.reals("level", value)
    is_a_pair = table.ndim == 2 and len(table) == 2
    is_rows = table.ndim == 2 and table.shape[1] == 2
    if not is_a_pair and not is_rows:
        raise ValueError(f"level must be {_FORMS}; got an array of shape {table.shape}")
    if is_a_pair and is_rows:  # only the brackets tell
        is_a_pair = isinstance(value, tuple)
        if is_a_pair == isinstance(value[0], tuple):
            raise ValueError(
                f"level={checks.show(value)} could be (u, values), or two rows of u and a value; "
                "write ([u0, u1], [value0, value1]), or [(u0, value0), (u1, value1)]"
            )
    u, field = table if is_a_pair else table.T
    return LevelTable(u, [0.0], field[:, None])


def checked_level(value: Any, outline: Outline) -> LevelTable:
    """`ShapedBeam.level` as it is kept, for a region with this outline."""
    if callable(value) and not isinstance(value, LevelTable):
        return _sampled(value, outline)
    table = value if isinstance(value, LevelTable) else _from_arrays(value)
    spans = np.clip(outline.bounds, -1, 1).reshape(2, 2)
    for name, axis, (low, high) in zip("uv", (table.u, table.v), spans, strict=True):
        if len(axis) > 1 and max(axis[0] - low, high - axis[-1]) > _SHORTFALL:
            raise ValueError(
                f"level's {name} runs from {axis[0]:.4g} to {axis[-1]:.4g}, but the beam's region "
                f"from {low:.4g} to {high:.4g}; the table must cover it, in direction cosines"
            )
    return table


def checked_directions(value: object) -> Region:
    """A region of (u, v) that holds some real direction."""
    region = checked_region("region", value)
    if outline_of(region).distance(np.zeros(1, complex))[0] > 1 + HORIZON_ROUNDING:
        raise ValueError(
            f"region {checks.show(region)} lies outside the visible disk, u^2 + v^2 <= 1; it is in "
            "direction cosines, and Region.cone and Region.sector take degrees"
        )
    return region


@dataclass(frozen=True)
class ShapedBeam:
    """A wanted beam over a `Region` of directions. It stands wherever a `Beam` can.

    Attributes:
        region: The main lobe, in (u, v). Only its visible part counts.
        guard: The width of the transition around it, in (u, v). The sidelobes lie beyond that.
        level: The wanted field across the region, on any scale, or None for a flat top. It is a
            function of (u, v), or a table: ``(u, values)``, ``(u, v, values)`` with values indexed
            [u, v], or rows of u and a value. Either is kept as a table, which can be called.
        amplitude: The beam's highest field, against the other beams'.
    """

    region: Region
    guard: float
    level: Any = None
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        outline = outline_of(checked_directions(self.region))
        guard = checks.real("guard", self.guard, 0)
        if guard >= 2:
            raise ValueError(
                f"guard={guard:g} is wider than all visible directions; it is a distance in "
                "(u, v), such as 0.17 for 10 degrees at broadside"
            )
        set_fields(self, guard=guard, amplitude=checks.positive("amplitude", self.amplitude))
        if self.level is not None:
            set_fields(self, level=checked_level(self.level, outline))
            if not self._highest_level > 0:
                raise ValueError("level is 0 all over the beam's region")

    @functools.cached_property
    def _highest_level(self) -> float:
        """Over the visible part of the region: on its edge, or on a line of the table."""
        outline = outline_of(self.region)
        spans = np.clip(outline.bounds, -1, 1).reshape(2, 2)
        u, v = (
            axis if len(axis) > 1 else np.linspace(low, high, 65)
            for axis, (low, high) in zip((self.level.u, self.level.v), spans, strict=True)
        )
        nodes = np.append(u[:, None] + 1j * v, 0)
        points = np.append(outline.nearest(nodes), outline.edge_points(2e-3))
        points = points[np.abs(points) <= 1 + HORIZON_ROUNDING]
        return float(self.level(points.real, points.imag).max())


def relative_level(beam: ShapedBeam, points: Complexes) -> Reals:
    """The wanted field at directions u + jv in the region, as a share of the beam's highest."""
    if beam.level is None:
        return np.ones(points.shape)
    return np.minimum(beam.level(points.real, points.imag) / beam._highest_level, 1)


def shaped_amplitude(beam: ShapedBeam, points: Complexes, least_guard: float = 1e-9) -> Reals:
    """What least squares aims at: the level in the region, falling linearly to 0 across the guard.

    A grid gives its ``least_guard``, so that no beam falls between its samples.
    """
    nearest = outline_of(beam.region).nearest(points)
    fall = np.abs(nearest - points) / max(beam.guard, least_guard)
    return beam.amplitude * relative_level(beam, nearest) * np.maximum(1 - fall, 0)
