"""``fastfaa tolerance``: how a saved design's figures spread when it is built with errors."""

import dataclasses
import functools
from argparse import ArgumentParser, Namespace
from typing import Any

from .._checks.text import columns
from .._checks.types import field_names
from .._io.files import require_usable
from .._io.saved_design import load_and_warn
from .._methods.shared.design import SharedDesign, designs_of
from .._methods.tolerance import FAILURES, Tolerance, simulate
from .._model.build_errors import Errors
from .._model.design import Design
from .._model.problem import patterns_of
from .._plots.labels import label_of
from .._plots.tolerance import save_distributions
from . import flags
from .console import Console
from .report import ON_A_GRID, finite, json_text, wrote

SUMMARY = "see how fragile a design is"
DESCRIPTION = (
    "Build a saved design many times with random errors. With none named, they are those that it "
    "was designed for, or typical ones."
)

FORMAT_VERSION = 1
_NAMES = ("tolerance.json", "tolerance.png")
_PERCENTILES = (5, 25, 50, 75, 95)
# With no error named: those of a carefully calibrated array.
_TYPICAL = Errors(position=0.005, amplitude_db=0.25, phase_degrees=2)


def _usual_errors(design: Design, is_rounded: bool) -> Errors:
    """Those that it was designed for; or else typical ones, unless rounding is asked for."""
    position = 0 if patterns_of(design.problem) else _TYPICAL.position  # they hold for one layout
    otherwise = Errors() if is_rounded else dataclasses.replace(_TYPICAL, position=position)
    return getattr(design.options, "errors", None) or otherwise


def _described(result: Tolerance) -> str:
    s = result.settings
    parts = {
        "position": f"{s['position']:g} wavelengths",
        "amplitude_db": f"{s['amplitude_db']:g} dB",
        "phase_degrees": f"{s['phase_degrees']:g} degrees",
        "phase_bits": f"{s['phase_bits']}-bit phases",
        "failure_rate": f"{100 * s['failure_rate']:g} % {s['failure']} elements",
    }
    listed = ", ".join(text for name, text in parts.items() if s[name])
    return f"{s['draws']:,} draws with " + (f"errors of {listed}" if listed else "no error")


def _table(result: Tolerance) -> str:
    rows = [["dB, or a ratio", "no error", *(f"{q} %" for q in _PERCENTILES)]]
    for name, levels in result.percentiles(_PERCENTILES).items():
        cells = (f"{x:.2f}" for x in (result.nominal[name], *levels))
        rows.append([label_of(name).removesuffix(" (dB)"), *cells])
    return columns(rows)


def _record(result: Tolerance) -> dict[str, Any]:
    figures = {
        name: {"nominal": finite(result.nominal[name])}
        | {f"p{q}": finite(level) for q, level in zip(_PERCENTILES, levels.tolist(), strict=True)}
        for name, levels in result.percentiles(_PERCENTILES).items()
    }
    return {"settings": result.settings, "figures": figures}


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    flags.add_saved_design(parser)
    flags.add_json(parser)
    add = parser.add_argument
    add("--position", type=float, metavar="L", help="standard deviation of x and y, in wavelengths")
    add("--amplitude-db", type=float, metavar="DB", help="that of each source's amplitude")
    add("--phase-degrees", type=float, metavar="DEG", help="that of each source's phase")
    add("--phase-bits", type=flags.count, metavar="N", help="of each phase shifter")
    add("--failure-rate", type=float, metavar="P", help="chance that an element has failed, 0 to 1")
    add("--failure", choices=FAILURES, help="its source is dead (default), or its feed open")
    add("--draws", type=flags.count, default=1000, metavar="N", help=flags.DEFAULT)
    add("--seed", type=int, default=0, metavar="N", help=flags.DEFAULT)
    add("--grid", type=flags.count, metavar="N", help="evaluation grid; default: the design's own")


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    given = {name: v for name in field_names(Errors) if (v := getattr(args, name)) is not None}
    if args.failure and not (given or args.phase_bits):
        raise ValueError("--failure says how elements fail; give --failure-rate too")
    errors = Errors(**given)
    design = load_and_warn(args.design, console.say)
    if not given:
        errors = _usual_errors(designs_of(design)[0], bool(args.phase_bits))
    require_usable(args.out, _NAMES, args.force)
    settings = {name: getattr(args, name) for name in ("phase_bits", "draws", "seed", "grid")}
    with console.attached():
        result = simulate(design, errors, console.tick, failure=args.failure or "dead", **settings)
        console.wipe()
        text = json_text(FORMAT_VERSION, _record(result))
        title = _described(result) + (
            "; the worst state of each" if isinstance(design, SharedDesign) else ""
        )
        draw = None if args.no_plot else functools.partial(save_distributions, result, title)
        files = console.save(args.out / _NAMES[0], text, draw)
    notes = f"{ON_A_GRID}\na VSWR is inf where a port sends power back\n{wrote(files)}"
    print(text if args.json else f"{title}\n\n{_table(result)}\n\n{notes}")
    return 0
