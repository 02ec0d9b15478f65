"""A problem's network on the compiled kernels."""

import functools

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._coupling import matrix
from ...._coupling.laws import CouplingLaw, NPort, require_covered
from ...._coupling.matrix import law_for
from ...._model.problem import Problem, loading
from ....kernels.buffers import unset_matrix
from ....reference import _arguments


@functools.lru_cache(maxsize=4)
def law_of(coupling: str | CouplingLaw | NPort) -> matrix.Law:
    """z(d). It is 0 where the network does not change with the distances."""
    return law_for(coupling)


def fill_network(problem: Problem, positions: Reals, out: Complexes, in_range: bool = True) -> None:
    """Write C into the top left corner of ``out``. ``in_range`` holds it to a table's distances."""
    coupling = problem.coupling
    n = len(positions)
    if isinstance(coupling, NPort):
        out[:n, :n] = coupling.impedance
        out[np.diag_indices(n)] += loading(problem)
        return
    least = matrix.fill_network(law_of(coupling), positions, complex(loading(problem)), out)
    if in_range:
        require_in_range(problem, positions, least)


def require_in_range(problem: Problem, positions: Reals, least: float) -> None:
    """Raise ValueError if a coupling table lacks a distance. ``least`` is the layout's least."""
    if isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions, least)


def network_matrix(problem: Problem, positions: Reals) -> Complexes:
    """See `Backend`."""
    points = _arguments.layout(positions, 16)
    out = unset_matrix(len(points))
    fill_network(problem, points, out)
    return out
