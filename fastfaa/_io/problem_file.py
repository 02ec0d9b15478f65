"""The TOML problem file: reading one, and the commented one that ``fastfaa init`` writes."""

import contextlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from .._checks import checks
from .._checks.types import Reals, field_names
from .._coupling.laws import NPort
from .._geometry.apertures import bounds_of, checked_aperture, shape_of
from .._geometry.outline import Outline
from .._methods.registry import OPTIONS
from .._model.design import Options, listed_types
from .._model.layouts import checked_start, require_start_inside
from .._model.problem import Beam, Problem
from .._model.shaped_beam import ShapedBeam
from . import region_records
from .centring import recentred
from .readers.text import read_text
from .records import options_from, problem_from, require_keys, value_from
from .sources import Sources

FORMAT_VERSION = 1
# Room for several thousand beams.
_MEGABYTES = 1
# What a study file has beside the keys of a problem file.
STUDY_KEYS = ("methods", "sweep", "targets")
_OWN_KEYS = (*OPTIONS, "start", "frequency", "format_version")
# The dataclasses whose fields are keys.
_TABLES = [
    Problem,
    Beam,
    ShapedBeam,
    *OPTIONS.values(),
    *(items for kind in OPTIONS.values() for items in listed_types(kind).values()),
]
_NAMES = [
    *(name for kind in _TABLES for name in field_names(kind)),
    *_OWN_KEYS,
    *region_records.KEYS,
]
_SPELLINGS = {
    **{name.replace("_", ""): name for name in (*_NAMES, "half_width", "self_impedance")},
    "center": "centre",
}
# The keys whose values are names, even if those are made of digits.
_TEXT_KEYS = {"file", "touchstone", "start", "sheet", "column", "variable"}

_Read = TypeVar("_Read")


class Task(NamedTuple):
    """What a problem file asks for."""

    problem: Problem
    options: dict[str, Options]  # of each method that has a table in the file
    start: Reals | None = None


def template(name: str = "problem.toml") -> bytes:
    """The paper's problem, or ``study.toml``, with every key explained."""
    return Path(__file__).with_name(name).read_bytes()


def _spelled(match: re.Match[str]) -> str:
    words = re.split(r"[\s_-]+", match[0].lower())
    return _SPELLINGS.get("".join(words), "_".join(words))


def _unquoted(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text)


def _tidy(value: Any) -> Any:
    """With each key in its one spelling, and with no number in quotes."""
    if isinstance(value, str):
        return _unquoted(value)
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        name = re.sub(r"\w+(?:[ -]+\w+)*", _spelled, key.strip())
        if name in table:
            raise ValueError(f"key {name!r} is there twice, in two spellings")
        table[name] = item if name in _TEXT_KEYS and isinstance(item, str) else _tidy(item)
    return table


def _parse(text: str) -> dict[str, Any]:
    import tomllib  # here, since a design without a file can spare it

    # TOML allows spaces in a key only inside quotes.
    text = re.sub(
        r"(?m)^[ \t]*([A-Za-z][\w.]*(?: +\w+)+)(?=[ \t]*=)", lambda m: "_".join(m[1].split()), text
    )
    try:
        table = _tidy(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1 if at else -1].partition("#")[0]
        hints = {
            r"=\s*-?\d+,\d": "write decimals with a point",
            r"=\s*[\d.]+\s*[A-DF-Za-df-z]|[“”‘’]": 'put text in straight quotes, as in "3.5GHz"',
            r"\\": "write / in place of \\ in a path",
            r"^[^=\[\]]*\w[^=\[\]]*$": "a title or a remark needs a # before it",
        }
        hint = next((f"; {words}" for sign, words in hints.items() if re.search(sign, line)), "")
        raise ValueError(f"not valid TOML: {error}{hint}") from None
    version = checks.integer("format_version", table.pop("format_version", 1), 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version {version} is newer than this fastfaa reads; upgrade it")
    return table


def read_toml(path: Path, interpret: Callable[[dict[str, Any], Sources], _Read]) -> _Read:
    """What ``interpret`` makes of a problem or study file. A ValueError names the file."""
    with checks.naming(path):
        table = _parse(read_text(path, _MEGABYTES))
        return interpret(table, Sources(path.parent, table.pop("frequency", None)))


def _start(keys: Any, aperture: object, sources: Sources) -> Reals:
    """The start is held to the aperture first, since it tells what aperture is needed."""
    shape = shape_of(checked_aperture(aperture))
    x_min, x_max, y_min, y_max = bounds_of(shape)
    start = sources.start(keys, ((x_min + x_max) / 2, (y_min + y_max) / 2))
    is_centred = isinstance(keys, dict) and keys.get("centre")
    if is_centred and isinstance(shape, Outline):
        start = recentred(start, shape)
    with checks.naming("[start]"):
        require_start_inside(start, shape, None if is_centred else "with centre = true")
    return start


def task_from(table: dict[str, Any], sources: Sources, others: Sequence[str] = ()) -> Task:
    """What a file's table says, once the ``others`` of its keys have been taken out."""
    if any(key in table for key in STUDY_KEYS):
        raise ValueError("this is a study file; run it with 'fastfaa study'")
    require_keys(table, [*field_names(Problem), *_OWN_KEYS, *others])
    options = {name: options_from(name, table.pop(name)) for name in OPTIONS if name in table}
    start = None
    for name in ("element", "coupling", "beams"):
        if name in table:
            table[name] = getattr(sources, name)(table[name])
    if "start" in table:
        aperture = value_from("aperture", table.get("aperture", Problem.aperture))
        start = _start(table.pop("start"), aperture, sources)
        table.setdefault("n_antennas", len(start))
    measured = isinstance(table.get("coupling"), NPort)
    if measured and (start is None or table.setdefault("max_travel", 0) != 0):
        raise ValueError(
            "a measured network holds for one fixed layout; give that under [start], and leave "
            "out max_travel"
        )
    problem = problem_from(table)
    if start is None:
        return Task(problem, options)
    with checks.naming("[start]"):
        return Task(problem, options, checked_start(problem, start))


def read_problem(path: Path) -> Task:
    """The task in a problem file."""
    return read_toml(path, task_from)
