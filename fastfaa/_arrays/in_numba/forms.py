"""The compiled form of each array function: from the arguments' types, the body to compile.

A wrong type or number of axes is a TypingError. All else that is wrong is a `Refusal`, which takes
the arguments in the order of the function's own.
"""

import math
from typing import Any

import numpy as np
from numba import boolean, types
from numba.extending import overload

from ..._checks import conventions
from ..._checks.conventions import COINCIDENT
from ..._checks.types import CurrentSolution
from ..._coupling.matrix import dipoles
from ...kernels.arrays import currents as current_kernels
from ...kernels.arrays import impedance, repair, response
from ...kernels.runtime.extension import holds_gil
from ...reference._arguments import SOLVERS
from .apertures import pieces_and_box
from .arrays import Body, axes_of, complexes, count_of, directions, factors, reals, require_axes
from .refusal import Refusal


def _values() -> Any:
    """The dipoles' table of z, as one constant for all the forms."""


def _slopes() -> Any:
    """That of z′."""


@overload(_values, strict=False)
def _compiled_values() -> Body:
    table = dipoles().values
    return lambda: table


@overload(_slopes, strict=False)
def _compiled_slopes() -> Body:
    table = dipoles().slopes
    return lambda: table


def _law(name: str, table: Any, derivative: bool, distance: Any) -> Body:
    def of_a_number(distance: Any) -> Any:
        z = impedance.value(table(), boolean(derivative), float(distance))
        if math.isnan(z.real):
            raise Refusal(name, holds_gil(), distance)
        return z

    def of_an_array(distance: Any) -> Any:
        d = reals(distance)
        z = np.empty(d.size, np.complex128)
        if not impedance.values(table(), boolean(derivative), d.reshape(d.size), z):
            raise Refusal(name, holds_gil(), d)
        return z.reshape(d.shape)[()]

    axes_of("distance", distance, is_real=True)
    return of_a_number if isinstance(distance, types.Number) else of_an_array


def mutual_impedance(distance: Any) -> Body:
    """z(d)."""
    return _law("mutual_impedance", _values, False, distance)


def mutual_impedance_derivative(distance: Any) -> Body:
    """z′(d)."""
    return _law("mutual_impedance_derivative", _slopes, True, distance)


def impedance_matrix(positions: Any, loading: Any = 0) -> Body:
    """C."""
    require_axes(2, True, positions=positions)
    require_axes(0, False, loading=loading)
    own = dipoles().own

    def body(positions: Any, loading: Any = 0) -> Any:
        points = reals(positions)
        added = complex(loading)
        out = np.empty((len(points), len(points)), np.complex128)
        if not impedance.network(_values(), own, COINCIDENT, points, added, out):
            raise Refusal("impedance_matrix", holds_gil(), points, added)
        return out

    return body


def coupling_gradient(positions: Any, voltages: Any, currents: Any) -> Body:
    """2·Re{vᴴ·∂C/∂p·i}."""
    require_axes(2, True, positions=positions)
    require_axes(1, False, voltages=voltages, currents=currents)

    def body(positions: Any, voltages: Any, currents: Any) -> Any:
        points, v, i = reals(positions), complexes(voltages), complexes(currents)
        out = np.empty(points.shape)
        if not impedance.voltage_gradient(_slopes(), COINCIDENT, points, v, i, out):
            raise Refusal("coupling_gradient", holds_gil(), points, v, i)
        return out

    return body


def _require_radiation(positions: Any, u: Any, v: Any, factor: Any, phase_sign: Any) -> None:
    require_axes(2, True, positions=positions)
    require_axes(0, True, phase_sign=phase_sign)
    axes_of("u", u, is_real=True)
    axes_of("v", v, is_real=True)
    if factor is not None and not isinstance(factor, types.NoneType | types.Omitted):
        axes_of("factor", factor, is_real=False)


def response_matrix(
    positions: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1
) -> Body:
    """B."""
    _require_radiation(positions, u, v, factor, phase_sign)

    def body(positions: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1) -> Any:
        points, sign = reals(positions), float(phase_sign)
        given = (reals(u), reals(v), factors(factor))
        do_fit, shape, us, vs, f = directions(*given)
        out = np.empty(shape + (len(points),), np.complex128)  # noqa: RUF005
        rows = out.reshape(count_of(shape), len(points))
        if not (do_fit and response.responses(sign, points, us, vs, f, rows)):
            raise Refusal(
                "response_matrix", holds_gil(), points, given[0], given[1], given[2], sign
            )
        return out

    return body


