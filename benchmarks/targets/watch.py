"""Watch a design from outside: when its stages run, and how its solves go."""

import contextlib
import math
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import fastfaa
from fastfaa._currents.iterative import solver
from fastfaa._methods.backends.compiled.model import Model
from fastfaa._runtime.machine import peak_resident_bytes

from ..table import SMALL


class Span(NamedTuple):
    """One call."""

    start: float
    end: float
    note: Any

    @property
    def seconds(self) -> float:
        """Its length."""
        return self.end - self.start


@contextlib.contextmanager
def calls_of(
    owner: Any, name: str, note: Callable[[Any], Any] = lambda result: None
) -> Iterator[list[Span]]:
    """The calls of a function or method that return. Of each result, only a ``note`` is kept."""
    genuine = getattr(owner, name)
    spans: list[Span] = []

    def watched(*args: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = genuine(*args, **options)
        spans.append(Span(start, time.perf_counter(), note(result)))
        return result

    with mock.patch.object(owner, name, watched):
        yield spans


class Solves(NamedTuple):
    """The calls of both routes. The note of an iterative solve is its number of steps."""

    iterative: list[Span]
    dense: list[Span]


@contextlib.contextmanager
def solves() -> Iterator[Solves]:
    """Those that run within this."""
    with (
        calls_of(solver, "solve", lambda outcome: outcome.steps) as by_steps,
        calls_of(Model, "_densely") as dense,
    ):
        yield Solves(by_steps, dense)


def paper_problem(count: int, **changes: Any) -> fastfaa.Problem:
    """`Problem.paper`. With FASTFAA_BENCH_SMALL it is told to take the routes of a large one."""
    routes = {"solver": "iterative", "selection": "block"} if SMALL else {}
    return fastfaa.Problem.paper(math.isqrt(count), **routes | changes)


def peak_bytes() -> int:
    """Of this process alone. On Linux, ``ru_maxrss`` would begin at its parent's peak."""
    if sys.platform != "linux":
        return peak_resident_bytes()
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def in_new_process(function: Callable[..., Any], *args: Any) -> Any:
    """The result of a call whose peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()
