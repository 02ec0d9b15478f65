"""Which groups of a study make which lines of a chart."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._common import checks
from .._methods.registry import OPTIONS
from .._plots.labels import METHOD_NAMES
from .._plots.study import Chart, Curve, Spread, save_main_figures, value_text
from .folder import Folder
from .sweep import checked_key
from .tables import FIGURES, QUARTILES, Row, label

Groups = Callable[[], Iterator[Row]]
Keys = Sequence[Sequence[str]]

_OF_MOVEMENT = ("snr_gain_db", "psll_gain_db", "mean_travel")
# Colours that can be told apart in one picture.
_MOST_SHADES = 8


def _named(values: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {value_text(value)}" for key, value in values.items()]


def _same(cell: Any, wanted: Any) -> bool:
    if isinstance(cell, int | float) and isinstance(wanted, int | float):
        return math.isclose(cell, wanted, rel_tol=1e-9)  # 0.3 finds what linspace made of it
    return bool(cell == label(tuple(wanted) if isinstance(wanted, list) else wanted))


def _chosen(groups: Groups, held: Mapping[str, Any]) -> Iterator[Row]:
    finished = (group for group in groups() if group["done"])
    return (g for g in finished if all(_same(g[key], value) for key, value in held.items()))


def _distinguishing(
    groups: Groups, axis: Sequence[str], x: str, held: Mapping[str, Any]
) -> list[str]:
    """The keys that tell an axis's points apart, where ``x`` and ``held`` do not."""
    points = {tuple(group[key] for key in axis) for group in _chosen(groups, held)}

    def distinct(keys: Sequence[str]) -> int:
        return len({tuple(point[axis.index(key)] for key in keys) for point in points})

    keys = [x] if x in axis else []
    for key in axis:
        if distinct([*keys, key]) > distinct(keys):
            keys.append(key)
    return [key for key in keys if key != x]


def _lines(
    groups: Groups, others: list[str], held: dict[str, Any]
) -> dict[tuple[Any, ...], list[Row]]:
    """The groups by their values of the ``others``. Too many lines put keys into ``held``."""
    while True:
        lines: dict[tuple[Any, ...], list[Row]] = {}
        for group in _chosen(groups, held):
            lines.setdefault(tuple(group[key] for key in others), []).append(group)
            if len(lines) > _MOST_SHADES:
                break
        else:
            return lines
        held[others.pop()] = next(iter(lines))[-1]


def _column(name: str, key: Any, columns: Sequence[str]) -> str:
    return checks.choice(name, checked_key(key) if "[" in str(key) else key, columns)


def _held(where: Mapping[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    if not isinstance(where, Mapping):
        raise ValueError(f"where must be a dict of keys and values, got {checks.show(where)}")
    held = {_column("key in where", key, columns): value for key, value in where.items()}
    for key, value in held.items():
        if isinstance(value, np.ndarray) or (isinstance(value, list | tuple) and key != "aperture"):
            raise ValueError(
                f"where holds one value for each key, got {checks.show(value)} for {key}"
            )
    return held


def _spread(group: Row, x: str, y: str) -> Spread:
    cells = (group[f"{y}_{part}"] for part in QUARTILES)
    low, median, high = (math.nan if cell is None else cell for cell in cells)
    return Spread(group[x], low, median, high, group["done"])


def _methods_shown(line: list[Row], y: str) -> list[str]:
    """A gain over the start is shown only for the methods that leave it, if there are any."""
    methods = list(dict.fromkeys(group["method"] for group in line))
    moving = [method for method in methods if method in OPTIONS and y in _OF_MOVEMENT]
    return moving or methods


def _title(held: Mapping[str, Any], shown: list[Row]) -> str:
    notes = _named({key: value for key, value in held.items() if key != "method"})
    incomplete = [group["done"] for group in shown if group["failed"] or group["pending"]]
    if incomplete:
        notes.append(f"some points have only {min(incomplete)} of the targets")
    return ", ".join(notes)


def chart(groups: Groups, keys: Keys, y: str, x: str | None, where: Mapping[str, Any]) -> Chart:
    """See `StudyResult.plot`. ``keys`` are those of each axis of the sweep."""
    y = checks.choice("y", y, FIGURES)
    swept = [key for axis in keys for key in axis]
    columns = [*swept, "n_antennas", "method"] if "side" in swept else [*swept, "method"]
    held = _held(where, columns)
    x = columns[0] if x is None else _column("x", x, columns)
    along = "side" if x == "n_antennas" and "side" in swept else x
    others = [key for axis in keys for key in _distinguishing(groups, axis, along, held)]
    lines = _lines(groups, others, held)
    if not lines:
        raise ValueError(f"no finished case has {' and '.join(_named(held)) or y}")
    x = "n_antennas" if along == "side" else along
    curves = []
    for shade, (values, line) in enumerate(lines.items()):
        settings = _named(dict(zip(others, values, strict=True)))
        for method in _methods_shown(line, y):
            name = ", ".join([METHOD_NAMES[method], *settings])
            points = [_spread(group, x, y) for group in line if group["method"] == method]
            curves.append(Curve(method, name, shade if others else None, points))
    shown = [group for line in lines.values() for group in line]
    return Chart(
        x, y, list(dict.fromkeys(group[x] for group in shown)), curves, _title(held, shown)
    )


def save_charts(groups: Groups, keys: Keys, folder: Folder, paths: Sequence[Path]) -> None:
    """Write PNGs of the main figures, each along the key that it is named after."""
    targets = max(group["done"] + group["failed"] + group["pending"] for group in groups())
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        with folder.writing(path):
            save_main_figures(partial(chart, groups, keys, x=path.stem, where={}), targets, path)