def far_field(
    positions: Any, currents: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1
) -> Body:
    """B·i."""
    _require_radiation(positions, u, v, factor, phase_sign)
    require_axes(1, False, currents=currents)

    def body(
        positions: Any, currents: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1
    ) -> Any:
        points, i, sign = reals(positions), complexes(currents), float(phase_sign)
        given = (reals(u), reals(v), factors(factor))
        do_fit, shape, us, vs, f = directions(*given)
        out = np.empty(count_of(shape), np.complex128)
        if not (do_fit and response.fields(sign, points, i, us, vs, f, out)):
            raise Refusal("far_field", holds_gil(), points, i, given[0], given[1], given[2], sign)
        return out.reshape(shape)[()]

    return body


def gram_matrix(positions: Any, u: Any, v: Any, weights: Any, phase_sign: Any = 1) -> Body:
    """Bᴴ·diag(weights)·B."""
    _require_radiation(positions, u, v, None, phase_sign)
    axes_of("weights", weights, is_real=True)

    def body(positions: Any, u: Any, v: Any, weights: Any, phase_sign: Any = 1) -> Any:
        points, sign = reals(positions), float(phase_sign)
        given = (reals(u), reals(v), reals(weights))
        do_fit, shape, us, vs, w = directions(*given)
        out = np.empty((len(points), len(points)), np.complex128)
        if not (do_fit and response.overlaps(sign, count_of(shape), points, us, vs, w, out)):
            raise Refusal("gram_matrix", holds_gil(), points, given[0], given[1], given[2], sign)
        return out

    return body


def _is_solver(solver: Any) -> Any:
    """Whether it is one of the names, or was left out."""


@overload(_is_solver, strict=False)
def _compiled_is_solver(solver: Any) -> Body:
    if isinstance(solver, types.NoneType | types.Omitted):  # comparing text takes long to compile
        return lambda solver: True
    return lambda solver: solver in SOLVERS


def solve_currents(
    gram: Any,
    correlation: Any,
    network: Any,
    max_voltage: Any,
    regularization: Any = 1e-4,
    solver: Any = None,
) -> Body:
    """By the eigen-bisection, for either solver."""
    require_axes(2, False, gram=gram, network=network)
    require_axes(1, False, correlation=correlation)
    require_axes(0, True, max_voltage=max_voltage, regularization=regularization)
    rules = conventions.CURRENTS["eigen"]

    def body(
        gram: Any,
        correlation: Any,
        network: Any,
        max_voltage: Any,
        regularization: Any = 1e-4,
        solver: Any = None,
    ) -> Any:
        g, b, c = complexes(gram), complexes(correlation), complexes(network)
        limit, ridge = float(max_voltage), float(regularization)
        i = np.empty(len(b), np.complex128)
        v = np.empty(len(b), np.complex128)
        multiplier = np.empty(1)
        system = (*rules, g, b, c, limit, ridge)
        is_solved = current_kernels.limited_currents(*system, i, v, multiplier)
        if not (is_solved and _is_solver(solver)):
            raise Refusal("solve_currents", holds_gil(), g, b, c, limit, ridge, solver)
        return CurrentSolution(i, v, multiplier[0])

    return body


def repair_positions(
    positions: Any, anchors: Any, aperture: Any, min_spacing: Any, max_travel: Any
) -> Body:
    """A feasible layout."""
    require_axes(2, True, positions=positions, anchors=anchors)
    require_axes(0, True, min_spacing=min_spacing, max_travel=max_travel)
    rules = conventions.REPAIR

    def body(positions: Any, anchors: Any, aperture: Any, min_spacing: Any, max_travel: Any) -> Any:
        points, centres = reals(positions), reals(anchors)
        spacing, travel = float(min_spacing), float(max_travel)
        pieces, (left, bottom, width, height) = pieces_and_box(aperture)
        shared = (pieces, left, bottom, width, height, *rules)
        out = np.empty(points.shape)
        if not repair.repaired(*shared, points, centres, spacing, travel, out):
            raise Refusal(
                "repair_positions", holds_gil(), points, centres, aperture, spacing, travel
            )
        return out

    return body
