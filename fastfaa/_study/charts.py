"""Which groups of a study make which lines of a chart."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import checks
from .._methods.registry import OPTIONS
from .._plots.labels import AS_BUILT, BASELINES, CONVERGED, LABELS, method_name, value_text
from .._plots.study import Chart, Curve, Quartiles, save_figures
from .cases import label
from .figures import QUARTILES, Row
from .folder import Folder
from .sweep import checked_key

Groups = Callable[[], Iterator[Row]]
Keys = Sequence[Sequence[str]]

# The ends of the names of the figures that only a search changes.
_OF_MOVEMENT = ("_gain_db", "mean_travel")
# A table of format 1 has these with each design at its own voltage.
_ONCE_NOMINAL = ("snr_gain_db", "snr_over_uniform_db")
# The columns of a study's picture, each with its upper and its lower panel.
_LEVELS = ("converged_full_budget_snr_db", "converged_psll_db")
_DETAILS = ("radiated_share", "converged_far_sidelobe_db")
_MOVEMENT = ("converged_snr_gain_db", "converged_psll_gain_db")
_COSTS = ("seconds", "memory_mb")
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


def _spread(group: Row, x: str, y: str) -> Quartiles:
    cells = (group.get(f"{y}_{part}") for part in QUARTILES)  # older tables lack some columns
    low, median, high = (math.nan if cell in (None, math.inf) else cell for cell in cells)
    return Quartiles(group[x], low, median, high, group["done"])


def _baseline_of(y: str) -> str | None:
    return next((name for name in BASELINES if y.endswith(f"_over_{name}_db")), None)


def can_have(method: str, y: str) -> bool:
    """A baseline has no gain over itself, and a static array none over its start."""
    return method in OPTIONS if y.endswith(_OF_MOVEMENT) else method != _baseline_of(y)


def _methods_shown(line: list[Row], y: str) -> list[str]:
    """A gain is shown only for the methods that can have one, if there are any."""
    methods = list(dict.fromkeys(group["method"] for group in line))
    return [method for method in methods if can_have(method, y)] or methods


def _name(method: str, groups: list[Row]) -> str:
    return method_name(method, (group.get("selected_by") for group in groups))


def _tick(value: Any) -> str:
    """A region of several parts takes a line for each, and a wire one for its name."""
    return re.sub(r" (?=[-|&] )|(?<=pole)(?=\()", "\n", value_text(value))


def _title(held: Mapping[str, Any], shown: list[Row]) -> str:
    notes = _named({key: value for key, value in held.items() if key != "method"})
    incomplete = [group["done"] for group in shown if group["failed"] or group["pending"]]
    if incomplete:
        notes.append(f"some points have only {min(incomplete)} of the targets")
    return ", ".join(notes)


def _figure(y: str | None, is_format_1: bool) -> str:
    if y is None:
        return _LEVELS[0].removeprefix(CONVERGED if is_format_1 else "")
    y = checks.choice("y", y, LABELS)
    if is_format_1 and y.startswith((CONVERGED, "nominal_")):
        raise ValueError(f"these tables are older than {y}; run the study again, which adds it")
    return y


def has_builds(groups: Groups) -> bool:
    """Whether the tables have the figures as built."""
    return "built_psll_db_median" in next(groups())


def chart(
    groups: Groups, keys: Keys, y: str | None, x: str | None, where: Mapping[str, Any]
) -> Chart:
    """See `StudyResult.plot`. ``keys`` are those of each axis of the sweep."""
    is_format_1 = f"{_LEVELS[0]}_median" not in next(groups())
    y = _figure(y, is_format_1)
    if y in AS_BUILT and not has_builds(groups):
        raise ValueError(f"{y} needs a study whose Minimax has errors")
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
            name = ", ".join([_name(method, line), *settings])
            points = [_spread(group, x, y) for group in line if group["method"] == method]
            curves.append(Curve(method, name, shade if others else None, points))
    shown = [group for line in lines.values() for group in line]
    baseline = _baseline_of(y)
    if baseline and all(group.get(f"{y}_median") is None for group in groups()):
        raise ValueError(f"{y} needs a finished run that has {baseline!r} among its methods")
    y_label = LABELS[y]
    if is_format_1 and y in _ONCE_NOMINAL:
        y_label = y_label.replace("equal drive", "own voltages")
    ticks = {g[x]: _name(g[x], shown) if x == "method" else _tick(g[x]) for g in shown}
    return Chart(x, y, y_label, ticks, curves, _title(held, shown))


def gains_over(baseline: str) -> tuple[str, str]:
    """The names of the converged gains in SNR and in PSLL."""
    return f"{CONVERGED}snr_over_{baseline}_db", f"{CONVERGED}psll_over_{baseline}_db"


def baselines_shown(groups: Groups, keys: Keys) -> list[str]:
    """Those with gains to show. A study of the filling is about the gain over the uniform array."""

    def has_gains(baseline: str) -> bool:
        others = (group for group in groups() if group["method"] != baseline)
        return any(all(g[f"{y}_median"] is not None for y in gains_over(baseline)) for g in others)

    has_filling = any("filling" in axis for axis in keys)
    return list(filter(has_gains, BASELINES if has_filling else ["steered"]))


def save_charts(groups: Groups, keys: Keys, folder: Folder, paths: Sequence[Path]) -> None:
    """Write PNGs of the main figures, each along the key that it is named after."""
    targets = max(group["done"] + group["failed"] + group["pending"] for group in groups())
    baselines = baselines_shown(groups, keys)
    details: list[Any] = [] if "uniform" in baselines else [_DETAILS]
    if has_builds(groups):
        details.append(tuple(AS_BUILT))
    columns = [_LEVELS, *details, *map(gains_over, baselines), _MOVEMENT, _COSTS]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        with folder.writing(path):
            chart_of = partial(chart, groups, keys, x=path.stem, where={})
            save_figures(chart_of, columns, targets, path)
