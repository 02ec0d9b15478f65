"""The methods for large apertures against the exact ones, at sizes where both run."""

import dataclasses
import math
from collections.abc import Sequence

import fastfaa
from fastfaa._bench.peers import relative_error
from fastfaa._methods.designer import Designer

from ..table import SMALL
from .ratios import show
from .watch import calls_of, paper_problem, solves

# N_a and the aperture's side: one full aperture, and two sparse ones.
_SELECTION_CASES = ((16, 3.5),) if SMALL else ((1024, 15.5), (400, 15.5), (1024, 31.5))
_SELECTION_STEPS = 3 if SMALL else 60
_ITERATIONS = 3 if SMALL else 100


def blocks() -> None:
    """F after some Adam steps from block selection, over F after as many from exact OMP."""
    for count, aperture in _SELECTION_CASES:
        objectives = {}
        lines = {}
        for selection in ("block", "omp"):
            problem = paper_problem(count, aperture=aperture, selection=selection)
            with calls_of(Designer, "select") as selections:
                design = fastfaa.design(problem, fastfaa.Adam(_SELECTION_STEPS))
            objectives[selection] = design.objective
            path = f"F from {design.history[0]:.4g} to {design.objective:.4g}"
            lines[selection] = f"{path}, selected in {selections[0].seconds:.3g} s"
        title = f"block over OMP, {_SELECTION_STEPS} steps, {count} antennas in {aperture:g} λ"
        show(title, f"{objectives['block'] / objectives['omp']:.3f}")
        for selection, line in lines.items():
            show(f"  {selection}", line)


def _compare_routes(iterative: fastfaa.Problem) -> None:
    dense = dataclasses.replace(iterative, solver="dense")
    method = fastfaa.Adam(_ITERATIONS)
    with solves() as solved:
        design = fastfaa.design(iterative, method)
        layouts = {"start": design.start, "refined layout": design.positions}
        objective = fastfaa.Objective(iterative)
        results = {name: objective(positions) for name, positions in layouts.items()}
    objective = fastfaa.Objective(dense)
    for name, (value, gradient) in results.items():
        exact_value, exact_gradient = objective(layouts[name])
        of_value = abs(value / exact_value - 1)
        of_gradient = relative_error(gradient, exact_gradient)
        show(f"  Objective at the {name}", f"F to {of_value:.1e}, gradient to {of_gradient:.1e}")
    exact = fastfaa.design(dense, method, start=design.start).objective
    figures = f"{design.objective / exact - 1:+.4%}: {design.objective:.6g} and {exact:.6g}"
    show(f"  F after {_ITERATIONS} iterations from the same start", figures)
    show("  solves that fell back to the dense route", str(len(solved.dense)))


def routes(sizes: Sequence[int]) -> None:
    """The iterative route against the dense one, in a full aperture and in one twice as wide."""
    for size in sizes:
        side = math.isqrt(size)
        for aperture in ((side - 1) / 2, side - 0.5):
            print(f"iterative against dense, {size} antennas in {aperture:g} λ", flush=True)
            _compare_routes(
                paper_problem(size, aperture=aperture, solver="iterative", selection="block")
            )
