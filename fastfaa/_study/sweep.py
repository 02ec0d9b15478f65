"""What a study varies: the keys that can be swept, their values, and how they change a problem.

A key can reach into a list, as ``beams.guard`` and ``minimax.nulls.0.depth_db`` do.
"""

import dataclasses
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import field_names
from .._coupling.laws import checked_coupling
from .._geometry.region import Region, checked_region
from .._methods.minimax.variables import FEEDS
from .._methods.registry import OPTIONS, method_of
from .._model.design import Options, listed_types, table_types
from .._model.problem import (
    SELECTIONS,
    SOLVERS,
    Beam,
    Problem,
    checked_beams,
    checked_problem_element,
    square_array,
)
from .._model.shaped_beam import LevelTable, ShapedBeam
from .._radiation.wires import Dipole, Wire

# Far more than a sweep needs, and few enough that an endless iterator is refused at once.
_MOST_VALUES = 100_000
_INDEX_IN_BRACKETS = re.compile(r"\[(\d+)\]")

# The options that list dataclasses, by their keys, with the type of their items.
LISTED_OPTIONS = {
    f"{method}.{name}": items
    for method, kind in OPTIONS.items()
    for name, items in listed_types(kind).items()
}
# Those that hold one dataclass, or None.
TABLE_OPTIONS = {
    f"{method}.{name}": inner
    for method, kind in OPTIONS.items()
    for name, inner in table_types(kind).items()
}
# Every list, with the fields that its items can have.
_LISTS = {
    "beams": list(dict.fromkeys([*field_names(Beam), *field_names(ShapedBeam)])),
    **{key: field_names(items) for key, items in LISTED_OPTIONS.items()},
}
_DEFAULTS = (
    {field.name: field.default for field in dataclasses.fields(Problem)}
    | {
        f"{method}.{field.name}": field.default
        for method, kind in OPTIONS.items()
        for field in dataclasses.fields(kind)
    }
    | {
        f"{key}.{field.name}": field.default
        for key, kind in {"element": Dipole, **TABLE_OPTIONS}.items()
        for field in dataclasses.fields(kind)
    }
)
_KEYS = [
    *_DEFAULTS,
    "side",
    "filling",
    *(f"{key}.{field}" for key, fields in _LISTS.items() for field in fields),
]
_WORDS = {"solver": SOLVERS, "selection": SELECTIONS, "minimax.feed": tuple(FEEDS)}
# Fields that OMP does not read. tests/study/test_study.py holds these lists to the code.
_AFTER_THE_START = {"max_voltage", "current_regularization", "noise_power", "evaluation_grid"}
# Those of them that block selection does read, since it solves the currents.
_OF_THE_CURRENTS = {"max_voltage", "current_regularization"}

# The first stage of a design that a key can change.
STAGES = range(4)
START, CURRENTS, METRICS, MOVEMENT = STAGES

# Digits of a side, in wavelengths: a filling of 1 then gives the very aperture that `side` does.
_DIGITS = 9


def _stage(key: str) -> int:
    if key == "max_travel" or key.partition(".")[0] in OPTIONS:
        return MOVEMENT
    if key in _OF_THE_CURRENTS:
        return CURRENTS
    return METRICS if key in _AFTER_THE_START else START


class Axis(NamedTuple):
    """Keys that vary together, and a value for each of them at each point."""

    keys: tuple[str, ...]
    points: tuple[tuple[Any, ...], ...]

    @property
    def name(self) -> str:
        """The key in `Study.sweep`."""
        return ", ".join(self.keys)

    @property
    def stage(self) -> int:
        """Cases that differ only along this axis share the stages before this one."""
        return min(map(_stage, self.keys))


def keys_of(axes: Iterable[Axis]) -> list[str]:
    """Every key that is swept."""
    return [key for axis in axes for key in axis.keys]


def split_key(key: str) -> tuple[str, int | None, str]:
    """What holds the key's field; the item's index in that, if it names one; and the field."""
    holder, _, field = key.rpartition(".")
    name, _, last = holder.rpartition(".")
    return (name, int(last), field) if last.isdecimal() else (holder, None, field)


def checked_key(text: object) -> str:
    """A key that can be swept, in its one spelling."""
    key = _INDEX_IN_BRACKETS.sub(r".\1", text.strip()) if isinstance(text, str) else text
    if isinstance(key, str):
        name, index, field = split_key(key)
        if name in _LISTS and index is not None:
            return f"{name}.{index}.{checks.choice(f'field of {name}', field, _LISTS[name])}"
    if key in ("method", "methods"):
        raise ValueError("the methods are not swept here; give them as 'methods', beside the sweep")
    return checks.choice("key", key, _KEYS)


