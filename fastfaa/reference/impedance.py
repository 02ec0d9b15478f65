"""Induced-EMF impedances of parallel, side-by-side half-wave dipoles, and each law's twin."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import sici

from .._checks import checks, errors
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, Indices, Reals
from .._coupling.interface import Coupling
from .._coupling.laws import AnyLaw, checked_law
from .._coupling.network import port_matrix, radiating_matrix
from . import _arguments
from ._batches import batch_in

_K = 2 * np.pi

OfDistance = Callable[[Reals], Complexes]
OfStep = Callable[[Reals, Reals], Any]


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


def impedance_matrix(
    positions: ArrayLike, loading: ArrayLike = 0, *, coupling: AnyLaw = "dipole"
) -> Complexes:
    """Z + loading·I, with Z[m, n] = z(r_m − r_n); for real wires, z_self·I + M·(I + s·M)⁻¹."""
    law = twin_of(checked_law(coupling))
    if batch := batch_in("impedance_matrix", positions, loading):
        return batch.map(functools.partial(impedance_matrix, coupling=coupling))
    points = _arguments.layout(positions, 96)
    return port_matrix(law, law.matrix(points, checks.complex_number("loading", loading)))


def network(law: OfDistance, points: Reals, own: complex | Complexes) -> Complexes:
    """The matrix of any z(d), with ``own`` on its diagonal."""
    m, n, _, distance = _pairs(points)
    matrix = np.diag(np.full(len(points), own))
    matrix[m, n] = matrix[n, m] = law(distance)
    return matrix


def coupling_gradient(
    positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike, *, coupling: AnyLaw = "dipole"
) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i}, where ∂C[m, n]/∂r_m = ∂C[n, m]/∂r_m = z′(d)·(r_m − r_n)/d."""
    law = twin_of(checked_law(coupling))
    if batch := batch_in("coupling_gradient", positions, voltages, currents):
        return batch.map(functools.partial(coupling_gradient, coupling=coupling))
    points = _arguments.layout(positions, 96)
    v, i = _arguments.excitation(voltages, currents, len(points))
    law.require_known_for(points)
    if law.scattering:  # ∂Z = T·∂M·T, for T = (I + s·M)⁻¹
        radiating = radiating_matrix(law, law.matrix(points, 0))
        v, i = (radiating @ v.conj()).conj(), radiating @ i
    return law.gradient(points, v, i)


def network_gradient(
    slope: OfDistance, points: Reals, voltages: Complexes, currents: Complexes
) -> Reals:
    """`coupling_gradient` for any z′(d), summed over any rows of the voltages and the currents."""
    m, n, offset, distance = _pairs(points)
    beams = zip(*np.atleast_2d(voltages.conj(), currents), strict=True)
    weights = functools.reduce(np.add, (v[m] * i[n] + v[n] * i[m] for v, i in beams))
    along_pair = 2 * (slope(distance) * weights).real / distance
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

    def slopes(self, dx: Reals, dy: Reals) -> tuple[Complexes, Complexes]:
        distance = np.hypot(dx, dy)
        slope = self._slope(distance) / distance
        return slope * dx, slope * dy

    def between_ports(self, dx: Reals, dy: Reals, least: float) -> Complexes:
        return self._law(np.maximum(np.hypot(dx, dy), least))

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> None:
        count = len(positions)
        out[:count, :count] = network(self._law, positions, self._own + loading)

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        return network_gradient(self._slope, positions, voltages, currents)


class PlainSteps(Coupling):
    """The twin of a law of the step, from z(dx, dy) and its two slopes."""

    def __init__(self, law: Coupling, mutual: OfStep, slopes: OfStep) -> None:
        self._law = law
        self._mutual = mutual
        self._slopes = slopes
        self.scattering = law.scattering

    @property
    def self_impedance(self) -> complex:
        return self._law.self_impedance

    def mutual(self, dx: Reals, dy: Reals) -> Complexes:
        return self._mutual(dx, dy)

    def slopes(self, dx: Reals, dy: Reals) -> tuple[Complexes, Complexes]:
        return self._slopes(dx, dy)

    def require_known_for(self, positions: Reals, least: float | None = None) -> None:
        self._law.require_known_for(positions, least)


def _dipoles(law: Any) -> Coupling:
    return PlainLaw(mutual_impedance, mutual_impedance_derivative, _self_impedance(), law.span)


def _alone(law: Any) -> Coupling:
    own = law.wire.self_impedance if law.wire else _self_impedance()
    return PlainLaw(_uncoupled, _uncoupled, own, law.span)


def _spline(law: Any) -> Coupling:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(law.rows.distance, law.rows.impedance)
    return PlainLaw(spline, spline.derivative(), law.rows.self_impedance, law.span)


def _wires(law: Any) -> Coupling:
    """The closed form of `_radiation.moments`."""
    return PlainSteps(
        law,
        lambda dx, dy: law.factor * law.wire._reaction(dx + 1j * dy),
        lambda dx, dy: law.factor * np.array(law.wire._reaction_slopes(dx + 1j * dy)),
    )


def _map(law: Any) -> Coupling:
    at = law.table._at
    return PlainSteps(law, at, lambda dx, dy: (at(dx, dy, (1, 0)), at(dx, dy, (0, 1))))


# The equations of each law that runs on the kernels, by its name.
_TWINS = {"dipole": _dipoles, "none": _alone, "spline": _spline, "wires": _wires, "map": _map}


def twin_of(coupling: Coupling) -> Coupling:
    """The same coupling in NumPy and SciPy. One that uses no kernel is its own twin."""
    return _TWINS[coupling.name](coupling) if coupling.name in _TWINS else coupling
