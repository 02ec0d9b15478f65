"""Problems that are hard for the iterative solve."""

import math
import time
from collections.abc import Iterator, Sequence
from unittest import mock

import numpy as np

import fastfaa
from fastfaa._bench.cases import inputs
from fastfaa._checks.types import Reals
from fastfaa._methods.backends import routes
from fastfaa._methods.backends.compiled.model import Model

from .ratios import show
from .watch import calls_of, paper_problem, solves

# A budget in volts that no fit reaches.
_SLACK = 1e9
# The ridge that the refusal of that budget advises, for each antenna.
_RIDGE = 2e-3
_DENSEST = 0.2


def _line(count: int) -> tuple[fastfaa.Problem, Reals]:
    """Antennas up to 0.12 off an even spacing, in half a wavelength each."""
    length = count / 2
    x = np.linspace(0, length, count) + np.random.default_rng(0).uniform(-0.12, 0.12, count)
    problem = fastfaa.Problem.paper(n_antennas=count, aperture=(length, 0), solver="iterative")
    return problem, np.column_stack([np.clip(x, 0, length), np.zeros(count)])


def _cases(size: int) -> Iterator[tuple[str, fastfaa.Problem, Reals]]:
    usual = inputs.off_grid(size)
    yield "the paper's problem", paper_problem(size), usual
    yield "a slack budget", paper_problem(size, max_voltage=_SLACK), usual
    ridged = paper_problem(size, max_voltage=_SLACK, current_regularization=_RIDGE * size)
    yield f"a slack budget and a ridge of {_RIDGE * size:g}", ridged, usual
    yield "a source with no resistance", paper_problem(size, source_impedance=0), usual
    packed = paper_problem(size, aperture=_DENSEST * (math.isqrt(size) - 1))
    yield f"a spacing of {_DENSEST:g} λ", packed, inputs.square(size, _DENSEST)
    count = max(size // 10, 16)
    yield f"a line of {count / 2:g} λ", *_line(count)


def _solve(problem: fastfaa.Problem, positions: Reals) -> str:
    objective = fastfaa.Objective(problem)
    with (
        solves() as solved,
        calls_of(Model, "evaluate", lambda result: result.solution.multiplier) as evaluations,
    ):
        value, _ = objective(positions)
    steps = sum(solve.note for solve in solved.iterative)
    (whole,) = evaluations
    return f"{steps} steps, {whole.seconds:.3g} s; F = {value:.5g}, μ = {whole.note:.2g}"


def hard(sizes: Sequence[int]) -> None:
    """One solve in full and from nothing, with no dense route to fall back to.

    The line has a tenth of the antennas.
    """
    for size in sizes:
        _solve(paper_problem(size), inputs.off_grid(size))  # compiles
        for name, problem, positions in _cases(size):
            start = time.perf_counter()
            try:
                with mock.patch.object(routes, "memory_limit", return_value=0):
                    figures = _solve(problem, positions)
            except ValueError as error:
                figures = f"REFUSED after {time.perf_counter() - start:.3g} s: {error}"
            show(f"{name}, N_a = {len(positions)}", figures)