def can_be_none(key: str) -> bool:
    """Whether None is a value of this key, as it is of a limit that can be off."""
    return _DEFAULTS.get(key, 0) is None or is_level(key)


def is_level(key: str) -> bool:
    """Whether this key is the level of a shaped beam, or of all."""
    return key.startswith("beams") and key.endswith(".level")


def _items(key: str, value: Any) -> tuple[Any, ...]:
    kind = LISTED_OPTIONS[key]
    items = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(item, kind) for item in items):
        raise ValueError(
            f"each value of {key} must be a list of {kind.__name__}, got {checks.show(value)}"
        )
    return items


def _level(key: str, value: Any) -> LevelTable | None:
    """A function is tabulated over a region, so only a beam can take one."""
    if value is not None and not isinstance(value, LevelTable):
        raise ValueError(
            f"each value of {key} must be None, or a level as a beam keeps it: "
            f"ShapedBeam(region, guard, level).level; got {checks.show(value)}"
        )
    return value


def _value(key: str, value: Any) -> Any:
    """A value of the right type. Whether it is in range depends on the rest of its case."""
    if key == "beams":
        return checked_beams(value)
    if key in LISTED_OPTIONS:
        return _items(key, value)
    if key in TABLE_OPTIONS:
        if value is None or isinstance(value, TABLE_OPTIONS[key]):
            return value
        name = TABLE_OPTIONS[key].__name__
        raise ValueError(
            f"each value of {key} must be {name}(...) or None, got {checks.show(value)}"
        )
    if key.endswith(".region") or (key == "aperture" and isinstance(value, Region)):
        return checked_region(key, value)
    if is_level(key):
        return _level(key, value)
    if key == "element":
        return checked_problem_element(value)
    if key == "element.axis" and isinstance(value, str):
        return checks.word(key, value, ("x", "y", "z"), "or degrees from +x")
    if key == "coupling":
        return checked_coupling(value)
    if key in _WORDS:
        return checks.word(key, value, _WORDS[key])
    if key == "filling":
        checks.positive(key, value)
    if key == "source_impedance":
        number = checks.complex_number(key, value)
        return complex(number.real + 0.0, number.imag) if number.imag else number.real
    if key == "aperture" and isinstance(value, list | tuple | np.ndarray):
        return checks.sides(value)
    default = _DEFAULTS.get(key, 0)
    if isinstance(default, bool | str | None) and isinstance(value, type(default)):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    return checks.real(key, value, inf=True) + 0.0


def _listed(values: Any, what: str) -> list[Any]:
    # A set has no order that lasts from one process to the next.
    unordered = isinstance(values, str | bytes | Mapping | set | frozenset)
    if unordered or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise ValueError(f"{what} must be a list, got {checks.show(values)}")
    listed = list(itertools.islice(values, _MOST_VALUES + 1))
    if not 0 < len(listed) <= _MOST_VALUES:
        raise ValueError(f"{what} must list from 1 to {_MOST_VALUES:,} values")
    return listed


def _axis(name: Any, values: Any) -> Axis:
    words = name.split(",") if isinstance(name, str) else name
    keys = tuple(map(checked_key, words if isinstance(words, list | tuple) and words else [name]))
    what = ", ".join(keys)
    points: dict[tuple[Any, ...], None] = {}
    for item in _listed(values, what):
        parts = [item] if len(keys) == 1 else _listed(item, f"each value of {what!r}")
        if len(parts) != len(keys):
            raise ValueError(
                f"{what!r} needs {len(keys)} values at a time, got {checks.show(item)}"
            )
        point = tuple(map(_value, keys, parts))
        if point in points:
            raise ValueError(f"{what} lists {checks.show(item)} twice")
        points[point] = None
    return Axis(keys, tuple(points))


def axes_of(sweep: object) -> list[Axis]:
    """The axes of `Study.sweep`, checked."""
    if not isinstance(sweep, Mapping):
        raise ValueError(f"expected keys, each with a list of values, got {checks.show(sweep)}")
    axes = [_axis(name, values) for name, values in sweep.items()]
    keys = keys_of(axes)
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f"{key} is swept twice")
        if "side" in keys and key in square_array(1):
            raise ValueError(f"side sets {key}, so the two cannot both be swept")
    if "filling" in keys and "aperture" in keys:
        raise ValueError(
            "filling sets aperture, so the two cannot both be swept; "
            "the problem's own aperture gives the shape"
        )
    return axes


