"""The response matrix, and what is made from it: the field, the Gram matrix, a target's phase."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.checks import converted
from .._checks.types import COMPLEX, REAL, Array, Complexes, Reals
from .._fourier.grid import waves
from .._radiation.field import array_factor
from .._radiation.gram import full_gram
from .._radiation.phase import retrieve
from ..kernels.arrays import response as kernels
from ..kernels.runtime.extension import holds_gil
from ..reference import _arguments
from ..reference._batches import ARRAYS, MATRIX, PATTERN, RESPONSE, Batch, Kind, batch_in
from .batches import WAVE_TIME, run_rows
from .in_numba import Refusal, complexes, count_of, directions, factors, form_of, reals

# The largest small calls. Beyond them the general route is as fast (measured). A wave is one
# antenna in one direction, and a term one pair of antennas in one direction.
_MOST_SMALL_WAVES = 300_000
_MOST_SMALL_GRAM_ORDER = 128
_MOST_SMALL_GRAM_TERMS = 2_000_000
# The largest items of a batch on the kernels. A larger one gains more from threads or a table.
_MOST_RESPONSE_WAVES = 2e6
_MOST_FIELD_WAVES = 1e6
_MOST_GRAM_TERMS = 4e6

_NO_FACTOR = np.ones(1, complex)
_SIGNS = {1: 1.0, -1: -1.0}


def response_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """B = factor·exp(phase_sign·j2π(xu + yv)): the field of a unit current in each antenna.

    The direction cosines ``u`` and ``v`` and the element ``factor`` f (1 if None) broadcast to one
    shape, and the result has that shape plus a last axis of N. The paper's sign is −1.

    Leading axes of ``positions`` are a batch, whose items share the directions. For directions of
    each item's own, ``direction_axes`` says how many of the last axes of ``u``, ``v`` and
    ``factor`` hold them. It must be given wherever their first axes could be the batch's.
    """
    points = converted("positions", positions, REAL)
    f: Any = _NO_FACTOR if factor is None else converted("factor", factor, COMPLEX)
    if flat := _usual_call(points, u, v, f, phase_sign, direction_axes):
        shape, count, us, vs, f = flat
        if count * len(points) <= _MOST_SMALL_WAVES:
            out = np.empty((count, len(points)), COMPLEX)
            if kernels.response_matrix(_SIGNS[phase_sign], points, us, vs, f, out):
                return out if len(shape) == 1 else out.reshape(*shape, len(points))
    sign = checks.sign(phase_sign)
    if batch := batch_in("response_matrix", points, u, v, factor, direction_axes=direction_axes):
        count = math.prod(batch.directions) * batch.antennas
        if count <= _MOST_RESPONSE_WAVES:
            _run_batch(batch, kernels.response_matrix, RESPONSE, 2 * WAVE_TIME * count, float(sign))
        return batch.map(partial(response_matrix, phase_sign=sign))
    points = checks.points("positions", points)
    us, vs, f, shape = _arguments.directions(u, v, factor)
    _arguments.require_response(len(us), len(points), 16)
    f = np.ones(len(us), complex) if f is None else f
    return waves(sign * points, us, vs, f).reshape(*shape, len(points))


def far_field(
    positions: ArrayLike,
    currents: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    factor: ArrayLike | None = None,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """The field y = B·i in the directions' shape, without storing B. See `response_matrix`."""
    points = converted("positions", positions, REAL)
    i = converted("currents", currents, COMPLEX)
    f: Any = _NO_FACTOR if factor is None else converted("factor", factor, COMPLEX)
    if i.ndim == 1 and (flat := _usual_call(points, u, v, f, phase_sign, direction_axes)):
        shape, count, us, vs, f = flat
        if count * len(points) <= _MOST_SMALL_WAVES:
            out = np.empty(count, COMPLEX)
            if kernels.far_field(_SIGNS[phase_sign], points, i, us, vs, f, out):
                return out if len(shape) == 1 else out.reshape(shape)[()]
    sign = checks.sign(phase_sign)
    if batch := batch_in("far_field", points, i, u, v, factor, direction_axes=direction_axes):
        count = math.prod(batch.directions) * batch.antennas
        if count <= _MOST_FIELD_WAVES:
            _run_batch(batch, kernels.far_field, PATTERN, WAVE_TIME * count, float(sign))
        return batch.map(partial(far_field, phase_sign=sign))
    points = checks.points("positions", points)
    i = checks.complexes("currents", i, (len(points),))
    us, vs, f, shape = _arguments.directions(u, v, factor)
    field = array_factor(sign * points.T.copy(), i, us, vs)
    if f is not None:
        field *= f
    return field.reshape(shape)[()]


