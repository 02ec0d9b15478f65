"""The "numba" backend, on the engines and their kernels. See `interface.Backend`."""

from ...._arrays.response import far_field
from ...._checks.types import Complexes, Reals
from ...._geometry.repair import Stepper, repair
from ...._model.grid import Grid
from ...._model.problem import Problem, network_of
from ...._model.samples import Samples
from ...._radiation.field import patch_field, symmetric_field
from .. import interface
from .model import Model
from .networks import layout_network

__all__ = [
    "Model",
    "Stepper",
    "far_field",
    "grid_field",
    "layout_network",
    "mask_engine",
    "network",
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


network = network_of
