"""A problem's network on the functions of `fastfaa.reference`."""

from ...._checks.types import Reals
from ...._coupling.network import MatrixNetwork, Network
from ...._model.problem import Problem, network_of
from ....reference._arguments import layout
from ....reference.impedance import twin_of


def network(problem: Problem) -> Network:
    """See `Backend`."""
    coupling, loading, source = network_of(problem)
    return Network(twin_of(coupling), loading, source)


def layout_network(problem: Problem, positions: Reals) -> MatrixNetwork:
    """See `Backend`. This one always has the matrix."""
    return MatrixNetwork(network(problem), layout(positions, 96))
