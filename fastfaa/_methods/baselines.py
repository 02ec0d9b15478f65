"""The methods that search nothing: the uniform, the steered and the selected array."""

from functools import partial

import numpy as np

from .._checks.types import Complexes, Reals
from .._geometry.region import outline_of
from .._model.design import Design
from .._model.layouts import uniform_layout
from .._model.problem import AnyBeam, Beam, require_wires_apart
from .._model.zones import middle_of
from .interface import Callback, Context, Method
from .steering import steered_to_each


def driven_design(context: Context, method: str, positions: Reals, voltages: Complexes) -> Design:
    """With the currents i = C⁻¹·v_s. As for Minimax, the objective is the peak sidelobe."""
    require_wires_apart(context.problem, positions)
    currents = context.currents_of(positions, voltages)
    metrics = context.metrics_grid.metrics(positions, currents, voltages)
    sidelobe = 10 ** (metrics.psll_db / 20)
    return Design(
        problem=context.problem,
        method=method,
        options=None,
        backend=context.backend_name,
        positions=positions.copy(),
        start=positions.copy(),
        currents=context.feed_currents(currents, voltages),
        voltages=voltages.copy(),
        multiplier=0.0,
        objective=sidelobe,
        history=np.array([sidelobe]),
        metrics=metrics,
        grid=context.grid,
    )


def _aim(beam: AnyBeam) -> complex:
    """The beam's middle, or the nearest of its directions if that is none, as in a ring."""
    middle = middle_of(beam)
    if isinstance(beam, Beam):
        return middle
    return complex(outline_of(beam.region).nearest(np.array([middle]))[0])


def _steered(context: Context, start: Reals, options: None, callback: Callback | None) -> Design:
    problem = context.problem
    voltages = steered_to_each(problem, start, map(_aim, problem.beams))
    voltages *= problem.max_voltage / np.linalg.norm(voltages)
    return driven_design(context, "steered", start, voltages)


def _fitted(
    name: str, context: Context, start: Reals, options: None, callback: Callback | None
) -> Design:
    """The start itself, with its exact currents."""
    require_wires_apart(context.problem, start)
    only = context.model.evaluate(start)
    return context.fitted_design(name, None, start, only, [only.objective])


UNIFORM = Method(
    name="uniform", label="uniform", run=partial(_fitted, "uniform"), own_layout=uniform_layout
)
STEERED = Method(
    name="steered", label="steered", run=_steered, own_layout=uniform_layout, fits=False
)
OMP = Method(name="omp", label="OMP", run=partial(_fitted, "omp"))
