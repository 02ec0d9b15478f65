"""``fastfaa verify``: solve a design's wires in NEC-2, and set the two patterns side by side."""

import functools
import json
import math
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._synthesis.backend import get_backend
from .._synthesis.metrics import Metrics, judge_for
from .._synthesis.result import Design
from .._synthesis.target import Grid
from .._types import Reals, Tick
from .._version import __version__
from . import design_plots, nec, plots, report
from .console import INCOMPLETE, Console
from .files import require_usable
from .storage import load_telling

FORMAT_VERSION = 1
_NAMES = ("verify.json", "verify.png")
# The model holds if the field is within this share, and SNR and PSLL within so many dB.
_FIELD_LIMIT, _DECIBEL_LIMIT = 0.05, 0.2


class Check(NamedTuple):
    """|y| on the evaluation grid and its figures, by the model and by NEC-2."""

    grid: Grid
    fields: tuple[Reals, Reals]
    metrics: tuple[Metrics, Metrics]

    @property
    def field_error(self) -> float:
        """The RMS difference of the magnitudes, over the model's RMS."""
        model, solved = self.fields
        return float(np.linalg.norm(solved - model) / np.linalg.norm(model))

    @property
    def agrees(self) -> bool:
        """Whether the differences are within the limits."""
        pairs = ([getattr(m, name) for m in self.metrics] for name in ("snr_db", "psll_db"))
        close = all(a == b or abs(a - b) <= _DECIBEL_LIMIT for a, b in pairs)
        return close and self.field_error <= _FIELD_LIMIT


def check(design: Design, wires: nec.Wires, tick: Tick) -> Check:
    """Drive the wires with the design's source voltages, and judge both patterns alike."""
    judge = judge_for(design.problem, get_backend(design.backend), design.grid)
    grid, model = judge.grid, np.sqrt(judge.power(design.positions, design.currents))
    solved = np.zeros(model.shape)
    solved[grid.visible] = nec.far_field(design, wires, *grid.angles(grid.visible), tick)
    ours, theirs = (judge.figures(field**2, design.voltages) for field in (model, solved))
    return Check(grid, (model, solved), (ours, theirs))


def _table(result: Check) -> str:
    model, solved = map(report.levels, result.metrics)
    rows = [["dB", "model", "NEC-2", "difference"]]
    for name, a, b in ((name, model[name], solved[name]) for name in model):
        cells = [f"{a:.2f}", f"{b:.2f}", f"{round(b - a, 2) + 0:+.2f}"]
        rows.append([name, *(cells if math.isfinite(a - b) else ["none", "none", ""])])
    verdict = "within" if result.agrees else "NOT within"
    return (
        f"{report.columns(rows)}\n\n"
        f"the fields' magnitudes differ by {100 * result.field_error:.1f} % RMS; "
        f"the two are {verdict} {100 * _FIELD_LIMIT:g} % and {_DECIBEL_LIMIT} dB"
    )


def _record(result: Check, wires: nec.Wires) -> dict[str, Any]:
    model, solved = map(report.figures, result.metrics)
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        **wires._asdict(),
        "agrees": result.agrees,
        "field_error": result.field_error,
        "model": model,
        "nec": solved,
    }


def _save_picture(design: Design, result: Check, path: Path) -> None:
    with plots.picture(path, (15, 4.4)) as figure:
        *panels, last = figure.subplots(1, 3)
        for axes, name, field, metrics in zip(panels, ("model", "NEC-2"), *result[1:], strict=True):
            design_plots.draw_disk(axes, design.problem, result.grid, field)
            axes.set_title(f"{name}: {design_plots.headline(metrics)}")
        model, solved = result.fields
        change = 100 * (solved - model) / model.max()
        most = np.abs(change).max()
        label = "NEC-2 less the model (% of the peak field)"
        design_plots.draw_map(
            last, result.grid, change, label, cmap="RdBu_r", vmin=-most, vmax=most
        )
        last.set_title(f"difference: {100 * result.field_error:.1f} % RMS")


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    design = load_telling(args.design, console.say)
    wires = nec.checked_wires(design, args.segments, args.radius)
    nec.program()
    require_usable(args.out, _NAMES, args.force)
    if design.problem.coupling != "dipole":
        console.say("the design has its own coupling, while NEC-2 solves that of wire dipoles")
    with console.attached():
        result = check(design, wires, console.tick)
        console.wipe()
        text = json.dumps(_record(result, wires), indent=2, allow_nan=False)
        save = None if args.no_plot else functools.partial(_save_picture, design, result)
        wrote = plots.save_report(args.out, _NAMES, text, save, console.say)
    print(text if args.json else f"{_table(result)}\n{wrote}")
    return 0 if result.agrees else INCOMPLETE
