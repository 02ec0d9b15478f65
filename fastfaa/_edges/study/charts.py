"""Pictures of a study: medians with quartile bars, along one swept key."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _checks as checks
from ..plots import axes_for, picture
from ..report import LABELS, METHOD_NAMES
from .sweep import MOVING, checked_key
from .tables import FIGURES, QUARTILES, Row, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Groups = Callable[[], Iterator[Row]]
Keys = Sequence[Sequence[str]]

_UNITS = {
    "λ": ("aperture", "spacing", "travel", "learning_rate", "max_step"),
    "dB": ("_db",),
    "V": ("max_voltage",),
    "Ω": ("impedance", "resistance", "loading"),
    "degrees": ("theta", "phi"),
    "samples a side": ("_grid",),
}
_LABELS = {"n_antennas": "antennas $N_a$", "beams": "set of beams", "method": "method"}
_MARKS = {"adam": "-o", "omp": "--^", "uniform": ":s", "minimax": "-.D"}  # in the order of colours
_OF_MOVEMENT = ("snr_gain_db", "psll_gain_db", "mean_travel")
_COSTS = ("seconds", "memory_mb")
_PANELS = (
    *("snr_db", "psll_db", "snr_gain_db", "seconds"),
    *("full_budget_snr_db", "far_sidelobe_db", "psll_gain_db", "memory_mb"),
)
# Colours that can be told apart in one picture.
_MOST_SHADES = 8
# Values that span this factor go on a logarithmic axis.
_WIDE = 12
_MOST_TICKS = 10


def _key_label(key: str) -> str:
    unit = next((f" ({unit})" for unit, ends in _UNITS.items() if key.endswith(ends)), "")
    return _LABELS.get(key, key + unit)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else "default" if value is None else str(value)


def _named(values: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_text(value)}" for key, value in values.items()]


def _same(cell: Any, wanted: Any) -> bool:
    if isinstance(cell, int | float) and isinstance(wanted, int | float):
        return math.isclose(cell, wanted, rel_tol=1e-9)  # 0.3 finds what linspace made of it
    return bool(cell == label(tuple(wanted) if isinstance(wanted, list) else wanted))


def _chosen(groups: Groups, held: Mapping[str, Any]) -> Iterator[Row]:
    finished = (group for group in groups() if group["done"])
    return (g for g in finished if all(_same(g[key], value) for key, value in held.items()))


def _telling(groups: Groups, axis: Sequence[str], x: str, held: Mapping[str, Any]) -> list[str]:
    """The keys that tell an axis's points apart, where ``x`` and ``held`` do not."""
    points = {tuple(group[key] for key in axis) for group in _chosen(groups, held)}

    def distinct(keys: Sequence[str]) -> int:
        return len({tuple(point[axis.index(key)] for key in keys) for point in points})

    keys = [x] * (x in axis)
    for key in axis:
        keys += [key] * (distinct([*keys, key]) > distinct(keys))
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


def _place(axes: "Axes", values: list[Any]) -> dict[Any, float]:
    """Set up the x axis, and give each value's place on it."""
    if all(isinstance(value, int | float) and math.isfinite(value) for value in values):
        places = {value: float(value) for value in values}
        if min(values) > 0 and max(values) >= _WIDE * min(values):
            axes.set_xscale("log")
        if axes.get_xscale() == "linear" or len(values) > _MOST_TICKS:
            return places
    else:
        places = {value: float(k) for k, value in enumerate(values)}
        axes.set_xlim(-0.5, len(values) - 0.5)
    names = [METHOD_NAMES.get(value) or _text(value) for value in places]
    axes.set_xticks(list(places.values()), names, rotation=45 * (len(" ".join(names)) > 22))
    axes.set_xticks([], minor=True)
    return places


