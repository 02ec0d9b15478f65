"""Induced-EMF impedances of parallel, side-by-side half-wave dipoles."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import sici

from .._checks import checks, errors
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Indices, Reals
from .._coupling.interface import Coupling
from . import _arguments
from ._batches import batch_in

_K = 2 * np.pi

OfDistance = Callable[[Reals], Complexes]


def _e(x: Reals | float) -> Complexes:
    si, ci = sici(x)
    return ci - 1j * si


def mutual_impedance(distance: ArrayLike) -> Complexes:
    """z(d) = 30·[2E(kd) − E(k(s + ½)) − E(k(s − ½))], with E = Ci − j·Si and s = √(d² + ¼)."""
    d = _arguments.distances(distance)
    own = 30 * (np.euler_gamma + np.log(_K) - _e(_K))  # z(0): the logarithms in Ci cancel
    apart = d > 1e-100
    d = np.where(apart, d, 1.0)
    outer = np.sqrt(d**2 + 0.25) + 0.5
    z = 30 * (2 * _e(_K * d) - _e(_K * outer) - _e(_K * d**2 / outer))
    return np.where(apart, z, own)[()]


def mutual_impedance_derivative(distance: ArrayLike) -> Complexes:
    """z′(d) = 60·(e^{−jkd} + e^{−jks})/d, with the sum as a product so that it does not cancel."""
    d = _arguments.distances(distance)
    s = np.sqrt(d**2 + 0.25)
    inner = d**2 / (s + 0.5)  # s − ½
    ratio = 1 / (s + d) / (s + 0.5) * (s + d + 0.5) / 2  # (d − inner)/d
    return -60j * _K * ratio * np.sinc(d * ratio) * np.exp(-0.5j * _K * (d + inner))


def _pairs(positions: Reals) -> tuple[Indices, Indices, Reals, Reals]:
    """Every pair m < n, with r_m − r_n and its length."""
    m, n = np.triu_indices(len(positions), 1)
    offset = positions[m] - positions[n]
    distance = np.hypot(*offset.T)
    if (distance <= COINCIDENT).any():
        raise errors.coincident(positions, int(m[distance.argmin()]))
    return m, n, offset, distance


def impedance_matrix(positions: ArrayLike, loading: ArrayLike = 0) -> Complexes:
    """Z + loading·I, with Z[m, n] = z(‖r_m − r_n‖)."""
    if batch := batch_in("impedance_matrix", positions, loading):
        return batch.map(impedance_matrix)
    points = _arguments.layout(positions, 96)
    own = mutual_impedance(0) + checks.complex_number("loading", loading)
    return network(mutual_impedance, points, own)


def network(law: OfDistance, points: Reals, own: complex | Complexes) -> Complexes:
    """The matrix of any z(d), with ``own`` on its diagonal."""
    m, n, _, distance = _pairs(points)
    matrix = np.diag(np.full(len(points), own))
    matrix[m, n] = matrix[n, m] = law(distance)
    return matrix


def coupling_gradient(positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i}, where ∂C[m, n]/∂r_m = ∂C[n, m]/∂r_m = z′(d)·(r_m − r_n)/d."""
    if batch := batch_in("coupling_gradient", positions, voltages, currents):
        return batch.map(coupling_gradient)
    points = _arguments.layout(positions, 96)
    v, i = _arguments.excitation(voltages, currents, len(points))
    return network_gradient(mutual_impedance_derivative, points, v, i)


def network_gradient(slope: OfDistance, points: Reals, voltages: Complexes, i: Complexes) -> Reals:
    """`coupling_gradient` for any z′(d)."""
    m, n, offset, distance = _pairs(points)
    v = voltages.conj()
    along_pair = 2 * (slope(distance) * (v[m] * i[n] + v[n] * i[m])).real / distance
    gradient = np.zeros_like(points)
    for axis, terms in enumerate(along_pair * offset.T):
        gradient[:, axis] = np.bincount(m, terms, len(points)) - np.bincount(n, terms, len(points))
    return gradient


def _self_impedance() -> complex:
    return complex(mutual_impedance(0))


def _uncoupled(distance: Reals) -> Complexes:
    return np.zeros(distance.shape, complex)


class PlainLaw(Coupling):
    """The twin of a law of distance, from z(d), z′(d) and the self impedance."""

    def __init__(
        self, law: OfDistance, slope: OfDistance, own: complex, span: tuple[float, float]
    ) -> None:
        self._law = law
        self._slope = slope
        self._own = own
        self.span = span

    @property
    def self_impedance(self) -> complex:
        return self._own

    def between_ports(self, dx: Reals, dy: Reals, least: float) -> Complexes:
        return self._law(np.maximum(np.hypot(dx, dy), least))

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> None:
        count = len(positions)
        out[:count, :count] = network(self._law, positions, self._own + loading)

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        return network_gradient(self._slope, positions, voltages, currents)


def _spline(coupling: Any) -> tuple[OfDistance, OfDistance, complex]:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(coupling.rows.distance, coupling.rows.impedance)
    return spline, spline.derivative(), coupling.rows.self_impedance


# The equations of each law that runs on the kernels, by its name.
_TWINS: dict[str, Callable[[Coupling], tuple[OfDistance, OfDistance, complex]]] = {
    "dipole": lambda _: (mutual_impedance, mutual_impedance_derivative, _self_impedance()),
    "none": lambda _: (_uncoupled, _uncoupled, _self_impedance()),
    "spline": _spline,
}


def twin_of(coupling: Coupling) -> Coupling:
    """The same coupling in NumPy and SciPy. One that uses no kernel is its own twin."""
    equations = _TWINS.get(coupling.name)
    return PlainLaw(*equations(coupling), coupling.span) if equations else coupling
