"""The TOML study file: a problem file with methods, a sweep and targets added."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import _checks as checks
from ..._synthesis.designer import METHODS
from ..._synthesis.problem import field_names
from ..problem_file import STUDY_KEYS, problem_and_options, read_toml
from ..records import beams_from, build, impedance_from
from .spec import Study
from .targets import Targets


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``adam.iterations`` as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _value(key: str, value: Any) -> Any:
    if key == "beams":
        if not isinstance(value, list):
            raise ValueError("each value of beams must be a list: [[{theta = 45, phi = 20}], ...]")
        return beams_from(value)
    if key == "source_impedance":
        return impedance_from(value)
    return float(value) if value == "inf" else value


def _values(name: str, values: Any) -> Any:
    """TOML's values as Python's. What has the wrong shape is left for `Study` to refuse."""
    keys = [key.strip() for key in name.split(",")]
    if not isinstance(values, list):
        return values
    if len(keys) == 1:
        return [_value(keys[0], value) for value in values]
    return [
        list(map(_value, keys, item)) if isinstance(item, list) and len(item) == len(keys) else item
        for item in values
    ]


def _sweep(table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"write [sweep] above keys with lists of values, got {checks.show(table)}")
    sweep = {}
    for name, values in _flat(table):
        if name in sweep:
            raise ValueError(f"{name} is swept twice")
        sweep[name] = _values(name, values)
    return sweep


def _study(table: dict[str, Any]) -> Study:
    own = {key: table.pop(key) for key in STUDY_KEYS if key in table}
    for key in set(field_names(Targets)) - {"seed", "theta", "phi"}:
        if key in table:
            raise ValueError(f"key {key!r} belongs under [targets]")
    problem, options = problem_and_options(table, STUDY_KEYS)
    try:
        sweep = _sweep(own.get("sweep", {}))
    except ValueError as error:
        raise ValueError(f"sweep: {error}") from None
    methods = own.get("methods", list(METHODS))
    return Study(
        problem,
        sweep=sweep,
        targets=build(Targets, own["targets"], "[targets]") if "targets" in own else None,
        methods=[
            options if method == "adam" else method
            for method in (methods if isinstance(methods, list) else [methods])
        ],
    )


def read_study(path: Path) -> Study:
    """The study in a file. A ValueError names the file."""
    return read_toml(path, _study)
