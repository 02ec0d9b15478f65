"""``fastfaa study``: run the cases of a study file, and print the medians."""

import itertools
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from .._checks.text import columns, counted
from .._plots.labels import method_name, value_text
from .._study.cases import Cases
from .._study.charts import baselines_shown, can_have, gains_over, has_builds
from .._study.executors import connected
from .._study.figures import Row
from .._study.folder import DESIGNS, PLOTS, RESULTS, Folder, table_path
from .._study.folder import SUMMARY as SUMMARY_TABLE
from .._study.results import StudyResult
from .._study.run import run_cases
from .._study.spec import read_study
from .._study.sweep import keys_of
from . import flags
from .console import INCOMPLETE, INTERRUPTED, Console

SUMMARY = "design many arrays, here or on a cluster"
DESCRIPTION = (
    "Design every case of a study file. The same command resumes a study that was stopped."
)

# Groups printed: a screen or two. The summary has them all.
_MOST_ROWS = 100
_SHOWN = {
    "converged_full_budget_snr_db": "SNR",
    "converged_psll_db": "PSLL",
    "converged_snr_gain_db": "SNR gain",
    "converged_psll_gain_db": "PSLL gain",
}


def _figure(group: Row, name: str, spread: bool) -> str:
    if group[f"{name}_median"] is None or not can_have(group["method"], name):
        return ""
    quartiles = f" ({group[f'{name}_q1']:.2f}, {group[f'{name}_q3']:.2f})"
    median = f"{group[f'{name}_median']:.2f}"
    return median + quartiles if spread else median


def _table(result: StudyResult, cases: Cases) -> str:
    keys = keys_of(cases.axes)
    spread = len(cases.targets) > 1
    baselines = baselines_shown(result.summary, [keys])
    shown = _SHOWN | {gains_over(name)[0]: f"SNR over {name}" for name in baselines}
    if "uniform" in baselines:
        shown["seconds"] = "seconds"
    groups = list(itertools.islice(result.summary(), _MOST_ROWS + 1))
    if has_builds(result.summary):
        shown["built_psll_db"] = "PSLL as built"
    rows = [
        [
            method_name(group["method"], [group["selected_by"]]),
            *(value_text(group[key]) for key in keys),
            str(group["done"]),
            *(_figure(group, name, spread) for name in shown),
        ]
        for group in groups[:_MOST_ROWS]
    ]
    units = "converged levels in dB, with every design at its full voltage budget"
    notes = [f"{units}: the median over the targets, then the quartiles" if spread else units]
    if len(groups) > _MOST_ROWS:
        notes.append(f"the other groups are in {table_path(result.folder, SUMMARY_TABLE).name}")
    return f"{columns([['layout', *keys, 'done', *shown.values()], *rows])}\n\n{'; '.join(notes)}"


def resumable(args: Namespace, console: Console, work: Callable[[Any], int]) -> int:
    """Give ``work`` the executor that the flags ask for. Return its status, or say why it ended."""
    if args.scheduler is not None and args.workers:
        raise ValueError("--workers is for this machine, and a cluster has its own; drop one flag")
    try:
        with connected(args.scheduler) as executor, console.attached():
            return work(executor)
    except KeyboardInterrupt:
        console.say("interrupted; the finished cases are kept, and the same command resumes")
        return INTERRUPTED
    except BrokenExecutor as error:
        console.say(f"error: {error}")
        return INCOMPLETE


def status_of(result: StudyResult, console: Console) -> int:
    """The exit status of a study that ran to its end."""
    if not result.failed:
        return 0
    total = counted(result.done + result.failed, "case")
    table = table_path(result.folder, RESULTS)
    console.say(f"{result.failed:,} of {total} failed; {table} has the reasons")
    return INCOMPLETE


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    about = "'fastfaa init --study' writes one"
    parser.add_argument("study", type=Path, metavar="STUDY.toml", help=about)
    flags.add_many_runs(parser)


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    with console.showing_warnings():
        cases = Cases(read_study(args.study), args.backend)

    def work(executor: Any) -> int:
        folder = Folder(args.out, console.outputs)
        result = run_cases(cases, folder, executor, args.workers, not args.no_plot, console)
        console.wipe()
        tables = [table_path(args.out, name).name for name in (RESULTS, SUMMARY_TABLE)]
        folders = [f"{name}/" for name in (DESIGNS, PLOTS) if (args.out / name).is_dir()]
        print(_table(result, cases))
        print(f"wrote {', '.join([*tables, *folders])} in {args.out}", flush=True)
        return status_of(result, console)

    return resumable(args, console, work)
