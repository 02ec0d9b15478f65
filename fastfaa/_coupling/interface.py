"""`Coupling`: all that the rest of the package asks of the way in which antennas load each other.

A law states its self impedance, z(dx, dy) and the slopes of z. The matrix, the products and the
gradient follow from those here, in NumPy. A `CompiledLaw` has them on the kernels.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._checks import errors
from .._checks.conventions import COINCIDENT, LAYOUT_TOLERANCE
from .._checks.types import Complexes, Indices, Reals
from .._geometry.apertures import closest_pair, farthest_pair

if TYPE_CHECKING:
    from .tables import LawTables

# By this many wavelengths a distance may pass an end, as a table's is rounded when it is written.
OVERHANG = 1e-5 + LAYOUT_TOLERANCE
# Pairs that are taken at a time, so that a product needs no memory of order N².
_PAIRS_AT_ONCE = 2**16
# A new law is tried on these steps, which lie on no axis: shares of two wavelengths, and radians.
_TRIAL_SHARES = np.array([0.19, 0.31, 0.57, 0.83])
_TRIAL_ANGLES = np.array([0.4, 1.2, 2.0, 2.9])
# The step of its finite differences, in wavelengths, and the share of z by which they may be off.
_TRIAL_STEP = 1e-6
_TRIAL_ERROR = 1e-5


class Coupling:
    """Lengths are in wavelengths, and impedances in ohms. By reciprocity z(−dx, −dy) = z(dx, dy).

    Attributes:
        name: Its word in `Problem.coupling`, which `coupling_of` fills in, or its kind.
        span: The distances at which it is known, in every direction.
        scattering: s, in siemens. An antenna whose feed is open still carries the current −s·u,
            where u is the voltage that the others induce. `network` says what follows from that.
        passivity_advice: What to do if a layout's network is not passive. None if none can be.
        is_coupled: False if z is 0 between the antennas.
        ports: The number of antennas, if it holds for one fixed layout alone.
        frequency: At which it was measured, in hertz, if it was.
        deficit: Ohms by which that one layout's network falls short of passive.
    """

    name: str
    span = (0.0, math.inf)
    passivity_advice: str | None = "check the law, or add that much to passivity_loading"
    scattering = 0j
    is_coupled = True
    ports: int | None = None
    frequency: float | None = None
    deficit = 0.0

    @property
    def self_impedance(self) -> complex:
        """Of a lone antenna, without losses."""
        raise NotImplementedError(f"{type(self).__name__} must define self_impedance")

    def mutual(self, dx: Reals, dy: Reals) -> Complexes:
        """z between two antennas that are this far apart. The step is never (0, 0)."""
        raise NotImplementedError(f"{type(self).__name__} must define mutual(dx, dy)")

    def slopes(self, dx: Reals, dy: Reals) -> tuple[Complexes, Complexes]:
        """∂z/∂dx and ∂z/∂dy."""
        raise NotImplementedError(f"{type(self).__name__} must define slopes(dx, dy)")

    @property
    def tables(self) -> "LawTables | None":
        """The fast case: the law in the form that the kernels read."""
        return None

    def scaled(self, factor: complex) -> "Coupling":
        """The same law with z times a factor. Only one with `scattering` is asked for that."""
        raise NotImplementedError(f"{type(self).__name__} must define scaled(factor)")

    @property
    def is_fixed(self) -> bool:
        """Whether it holds for one layout alone. Such a network has its losses in it already."""
        return self.ports is not None

    @property
    def has_span(self) -> bool:
        """Whether it is known at some distances only."""
        return self.span != Coupling.span

    def between_ports(self, dx: Reals, dy: Reals, least: float) -> Complexes:
        """z for candidate ports, of which any that are closer than ``least`` count as that far.

        No two closer ones are ever both chosen, and a law may not reach that far in.
        """
        dx = np.where((dx == 0) & (dy == 0), least, dx)
        stretch = np.maximum(least / np.hypot(dx, dy), 1)
        return np.asarray(self.mutual(stretch * dx, stretch * dy), complex)

    def matrix(self, positions: Reals, loading: complex) -> Complexes:
        """C = Z + loading·I, as a new array, or a ValueError if it is not known for this layout."""
        out = np.empty((len(positions),) * 2, complex)
        self.require_known_for(positions, self.fill(positions, loading, out))
        return out

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> float | None:
        """Write C into the top left corner of ``out``. Return the least distance, if it is seen."""
        count = len(positions)
        for rows, others, dx, dy in _pairs(positions, np.arange(count)):
            out[rows, others] = self.mutual(dx, dy)
        out[np.diag_indices(count)] = self.self_impedance + loading
        return None

    def induced_voltages(self, positions: Reals, wanted: Indices, currents: Complexes) -> Complexes:
        """Σ z_mn·i_n over all n ≠ m, for each ``wanted`` antenna m."""
        voltages = np.zeros(len(positions), complex)
        for rows, others, dx, dy in _pairs(positions, wanted):
            voltages[rows[:, 0]] = (self.mutual(dx, dy) * currents[others]).sum(axis=1)
        return voltages[wanted]

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        """2·Re{vᴴ·∂C/∂p·i} for each coordinate p of each antenna, (N, 2).

        v and i may have a row for each of several beams, whose terms add.
        """
        gradient = np.empty(positions.shape)
        v, i = np.atleast_2d(voltages.conj(), currents)
        for rows, others, dx, dy in _pairs(positions, np.arange(len(positions))):
            weights = (v[:, rows] * i[:, others] + v[:, others] * i[:, rows]).sum(axis=0)
            gradient[rows[:, 0]] = 2 * (weights * self.slopes(dx, dy)).real.sum(axis=2).T
        return gradient

    def require_consistent(self) -> None:
        """Raise ValueError unless, on a few steps, z is finite, reciprocal and true to its slopes.

        A design would not show the last two faults: it would only end at a worse layout.
        """
        first, last = self.span
        steps = (first + min(last - first, 2) * _TRIAL_SHARES) * np.exp(1j * _TRIAL_ANGLES)
        dx, dy, h = steps.real, steps.imag, _TRIAL_STEP
        z, slopes = self.mutual(dx, dy), np.array(self.slopes(dx, dy))
        along_x = (self.mutual(dx + h, dy) - self.mutual(dx - h, dy)) / (2 * h)
        along_y = (self.mutual(dx, dy + h) - self.mutual(dx, dy - h)) / (2 * h)
        allowed = _TRIAL_ERROR * np.abs(z).max()
        if not np.isfinite([self.self_impedance, *z, *slopes.ravel()]).all():
            fault = "gives values that are not finite"
        elif not np.allclose(self.mutual(-dx, -dy), z, _TRIAL_ERROR, allowed):
            fault = "is not reciprocal: mutual(-dx, -dy) must equal mutual(dx, dy)"
        elif not np.allclose(slopes, [along_x, along_y], _TRIAL_ERROR, allowed):
            fault = "has slopes that differ from the finite differences of its mutual impedance"
        else:
            return
        raise ValueError(f"the coupling law {self.name!r} {fault}")

    def require_span(self, low: float, high: float, why: str) -> None:
        """Raise ValueError unless it is known at these distances."""
        first, last = self.span
        if low < first - OVERHANG or high > last + OVERHANG:
            raise ValueError(
                f"the coupling table runs from {first:g} to {last:g} wavelengths, but {why} "
                f"{low:.6g} to {high:.6g} apart; extend the table, which is never extrapolated"
            )

    def reaches(self, spans: Reals) -> bool:
        """Whether it surely reaches across layouts with these spans in x and y, (..., 2)."""
        return bool((np.hypot(spans[..., 0], spans[..., 1]) <= self.span[1] + OVERHANG).all())

    def require_known_at(self, steps: Complexes, why: str) -> None:
        """Raise ValueError unless it is known at these steps dx + j·dy."""
        self.require_span(np.abs(steps).min(), np.abs(steps).max(), why)

    def require_known_within(self, low: float, high: float, sides: Reals, why: str) -> None:
        """The same for all steps of these lengths that fit in a box with these sides."""
        self.require_span(low, high, why)

    def require_known_for(self, positions: Reals, least: float | None = None) -> None:
        """Raise ValueError unless it is known at a layout's distances. ``least`` saves a search."""
        if self.has_span and len(positions) > 1:
            low = closest_pair(positions)[0] if least is None else least
            x, y = positions[:, 0], positions[:, 1]
            box = math.hypot(x[x.argmax()] - x[x.argmin()], y[y.argmax()] - y[y.argmin()])
            if low < self.span[0] - OVERHANG or box > self.span[1] + OVERHANG:
                self.require_span(low, farthest_pair(positions), "the antennas are")


