"""A problem's network on the functions of `fastfaa.reference`."""

import numpy as np

from ..._common import arguments
from ..._common.types import Complexes, Reals
from ..._model.coupling import CouplingLaw, NPort, require_covered
from ..._model.problem import Problem, loading
from ...reference import impedance


def law_of(problem: Problem) -> tuple[impedance.OfDistance, impedance.OfDistance, complex]:
    """z(d), z′(d) and the loaded self impedance."""
    coupling = problem.coupling
    added = loading(problem)
    if isinstance(coupling, CouplingLaw):
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(coupling.distance, coupling.impedance)
        return spline, spline.derivative(), coupling.self_impedance + added
    own = complex(impedance.mutual_impedance(0)) + added
    if coupling == "dipole":
        return impedance.mutual_impedance, impedance.mutual_impedance_derivative, own
    return _uncoupled, _uncoupled, own


def _uncoupled(distance: Reals) -> Complexes:
    return np.zeros(distance.shape, complex)


def network_matrix(problem: Problem, positions: Reals, in_range: bool = True) -> Complexes:
    """See `Backend`. ``in_range`` holds it to a table's distances."""
    if isinstance(problem.coupling, NPort):
        return problem.coupling.impedance + loading(problem) * np.eye(len(positions))
    law, _, own = law_of(problem)
    matrix = impedance.network(law, arguments.layout(positions, 96), own)
    if in_range and isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions)
    return matrix
