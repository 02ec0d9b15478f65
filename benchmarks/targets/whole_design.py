"""One whole design, timed stage by stage from the call of `design`."""

import time
from typing import NamedTuple

import numpy as np

import fastfaa
from fastfaa._methods.backends.compiled.model import Model
from fastfaa._methods.designer import Designer
from fastfaa._runtime.machine import resident_bytes

from .watch import calls_of, peak_bytes, solves


class Run(NamedTuple):
    """A design, and what it cost. Times are in seconds."""

    design: fastfaa.Design
    whole: float
    before: float  # from the call to the end of the first solve
    stages: dict[str, float]  # the parts of that
    iteration: float  # the mean, with the step and its repair
    final_solve: float
    after: float  # the metrics and the passivity notice
    converged: float  # the converged figures, which `whole` leaves out
    steps: float  # of an iteration's solve, on average; NaN on the dense route
    dense_solves: int
    idle_bytes: int  # resident before the call
    peak_bytes: int


def run(problem: fastfaa.Problem, iterations: int) -> Run:
    """The peak is the process's, so use a new one. Loading the kernels counts where it falls."""
    idle_bytes = resident_bytes()
    with (
        calls_of(Designer, "__init__") as set_ups,
        calls_of(Designer, "select") as selections,
        calls_of(Model, "evaluate") as evaluations,
        calls_of(Model, "in_full") as finals,
        solves() as solved,
    ):
        start = time.perf_counter()
        design = fastfaa.design(problem, fastfaa.Adam(iterations))
        end = time.perf_counter()
    _ = design.converged_metrics
    converged = time.perf_counter() - end
    first, final = evaluations[0], finals[-1]
    steps = [solve.note for solve in solved.iterative if first.end < solve.start < final.start]
    return Run(
        design=design,
        whole=end - start,
        before=first.end - start,
        stages={
            "target, phase and metrics grid": set_ups[0].seconds,
            "selection": selections[0].seconds,
            "first solve, with its tables": first.seconds,
        },
        iteration=(final.start - first.end) / iterations,
        final_solve=final.seconds,
        after=end - final.end,
        converged=converged,
        steps=np.mean(steps) if steps else np.nan,
        dense_solves=len(solved.dense),
        idle_bytes=idle_bytes,
        peak_bytes=peak_bytes(),
    )
