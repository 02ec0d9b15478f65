"""A `Region` as a plain table, such as ``{disk = [0, 0, 4.5]}``. docs/files.md gives the forms."""

import functools
import inspect
import math
import operator
from typing import Any

from .._common import checks
from .._common.regions.region import SHAPES, Region

_OPERATORS = {"union": operator.or_, "intersection": operator.and_, "difference": operator.sub}
# The arguments of each shape.
_ARGUMENTS = {shape: list(inspect.signature(getattr(Region, shape)).parameters) for shape in SHAPES}
KEYS = [name for names in _ARGUMENTS.values() for name in names]
# A region of directions may name its axes as they are known there.
_AXES = {
    f"{direction}{end}": f"{axis}{end}"
    for direction, axis in ("ux", "vy")
    for end in ("", "_min", "_max")
}
_DEFAULTS = {"disk": {"x": 0, "y": 0}}
_EXAMPLE = "a table such as { disk = [0, 0, 0.3] } or { band = [-0.2, 0.2] }"


def region_record(region: Region) -> dict[str, Any]:
    """What `region_from` reads, with an infinite side as "inf" or "-inf"."""
    kind, arguments = region._kind, region._arguments
    if kind in _OPERATORS:
        return {kind: [region_record(part) for part in arguments]}
    if kind == "polygon":
        return {kind: [list(corner) for corner in arguments[0]]}
    return {kind: [value if math.isfinite(value) else str(value) for value in arguments]}


def _named_arguments(shape: str, table: dict[str, Any]) -> list[Any]:
    names = _ARGUMENTS[shape]
    given = {}
    for key, value in table.items():
        name = checks.choice("key", _AXES[key] if _AXES.get(key) in names else key, names)
        if name in given:
            raise ValueError(f"key {name!r} is there twice, in two spellings")
        given[name] = value
    given = _DEFAULTS.get(shape, {}) | given
    if missing := [name for name in names if name not in given]:
        raise ValueError(f"missing key {missing[0]!r}")
    return [given[name] for name in names]


def _shape(shape: str, value: Any) -> Region:
    names = _ARGUMENTS[shape]
    if isinstance(value, dict):
        arguments = _named_arguments(shape, value)
    elif shape == "polygon":
        arguments = [value]
    elif isinstance(value, list) and len(value) == len(names):
        arguments = value
    else:
        raise ValueError(
            f"expected [{', '.join(names)}], or a table with those keys, got {checks.show(value)}"
        )
    return getattr(Region, shape)(*(float(x) if x in ("inf", "-inf") else x for x in arguments))


def _parts(key: str, tables: Any) -> list[Region]:
    if not isinstance(tables, list):
        raise ValueError(
            f"{key} must be a list of regions, as in {key} = [{{ disk = [0, 0, 1] }}, ...], "
            f"got {checks.show(tables)}"
        )
    return [region_from(table, f"{key}[{k}]") for k, table in enumerate(tables)]


def _without_holes(kind: str, value: Any) -> Region:
    if kind in SHAPES:
        with checks.naming(kind):
            return _shape(kind, value)
    parts = _parts(kind, value)
    if not parts:
        raise ValueError(f"{kind} lists no region")
    return functools.reduce(_OPERATORS[kind], parts)


def region_from(table: object, where: str) -> Region:
    """The region that a table describes. A ValueError says ``where`` the table is."""
    with checks.naming(where):
        if not isinstance(table, dict):
            raise ValueError(f"expected {_EXAMPLE}, got {checks.show(table)}")
        checks.known_keys(table, [*SHAPES, *_OPERATORS, "holes"])
        kinds = [key for key in table if key != "holes"]
        if not kinds:
            raise ValueError(f"it has no shape; write {_EXAMPLE}")
        if len(kinds) > 1:
            raise ValueError(
                f"it has both {kinds[0]} and {kinds[1]}; list them under one of "
                f"{', '.join(_OPERATORS)}, as in union = [{{ {kinds[0]} = ... }}, "
                f"{{ {kinds[1]} = ... }}]"
            )
        whole = _without_holes(kinds[0], table[kinds[0]])
        return functools.reduce(operator.sub, _parts("holes", table.get("holes", [])), whole)
