"""The checks of `_checks.checks`, as kernels make them. NaN fails them all."""

from ..runtime.jit import Complexes, Reals, helper
from ..runtime.simd import Pointer, at

# As in `_checks.checks`, which no kernel may import.
LARGEST = 1e30
SMALLEST = 1e-30
FAINTEST = 1e-140
FARTHEST = 1e9


@helper
def reals_within(values: Pointer, count: int, bound: float) -> bool:
    """Whether none is larger in size than ``bound``."""
    misses = 0
    for k in range(count):
        misses += not abs(values[k]) <= bound
    return misses == 0


@helper
def complexes_within(values: Pointer, count: int) -> bool:
    """Whether no part is larger in size than LARGEST."""
    misses = 0
    for k in range(count):
        misses += not ((abs(values[k].real) <= LARGEST) & (abs(values[k].imag) <= LARGEST))
    return misses == 0


@helper
def is_layout(positions: Reals) -> bool:
    """Whether they are (N, 2), with N ≥ 1."""
    has_shape = len(positions) > 0 and positions.shape[1] == 2
    return has_shape and reals_within(at(positions, 0), positions.size, FARTHEST)


@helper
def is_vector(values: Complexes, count: int) -> bool:
    """Whether there is one for each of ``count`` antennas."""
    return len(values) == count and complexes_within(at(values, 0), count)
