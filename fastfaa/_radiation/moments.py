"""A straight wire by the method of moments: its current alone, and its reaction with another.

The current is a sum of piecewise sinusoids, and is tested with the same (Galerkin's method). Such a
current radiates only from its *kinks* q, the jumps in its slope over k. So the reaction between two
parallel ones is Σ q_m·q_n·F(across, along), over the steps from the kinks of one to the other's.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals
from .._runtime.threads import blas_threads

_K = 2 * np.pi
# With more, arrays of thin wires drift from NEC-2's with 11 segments; with fewer, thick ones drift
# from its 21.
_SEGMENTS = 40
# The source is a field over this share of the wire, as in NEC-2 with 11 segments; but at most over
# so many wavelengths. An infinitely short gap would have no finite capacitance.
_GAP = 1 / 11
_WIDEST_GAP = 0.1
# Stands for a distance of 0 from the axis, where the logarithms of the terms cancel.
_ON_THE_AXIS = 1e-9
# Steps that are taken at a time, so that their terms stay in the processor's cache.
_AT_ONCE = 512


def _waves(across: Reals, along: Reals) -> tuple[Complexes, Complexes]:
    """e^{±jkz}·E(k(R ± z)), with z = |along|, R the distance, and E = Ci − j·Si."""
    from scipy.special import sici

    outer = np.hypot(across, along) + np.abs(along)
    turn = np.exp(1j * _K * np.abs(along))
    (si, ci), (inner_si, inner_ci) = sici(_K * outer), sici(_K * across**2 / outer)
    return turn * (ci - 1j * si), turn.conj() * (inner_ci - 1j * inner_si)


def _between_kinks(across: Reals | float, along: Reals) -> Complexes:
    """F, in ohms."""
    forward, back = _waves(np.maximum(across, _ON_THE_AXIS), along)
    return 15 * (forward + back)


def _slopes_between_kinks(across: Reals, along: Reals) -> Complexes:
    """∂F/∂across and ∂F/∂along, on a first axis, for a row of kinks in the last.

    The first is 30·e^{−jkR}/across. Where the wires do not overlap, the sum of e^{−jk|z|} over
    their kinks is 0, and it is left out, since it would not cancel in rounding.
    """
    across = np.maximum(across, _ON_THE_AXIS)
    forward, back = _waves(across, along)
    beyond = across**2 / (np.hypot(across, along) + np.abs(along))  # R − |z|
    overlaps = along[..., :1] * along[..., -1:] < 0
    wave = np.exp(-1j * _K * np.abs(along)) * (np.expm1(-1j * _K * beyond) + overlaps)
    return np.array([30 * wave / across, 15j * _K * np.sign(along) * (forward - back)])


class LoneWire(NamedTuple):
    """A centre-fed wire that carries 1 A at its feed. Lengths are in wavelengths.

    Attributes:
        height: Of its centre over a perfect ground, or None.
        moment: Chebyshev's series for (k/2)·∫I(t)·e^{jktc} dt, in the cosine c from the wire.
        offsets: The steps along the wire from one kink to another.
        weights: Σ q̄_m·q_n for each such step,
        image_weights: and for each step to the image, less the depth of that.
        phase: That of the square of the field for 1 A, averaged over the power that is radiated.
    """

    is_upright: bool
    height: float | None
    impedance: complex
    moment: Complexes
    offsets: Reals
    weights: Reals
    image_weights: Reals
    phase: complex

    def _images(self, along: Reals, across: Reals) -> list[tuple[Reals, Reals, Reals]]:
        """The weights, and the steps across and along, to the other wire and to its image."""
        own = [(self.weights, across, along + self.offsets)]
        if self.height is None:
            return own
        depth = 2 * self.height
        if self.is_upright:
            return [*own, (self.image_weights, across, along + depth + self.offsets)]
        return [*own, (self.image_weights, np.hypot(across, depth), along + self.offsets)]

    def reaction(self, along: Reals, across: Reals) -> Complexes:
        """The mutual impedance with a like wire, for flat arrays of steps with ``across`` ≥ 0.

        One current is conjugated, so that the resistance is just that of the radiated power, and
        `phase` puts back what that takes out.
        """
        out = np.zeros(len(along), complex)
        for first in range(0, len(along), _AT_ONCE):
            own = slice(first, first + _AT_ONCE)
            for weights, *step in self._images(along[own, None], across[own, None]):
                out[own] += (_between_kinks(*step) * weights).sum(axis=1)
        return self.phase * out

    def reaction_slopes(self, along: Reals, across: Reals) -> Complexes:
        """Its derivatives in ``along`` and in ``across``, (2, steps)."""
        out = np.zeros((2, len(along)), complex)
        for first in range(0, len(along), _AT_ONCE):
            own = slice(first, first + _AT_ONCE)
            for weights, apart, offsets in self._images(along[own, None], across[own, None]):
                radial, axial = (_slopes_between_kinks(apart, offsets) * weights).sum(axis=2)
                out[0, own] += axial
                out[1, own] += radial * across[own] / np.maximum(apart[:, 0], _ON_THE_AXIS)
        return self.phase * out

    def radiation(self, cosine: Reals, vertical: Reals) -> Complexes:
        """The moment with its image's, toward these cosines from the wire and from +z."""
        moment = np.polynomial.Chebyshev(self.moment)
        own = moment(cosine)
        if self.height is None:
            return np.asarray(own)
        rise = np.exp(1j * _K * self.height * vertical)
        image = moment(-cosine) if self.is_upright else -own
        return np.asarray(own * rise + image * rise.conj())


