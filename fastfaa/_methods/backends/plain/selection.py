"""Port selection on the dense matrices of all candidates."""

import numpy as np

from ...._checks.conventions import SPACING_SLACK
from ...._checks.types import Complexes, Reals, Tick
from ...._model.layouts import completed, usable_ports
from ...._model.problem import Problem, selects_in_blocks
from ....reference import impedance
from ....reference.selection import select
from ..blocks import select_in_blocks
from .candidates import Candidates
from .network import law_of


def select_layout(
    problem: Problem, ports: Reals, gram: Complexes, correlation: Complexes, tick: Tick
) -> Reals:
    """See `interface.Model.select`. ``ports`` is the whole lattice, with its AᴴA and Aᴴg̃."""
    law, _, own = law_of(problem)
    least = problem.min_spacing - SPACING_SLACK  # no two closer ports are ever both chosen
    network = impedance.network(lambda d: law(np.maximum(d, least)), ports, own)
    system = (gram, correlation, network)
    usable = usable_ports(problem)
    if selects_in_blocks(problem):
        chosen = select_in_blocks(problem, Candidates(problem, *system), usable, tick)
    else:
        count = min(problem.n_antennas, int(usable.sum()))
        ridge = problem.voltage_regularization
        chosen = select(*system, count, ridge, ports, problem.min_spacing, tick, usable)
    return completed(problem, ports[chosen])
