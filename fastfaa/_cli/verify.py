"""``fastfaa verify``: solve a design's wires in NEC-2, and set the two results side by side."""

import functools
import math
from argparse import ArgumentParser, Namespace
from typing import Any

from .._checks.text import columns
from .._io import nec
from .._io.files import require_usable
from .._io.nec import DECIBEL_LIMIT, FIELD_LIMIT, Patterns, Ports, check, require_checkable
from .._io.nec_deck import Model, Wires, checked_model
from .._io.saved_design import load_and_warn
from .._plots.design import save_comparison
from . import flags, report
from .console import INCOMPLETE, Console

SUMMARY = "check a design against NEC-2"
DESCRIPTION = "Solve a saved design's wires with nec2c, and compare the patterns and the ports."

FORMAT_VERSION = 1
_NAMES = ("verify.json", "verify.png")


def _table(patterns: Patterns, ports: Ports) -> str:
    model, solved = map(report.levels, patterns.metrics)
    rows = [["dB", "model", "NEC-2", "difference"]]
    for name, a, b in ((name, model[name], solved[name]) for name in model):
        cells = [f"{a:.2f}", f"{b:.2f}", f"{round(b - a, 2) + 0:+.2f}"]
        rows.append([name, *(cells if math.isfinite(a - b) else ["none", "none", ""])])
    sending_back = [report.port_figures(vswr)["ports_sending_back"] for vswr in ports.vswr]
    rows += [
        ["", "", "", ""],
        ["worst VSWR", *(report.vswr_text(vswr.max()) for vswr in ports.vswr), ""],
        ["ports that send power back", *map(str, sending_back), ""],
    ]
    agreement = "within" if patterns.agree else "NOT within"
    return (
        f"{columns(rows)}\n\n{report.ON_A_GRID}\n"
        f"the ports' reflection coefficients differ by up to {ports.reflection_error:.3f}\n"
        f"the fields' magnitudes differ by {100 * patterns.field_error:.1f} % RMS; "
        f"the two are {agreement} {100 * FIELD_LIMIT:g} % and {DECIBEL_LIMIT} dB"
    )


def _record(patterns: Patterns, ports: Ports, wires: Model) -> dict[str, Any]:
    model, solved = (
        report.figures(metrics) | report.port_figures(vswr)
        for metrics, vswr in zip(patterns.metrics, ports.vswr, strict=True)
    )
    return {
        **(wires._asdict() if isinstance(wires, Wires) else dict.fromkeys(Wires._fields)),
        "agrees": patterns.agree,
        "field_error": patterns.field_error,
        "reflection_error": ports.reflection_error,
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
    wires = checked_model(design, args.segments, args.radius, args.deck)
    require_checkable(design, wires)
    nec.program()
    require_usable(args.out, _NAMES, args.force)
    if design.problem.coupling not in ("dipole", design.problem.element) and not args.deck:
        console.say("the design has its own coupling, while NEC-2 solves that of wire dipoles")
    for notice in nec.time_notices(design, wires):
        console.say(notice)
    with console.attached():
        patterns, ports = check(design, wires, console.tick)
        console.wipe()
        text = report.json_text(FORMAT_VERSION, _record(patterns, ports, wires))
        draw = None if args.no_plot else functools.partial(save_comparison, design, patterns)
        files = console.save(args.out / _NAMES[0], text, draw)
    print(text if args.json else f"{_table(patterns, ports)}\n{report.wrote(files)}")
    return 0 if patterns.agree else INCOMPLETE
