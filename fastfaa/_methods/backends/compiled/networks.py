"""Which form of a problem's network serves: its matrix, or its products."""

from typing import TYPE_CHECKING

from ...._checks.types import Reals
from ...._coupling.network import LayoutNetwork, MatrixNetwork
from ...._model.problem import Problem, network_of, table_extent
from ...._model.sampling import sampling_of
from ....reference._arguments import layout
from ..routes import takes_products

if TYPE_CHECKING:
    from ...._coupling.driven import Driven
    from ...._coupling.products import NetworkProducts


def products_of(problem: Problem) -> "NetworkProducts":
    """They need most of SciPy, which is loaded here."""
    from ...._coupling.products import NetworkProducts

    return NetworkProducts(
        network_of(problem), table_extent(problem), sampling_of(problem).narrowed
    )


def layout_network(problem: Problem, positions: Reals) -> LayoutNetwork:
    """See `Backend`."""
    if takes_products(problem, len(positions)):
        from ...._coupling.products import ProductNetwork

        return ProductNetwork(products_of(problem), positions)
    return MatrixNetwork(network_of(problem), layout(positions, 16))


def driven_network(problem: Problem) -> "Driven":
    """For a search over currents and positions, by the cheapest way."""
    from ...._coupling.driven import DrivenAlone, DrivenMatrix, DrivenProducts

    network = network_of(problem)
    if not network.coupling.is_coupled:
        return DrivenAlone(network)
    if takes_products(problem, problem.n_antennas):
        return DrivenProducts(products_of(problem))
    return DrivenMatrix(network, problem.n_antennas)
