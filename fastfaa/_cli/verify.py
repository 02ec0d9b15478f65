"""``fastfaa verify``: solve a design's wires in NEC-2, and set the two patterns side by side."""

import functools
import json
import math
from argparse import ArgumentParser, Namespace
from typing import Any, NamedTuple

import numpy as np

from .._backends import get_backend
from .._common.text import columns
from .._common.types import Reals, Tick
from .._common.version import __version__
from .._io import nec
from .._io.files import require_usable
from .._io.saved_design import load_and_warn
from .._model.design import Design
from .._model.metrics import Metrics
from .._model.metrics_grids import metrics_grid_for
from .._model.target import Grid, grid_sizes
from .._plots.verify import save_comparison
from . import flags, report
from .console import INCOMPLETE, Console
from .output import save_report

SUMMARY = "check a design against NEC-2"
DESCRIPTION = "Solve a saved design's dipoles with nec2c, and compare the two patterns."

FORMAT_VERSION = 1
_NAMES = ("verify.json", "verify.png")
# The model holds if its field is within this share of NEC-2's,
_FIELD_LIMIT = 0.05
# and its SNR and PSLL are within so many dB.
_DECIBEL_LIMIT = 0.2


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
    """Drive the wires with the design's source voltages, and take both patterns' figures alike."""
    backend = get_backend(design.backend)
    metrics_grid = metrics_grid_for(design.problem, backend, design.grid)
    grid = metrics_grid.grid
    model = np.sqrt(metrics_grid.power(design.positions, design.currents))
    solved = np.zeros(model.shape)
    solved[grid.visible] = nec.far_field(design, wires, *grid.angles(grid.visible), tick)
    ours, theirs = (metrics_grid.metrics_of(field**2, design.voltages) for field in (model, solved))
    return Check(grid, (model, solved), (ours, theirs))


def _table(result: Check) -> str:
    model, solved = map(report.levels, result.metrics)
    rows = [["dB", "model", "NEC-2", "difference"]]
    for name, a, b in ((name, model[name], solved[name]) for name in model):
        cells = [f"{a:.2f}", f"{b:.2f}", f"{round(b - a, 2) + 0:+.2f}"]
        rows.append([name, *(cells if math.isfinite(a - b) else ["none", "none", ""])])
    agreement = "within" if result.agrees else "NOT within"
    return (
        f"{columns(rows)}\n\n"
        f"the fields' magnitudes differ by {100 * result.field_error:.1f} % RMS; "
        f"the two are {agreement} {100 * _FIELD_LIMIT:g} % and {_DECIBEL_LIMIT} dB"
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


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    flags.add_saved_design(parser)
    flags.add_wires(parser)
    flags.add_json(parser)


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    design = load_and_warn(args.design, console.say)
    wires = nec.checked_wires(design, args.segments, args.radius)
    size = design.grid or grid_sizes(design.problem)[1]
    nec.require_solvable(design, wires, round(math.pi / 4 * size**2))
    nec.program()
    require_usable(args.out, _NAMES, args.force)
    if design.problem.coupling != "dipole":
        console.say("the design has its own coupling, while NEC-2 solves that of wire dipoles")
    for notice in nec.time_notices(design, wires):
        console.say(notice)
    with console.attached():
        result = check(design, wires, console.tick)
        console.wipe()
        text = json.dumps(_record(result, wires), indent=2, allow_nan=False)
        draw = functools.partial(save_comparison, design.problem, *result, result.field_error)
        save = None if args.no_plot else draw
        wrote = save_report(args.out / _NAMES[0], text, save, console)
    print(text if args.json else f"{_table(result)}\n{wrote}")
    return 0 if result.agrees else INCOMPLETE
