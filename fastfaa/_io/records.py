"""Problems, settings and regions as plain tables, which problem files and saved designs share.

A `Region` is a table such as ``{disk = [0, 0, 4.5]}``. docs/files.md gives the forms.
"""

import dataclasses
import inspect
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from .._checks import checks
from .._checks.types import Reals, Tabulated, field_names, required_fields
from .._geometry.region import MOVED, SHAPES, Region, folded, moved, require_few_shapes
from .._methods.registry import OPTIONS
from .._model.design import Options, listed_types, table_types
from .._model.problem import AnyBeam, Beam, Problem
from .._model.shaped_beam import ShapedBeam
from .._radiation.wires import WIRES, Wire
from .readers.text import parse_complex

_OPERATORS = {"union": operator.or_, "intersection": operator.and_, "difference": operator.sub}
# The arguments of each shape.
_ARGUMENTS = {shape: list(inspect.signature(getattr(Region, shape)).parameters) for shape in SHAPES}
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

_Table = TypeVar("_Table")
# The keys of each table of a file. Some keys serve in several.
_PLACES = {
    "at the top, above the first table": [
        *field_names(Problem),
        "methods",
        "frequency",
        "band",
        "delays",
    ],
    "under [scan]": ["directions", "max_theta"],
    "under [[beams]]": [*field_names(Beam), *field_names(ShapedBeam)],
    **{f"under [{name}]": field_names(kind) for name, kind in OPTIONS.items()},
    **{
        f"under [[{name}.{listed}]]": field_names(items)
        for name, kind in OPTIONS.items()
        for listed, items in listed_types(kind).items()
    },
    **{
        f"under [{name}.{table}]": field_names(inner)
        for name, kind in OPTIONS.items()
        for table, inner in table_types(kind).items()
    },
}
# Those of all tables and of all shapes.
KEYS = [key for keys in (*_PLACES.values(), *_ARGUMENTS.values()) for key in keys]


class _Unread(NamedTuple):
    """What should be a region's table."""

    table: object


def _shape_record(kind: str, arguments: tuple[Any, ...]) -> dict[str, Any]:
    if kind == MOVED:
        return {**_shape_record(*arguments[:2]), MOVED: list(arguments[2:])}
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


def _region_record(region: Region) -> dict[str, Any]:
    """What `_region_from` reads, with an infinite side as "inf" or "-inf"."""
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


def _moved_shape(shape: Region, numbers: Reals) -> Region:
    if numbers.shape != (3,) or numbers[0] <= 0:
        raise ValueError(f"{MOVED} must be [scale, dx, dy], with a scale above 0")
    return moved(shape, numbers.item(0), complex(*numbers[1:]))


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
    checks.known_keys(table, [*SHAPES, *_OPERATORS, "steps", "holes", MOVED])
    kinds = [key for key in table if key not in ("holes", MOVED)]
    if MOVED in table and kinds not in (["cone"], ["sector"]):
        raise ValueError(f"key {MOVED!r} goes with one cone or one sector")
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
        if MOVED in table:
            shape = _moved_shape(shape, checks.reals(MOVED, table[MOVED], checks.FARTHEST))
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


