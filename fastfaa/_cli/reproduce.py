"""``fastfaa reproduce``: run the paper's experiments, and set its figures beside ours."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from .._io.files import csv_rows, require_usable
from .._plots.canvas import can_draw
from .._study import folder, reproduction
from .._study.cases import Cases
from .._study.reproduction import STUDIES, ComparedFigure, Experiments, as_text, compare
from .._study.run import run_cases
from . import flags
from .console import Console
from .study import resumable, status_of

SUMMARY = "reproduce the paper"
DESCRIPTION = "Run all of the paper's experiments, and print its figures beside ours."

_TABLE = "comparison.csv"
_FORMAT_VERSION = 1
_COLUMNS = ["section", "figure", "unit", "paper", "ours", "format_version", "equal_drive"]
_CAVEAT = """\
The paper takes each design's SNR at its own voltage. "equal drive" is our figure with every design
at the whole budget.
The paper omits several constants and how it draws its targets. Every figure of ours, those of the
last two sections included, holds for our choice of them."""


def _write(
    runs: Experiments, lines: list[ComparedFigure], args: Namespace, console: Console
) -> list[str]:
    outputs = console.outputs
    table = args.out / _TABLE
    with outputs.writing(table), csv_rows(table, _COLUMNS) as add:
        for line in lines:
            add({**line._asdict(), "format_version": _FORMAT_VERSION})
    names = list(reproduction.PICTURES) if not args.no_plot and can_draw(console.say) else []
    for done, name in enumerate(names):
        console.tick("drawing", done, len(names))
        outputs.write(args.out / name, partial(reproduction.save_picture, runs, name))
    return [outputs.place_of(args.out / name).name for name in (_TABLE, *names)]


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    flags.add_many_runs(parser)


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    is_ours = any((args.out / name / folder.DESCRIPTION).exists() for name in STUDIES)
    require_usable(args.out, [_TABLE, *reproduction.PICTURES], is_ours, remedy="")

    def work(executor: Any) -> int:
        results = {}
        for name, study in STUDIES.items():
            console.say(f"the {name} experiment")
            cases = Cases(study, args.backend)
            home = folder.Folder(args.out / name, console.outputs)
            results[name] = run_cases(cases, home, executor, args.workers, False, console)
            if status := status_of(results[name], console):
                return status
        runs = Experiments(results)
        lines = compare(runs)
        names = _write(runs, lines, args, console)
        console.wipe()
        print(as_text(lines), _CAVEAT, sep="\n\n")
        print(f"wrote {', '.join([*names, *(f'{name}/' for name in STUDIES)])} in {args.out}")
        return 0

    return resumable(args, console, work)