def _source(nodes: Reals, step: float, gap: float) -> Reals:
    """The mean of each sinusoid over the gap."""
    ends = (np.array([[-gap], [gap]]) / 2 - nodes).clip(-step, step)
    integrals = np.sign(ends) * (np.cos(_K * (step - np.abs(ends))) - math.cos(_K * step))
    return (integrals[1] - integrals[0]) / (_K * math.sin(_K * step) * gap)


@functools.lru_cache(maxsize=32)
def lone_wire(length: float, radius: float, is_upright: bool, height: float | None) -> LoneWire:
    """The wire's radius sets only its reactances: the far field is that of its axis."""
    step = length / _SEGMENTS
    nodes = step * np.arange(_SEGMENTS + 1) - length / 2
    apart = nodes[:, None] - nodes
    between = _between_kinks(0, apart).real + 1j * _between_kinks(radius, apart).imag
    if height is not None and is_upright:
        between += _between_kinks(0, 2 * height + nodes[:, None] + nodes)
    elif height is not None:
        between -= _between_kinks(2 * height, apart)
    bend = np.array([1, -2 * math.cos(_K * step), 1]) / math.sin(_K * step)
    kinks_of = np.array([np.convolve(bend, sinusoid) for sinusoid in np.eye(_SEGMENTS - 1)])
    source = _source(nodes[1:-1], step, min(_GAP * length, _WIDEST_GAP))
    with blas_threads(0):
        matrix = kinks_of @ between @ kinks_of.T
        currents = np.linalg.solve(matrix, source)
    impedance = 1 / (source @ currents)
    currents *= impedance

    def moment(cosine: Reals) -> Any:
        sinusoid = np.sinc(step * (1 + cosine)) * np.sinc(step * (1 - cosine))
        waves = np.exp(1j * _K * np.outer(cosine, nodes[1:-1]))
        return (_K * step) ** 2 / (2 * math.sin(_K * step)) * sinusoid * (waves @ currents)

    kinks = currents @ kinks_of
    weights = np.correlate(kinks, kinks, "full").real
    square = currents @ matrix.real @ currents
    return LoneWire(
        is_upright=is_upright,
        height=height,
        impedance=complex(impedance),
        moment=np.polynomial.chebyshev.chebinterpolate(moment, 12 + math.ceil(6 * length)),
        offsets=step * np.arange(-_SEGMENTS, _SEGMENTS + 1.0),
        weights=weights,
        image_weights=np.convolve(kinks, kinks.conj()).real if is_upright else -weights,
        phase=complex(square / abs(square)),
    )
