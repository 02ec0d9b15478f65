"""``fastfaa study``: run the cases of a study file, and print the medians."""

import itertools
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from .console import INCOMPLETE, INTERRUPTED, Console
from .report import METHOD_NAMES, columns
from .study.cases import Cases
from .study.cluster import connected
from .study.file import read_study
from .study.folder import DESIGNS, PLOTS, RESULTS, SUMMARY
from .study.result import StudyResult
from .study.run import conduct
from .study.sweep import MOVING
from .study.tables import Row
from .study.tally import counted

_MOST_ROWS = 45
_SHOWN = {
    "snr_db": "SNR",
    "psll_db": "PSLL",
    "snr_gain_db": "SNR gain",
    "psll_gain_db": "PSLL gain",
}


def _figure(group: Row, name: str, spread: bool) -> str:
    if group[f"{name}_median"] is None or ("gain" in name and group["method"] not in MOVING):
        return ""
    quartiles = f" ({group[f'{name}_q1']:.2f}, {group[f'{name}_q3']:.2f})"
    return f"{group[f'{name}_median']:.2f}" + quartiles * spread


def _table(result: StudyResult, cases: Cases) -> str:
    keys, spread = [key for axis in cases.axes for key in axis.keys], len(cases.targets) > 1
    groups = list(itertools.islice(result.summary(), _MOST_ROWS + 1))
    rows = [
        [
            METHOD_NAMES[group["method"]],
            *(f"{group[k]:g}" if isinstance(group[k], float) else str(group[k]) for k in keys),
            str(group["done"]),
            *(_figure(group, name, spread) for name in _SHOWN),
        ]
        for group in groups[:_MOST_ROWS]
    ]
    notes = ["in dB" + ": the median over the targets, then the quartiles" * spread]
    notes += [f"the other groups are in {SUMMARY}"] * (len(groups) > _MOST_ROWS)
    return f"{columns([['layout', *keys, 'done', *_SHOWN.values()], *rows])}\n\n{'; '.join(notes)}"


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
    console.say(f"{result.failed:,} of {total} failed; {result.folder / RESULTS} has the reasons")
    return INCOMPLETE


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    cases = Cases(read_study(args.study), args.backend)

    def work(executor: Any) -> int:
        result = conduct(cases, args.out, executor, args.workers, not args.no_plot, console)
        console.wipe()
        folders = [f"{name}/" for name in (DESIGNS, PLOTS) if (args.out / name).is_dir()]
        print(_table(result, cases))
        print(f"wrote {', '.join([RESULTS, SUMMARY, *folders])} in {args.out}", flush=True)
        return status_of(result, console)

    return resumable(args, console, work)
