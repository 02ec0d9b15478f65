"""The "numpy" backend, on the functions of `fastfaa.reference`. See `interface.Backend`."""

import numpy as np

from ...._checks.types import Complexes, Reals
from ...._model.grid import Grid
from ...._model.problem import Problem
from ...._model.samples import Samples
from ....reference.repair import repair
from ....reference.response import far_field
from .mask import MaskEngine
from .model import Model
from .network import layout_network, network
from .stepper import Stepper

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
    field = np.zeros(grid.visible.shape, complex)
    u, v = grid.directions(grid.visible)
    field[grid.visible] = far_field(positions, currents, u, v, phase_sign=sign)
    return field


def mask_engine(problem: Problem, samples: Samples, overhang: float) -> MaskEngine:
    """See `Backend`. This one takes antennas anywhere."""
    return MaskEngine(problem, samples)
