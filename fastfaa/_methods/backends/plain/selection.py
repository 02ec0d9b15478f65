"""Port selection on the dense matrices of all candidates."""

import numpy as np

from ...._checks.conventions import SPACING_SLACK
from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import completed, usable_ports
from ...._model.problem import Problem, selects_in_blocks
from ....reference.selection import select
from ..blocks import select_in_blocks
from .candidates import Candidates
from .network import network


def select_layout(
    problem: Problem, ports: Reals, gram: Complexes, correlation: Complexes, tick: Tick
) -> Reals:
    """See `interface.Model.select`. ``ports`` is the whole lattice, with its AᴴA and Aᴴg̃."""
    coupling, loading, _ = network(problem)
    m, n = np.triu_indices(len(ports), 1)
    dx, dy = (ports[m] - ports[n]).T
    least = problem.min_spacing - SPACING_SLACK
    matrix = np.diag(np.full(len(ports), coupling.self_impedance + loading))
    matrix[m, n] = matrix[n, m] = coupling.between_ports(dx, dy, least)
    system = (gram, correlation, matrix)
    usable = usable_ports(problem)
    if selects_in_blocks(problem):
        chosen = select_in_blocks(problem, Candidates(problem, *system), usable, tick)
    else:
        count = min(problem.n_antennas, int(usable.sum()))
        ridge = problem.voltage_regularization
        chosen = select(*system, count, ridge, ports, problem.min_spacing, tick, usable)
    return completed(problem, ports[chosen])
