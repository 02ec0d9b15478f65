"""What the commands that run studies share: the executor, and how a run ends."""

from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from .._checks.text import counted
from .._study.cluster import connected
from .._study.folder import RESULTS, table_path
from .._study.result import StudyResult
from .console import INCOMPLETE, INTERRUPTED, Console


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
