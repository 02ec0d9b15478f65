"""Types that both backends share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Long loops call this between steps, with the stage's name, the steps done and the steps in all.
Tick = Callable[[str, int, int], None]


def no_tick(stage: str, done: int, total: int) -> None:
    """The `Tick` of a caller that does not listen."""


class CurrentSolution(NamedTuple):
    """What `solve_currents` returns: i, v_s = C·i, and the voltage limit's multiplier μ."""

    currents: Complexes
    voltages: Complexes
    multiplier: float