def places_of(key: str, items: Sequence[Any]) -> list[int]:
    """The items that a key changes: the one that it names, or all that have its field."""
    name, index, field = split_key(key)
    noun = name.rpartition(".")[2].removesuffix("s")
    if not items:
        raise ValueError(f"{key} has no effect, since the request has no {noun}")
    if index is not None and index >= len(items):
        raise ValueError(f"{key} names no {noun}: they are numbered 0 to {len(items) - 1}")
    named = range(len(items)) if index is None else [index]
    places = [k for k in named if field in field_names(type(items[k]))]
    if not places:
        kind = type(items[named[0]])
        raise ValueError(
            f"{key} has no effect, since a {kind.__name__} has no {field}; "
            f"its fields are {', '.join(field_names(kind))}"
        )
    return places


def changed_items(name: str, items: Sequence[Any], settings: Mapping[str, Any]) -> list[Any]:
    """The list of this name under these settings. A key for one item outranks a key for all."""
    listed = settings.get(name, items)
    changes: list[dict[str, Any]] = [{} for _ in listed]
    keys = [key for key in settings if key.startswith(f"{name}.")]
    for key in sorted(keys, key=lambda key: key.count(".")):
        for place in places_of(key, listed):
            changes[place][split_key(key)[2]] = settings[key]
    return [
        dataclasses.replace(item, **change) if change else item
        for item, change in zip(listed, changes, strict=True)
    ]


def aperture_for(
    n_antennas: int, filling: float, shape: tuple[float, float]
) -> tuple[float, float]:
    """(Lx, Ly) in the proportions of ``shape``, with (2Lx + 1)(2Ly + 1) = N_a / filling.

    A line stays a line, and a point becomes a square.
    """
    count = checks.integer("n_antennas", n_antennas, 1)
    if filling > count:
        raise ValueError(
            f"filling={filling:g} is more than n_antennas={count}, which no aperture can give"
        )
    longer = max(shape)
    width, height = (side / longer for side in shape) if longer else (1.0, 1.0)
    extra = count / filling - 1
    # The positive root of 4·width·height·L² + 2(width + height)·L = extra.
    both = width + height
    length = extra / (both + math.sqrt(both**2 + 4 * width * height * extra))
    return round(width * length, _DIGITS), round(height * length, _DIGITS)


def require_wire_fields(element: object, names: Iterable[str]) -> None:
    """Raise ValueError unless the element is a real wire that has these fields."""
    for name in names:
        if not isinstance(element, Wire) or name not in field_names(type(element)):
            raise ValueError(
                f"element.{name} has no effect, since the element {checks.show(element)} has no "
                f"{name}; a Dipole has"
            )


def changed_fields(base: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's fields that these settings give, with ``side`` and ``filling`` resolved."""
    fields = {key: value for key, value in settings.items() if "." not in key}
    of_wire = {
        key.partition(".")[2]: v for key, v in settings.items() if key.startswith("element.")
    }
    if of_wire:
        wire = fields.get("element", base.element)
        require_wire_fields(wire, of_wire)
        fields["element"] = dataclasses.replace(wire, **of_wire)
    if "side" in fields:
        fields |= square_array(fields.pop("side"))
    if "filling" in fields:
        count = fields.get("n_antennas", base.n_antennas)
        shape = checks.sides(fields.get("aperture", base.aperture))
        width, height = aperture_for(count, fields.pop("filling"), shape)
        fields["aperture"] = width if width == height else (width, height)
    return fields


def changed_options(base: Options, settings: Mapping[str, Any]) -> Options:
    """A method's options under these settings."""
    prefix = f"{method_of(base).name}."
    own = {key.removeprefix(prefix): v for key, v in settings.items() if key.startswith(prefix)}
    if not own:
        return base
    fields = {key: value for key, value in own.items() if "." not in key}
    for name in listed_types(type(base)):
        fields[name] = changed_items(prefix + name, getattr(base, name), settings)
    for name, kind in table_types(type(base)).items():
        if inner := {k.partition(".")[2]: v for k, v in own.items() if k.startswith(f"{name}.")}:
            fields[name] = dataclasses.replace(
                fields.get(name, getattr(base, name)) or kind(), **inner
            )
    return dataclasses.replace(base, **fields)
