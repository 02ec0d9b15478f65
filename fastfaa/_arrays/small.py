"""Small calls, on the kernels of `kernels.arrays`: checks in NumPy would cost more than the work.

Each function takes a user's own arguments. It gives None unless the call is for one small item, in
a usual form, and the kernel accepts it. The general path then does the work, or names the fault.
"""

from typing import Any

import numpy as np

from .._checks import conventions
from .._checks.checks import converted
from .._checks.conventions import COINCIDENT
from .._checks.types import Complexes, CurrentSolution, Reals
from .._coupling.matrix import dipoles
from ..kernels.arrays import currents, impedance, response

# The largest calls. Beyond them the general path is as fast (measured).
_MOST_ANTENNAS = 128
_MOST_WAVES = 300_000
_MOST_GRAM_TERMS = 2_000_000
_MOST_CURRENTS = 50

_REAL = np.dtype(np.float64)
_COMPLEX = np.dtype(np.complex128)
_NO_FACTOR = np.ones(1, complex)
_SIGNS = {1: 1.0, -1: -1.0}
_REAL_NUMBERS = (float, int, np.float64)
_NUMBERS = (*_REAL_NUMBERS, complex, np.complex128)


def _is_number(value: Any, kinds: tuple[type, ...]) -> bool:
    """An int can be too large for a float."""
    return type(value) in kinds and (type(value) is not int or abs(value) < 2**63)


def _flat_directions(u: Any, v: Any, third: Any) -> tuple[Any, ...] | None:
    """The shape of the directions, and the three flat; if each has that shape or is one number."""
    u = converted("u", u, _REAL)
    v = converted("v", v, _REAL)
    shape = u.shape
    if len(shape) == 1 and v.shape == shape and (third is _NO_FACTOR or third.shape == shape):
        return shape, len(u), u, v, third
    shapes = {shape, v.shape, () if third is _NO_FACTOR else third.shape} - {()}
    if len(shapes) > 1:
        return None
    whole = next((array for array in (u, v, third) if array.shape in shapes), u)
    return whole.shape, whole.size, u.ravel(), v.ravel(), third.ravel()


def response_matrix(positions: Any, u: Any, v: Any, factor: Any, sign: Any) -> Complexes | None:
    """B."""
    points = converted("positions", positions, _REAL)
    factor = _NO_FACTOR if factor is None else converted("factor", factor, _COMPLEX)
    directions = _flat_directions(u, v, factor)
    if directions is None or points.ndim != 2 or type(sign) is not int or sign not in _SIGNS:
        return None
    shape, count, u, v, factor = directions
    if count * len(points) > _MOST_WAVES:
        return None
    out = np.empty((count, len(points)), _COMPLEX)
    if not response.responses(_SIGNS[sign], points, u, v, factor, out):
        return None
    return out if len(shape) == 1 else out.reshape(*shape, len(points))


def far_field(positions: Any, i: Any, u: Any, v: Any, factor: Any, sign: Any) -> Complexes | None:
    """B·i."""
    points = converted("positions", positions, _REAL)
    i = converted("currents", i, _COMPLEX)
    factor = _NO_FACTOR if factor is None else converted("factor", factor, _COMPLEX)
    directions = _flat_directions(u, v, factor)
    if directions is None or points.ndim != 2 or type(sign) is not int or sign not in _SIGNS:
        return None
    shape, count, u, v, factor = directions
    if i.ndim != 1 or count * len(points) > _MOST_WAVES:
        return None
    out = np.empty(count, _COMPLEX)
    if not response.fields(_SIGNS[sign], points, i, u, v, factor, out):
        return None
    return out if len(shape) == 1 else out.reshape(shape)[()]


def gram_matrix(positions: Any, u: Any, v: Any, weights: Any, sign: Any) -> Complexes | None:
    """G."""
    points = converted("positions", positions, _REAL)
    directions = _flat_directions(u, v, converted("weights", weights, _REAL))
    if directions is None or points.ndim != 2 or type(sign) is not int or sign not in _SIGNS:
        return None
    _, count, u, v, weights = directions
    if len(points) > _MOST_ANTENNAS or count * len(points) ** 2 / 2 > _MOST_GRAM_TERMS:
        return None
    out = np.empty((len(points), len(points)), _COMPLEX)
    return out if response.overlaps(_SIGNS[sign], count, points, u, v, weights, out) else None


def impedance_matrix(positions: Any, loading: Any) -> Complexes | None:
    """C."""
    points = converted("positions", positions, _REAL)
    if points.ndim != 2 or len(points) > _MOST_ANTENNAS or not _is_number(loading, _NUMBERS):
        return None
    law = dipoles()
    out = np.empty((len(points), len(points)), _COMPLEX)
    is_done = impedance.network(law.values, law.own, COINCIDENT, points, complex(loading), out)
    return out if is_done else None


def coupling_gradient(positions: Any, v: Any, i: Any) -> Reals | None:
    """The gradient."""
    points = converted("positions", positions, _REAL)
    v = converted("voltages", v, _COMPLEX)
    i = converted("currents", i, _COMPLEX)
    if (points.ndim, v.ndim, i.ndim) != (2, 1, 1) or len(points) > _MOST_ANTENNAS:
        return None
    out = np.empty(points.shape)
    return (
        out if impedance.voltage_gradient(dipoles().slopes, COINCIDENT, points, v, i, out) else None
    )


def solve_currents(
    gram: Any, correlation: Any, network: Any, limit: Any, ridge: Any, solver: str
) -> CurrentSolution | None:
    """By the eigen-bisection for either solver: at these sizes it is the faster."""
    g = converted("gram", gram, _COMPLEX)
    b = converted("correlation", correlation, _COMPLEX)
    c = converted("network", network, _COMPLEX)
    if (g.ndim, b.ndim, c.ndim) != (2, 1, 2) or len(b) > _MOST_CURRENTS:
        return None
    if not (_is_number(limit, _REAL_NUMBERS) and _is_number(ridge, _REAL_NUMBERS)):
        return None
    i = np.empty(len(b), _COMPLEX)
    v = np.empty(len(b), _COMPLEX)
    multiplier = np.empty(1)
    system = (*conventions.CURRENTS[solver], g, b, c, float(limit), float(ridge))
    if not currents.limited_currents(*system, i, v, multiplier):
        return None
    return CurrentSolution(i, v, multiplier.item())