def _bars(axes: "Axes", points: list[tuple[float, Row]], y: str, **style: Any) -> None:
    low, median, high = (
        [math.nan if group[f"{y}_{part}"] is None else group[f"{y}_{part}"] for _, group in points]
        for part in QUARTILES
    )
    spans = [[abs(end - m) for end, m in zip(ends, median, strict=True)] for ends in (low, high)]
    several = any(group["done"] > 1 for _, group in points)
    places = [place for place, _ in points]
    axes.errorbar(places, median, spans if several else None, capsize=3, markersize=5, **style)


def draw(
    groups: Groups, keys: Keys, y: str, x: str | None, where: Mapping[str, Any], ax: "Axes | None"
) -> "Axes":
    """See `StudyResult.plot`. ``keys`` are those of each axis of the sweep."""
    swept, y = [key for axis in keys for key in axis], checks.choice("y", y, FIGURES)
    columns = [*swept, *["n_antennas"] * ("side" in swept), "method"]

    def column(name: str, key: Any) -> str:
        return checks.choice(name, checked_key(key) if "[" in str(key) else key, columns)

    if not isinstance(where, Mapping):
        raise ValueError(f"where must be a dict of keys and values, got {checks.show(where)}")
    held = {column("key in where", key): value for key, value in where.items()}
    x = columns[0] if x is None else column("x", x)
    x = "side" if x == "n_antennas" and "side" in swept else x
    for key, value in held.items():
        if isinstance(value, np.ndarray) or (isinstance(value, list | tuple) and key != "aperture"):
            raise ValueError(
                f"where holds one value for each key, got {checks.show(value)} for {key}"
            )
    others = [key for axis in keys for key in _telling(groups, axis, x, held)]
    x, lines = "n_antennas" if x == "side" else x, _lines(groups, others, held)
    if not lines:
        raise ValueError(f"no finished case has {' and '.join(_named(held)) or y}")
    axes = axes_for(ax)
    places = _place(axes, list(dict.fromkeys(g[x] for line in lines.values() for g in line)))
    for shade, (values, line) in enumerate(lines.items()):
        methods = list(dict.fromkeys(group["method"] for group in line))
        moving = [method for method in methods if method in MOVING and y in _OF_MOVEMENT]
        for method in moving or methods:
            points = [(places[g[x]], g) for g in line if g["method"] == method]
            name = ", ".join(
                [METHOD_NAMES[method], *_named(dict(zip(others, values, strict=True)))]
            )
            colour = f"C{shade if others else list(_MARKS).index(method)}"
            points.sort(key=lambda point: point[0])
            _bars(axes, points, y, fmt=_MARKS[method], color=colour, label=name)
    if y in _COSTS and axes.dataLim.y1 >= _WIDE * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
    elif y in _COSTS:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    held.pop("method", None)
    short = [g["done"] for line in lines.values() for g in line if g["failed"] or g["pending"]]
    notes = [
        *_named(held),
        *(f"some points have only {n} of the targets" for n in sorted(short)[:1]),
    ]
    axes.set(xlabel=_key_label(x), ylabel=LABELS[y], title=", ".join(notes))
    axes.grid(True, alpha=0.3)
    axes.legend(fontsize="small")
    return axes


def save_charts(groups: Groups, keys: Keys, paths: Sequence[Path]) -> None:
    """Write PNGs of the main figures, each along the key that it is named after."""
    most = max(group["done"] + group["failed"] + group["pending"] for group in groups())
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        with picture(path, (14, 7)) as figure:
            panels = [figure.add_subplot(2, 4, k + 1) for k in range(len(_PANELS))]
            for y, axes in zip(_PANELS, panels, strict=True):
                draw(groups, keys, y, path.stem, {}, axes)
            notes = [f"medians and quartiles over {most} targets"] * (most > 1)
            figure.suptitle("; ".join(filter(None, [*notes, panels[0].get_title()])))
            handles, names = panels[0].get_legend_handles_labels()
            columns = min(len(names), 3 if len(names) % 3 == 0 else 4)
            figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)
            for axes in panels:
                axes.set_title("")
                axes.legend().remove()
