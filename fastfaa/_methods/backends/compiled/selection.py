"""Port selection on the candidate lattice, from the tables of its steps."""

from collections.abc import Callable

import numpy as np

from ...._checks.conventions import SPACING_SLACK
from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import completed, lattice_axes, lattice_points, usable_ports
from ...._model.problem import Problem, lattice_shape, network_of, selects_in_blocks
from ...._selection.pursuit import select
from ...._selection.rows import lattice_rows
from ..blocks import Candidates, select_in_blocks


def lattice_steps(problem: Problem) -> tuple[Reals, Reals]:
    """The differences between two candidates' x, and between their y."""
    x, y = (
        problem.candidate_spacing * np.arange(1 - n, n, dtype=float) for n in lattice_shape(problem)
    )
    return x, y


def _network_table(problem: Problem) -> Complexes:
    step_x, step_y = lattice_steps(problem)
    coupling, loading, _ = network_of(problem)
    least = problem.min_spacing - SPACING_SLACK
    network = coupling.between_ports(step_x[:, None], step_y, least)
    network[len(step_x) // 2, len(step_y) // 2] = coupling.self_impedance + loading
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
