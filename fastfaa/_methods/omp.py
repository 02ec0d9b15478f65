"""The layout that coupling-aware OMP selects, or the user's own, with its exact currents."""

from .._checks.types import Reals
from .._model.design import Design
from .interface import Callback, Context, Method


def run(context: Context, start: Reals, options: None, callback: Callback | None) -> Design:
    """See `Method`."""
    only = context.model.evaluate(start)
    return context.fitted_design("omp", None, start, only, [only.objective])


METHOD = Method(name="omp", label="OMP", run=run)
