"""Choices that the paper leaves open, and on which both backends must agree to the letter."""

from collections.abc import Callable

import numpy as np

from .types import Complexes, Reals, Tick

# Metres a second.
LIGHT = 299_792_458.0
# The impedance of free space.
FREE_SPACE_OHMS = 376.730313
# r·E of the ideal dipole at its peak, in volts for 1 A: the field that `element_scale` stands for.
FIELD_OF_AN_AMPERE = 60.0
# In wavelengths, of the wires that stand for ideal dipoles in NEC-2, unless the user gives another.
IDEAL_RADIUS = 1e-5
# Frequencies within this share are one: NEC-2 prints five digits, and people type four.
SAME_FREQUENCY = 5e-4
# Scores within this share of the best are tied, and the lowest index wins.
TIE = 1e-9
# Two antennas are too close when they are this much under min_spacing.
SPACING_SLACK = 1e-9
# How far a layout that the user supplies may break a limit.
LAYOUT_TOLERANCE = 1e-8
# Antennas this close, in wavelengths, are at the same place.
COINCIDENT = 1e-12
# A field y with a complex normal error stays under √(|y|² + (w·m)²) + (1 − w)·m about as often as
# the error alone stays under m, where w is this. The true bound is a quantile of Rice's law.
RICE_SHARE = 0.16
# Repair gives up after this many sweeps.
MAX_SWEEPS = 1000
# How often Adam's step is halved when its repair fails. After that the layout stays as it is.
STEP_HALVINGS = 10
# Halvings by which repair finds where a region's edge leaves an antenna's travel disk.
TRAVEL_HALVINGS = 30
# A network is singular when its reciprocal condition number is under this.
SINGULAR = 1e-12
# An innovation with less than this share of its column's energy is rounding, and scores 0.
ENERGY_FLOOR = 1e-13
# Currents whose KKT residual is above this share of the correlation are refused.
MAX_RESIDUAL = 1e-6
# Up to this order `kernels.currents.bisection` is faster than the same steps on LAPACK (measured).
MOST_EIGEN_ORDER = 1000
# Single-precision products are this far from Hermitian, relative to their largest entry.
SKEW_ALLOWED = 1e-5
# Under this, the difference is rounding in double precision, and the matrix is taken as it is.
SKEW_IGNORED = 1e-14
# A phase change under this many radians in one iteration of phase retrieval is rounding.
_DRIFT = 1e-7


def centre_phase(positions: Reals, u: Reals, v: Reals, phase_sign: int) -> Complexes:
    """The wave that the middle of the layout's bounding box sends to each direction."""
    x, y = (positions.min(axis=0) + positions.max(axis=0)) / 2
    return np.exp(2j * np.pi * phase_sign * (x * u + y * v))


def _without_drift(first: Complexes, target: Complexes) -> Complexes:
    """``target`` as exactly ±``first``, sample by sample, if only rounding sets it apart from that.

    On a layout that is symmetric about its centre, the first start can only change signs. Its
    fixed point is often a saddle, from which rounding alone would pick a way down: a different
    one on each backend and each machine.
    """
    product = target * first.conj()
    if (np.abs(product.imag) > _DRIFT * np.abs(product.real)).any():
        return target
    return np.where(product.real < 0, -first, first)


def best_of_starts(
    first: Complexes,
    improve: Callable[[Complexes], Complexes],
    merit: Callable[[Complexes], float],
    *,
    iterations: int,
    starts: int,
    seed: int,
    tick: Tick,
) -> Complexes:
    """Iterate ``improve`` from ``first`` and from seeded rephasings of it; keep the best.

    Only nonzero samples draw a phase, so the draws do not depend on how many zeros are stored.
    """
    random = np.random.default_rng(seed)
    lit = first != 0
    best = first
    best_merit = -1.0
    for start in range(starts):
        target = first.copy()
        if start:
            target[lit] *= np.exp(2j * np.pi * random.random(np.count_nonzero(lit)))
        for iteration in range(iterations):
            tick("retrieving the phase", start * iterations + iteration, starts * iterations)
            previous = target
            target = improve(target)
            if not start:
                target = _without_drift(first, target)
                if np.array_equal(target, previous):
                    break
        value = merit(target)
        if value > best_merit * (1 + TIE):
            best = target
            best_merit = value
    return best
