"""The TOML study file: a problem file with methods, a sweep and targets added."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .._checks import checks
from .._checks.types import field_names
from .._coupling.laws import holds_for_one_layout
from .._io.problem_file import STUDY_KEYS, Sources, read_toml, task_from
from .._io.records import beams_from, build, impedance_from, list_from, value_from
from .._methods.registry import METHODS, PAPER_METHODS, options_of, required_options
from .._model.problem import sides
from .spec import Study, Targets
from .sweep import LISTED_OPTIONS, can_be_none, is_level


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``adam.iterations`` as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _value(sources: Sources, key: str, value: Any) -> Any:
    if key in ("element", "coupling"):
        return getattr(sources, key)(value)
    if key == "beams":
        if not isinstance(value, list):
            raise ValueError("each value of beams must be a list: [[{theta = 45, phi = 20}], ...]")
        return beams_from(sources.beams(value))
    if key in LISTED_OPTIONS:
        if not isinstance(value, list):
            raise ValueError(f"each value of {key} must be a list of tables: [[], [{{...}}], ...]")
        return list_from(LISTED_OPTIONS[key], value, *key.split("."))
    if value == "none" and can_be_none(key):  # TOML has no null
        return None
    if is_level(key):
        return sources.level(value)
    if key == "source_impedance":
        return impedance_from(value)
    return value_from(key.rpartition(".")[2], value)


def _values(sources: Sources, name: str, values: Any) -> Any:
    """TOML's values as Python's. What has the wrong shape is left for `Study` to refuse."""
    keys = [key.strip() for key in name.split(",")]
    if not isinstance(values, list):
        return values
    if len(keys) == 1:
        return [_value(sources, keys[0], value) for value in values]
    return [
        list(map(partial(_value, sources), keys, item))
        if isinstance(item, list) and len(item) == len(keys)
        else item
        for item in values
    ]


def _sweep(table: Any, sources: Sources) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"write [sweep] above keys with lists of values, got {checks.show(table)}")
    sweep = {}
    for name, values in _flat(table):
        if name in sweep:
            raise ValueError(f"{name} is swept twice")
        sweep[name] = _values(sources, name, values)
    return sweep


def _study(table: dict[str, Any], sources: Sources) -> Study:
    own = {key: table.pop(key) for key in STUDY_KEYS if key in table}
    for key in set(field_names(Targets)) - {"seed", "theta", "phi"}:
        if key in table:
            raise ValueError(f"key {key!r} belongs under [targets]")
    is_centred = isinstance(table.get("start"), dict) and table["start"].get("centre")
    problem, options, start = task_from(table, sources, STUDY_KEYS)
    with checks.naming("sweep"):
        sweep = _sweep(own.get("sweep", {}), sources)
    swept = {key.strip() for name in sweep for key in name.split(",")}
    if is_centred and swept & {"aperture", "side", "filling"}:
        width, height = sides(problem)
        warnings.warn(
            f"the start is centred once, in the aperture of {width:g} x {height:g} at the top of "
            "the file, and keeps its place in every swept one; give the smallest aperture there",
            stacklevel=1,
        )
    usual = ["adam"] if holds_for_one_layout(problem.coupling) else PAPER_METHODS
    methods = own.get("methods", list(dict.fromkeys([*usual, *options])))
    words = methods if isinstance(methods, list) else [methods]
    names = [checks.word("method", word, METHODS) for word in words]
    for name in names:
        if name not in options and required_options(name):
            needed = " and ".join(required_options(name))
            raise ValueError(f"method {name!r} needs a table [{name}], with {needed}")
    return Study(
        problem,
        sweep=sweep,
        targets=build(Targets, own["targets"], "[targets]") if "targets" in own else None,
        methods=[options.get(name) or options_of(name) or name for name in names],
        start=start,
    )


def read_study(path: Path) -> Study:
    """The study in a file. A ValueError names the file."""
    return read_toml(path, _study)
