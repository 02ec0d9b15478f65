"""Mutual impedance, the network matrix and the coupling gradient."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import boolean, types
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.checks import converted
from .._checks.conventions import COINCIDENT, LAYOUT_TOLERANCE
from .._checks.types import COMPLEX, REAL, Complexes, Reals
from .._coupling.interface import Coupling
from .._coupling.laws import AnyLaw, checked_law
from .._coupling.network import port_matrix, radiating_matrix
from .._coupling.tables import dipoles
from ..kernels.arrays import impedance as kernels
from ..kernels.buffers import unset_matrix
from ..kernels.runtime.extension import holds_gil
from ..reference import _arguments
from ..reference._batches import batch_in
from .batches import PAIR_TIME, run_batch
from .in_numba import Body, Refusal, axes_of, by_types, complexes, form_of, reals, register
from .quick_checks import NUMBERS, is_number

# The most antennas of a small call. Beyond them the general route is as fast (measured).
_MOST_SMALL = 128
# The most in a batch on the kernels. A larger item gains more from threads of its own.
_MOST_IN_A_BATCH = 1000
# The default is told from any other coupling in the least time.
_USUAL = "dipole"
_DIPOLES = checked_law(_USUAL)


def mutual_impedance(distance: ArrayLike) -> Complexes:
    """Mutual impedance z(d), in ohms, of two parallel half-wave dipoles side by side.

    ``distance`` is in wavelengths, of any shape. z(0) is the self impedance.
    """
    return dipoles().look_up(_arguments.distances(distance))


def mutual_impedance_derivative(distance: ArrayLike) -> Complexes:
    """The derivative z′(d) of `mutual_impedance`, in ohms per wavelength."""
    return dipoles().look_up(_arguments.distances(distance), True)


@functools.lru_cache(maxsize=8)
def _quick_arguments(law: Coupling) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The first ones of the kernels of `kernels.arrays`: for the matrix, and for the gradient.

    A step that may be too short for the law is left to the general route, which can name it.
    """
    if (tables := law.tables) is None:
        return (), ()
    shortest = max(law.span[0] - LAYOUT_TOLERANCE, COINCIDENT)
    of_matrix = tables.values, tables.guide, tables.own, shortest
    of_gradient = tables.slopes, tables.guide, shortest
    return of_matrix, of_gradient


