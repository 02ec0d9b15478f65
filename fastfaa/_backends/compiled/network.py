"""A problem's network on the compiled kernels."""

import functools

import numpy as np

from ..._common import arguments
from ..._common.coupling_table import require_covered
from ..._common.types import Complexes, Reals
from ..._engines import impedance
from ..._engines.buffers import unset_matrix
from ..._engines.spline import law_for
from ..._model.coupling import CouplingLaw, NPort
from ..._model.problem import Problem, loading


@functools.lru_cache(maxsize=4)
def law_of(coupling: str | CouplingLaw | NPort) -> impedance.Law:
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
    least = impedance.fill_network(law_of(coupling), positions, complex(loading(problem)), out)
    if in_range:
        require_in_range(problem, positions, least)


def require_in_range(problem: Problem, positions: Reals, least: float) -> None:
    """Raise ValueError if a coupling table lacks a distance. ``least`` is the layout's least."""
    if isinstance(problem.coupling, CouplingLaw):
        require_covered(problem.coupling, positions, least)


def network_matrix(problem: Problem, positions: Reals) -> Complexes:
    """See `Backend`."""
    points = arguments.layout(positions, 16)
    out = unset_matrix(len(points))
    fill_network(problem, points, out)
    return out
