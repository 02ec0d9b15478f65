"""A `Region` as a plain table, such as ``{disk = [0, 0, 4.5]}``. docs/files.md gives the forms."""

import inspect
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._checks import checks
from .._geometry.region import SHAPES, Region, folded, require_few_shapes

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
# JSON is read by recursion, two calls to a level, so a deeper region is written as flat steps.
_DEEPEST = 420


class _Unread(NamedTuple):
    """What should be a region's table."""

    table: object


def _shape_record(kind: str, arguments: tuple[Any, ...]) -> dict[str, Any]:
    if kind == "polygon":
        return {kind: [list(corner) for corner in arguments[0]]}
    return {kind: [value if math.isfinite(value) else str(value) for value in arguments]}


def _nested(kind: str, a: tuple[Any, int], b: tuple[Any, int]) -> tuple[Any, int]:
    """Of two records, each with its depth."""
    (first, first_depth), (second, second_depth) = a, b
    if kind not in first:
        first, first_depth = {kind: [first]}, first_depth + 1
    first[kind].append(second)
    return first, max(first_depth, second_depth + 1)


def region_record(region: Region) -> dict[str, Any]:
    """What `region_from` reads, with an infinite side as "inf" or "-inf"."""
    record, depth = folded(region, lambda *shape: (_shape_record(*shape), 0), _nested)
    if depth <= _DEEPEST:
        return record
    steps = region._steps
    return {"steps": [step[0] if step[0] in _OPERATORS else _shape_record(*step) for step in steps]}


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


def _listed(key: str, tables: Any) -> list[Any]:
    if not isinstance(tables, list):
        raise ValueError(
            f"{key} must be a list of regions, as in {key} = [{{ disk = [0, 0, 1] }}, ...], "
            f"got {checks.show(tables)}"
        )
    if not tables and key != "holes":
        raise ValueError(f"{key} lists no region")
    return tables


def _kind_of(table: dict[str, Any]) -> str:
    checks.known_keys(table, [*SHAPES, *_OPERATORS, "steps", "holes"])
    kinds = [key for key in table if key != "holes"]
    if not kinds:
        raise ValueError(f"it has no shape; write {_EXAMPLE}")
    if len(kinds) > 1:
        raise ValueError(
            f"it has both {kinds[0]} and {kinds[1]}; list them under one of "
            f"{', '.join(_OPERATORS)}, as in union = [{{ {kinds[0]} = ... }}, "
            f"{{ {kinds[1]} = ... }}]"
        )
    return kinds[0]


def _contents(table: object, where: str) -> Iterator[tuple[Region | str | _Unread, str]]:
    """In postfix order, with their places: a table's shape or inner tables, and its operations."""
    if not isinstance(table, dict):
        raise ValueError(f"expected {_EXAMPLE}, got {checks.show(table)}")
    kind = _kind_of(table)
    if kind in SHAPES:
        with checks.naming(kind):
            shape = _shape(kind, table[kind])
        yield shape, where
    elif kind == "steps":
        unused = 0
        for k, step in enumerate(_listed(kind, table[kind])):
            is_operation = isinstance(step, str)
            unused += -1 if is_operation else 1
            if not unused:
                raise ValueError(f"steps[{k}] has no two regions before it")
            own = checks.choice("step", step, _OPERATORS) if is_operation else _Unread(step)
            yield own, f"{where}: steps[{k}]"
        if unused > 1:
            raise ValueError(f"its steps leave {unused} regions, not one")
    else:
        for k, part in enumerate(_listed(kind, table[kind])):
            yield _Unread(part), f"{where}: {kind}[{k}]"
            if k:
                yield kind, where
    for k, hole in enumerate(_listed("holes", table.get("holes", []))):
        yield _Unread(hole), f"{where}: holes[{k}]"
        yield "difference", where


def _steps(table: object, where: str) -> Iterator[tuple[Region | str, str]]:
    """The `_contents` of a table and of all inside it, however deep."""
    pending: list[tuple[Region | str | _Unread, str]] = [(_Unread(table), where)]
    while pending:
        step, place = pending.pop()
        if isinstance(step, _Unread):
            with checks.naming(place):
                pending += reversed(list(_contents(step.table, place)))
        else:
            yield step, place


def region_from(table: object, where: str) -> Region:
    """The region that a table describes. A ValueError says ``where`` the table is."""
    steps = list(_steps(table, where))
    with checks.naming(where):
        require_few_shapes(len(steps) // 2 + 1)
    regions: list[Region] = []
    for step, place in steps:
        with checks.naming(place):
            if isinstance(step, Region):
                regions.append(step)
            else:
                regions[-2:] = [_OPERATORS[step](*regions[-2:])]
    return regions[0]
