"""Coupling that is not the ideal dipoles': a law from a table, or one layout's measured network."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals, Tabulated
from .._runtime.threads import blas_threads

# A cubic needs as many.
_LEAST_ROWS = 4
# Closer distances than this, in wavelengths, are one: a spline through both would swing wildly.
_SAME = 1e-7
# A swing under this share of the self impedance does no harm.
_SLIGHT = 0.01
# A resistance under this share of the largest impedance is rounding.
_ROUNDING = 1e-9


def passivity_deficit(resistance: Reals | Complexes, level: float) -> float:
    """Ohms by which the Hermitian part of an impedance matrix falls short of passive, or 0."""
    with blas_threads(len(resistance)):
        try:
            np.linalg.cholesky(resistance + _ROUNDING * level * np.eye(len(resistance)))
        except np.linalg.LinAlgError:
            return max(-float(np.linalg.eigvalsh(resistance)[0]), 0.0)
    return 0.0


def spline_slopes(steps: Reals, chords: Complexes) -> Complexes:
    """z′ at the knots, where z″ is continuous, and z‴ too at the second and the last but one.

    SciPy's spline takes longer to import than a design takes.
    """
    h = steps
    first = steps[0] + steps[1]
    last = steps[-1] + steps[-2]
    below, above = [0.0, *h[1:].tolist(), last], [first, *h[:-1].tolist(), 0.0]
    middle = [h[1], *(2 * (h[:-1] + h[1:])).tolist(), h[-2]]
    right = [
        ((h[0] + 2 * first) * h[1] * chords[0] + h[0] ** 2 * chords[1]) / first,
        *(3 * (h[1:] * chords[:-1] + h[:-1] * chords[1:])).tolist(),
        ((h[-1] + 2 * last) * h[-2] * chords[-1] + h[-1] ** 2 * chords[-2]) / last,
    ]
    for k in range(1, len(right)):
        share = below[k] / middle[k - 1]
        middle[k] -= share * above[k - 1]
        right[k] -= share * right[k - 1]
    following = 0j
    for k in reversed(range(len(right))):
        right[k] = following = (right[k] - above[k] * following) / middle[k]
    return np.array(right)


def _with_more_zeros(d: Reals, z: Complexes) -> tuple[Reals, Complexes]:
    """Fill a long step between two zeros with ever longer ones, over which a spline dies away."""
    places = [*d[:2].tolist()]
    for end, dead in zip(d[2:].tolist(), ((z[1:-1] == 0) & (z[2:] == 0)).tolist(), strict=True):
        while dead and end - places[-1] > 3 * (places[-1] - places[-2]):
            places.append(places[-1] + 1.25 * (places[-1] - places[-2]))
        places.append(end)
    values = np.zeros(len(places), complex)
    values[np.searchsorted(places, d)] = z
    return np.array(places), values


def _require_no_overshoot(d: Reals, z: Complexes, own: float) -> None:
    """Raise ValueError where the spline would swing by as much as the coupling there."""
    steps = np.diff(d)
    chords = np.diff(z) / steps
    slopes = spline_slopes(steps, chords)
    swings = 4 / 27 * steps * (abs(slopes[:-1] - chords) + abs(slopes[1:] - chords))  # at most
    overshooting = np.flatnonzero(swings > np.maximum(abs(z[:-1]), abs(z[1:])) + _SLIGHT * own)
    if len(overshooting):
        k = overshooting[swings[overshooting].argmax()]
        raise ValueError(
            f"between distances {d[k]:g} and {d[k + 1]:g} wavelengths a smooth curve would swing "
            f"by some {swings[k]:.2g} ohms; add rows there, so that the steps change gradually, "
            "or taper the values if they jump"
        )


class CouplingLaw(Tabulated):
    """Mutual impedance against distance, interpolated by a cubic spline with not-a-knot ends.

    Args:
        distance: In wavelengths, in any order. A row at 0 is the self impedance, and no part of
            the spline.
        impedance: The mutual impedance at each distance, in ohms.
        self_impedance: Of one element, without the problem's ``loss_resistance``. It can be left
            out if there is a row at 0.
    """

    NAMES = ("distance", "impedance", "self_impedance")
    distance: Reals
    impedance: Complexes
    self_impedance: complex

    def __init__(
        self, distance: ArrayLike, impedance: ArrayLike, *, self_impedance: complex | None = None
    ) -> None:
        d = checks.non_negative("distance", distance, checks.FARTHEST)
        if d.ndim != 1:
            raise ValueError(f"distance must be a list of lengths, got shape {d.shape}")
        z = checks.complexes("impedance", impedance, d.shape)[np.argsort(d)]
        d = np.sort(d)
        same = np.flatnonzero(np.diff(d) < _SAME)
        if len(same):
            raise ValueError(f"distance has {d[same[0]]:g} wavelengths twice")
        own = [complex(value) for value in z[d == 0]]
        if self_impedance is not None:
            own.insert(0, checks.complex_number("self_impedance", self_impedance))
        if not own:
            raise ValueError("self_impedance is missing; give it, or a row at distance 0")
        if abs(own[0] - own[-1]) > 0.01 * abs(own[0]):
            raise ValueError(f"self_impedance is {own[0]:g}, but the row at 0 says {own[-1]:g}")
        if not own[0].real > 0:
            raise ValueError(f"self_impedance must have a positive real part, got {own[0]:g}")
        count = np.count_nonzero(d)
        if count < _LEAST_ROWS:
            raise ValueError(f"a coupling law needs {_LEAST_ROWS} distances above 0, got {count}")
        d, z = _with_more_zeros(d[d > 0], z[d > 0])
        _require_no_overshoot(d, z, abs(own[0]))
        self._hold(d, z, own[0])

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        distance, impedance, own = values
        return cls(distance, impedance, self_impedance=own)

    def __repr__(self) -> str:
        d = self.distance
        return f"<CouplingLaw: {len(d)} distances from {d[0]:g} to {d[-1]:g} wavelengths>"


class NPort(Tabulated):
    """The network of one built or simulated layout, with its losses. It need not be symmetric.

    Args:
        impedance: (N, N), in ohms: entry [m, n] is the voltage at port m for a current into port n.
            Port n is the antenna in row n of the layout.
        frequency: At which it holds, in hertz.
    """

    NAMES = ("impedance", "frequency")
    impedance: Complexes
    frequency: float

    def __init__(self, impedance: ArrayLike, frequency: float | str) -> None:
        z = checks.complexes("impedance", impedance)
        if z.ndim != 2 or z.shape[0] != z.shape[1] or not z.size:
            raise ValueError(f"impedance must be a square matrix, got shape {z.shape}")
        self._hold(z, checks.frequency(frequency))

    def __repr__(self) -> str:
        return f"<NPort: {len(self.impedance)} ports at {self.frequency:g} Hz>"
