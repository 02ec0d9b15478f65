"""The uniform array, with its exact currents."""

from .._checks.types import Reals
from .._model.design import Design
from .._model.layouts import uniform_layout
from .interface import Callback, Context, Method


def run(context: Context, start: Reals, options: None, callback: Callback | None) -> Design:
    """See `Method`."""
    only = context.model.evaluate(start)
    return context.fitted_design("uniform", None, start, only, [only.objective])


METHOD = Method(name="uniform", label="uniform", run=run, own_layout=uniform_layout)
