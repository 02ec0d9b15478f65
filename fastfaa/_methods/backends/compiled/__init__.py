"""The "numba" backend, on the engines and their kernels. See `interface.Backend`."""

from ...._arrays.response import far_field
from ...._checks.types import Complexes, Reals
from ...._geometry.repair import Stepper, repair
from ...._model.grid import Grid
from ...._model.problem import Problem
from ...._model.samples import Samples
from ...._radiation.field import patch_field, symmetric_field
from .. import interface
from ..matrix_network import MatrixNetwork
from ..routes import takes_products
from .model import Model
from .network import network_matrix

__all__ = [
    "Model",
    "Stepper",
    "far_field",
    "grid_field",
    "mask_engine",
    "network_matrix",
    "network_of",
    "repair",
]


def grid_field(positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
    """See `Backend`."""
    if grid.u is grid.axis:
        axis = sign * grid.axis
        return symmetric_field(positions, currents, axis, axis)
    return patch_field(positions, currents, sign * grid.u, sign * grid.v)


def mask_engine(problem: Problem, samples: Samples, overhang: float) -> interface.MaskEngine:
    """See `Backend`. The paper's method does without its kernels, so they are loaded here."""
    from .mask import MaskEngine

    return MaskEngine(problem, samples, overhang)


def network_of(problem: Problem, positions: Reals) -> interface.Network:
    """See `Backend`."""
    if takes_products(problem, len(positions)):
        from .products import ProductNetwork

        return ProductNetwork(problem, positions)
    return MatrixNetwork(problem, network_matrix(problem, positions))
