"""The conventions, in the tuples that the kernels of `kernels.items` take."""

from .._common.arguments import SKEW_ALLOWED
from .._common.conventions import (
    LAYOUT_TOLERANCE,
    MAX_RESIDUAL,
    MAX_SWEEPS,
    SINGULAR,
    SPACING_SLACK,
    TRAVEL_HALVINGS,
)

# Up to this order `kernels.bisection` is faster than the same steps on LAPACK (measured).
MOST_EIGEN_ORDER = 1000
# With a larger residual than this, the Cholesky route may give more digits than the whitening left.
_FULL_ACCURACY = 1e-12

# For each solver.
CURRENTS = {
    "auto": (SKEW_ALLOWED, SINGULAR, _FULL_ACCURACY),
    "eigen": (SKEW_ALLOWED, SINGULAR, MAX_RESIDUAL),
}
REPAIR = (LAYOUT_TOLERANCE, SPACING_SLACK, MAX_SWEEPS, TRAVEL_HALVINGS)
