"""``fastfaa verify``: solve a design's wires in NEC-2, and set the two results side by side."""

import dataclasses
import functools
import math
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .._checks.text import columns
from .._io import nec
from .._io.files import require_usable
from .._io.nec import DECIBEL_LIMIT, FIELD_LIMIT, Patterns, Ports, check, require_checkable
from .._io.nec_deck import Model, Wires, checked_model
from .._io.saved_design import load_and_warn
from .._methods.shared.design import StateDesign, designs_of
from .._model.design import Design
from .._plots.design import save_comparison
from . import flags, report, shared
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


def _states_table(states: list[StateDesign], checked: list[tuple[Patterns, Ports]]) -> str:
    rows = [
        [*shared.STATE_HEADINGS[0], "PSLL", "", "SNR", "", "VSWR", "", "field"],
        [*shared.STATE_HEADINGS[1], *["model", "NEC-2"] * 3, "% RMS"],
    ]
    values = np.array(
        [
            [
                *(metrics.psll_db for metrics in own.metrics),
                *(-metrics.snr_db for metrics in own.metrics),
                *(vswr.max() for vswr in ports.vswr),
                own.field_error,
            ]
            for own, ports in checked
        ]
    )  # in each column the highest is the worst
    names = [*map(shared.state_cells, states), shared.WORST]
    for name, own in zip(names, [*values, values.max(axis=0)], strict=True):
        levels = map(report.level_text, [*own[:2], *-own[2:4]])
        rows.append([*name, *levels, *map(report.vswr_text, own[4:6]), f"{100 * own[6]:.1f}"])
    return (
        f"{columns(rows)}\n\n{report.ON_A_GRID}\n"
        f"{sum(own.agree for own, _ in checked)} of {len(states)} states are within "
        f"{100 * FIELD_LIMIT:g} % and {DECIBEL_LIMIT} dB"
    )


def _checked_states(
    states: list[StateDesign], args: Namespace, console: Console
) -> list[tuple[Patterns, Ports]]:
    """On the problem's own grid: each direction costs nec2c time, in every state."""
    checked: list[tuple[Patterns, Ports]] = []

    def tick(*_: object) -> None:
        console.tick("solving each state in nec2c", len(checked), len(states))

    for state in states:
        design = dataclasses.replace(state.design, grid=None)
        checked.append(
            check(design, checked_model(design, args.segments, args.radius, args.deck), tick)
        )
    return checked


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    saved = load_and_warn(args.design, console.say)
    design = designs_of(saved)[0]
    wires = checked_model(design, args.segments, args.radius, args.deck)
    require_checkable(design, wires)
    nec.program()
    require_usable(args.out, _NAMES, args.force)
    if design.problem.coupling not in ("dipole", design.problem.element) and not args.deck:
        console.say("the design has its own coupling, while NEC-2 solves that of wire dipoles")
    for notice in nec.time_notices(design, wires):
        console.say(notice)
    with console.attached():
        if isinstance(saved, Design):
            patterns, ports = check(saved, wires, console.tick)
            record, table = _record(patterns, ports, wires), _table(patterns, ports)
        else:
            states = list(saved._states())
            checked = _checked_states(states, args, console)
            pairs = list(zip(states, checked, strict=True))
            each = [shared.state_record(state) | _record(*own, wires) for state, own in pairs]
            record = {"agrees": all(own["agrees"] for own in each), "states": each}
            worst, (patterns, _) = max(pairs, key=lambda pair: pair[1][0].metrics[1].psll_db)
            design = worst.design
            table = f"{_states_table(states, checked)}\nthe picture is of the worst, {worst.name}"
        console.wipe()
        text = report.json_text(FORMAT_VERSION, record)
        draw = None if args.no_plot else functools.partial(save_comparison, design, patterns)
        files = console.save(args.out / _NAMES[0], text, draw)
    print(text if args.json else f"{table}\n{report.wrote(files)}")
    return 0 if record["agrees"] else INCOMPLETE