class CompiledLaw(Coupling):
    """The fast case, in which kernels do all the work."""

    @property
    def tables(self) -> "LawTables":
        """Made on first use, since the NumPy backend must do without Numba."""
        raise NotImplementedError(f"{type(self).__name__} must define tables, as Spline does")

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> float:
        return self.tables.fill(positions, loading, out)

    def induced_voltages(self, positions: Reals, wanted: Indices, currents: Complexes) -> Complexes:
        return self.tables.induced_voltages(positions, wanted, currents)

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        return self.tables.gradient(positions, voltages, currents)


def _pairs(positions: Reals, wanted: Indices) -> Iterator[tuple[Indices, Indices, Reals, Reals]]:
    """A few wanted antennas m at a time, as a column; for each, all others n; and r_m − r_n."""
    count = len(positions)
    x, y = positions.T
    at_once = max(_PAIRS_AT_ONCE // count, 1)
    for first in range(0, len(wanted), at_once):
        rows = wanted[first : first + at_once, None]
        others = np.arange(count - 1) + (np.arange(count - 1) >= rows)
        dx, dy = x[rows] - x[others], y[rows] - y[others]
        coincide = (dx**2 + dy**2 <= COINCIDENT**2).any(axis=1)
        if coincide.any():
            raise errors.coincident(positions, rows.item(coincide.argmax()))
        yield rows, others, dx, dy
