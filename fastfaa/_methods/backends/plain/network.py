"""A problem's network on the functions of `fastfaa.reference`."""

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._coupling.laws import CouplingLaw, NPort, require_covered
from ...._model.problem import Problem, loading
from ....reference import _arguments, impedance


def law_of(problem: Problem) -> tuple[impedance.OfDistance, impedance.OfDistance, complex]:
    """z(d), z′(d) and the loaded self impedance."""
    law, slope, own = impedance.law_for(problem.coupling)
    return law, slope, own + loading(problem)


def network_matrix(problem: Problem, positions: Reals, in_range: bool = True) -> Complexes:
    """See `Backend`. ``in_range`` holds it to a table's distances."""
    if isinstance(problem.coupling, NPort):
        return problem.coupling.impedance + loading(problem) * np.eye(len(positions))
    law, _, own = law_of(problem)
    matrix = impedance.network(law, _arguments.layout(positions, 96), own)
    if in_range and isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions)
    return matrix