def _region_from(table: object, where: str) -> Region:
    """The region that a table describes, however deep. A ValueError says ``where`` the table is."""
    steps: list[tuple[Region | str, str]] = []
    pending: list[tuple[Region | str | _Unread, str]] = [(_Unread(table), where)]
    while pending:
        step, place = pending.pop()
        if isinstance(step, _Unread):
            with checks.naming(place):
                pending += reversed(list(_contents(step.table, place)))
        else:
            steps.append((step, place))
    with checks.naming(where):
        require_few_shapes(len(steps) // 2 + 1)
    regions: list[Region] = []
    for step, place in steps:
        if isinstance(step, Region):
            regions.append(step)
        else:
            with checks.naming(place):
                regions[-2:] = [_OPERATORS[step](*regions[-2:])]
    return regions[0]


def _is_unused(owner: object, field: "dataclasses.Field[Any]") -> bool:
    """Some fields are stored only if used, as a keyword limit is: they change no other file."""
    is_keyword_limit = field.kw_only is True and "limit" in field.metadata
    is_optional = is_keyword_limit or "stored_if_set" in field.metadata
    return is_optional and getattr(owner, field.name) == field.default


def to_record(value: Any) -> Any:
    """Dataclasses as dicts, and what strict JSON lacks as text: "inf", "-inf" and "50+10j".

    Of a table there is only its kind and its digest.
    """
    if isinstance(value, Tabulated):
        return {"table": type(value).__name__, "sha256": value._digest}
    if isinstance(value, Region):
        return _region_record(value)
    if isinstance(value, Wire):
        return {type(value).__name__.lower(): vars(value).copy()}
    if dataclasses.is_dataclass(value):
        fields = (f for f in dataclasses.fields(value) if not _is_unused(value, f))
        return {f.name: to_record(getattr(value, f.name)) for f in fields}
    if isinstance(value, tuple):
        return [to_record(item) for item in value]
    if isinstance(value, complex) or (isinstance(value, float) and math.isinf(value)):
        return str(value).strip("()")
    return value


def require_keys(table: dict[str, Any], known: list[str]) -> None:
    """Raise ValueError for a key that is misplaced or unknown."""
    for key in table:
        places = [place for place, keys in _PLACES.items() if key in keys]
        if places and key not in known:
            raise ValueError(f"key {key!r} belongs {', or '.join(places)}")
    checks.known_keys(table, known)


def is_wire_table(value: object) -> bool:
    """Whether it stands for a real wire, as ``{dipole = {axis = "x"}}`` does."""
    return isinstance(value, dict) and any(kind in value for kind in WIRES)


def _wire_from(table: dict[str, Any], key: str) -> Wire:
    kind = next(kind for kind in WIRES if kind in table)
    if len(table) > 1 or not isinstance(table[kind], dict):
        raise ValueError(f"write the wire's own keys, such as length, under [{key}.{kind}] alone")
    fields: Any = {name: None if value == "none" else value for name, value in table[kind].items()}
    with checks.naming(f"[{key}.{kind}]"):
        checks.known_keys(fields, field_names(WIRES[kind]))
        return WIRES[kind](**fields)


def value_from(key: str, value: Any) -> Any:
    """The value of a field, in whichever table it stands."""
    if key == "region" or (key == "aperture" and isinstance(value, dict)):
        return value if isinstance(value, Region) else _region_from(value, key)
    if key in ("element", "coupling") and is_wire_table(value):
        return _wire_from(value, key)
    return math.inf if value == "inf" else value


def _fields(kind: type, table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"expected a table of keys, got {checks.show(table)}")
    require_keys(table, field_names(kind))
    for name in required_fields(kind):
        if name not in table:
            raise ValueError(f"missing key {name!r}")
    return {key: value_from(key, value) for key, value in table.items()}


def build(kind: type[_Table], table: object, where: str) -> _Table:
    """The dataclass that a table describes. A ValueError says ``where`` the table is."""
    with checks.naming(where):
        return kind(**_fields(kind, table))


def impedance_from(value: Any, name: str = "source_impedance") -> Any:
    """A complex number from "50+10j", "50 + j10", "50+10i" or [50, 10]."""
    if isinstance(value, list) and len(value) == 2:
        return complex(*(checks.real(name, part) for part in value))
    try:
        return parse_complex(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(
            f'{name} must be a number, "50+10j" or [50, 10], got {checks.show(value)}'
        ) from None


def _beam_from(table: object, where: str) -> AnyBeam:
    keys = list(table) if isinstance(table, dict) else []
    of_shaped = [k for k in keys if k in field_names(ShapedBeam) and k not in field_names(Beam)]
    of_plain = [k for k in keys if k in field_names(Beam) and k not in field_names(ShapedBeam)]
    if of_shaped and of_plain:
        raise ValueError(
            f"{where}: {of_plain[0]} and {of_shaped[0]} do not go together; a beam has either "
            "theta and phi, or a region and a guard"
        )
    return build(ShapedBeam, table, where) if of_shaped else build(Beam, table, where)


def beams_from(tables: object) -> list[AnyBeam]:
    """The beams that a list of tables describes."""
    if not isinstance(tables, list):
        raise ValueError("beams must be a list of tables: write [[beams]] above each beam")
    return [_beam_from(beam, f"beams[{k}]") for k, beam in enumerate(tables)]


def problem_from(table: object) -> Problem:
    """The problem that a table describes."""
    fields = _fields(Problem, table)
    fields["beams"] = beams_from(fields["beams"])
    if "source_impedance" in fields:
        fields["source_impedance"] = impedance_from(fields["source_impedance"])
    return Problem(**fields)


def options_from(method: str, table: object) -> Options:
    """The options of a method that a table describes."""
    kind = OPTIONS[method]
    for name, items in listed_types(kind).items():
        if isinstance(table, dict) and name in table:
            table = {**table, name: list_from(items, table[name], method, name)}
    for name, inner in table_types(kind).items():
        if isinstance(table, dict) and name in table:
            table = {**table, name: build(inner, table[name], f"[{method}.{name}]")}
    return build(kind, table, f"[{method}]")


def list_from(kind: type, tables: object, method: str, name: str) -> list[Any]:
    """The dataclasses that a field of a method's options lists."""
    if not isinstance(tables, list):
        raise ValueError(f"{name} must be a list of tables: write [[{method}.{name}]] above each")
    return [build(kind, table, f"{name}[{k}]") for k, table in enumerate(tables)]
