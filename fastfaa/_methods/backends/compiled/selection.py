"""Port selection on the candidate lattice, from the tables of its steps."""

from collections.abc import Callable

import numpy as np

from ...._checks.conventions import SPACING_SLACK
from ...._checks.types import Complexes, Reals, Tick
from ...._coupling.matrix import look_up
from ...._model.layouts import completed, lattice_axes, lattice_points, usable_ports
from ...._model.problem import Problem, lattice_shape, loading, selects_in_blocks
from ...._selection.pursuit import select
from ...._selection.rows import lattice_rows
from ..blocks import Candidates, select_in_blocks
from .network import law_of


def lattice_steps(problem: Problem) -> tuple[Reals, Reals]:
    """The differences between two candidates' x, and between their y."""
    x, y = (
        problem.candidate_spacing * np.arange(1 - n, n, dtype=float) for n in lattice_shape(problem)
    )
    return x, y


def _network_table(problem: Problem) -> Complexes:
    step_x, step_y = lattice_steps(problem)
    law = law_of(problem.coupling)
    distance = np.hypot(step_x[:, None], step_y)
    # No two closer ports are ever both chosen, and a table may not reach that far in.
    network = look_up(law, np.maximum(distance, problem.min_spacing - SPACING_SLACK))
    network[len(step_x) // 2, len(step_y) // 2] = law.own + loading(problem)
    return network


def select_layout(
    problem: Problem,
    overlaps: Complexes,
    correlation: Complexes,
    candidates_of: Callable[[tuple[Complexes, Complexes, Complexes]], Candidates],
    tick: Tick,
) -> Reals:
    """See `interface.Model.select`.

    ``overlaps`` is G at the `lattice_steps`, and ``correlation`` is Aᴴg̃ at each port.
    ``candidates_of`` makes what block selection needs from those and the network's table.
    """
    network = _network_table(problem)
    ports = lattice_points(*lattice_axes(problem))
    usable = usable_ports(problem)
    count = min(problem.n_antennas, int(usable.sum()))
    if not count:
        return completed(problem, ports[:0])
    if selects_in_blocks(problem):
        candidates = candidates_of((overlaps, correlation, network))
        chosen = select_in_blocks(problem, candidates, usable, tick)
    else:
        rows = lattice_rows(overlaps, network)
        ridge = problem.voltage_regularization
        chosen = select(rows, correlation, count, ridge, ports, problem.min_spacing, tick, usable)
    return completed(problem, ports[chosen])