def _quick_for(law: Coupling, points: Reals) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Those, or none if the law may not reach across these layouts."""
    if law is _DIPOLES or not law.has_span:
        return _quick_arguments(law)
    are_layouts = points.ndim > 1 and points.size and points.shape[-1] == 2
    if are_layouts and np.isfinite(points).all() and law.reaches(np.ptp(points, axis=-2)):
        return _quick_arguments(law)
    return (), ()


def pairwise_matrix(law: Coupling, points: Reals, loading: Any) -> Complexes:
    """M + (z_self + loading)·I."""
    shared, _ = _quick_for(law, points)
    if shared and points.ndim == 2 and len(points) <= _MOST_SMALL and is_number(loading, NUMBERS):
        out = np.empty((len(points), len(points)), COMPLEX)
        table, guide, own, shortest = shared
        if kernels.impedance_matrix(table, guide, own, shortest, points, complex(loading), out):
            return out
    if batch := batch_in("impedance_matrix", points, loading):
        if shared and batch.antennas <= _MOST_IN_A_BATCH:
            run_batch(batch, kernels.impedance_matrix, PAIR_TIME * batch.antennas**2 / 2, *shared)
        return batch.map(lambda positions, loading: pairwise_matrix(law, positions, loading))
    points = _arguments.layout(points, 80 if law.scattering else 16)
    out = unset_matrix(len(points))
    law.require_known_for(points, law.fill(points, checks.complex_number("loading", loading), out))
    return out


def impedance_matrix(
    positions: ArrayLike, loading: ArrayLike = 0, *, coupling: AnyLaw = "dipole"
) -> Complexes:
    """Z + loading·I, (N, N), for antennas at ``positions``, (N, 2).

    With loading = ρ_z + r_loss + z_s this is the network matrix C, which maps currents to source
    voltages. Coincident antennas raise ValueError. Leading axes of ``positions`` are a batch.

    ``coupling`` is "dipole" for the ideal ones, "none", a `Dipole`, a `Monopole`, a `CouplingMap`
    or a `CouplingLaw`.
    """
    points = converted("positions", positions, REAL)
    if coupling is _USUAL:
        return pairwise_matrix(_DIPOLES, points, loading)
    law = checked_law(coupling)
    return port_matrix(law, pairwise_matrix(law, points, loading))


def _pairwise_gradient(law: Coupling, points: Reals, v: Complexes, i: Complexes) -> Reals:
    _, shared = _quick_for(law, points)
    if shared and (points.ndim, v.ndim, i.ndim) == (2, 1, 1) and len(points) <= _MOST_SMALL:
        out = np.empty(points.shape)
        table, guide, shortest = shared
        if kernels.coupling_gradient(table, guide, shortest, points, v, i, out):
            return out
    if batch := batch_in("coupling_gradient", points, v, i):
        if shared and batch.antennas <= _MOST_IN_A_BATCH:
            run_batch(batch, kernels.coupling_gradient, PAIR_TIME * batch.antennas**2, *shared)
        return batch.map(lambda **item: _pairwise_gradient(law, *item.values()))
    points = checks.points("positions", points)
    law.require_known_for(points)
    return law.gradient(points, *_arguments.excitation(v, i, len(points)))


def coupling_gradient(
    positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike, *, coupling: AnyLaw = "dipole"
) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i} for each coordinate p of each antenna, (N, 2).

    Times the multiplier μ, this is the coupling term of the reduced gradient. Leading axes are a
    batch. ``coupling`` is as for `impedance_matrix`.
    """
    points = converted("positions", positions, REAL)
    v = converted("voltages", voltages, COMPLEX)
    i = converted("currents", currents, COMPLEX)
    law = _DIPOLES if coupling is _USUAL else checked_law(coupling)
    if law.scattering:
        if not batch_in("coupling_gradient", points, v, i):
            v, i = _arguments.excitation(v, i, len(checks.points("positions", points)))
        radiating = radiating_matrix(law, pairwise_matrix(law, points, 0))
        v = (radiating.conj() @ checks.complexes("voltages", v)[..., None])[..., 0]
        i = (radiating @ checks.complexes("currents", i)[..., None])[..., 0]
    return _pairwise_gradient(law, points, v, i)


@by_types
def _values() -> Body:
    """The dipoles' table of z, as one constant for all the compiled forms."""
    table = dipoles().values
    return lambda: table


@by_types
def _slopes() -> Body:
    """That of z′."""
    table = dipoles().slopes
    return lambda: table


@by_types
def _guide() -> Body:
    """Their guide."""
    guide = dipoles().guide
    return lambda: guide


def _law_in_numba(name: str, table: Any, derivative: bool) -> Callable[[Any], Body]:
    """One distance has a body of its own, which makes no array."""

    def of_a_number(distance: Any) -> Any:
        z = kernels.law_at(table(), boolean(derivative), float(distance))
        if math.isnan(z.real):
            raise Refusal(name, holds_gil(), distance)
        return z

    def of_an_array(distance: Any) -> Any:
        d = reals(distance)
        z = np.empty(d.size, np.complex128)
        if not kernels.law(table(), boolean(derivative), d.reshape(d.size), z):
            raise Refusal(name, holds_gil(), d)
        return z.reshape(d.shape)[()]

    def body_for(distance: Any) -> Body:
        axes_of("distance", distance, is_real=True)
        return of_a_number if isinstance(distance, types.Number) else of_an_array

    return body_for


register(mutual_impedance, _law_in_numba("mutual_impedance", _values, False))
register(mutual_impedance_derivative, _law_in_numba("mutual_impedance_derivative", _slopes, True))


@form_of(impedance_matrix)
def _impedance_matrix_in_numba(positions: Any, loading: Any = 0) -> Any:
    points, added = reals(positions), complex(loading)
    out = np.empty((len(points), len(points)), np.complex128)
    if not kernels.impedance_matrix(
        _values(), _guide(), _values()[0, 0], COINCIDENT, points, added, out
    ):
        raise Refusal("impedance_matrix", holds_gil(), points, added)
    return out


@form_of(coupling_gradient)
def _coupling_gradient_in_numba(positions: Any, voltages: Any, currents: Any) -> Any:
    points, v, i = reals(positions), complexes(voltages), complexes(currents)
    out = np.empty(points.shape)
    if not kernels.coupling_gradient(_slopes(), _guide(), COINCIDENT, points, v, i, out):
        raise Refusal("coupling_gradient", holds_gil(), points, v, i)
    return out
