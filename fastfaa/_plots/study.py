"""Pictures of a study: medians with quartile bars, along one swept key."""

import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._methods.registry import PAPER_METHODS
from .canvas import axes_for, picture
from .labels import METHOD_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNITS = {
    "λ": ("aperture", "spacing", "travel", "learning_rate", "max_step", "position"),
    "dB": ("_db",),
    "V": ("_voltage",),
    "Ω": ("impedance", "resistance", "loading"),
    "degrees": ("theta", "phi", "_degrees"),
    "samples a side": ("_grid",),
}
_LABELS = {"n_antennas": "antennas $N_a$", "beams": "set of beams", "method": "method"}
_COSTS = ("seconds", "memory_mb")
# Values that span this factor go on a logarithmic axis.
_WIDE = 12
# A logarithmic axis has a tick for each value, up to this many.
_MOST_TICKS = 10
# A legend's width in letters, that of an entry's line and margins, and the height of a row.
_LEGEND_LETTERS = 190
_HANDLE_LETTERS = 10
_ROW_INCHES = 0.21
# The letters that fit beside a panel.
_PANEL_LETTERS = 38
# Methods take these marks, and Matplotlib's colours, in turn: first the paper's, from the best.
_METHODS = list(dict.fromkeys([*reversed(PAPER_METHODS), "minimax", *METHOD_NAMES]))
_MARKS = ("-o", "--^", ":s", "-.D", ":v", "--P")


class Quartiles(NamedTuple):
    """A figure over the targets, at one value of the swept key. It is NaN where there is none."""

    x: Any
    low: float
    median: float
    high: float
    targets: int


class Curve(NamedTuple):
    """One method's line."""

    method: str
    name: str
    shade: int | None  # its colour, where colours tell the values of other keys and not methods
    points: list[Quartiles]


class Chart(NamedTuple):
    """The figure ``y`` against the key ``x``, whose values are in ``ticks`` with their names."""

    x: str
    y: str
    y_label: str
    ticks: dict[Any, str]
    curves: list[Curve]
    title: str


def _key_label(key: str) -> str:
    unit = next((f" ({unit})" for unit, ends in _UNITS.items() if key.endswith(ends)), "")
    return _LABELS.get(key, key + unit)


def _place(axes: "Axes", ticks: dict[Any, str]) -> dict[Any, float]:
    """Set up the x axis, and give each value's place on it."""
    values = list(ticks)
    if all(isinstance(value, int | float) and math.isfinite(value) for value in values):
        places = {value: float(value) for value in values}
        if min(values) > 0 and max(values) >= _WIDE * min(values):
            axes.set_xscale("log")
        if axes.get_xscale() == "linear" or len(values) > _MOST_TICKS:
            return places
    else:
        places = {value: float(k) for k, value in enumerate(values)}
        axes.set_xlim(-0.5, len(values) - 0.5)
    names = list(ticks.values())
    axes.set_xticks(list(places.values()), names, rotation=45 if len(" ".join(names)) > 22 else 0)
    axes.set_xticks([], minor=True)
    return places


def _draw_curve(axes: "Axes", curve: Curve, places: dict[Any, float]) -> None:
    points = sorted(curve.points, key=lambda point: places[point.x])
    below = [abs(point.low - point.median) for point in points]
    above = [abs(point.high - point.median) for point in points]
    rank = _METHODS.index(curve.method)
    axes.errorbar(
        [places[point.x] for point in points],
        [point.median for point in points],
        [below, above] if any(point.targets > 1 for point in points) else None,
        capsize=3,
        markersize=5,
        fmt=_MARKS[rank % len(_MARKS)],
        color=f"C{rank if curve.shade is None else curve.shade}",
        label=curve.name,
    )


def draw_chart(chart: Chart, ax: "Axes | None") -> "Axes":
    """See `StudyResult.plot`."""
    axes = axes_for(ax)
    places = _place(axes, chart.ticks)
    for curve in chart.curves:
        _draw_curve(axes, curve, places)
    if chart.y in _COSTS and axes.dataLim.y1 >= _WIDE * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
    elif chart.y in _COSTS:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    elif "_over_" in chart.y:
        axes.axhline(0, color="0.3", linewidth=0.8, zorder=1)
    axes.set(xlabel=_key_label(chart.x), ylabel=chart.y_label, title=chart.title)
    axes.grid(True, alpha=0.3)
    axes.legend(fontsize="small")
    return axes


def _legend_under(figure: "Figure", handles: list[Any], names: list[str]) -> None:
    """In as many columns as fit. The figure grows by its rows, and the panels keep their size."""
    if not names:
        return
    names = [textwrap.fill(name, _LEGEND_LETTERS - _HANDLE_LETTERS) for name in names]
    widest = max(len(line) for name in names for line in name.splitlines()) + _HANDLE_LETTERS
    columns = min(len(names), 3 if len(names) % 3 == 0 else 4, _LEGEND_LETTERS // widest)
    figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)
    rows = math.ceil(sum(name.count("\n") + 1 for name in names) / columns)
    figure.set_figheight(figure.get_figheight() + _ROW_INCHES * (rows - 1))


def _make_room_for_ticks(figure: "Figure", axes: "Axes") -> None:
    """Both rows grow by what slanted names take beyond a line of text."""
    pixels = max(name.get_window_extent().height for name in axes.get_xticklabels())
    figure.set_figheight(figure.get_figheight() + 2 * max(pixels / figure.dpi - _ROW_INCHES, 0))


def save_figures(
    chart_of: Callable[[str], Chart], columns: Sequence[tuple[str, str]], targets: int, path: Path
) -> None:
    """Write a PNG with two charts in each column, one above the other."""
    figures = [y for row in zip(*columns, strict=True) for y in row]
    with picture(path, (3.5 * len(columns), 7)) as figure:
        panels = [figure.add_subplot(2, len(columns), k + 1) for k in range(len(figures))]
        for y, axes in zip(figures, panels, strict=True):
            draw_chart(chart_of(y), axes)
        note = f"medians and quartiles over {targets} targets" if targets > 1 else ""
        figure.suptitle("; ".join(filter(None, [note, panels[0].get_title()])))
        handles, names = panels[0].get_legend_handles_labels()
        _legend_under(figure, handles, names)
        _make_room_for_ticks(figure, panels[0])
        for axes in panels:
            axes.set(title="", ylabel=textwrap.fill(axes.get_ylabel(), _PANEL_LETTERS))
            axes.legend().remove()
