"""``fastfaa design`` for a scan or a band: one layout, with a row for each of its states."""

import math
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from .._checks.text import columns
from .._io.files import free_names
from .._io.problem_file import Task
from .._methods.interface import DesignInterrupted, LimitsNotMet
from .._methods.shared.design import SharedDesign, StateDesign
from .._methods.shared.designer import shared_design, shared_options
from .._model.design import missed
from .._model.scan import aim_of
from . import report
from .console import INCOMPLETE, INTERRUPTED, TERMINATED, Console

FORMAT_VERSION = 1
STATE_HEADINGS = [["", "theta", "phi", ""], ["beam", "deg", "deg", "frequency"]]
WORST = ["worst", "", "", ""]


def state_cells(state: StateDesign) -> list[str]:
    """Under the `STATE_HEADINGS`."""
    theta, phi = aim_of(state.design.problem)
    return [str(state.beam), f"{theta:.1f}", f"{phi:.1f}", f"{state.frequency:.4g}"]


def state_record(state: StateDesign) -> dict[str, float]:
    """The same for JSON."""
    theta, phi = aim_of(state.design.problem)
    return {"beam": state.beam, "theta": theta, "phi": phi, "frequency": state.frequency}


def _table(result: SharedDesign) -> str:
    states = list(result._states())
    vswr = [state.design.vswr.max() for state in states]
    gains = [report.gain_dbi(state.design) for state in states]
    figures = [state.design.converged_metrics for state in states]
    names = [*map(state_cells, states), WORST]
    values = [*zip(figures, vswr, gains, strict=True), (result.worst, max(vswr), min(gains))]
    rows = [
        [*STATE_HEADINGS[0], "SNR", "PSLL", "far sidelobe", "worst", "gain"],
        [*STATE_HEADINGS[1], "dB", "dB", "dB", "VSWR", "dBi"],
    ]
    for name, (metrics, ratio, gain) in zip(names, values, strict=True):
        levels = map(report.level_text, (metrics.snr_db, metrics.psll_db, metrics.far_sidelobe_db))
        rows.append([*name, *levels, report.vswr_text(ratio), report.level_text(gain)])
    return columns(rows)


def _as_text(result: SharedDesign, files: Sequence[Path]) -> str:
    notes = report.built_lines(result.built_metrics, result.designs[0].options)
    notes += map(str, result.limits)
    if count := sum(math.isinf(state.design.vswr.max()) for state in result._states()):
        notes.append(
            f"ports send power back in {count} states; max_vswr under [minimax] limits that"
        )
    return "\n\n".join(filter(None, [_table(result), "\n".join(notes), report.wrote(files)]))


def _as_json(result: SharedDesign, files: Sequence[Path], interrupted: bool) -> str:
    record = {
        "backend": result.designs[0].backend,
        "method": result.designs[0].method,
        "interrupted": interrupted,
        "band": result.band,
        "delays": result.delays,
        "states": [state_record(each) | report.record(each.design) for each in result._states()],
        "worst": report.figures(result.worst),
        **report.built_record(result.built_metrics),
        "limits": list(map(report.limit_record, result.limits)),
        "files": [str(path) for path in files],
    }
    return report.json_text(FORMAT_VERSION, record)


def run(task: Task, args: Namespace, console: Console) -> int:
    """By the file's last method. It keeps no checkpoint, so SIGTERM saves as Ctrl-C does."""
    assert task.sharing
    options = shared_options([*task.options.values()][-1] if task.options else "adam")
    interrupted = False
    with (
        console.working(args.threads, args.backend),
        console.deferring_termination(KeyboardInterrupt),
    ):
        try:
            request = task.sharing, options, task.start, args.backend
            result = shared_design(*request, None, console.countdown())
        except LimitsNotMet as error:
            console.say(error)
            result = error.design
        except DesignInterrupted as stop:
            interrupted = True
            result = stop.design
        console.wipe()
        is_missed = bool(missed(result.limits))
        names = report.UNMET_NAMES if is_missed else report.NAMES
        path, _ = free_names(args.out, names, replace=args.force and not interrupted)
        draw = None
        if not args.no_plot:
            from .._plots.shared import save_overview

            draw = partial(save_overview, result)
        files = console.save(path, result.save, draw)
        text = _as_json(result, files, interrupted) if args.json else _as_text(result, files)
    if interrupted:
        console.say("interrupted; saved the best layout so far, whose checks may be unfinished")
    print(text)
    if interrupted:
        return TERMINATED if console.is_terminated else INTERRUPTED
    return INCOMPLETE if is_missed else 0
