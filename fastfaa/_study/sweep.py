"""What a study varies: the keys that can be swept, their values, and how they change a problem."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import checks
from .._common.fields import field_names
from .._methods.registry import OPTIONS, method_of
from .._model.coupling import checked_coupling
from .._model.elements import checked_element
from .._model.options import Options, listed_types
from .._model.problem import SELECTIONS, SOLVERS, Beam, Problem, checked_beams, square_array
from .filling import aperture_for

# Far more than a sweep needs, and few enough that an endless iterator is refused at once.
_MOST_VALUES = 100_000
_ONE_BEAM = re.compile(r"beams(?:\.(\d+)|\[(\d+)\])\.(.*)")


def _fields(kind: type, prefix: str = "") -> dict[str, "dataclasses.Field[Any]"]:
    """The fields that can be swept, by their keys. A list of dataclasses has the keys of theirs."""
    listed = listed_types(kind)
    fields = {prefix + f.name: f for f in dataclasses.fields(kind) if f.name not in listed}
    for name, items in listed.items():
        fields |= _fields(items, f"{prefix}{name}.")
    return fields


_OPTION_FIELDS = {
    key: field for name, kind in OPTIONS.items() for key, field in _fields(kind, f"{name}.").items()
}
_DEFAULTS = {key: field.default for key, field in (_fields(Problem) | _OPTION_FIELDS).items()}
_KEYS = [*_fields(Problem), "side", "filling", *_OPTION_FIELDS, *_fields(Beam, "beams.")]
_WORDS = {"solver": SOLVERS, "selection": SELECTIONS}
# Fields that OMP does not read. `test_study` holds these lists to the code.
_AFTER_THE_START = {"max_voltage", "current_regularization", "noise_power", "evaluation_grid"}
# Those of them that block selection does read, since it solves the currents.
_OF_THE_CURRENTS = {"max_voltage", "current_regularization"}

# The first stage of a design that a key can change.
STAGES = range(4)
START, CURRENTS, METRICS, MOVEMENT = STAGES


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


def checked_key(text: object) -> str:
    """A key that can be swept, in its one spelling."""
    key = text.strip() if isinstance(text, str) else text
    if isinstance(key, str) and (match := _ONE_BEAM.fullmatch(key)):
        name = checks.choice("field of a beam", match[3], field_names(Beam))
        return f"beams.{int(match[1] or match[2])}.{name}"
    if key in ("method", "methods"):
        raise ValueError("the methods are not swept here; give them as 'methods', beside the sweep")
    return checks.choice("key", key, _KEYS)


def _value(key: str, value: Any) -> Any:
    """A value of the right type. Whether it is in range depends on the rest of its case."""
    if key == "beams":
        return checked_beams(value)
    if key == "element":
        return checked_element(value)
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
    keys = [key for axis in axes for key in axis.keys]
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


def beam_index(key: str) -> int | None:
    """Which beam a key names, if it names one."""
    return int(match[1]) if (match := _ONE_BEAM.fullmatch(key)) else None


def changed_beams(beams: Sequence[Beam], settings: Mapping[str, Any]) -> list[Beam]:
    """The beams under these settings. A key for one beam outranks a key for all."""
    changed = list(settings.get("beams", beams))
    for key in sorted((k for k in settings if k.startswith("beams.")), key=lambda k: k.count(".")):
        index = beam_index(key)
        change = {key.rpartition(".")[2]: settings[key]}
        if index is not None and index >= len(changed):
            raise ValueError(f"{key} names no beam: they are numbered 0 to {len(changed) - 1}")
        for k in range(len(changed)) if index is None else [index]:
            changed[k] = dataclasses.replace(changed[k], **change)
    return changed


def changed_fields(base: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's fields that these settings give, with ``side`` and ``filling`` resolved."""
    fields = {key: value for key, value in settings.items() if "." not in key}
    if "side" in fields:
        fields |= square_array(fields.pop("side"))
    if "filling" in fields:
        count = fields.get("n_antennas", base.n_antennas)
        shape = checks.sides(fields.get("aperture", base.aperture))
        width, height = aperture_for(count, fields.pop("filling"), shape)
        fields["aperture"] = width if width == height else (width, height)
    return fields


def changed_problem(base: Problem, beams: Sequence[Beam], settings: Mapping[str, Any]) -> Problem:
    """The problem with these beams, under the other settings."""
    return dataclasses.replace(base, **{**changed_fields(base, settings), "beams": beams})


def changed_options(base: Options, settings: Mapping[str, Any]) -> Options:
    """A method's options under these settings."""
    prefix = f"{method_of(base).name}."
    own = {key.removeprefix(prefix): v for key, v in settings.items() if key.startswith(prefix)}
    fields = {key: value for key, value in own.items() if "." not in key}
    for name in listed_types(type(base)):
        inner = {k.removeprefix(f"{name}."): v for k, v in own.items() if k.startswith(f"{name}.")}
        if not inner:
            continue
        if not getattr(base, name):
            raise ValueError(f"a field of the {name} is swept, but the request has none")
        fields[name] = [dataclasses.replace(item, **inner) for item in getattr(base, name)]
    return dataclasses.replace(base, **fields) if fields else base