def gram_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    weights: ArrayLike,
    *,
    phase_sign: int = 1,
    direction_axes: int | None = None,
) -> Complexes:
    """Bᴴ·diag(weights)·B, (N, N), for an element factor of 1.

    For AᴴA, pass weights = w·|f|². ``u``, ``v`` and ``weights`` broadcast. It is fastest where the
    directions are the points of a rectangular grid, or a part of them such as the visible disk.
    `response_matrix` describes batches.
    """
    points = converted("positions", positions, REAL)
    weights = converted("weights", weights, REAL)
    if flat := _usual_call(points, u, v, weights, phase_sign, direction_axes):
        _, count, us, vs, w = flat
        n = len(points)
        if n <= _MOST_SMALL_GRAM_ORDER and count * n**2 / 2 <= _MOST_SMALL_GRAM_TERMS:
            out = np.empty((n, n), COMPLEX)
            if kernels.gram_matrix(_SIGNS[phase_sign], count, points, us, vs, w, out):
                return out
    sign = checks.sign(phase_sign)
    if batch := batch_in("gram_matrix", points, u, v, weights, direction_axes=direction_axes):
        count = math.prod(batch.directions)
        terms = count * batch.antennas**2 / 2
        if terms <= _MOST_GRAM_TERMS:
            time = WAVE_TIME * count * batch.antennas + terms / 4
            _run_batch(batch, kernels.gram_matrix, MATRIX, time, float(sign), count)
        return batch.map(partial(gram_matrix, phase_sign=sign))
    points = sign * _arguments.layout(points, 32)
    us, vs, w, _ = _arguments.weighted_directions(u, v, "weights", weights)
    return full_gram(points, us, vs, w)


def retrieve_phase(
    positions: ArrayLike,
    amplitude: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    iterations: int = 50,
    starts: int = 4,
    seed: int = 0,
    phase_sign: int = 1,
) -> Complexes:
    """The complex target g = amplitude·exp(jψ), with a phase that ``positions`` can radiate.

    With E the response of ``positions`` (the candidate ports) in the directions (u, v), it repeats
    g ← amplitude·exp(j·arg(E·Eᴴ·g)). The first start is the linear phase of the layout's centre and
    the others are random; the one with the largest ‖Eᴴg‖ is returned, in the directions' shape.
    """
    points = checks.sign(phase_sign) * checks.points("positions", positions)
    us, vs, magnitude, shape = _arguments.weighted_directions(u, v, "amplitude", amplitude)
    options = _arguments.phase_options(iterations, starts, seed)
    target = np.zeros(len(us), complex)
    lit = magnitude > 0
    _arguments.require_response(int(lit.sum()), len(points), 32)
    target[lit] = retrieve(points, magnitude[lit], us[lit], vs[lit], **options)
    return target.reshape(shape)


def _usual_call(
    points: Reals, u: Any, v: Any, third: Array, sign: object, direction_axes: object
) -> tuple[Any, ...] | None:
    """The directions' shape and count, and then u, v and the factor or weights, each flat.

    None unless there is one layout, and each of the three has that shape or is one number.
    """
    if direction_axes is not None or points.ndim != 2:
        return None
    if type(sign) is not int or sign not in _SIGNS:
        return None
    u = converted("u", u, REAL)
    v = converted("v", v, REAL)
    shape = u.shape
    if len(shape) == 1 and v.shape == shape and (third is _NO_FACTOR or third.shape == shape):
        return shape, len(u), u, v, third
    shapes = {shape, v.shape, () if third is _NO_FACTOR else third.shape} - {()}
    if len(shapes) > 1:
        return None
    whole = next((array for array in (u, v, third) if array.shape in shapes), u)
    return whole.shape, whole.size, u.ravel(), v.ravel(), third.ravel()


def _run_batch(batch: Batch, kernel: Any, result: Kind, nanoseconds: float, *shared: Any) -> None:
    """`run_batch`, with each item's directions on one axis."""
    count = math.prod(batch.directions)
    arrays = [
        rows.reshape(len(rows), count) if "M" in ARRAYS[name].axes else rows
        for name, rows in batch.rows.items()
    ]
    if "factor" not in batch.rows and "weights" not in batch.rows:
        arrays.append(_NO_FACTOR.reshape(1, 1))
    out = batch.results[0].reshape(batch.count, *result.shape(batch.antennas, (count,)))
    batch.left = run_rows(kernel, nanoseconds, shared, [*arrays, out])


@form_of(response_matrix)
def _response_matrix_in_numba(
    positions: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1
) -> Any:
    points, sign = reals(positions), float(phase_sign)
    given = (reals(u), reals(v), factors(factor))
    do_fit, shape, us, vs, f = directions(*given)
    out = np.empty(shape + (len(points),), np.complex128)  # noqa: RUF005
    rows = out.reshape(count_of(shape), len(points))
    if not (do_fit and kernels.response_matrix(sign, points, us, vs, f, rows)):
        raise Refusal("response_matrix", holds_gil(), points, given[0], given[1], given[2], sign)
    return out


@form_of(far_field)
def _far_field_in_numba(
    positions: Any, currents: Any, u: Any, v: Any, factor: Any = None, phase_sign: Any = 1
) -> Any:
    points, i, sign = reals(positions), complexes(currents), float(phase_sign)
    given = (reals(u), reals(v), factors(factor))
    do_fit, shape, us, vs, f = directions(*given)
    out = np.empty(count_of(shape), np.complex128)
    if not (do_fit and kernels.far_field(sign, points, i, us, vs, f, out)):
        raise Refusal("far_field", holds_gil(), points, i, given[0], given[1], given[2], sign)
    return out.reshape(shape)[()]


@form_of(gram_matrix)
def _gram_matrix_in_numba(positions: Any, u: Any, v: Any, weights: Any, phase_sign: Any = 1) -> Any:
    points, sign = reals(positions), float(phase_sign)
    given = (reals(u), reals(v), reals(weights))
    do_fit, shape, us, vs, w = directions(*given)
    out = np.empty((len(points), len(points)), np.complex128)
    if not (do_fit and kernels.gram_matrix(sign, count_of(shape), points, us, vs, w, out)):
        raise Refusal("gram_matrix", holds_gil(), points, given[0], given[1], given[2], sign)
    return out
