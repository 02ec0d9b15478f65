"""(K + shift·I)⁻¹ for antennas on a line, in linear time. It preconditions their Gram matrix.

K(d) ∝ ∫(1 − u²)^(n − ½)·exp(j2π·u·d) du ∝ J_n(2πd)/dⁿ is that matrix for even weights over the
visible disk, and an element whose field is cosⁿ⁻¹θ. Along the path u = tanh(t + j·height), the
trapezoidal rule turns the integral into a sum of decaying exponentials. All earlier antennas then
act on the later ones through one short state, and a Cholesky factor can be made block by block.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.special import j1, jv

from ..._checks.types import Complexes, Reals

# Terms for t > 0, and the logarithm by which they fall to the last. That leaves about 1e-12.
_TERMS = 72
_FALL = 34
# The path's height lies between the real axis and the pole at π/2, whose error is the greater.
_HEIGHT = 0.72
# The orders n: for an isotropic element or a dipole, up to one whose field is cos³θ.
_ORDERS = (1, 2, 3, 4)
# Antennas in a block. Fewer cost more calls, and more cost more arithmetic.
_BLOCK = 96
# Where rounding leaves no factor, the shift is raised by this much.
_RAISE = 10


def order_of(cosines: Reals, weights: Reals) -> int:
    """The n at which K's spectrum falls toward endfire most nearly as these weights do."""
    is_used = (weights > 0) & (np.abs(cosines) < 1)
    if not is_used.any():
        return 1
    falls = np.log1p(-(cosines[is_used] ** 2))
    return min(_ORDERS, key=lambda n: np.ptp(np.log(weights[is_used]) - (n - 0.5) * falls))


def _exponentials(order: int) -> tuple[Complexes, Complexes]:
    """a and λ, with K(d) = Re Σ a·exp(λ·d) for d ≥ 0. The terms for t < 0 are their conjugates."""
    power = 2 * order + 1
    path = _FALL / power * (np.arange(_TERMS) + 0.5) / _TERMS + 1j * _HEIGHT
    amplitudes = np.cosh(path) ** -power
    return amplitudes / amplitudes.real.sum(), 2j * np.pi * np.tanh(path)


def _kernel(x: Reals, order: int) -> Reals:
    """K between the antennas, on and below the diagonal."""
    out = np.eye(len(x))
    rows, columns = np.tril_indices(len(x), -1)
    radians = np.maximum(2 * np.pi * (x[rows] - x[columns]), 1e-20)
    bessel = j1(radians) if order == 1 else jv(order, radians)
    out[rows, columns] = math.factorial(order) * bessel * (2 / radians) ** order
    return out


def _carried(states: Reals, decay: Complexes) -> Reals:
    """Each row, which is pairs of a real and an imaginary part, times the complex ``decay``."""
    return (np.ascontiguousarray(states).view(complex) * decay).view(float)


class _Block(NamedTuple):
    """Its rows and columns of the factor L."""

    antennas: slice
    inverse: Reals  # of L's diagonal block
    receives: Reals  # from the state at its start, (antennas, state)
    sends: Reals  # to the state at the next block's start, likewise
    decay: Complexes  # of the state between the two


def _factor(x: Reals, order: int, shift: float) -> list[_Block]:
    """For rising x. Raises LinAlgError if the shift is lost in rounding."""
    amplitudes, rates = _exponentials(order)
    covariance = np.zeros((2 * _TERMS, 2 * _TERMS))  # Σ sendsᵀ·sends of the earlier blocks
    blocks = []
    for first in range(0, len(x), _BLOCK):
        antennas = slice(first, first + _BLOCK)
        own = x[antennas]
        end = x[min(antennas.stop, len(x) - 1)]
        receives = np.exp(np.outer(own - own[0], rates.conj())).view(float)
        leaving = (amplitudes * np.exp(np.outer(end - own, rates))).view(float)
        decay = np.exp((end - own[0]) * rates)

        known = receives @ covariance
        schur = _kernel(own, order) + shift * np.eye(len(own)) - known @ receives.T
        inverse = dtrtri(np.linalg.cholesky(schur), lower=True)[0]
        sends = inverse @ (leaving - _carried(known, decay))
        covariance = _carried(_carried(covariance, decay).T, decay) + sends.T @ sends
        blocks.append(_Block(antennas, inverse, receives, sends, decay))
    return blocks


class LineInverse:
    """r → (diagonal·K + shift·I)⁻¹·r, for ``positions`` along x or along y."""

    def __init__(self, positions: Reals, order: int, diagonal: float, shift: float) -> None:
        along = positions[:, np.ptp(positions, axis=0).argmax()]
        self._rising = np.argsort(along, kind="stable")
        self._diagonal = diagonal
        share = shift / diagonal
        while True:
            try:
                self._blocks = _factor(along[self._rising], order, share)
                return
            except np.linalg.LinAlgError:
                share *= _RAISE

    def __call__(self, residual: Complexes) -> Complexes:
        ordered = residual[self._rising] / self._diagonal
        parts = np.array([ordered.real, ordered.imag])
        state = np.zeros((2, 2 * _TERMS))
        for antennas, inverse, receives, sends, decay in self._blocks:
            parts[:, antennas] = own = (parts[:, antennas] - state @ receives.T) @ inverse.T
            state = _carried(state, decay) + own @ sends
        state[:] = 0
        for antennas, inverse, receives, sends, decay in reversed(self._blocks):
            parts[:, antennas] = own = (parts[:, antennas] - state @ sends.T) @ inverse
            state = _carried(state, decay.conj()) + own @ receives
        out = np.empty(len(residual), complex)
        out[self._rising] = parts[0] + 1j * parts[1]
        return out
