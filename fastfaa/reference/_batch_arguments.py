"""The `Batch` in the arguments of each array function, for both backends; None if there is none."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from . import _batch_shapes
from ._batch import Array, Batch
from ._batch_shapes import Shape

_Arguments = dict[str, tuple[Array, Shape]]


def _reals(name: str, value: ArrayLike) -> Array:
    return checks.converted(name, value, np.float64)


def _complexes(name: str, value: ArrayLike) -> Array:
    return checks.converted(name, value, np.complex128)


def _shape_of(arguments: _Arguments) -> Shape:
    leading = {
        name: _batch_shapes.leading_axes(name, array.shape, own)
        for name, (array, own) in arguments.items()
    }
    return _batch_shapes.of_batch(**leading)


def _numbers(shape: Shape, dtype: type, **numbers: ArrayLike) -> _Arguments:
    arguments: _Arguments = {}
    for name, value in numbers.items():
        if np.isscalar(value):  # which would pass as 1.0 if it were True
            checks.complex_number(name, 0 if value == np.inf else value)
        array = checks.converted(name, value, dtype)
        _batch_shapes.require_one_each(name, array.shape, shape)
        arguments[name] = (array, ())
    return arguments


def _antennas(points: Array, vectors: dict[str, Array]) -> _Arguments:
    """Positions, and vectors with an entry for each antenna."""
    count = _batch_shapes.antenna_count(points.shape)
    arguments: _Arguments = {"positions": (points, (count, 2))}
    return arguments | {name: (vector, (count,)) for name, vector in vectors.items()}


def impedance_matrix(positions: ArrayLike, loading: ArrayLike) -> Batch | None:
    """Its result is C."""
    points = _reals("positions", positions)
    if points.ndim <= 2:
        return None
    arguments = _antennas(points, {})
    shape = _shape_of(arguments)
    arguments |= _numbers(shape, np.complex128, loading=loading)
    return Batch(shape, arguments, [((points.shape[-2],) * 2, complex)])


def coupling_gradient(
    positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike
) -> Batch | None:
    """Its result is the gradient."""
    points = _reals("positions", positions)
    v = _complexes("voltages", voltages)
    i = _complexes("currents", currents)
    if points.ndim <= 2 and v.ndim <= 1 and i.ndim <= 1:
        return None
    arguments = _antennas(points, {"voltages": v, "currents": i})
    return Batch(_shape_of(arguments), arguments, [(points.shape[-2:], float)])


def _with_directions(
    positions: ArrayLike,
    vectors: dict[str, Array],
    directions: dict[str, Array],
    direction_axes: int | None,
) -> tuple[Shape, _Arguments, Shape] | None:
    """The batch's shape, its arguments, and the shape of one item's directions."""
    points = _reals("positions", positions)
    is_one_layout = points.ndim <= 2 and all(vector.ndim <= 1 for vector in vectors.values())
    if is_one_layout and direction_axes is None:
        return None
    arguments = _antennas(points, vectors)
    shapes = {name: array.shape for name, array in directions.items()}
    shape, own = _batch_shapes.split_directions(shapes, _shape_of(arguments), direction_axes)
    if not shape:
        return None
    return shape, arguments | {name: (array, own) for name, array in directions.items()}, own


def _directions(u: ArrayLike, v: ArrayLike, factor: ArrayLike | None) -> dict[str, Array]:
    cosines = {"u": _reals("u", u), "v": _reals("v", v)}
    return cosines if factor is None else {**cosines, "factor": _complexes("factor", factor)}


def response_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    factor: ArrayLike | None,
    direction_axes: int | None,
) -> Batch | None:
    """Its result is B."""
    found = _with_directions(positions, {}, _directions(u, v, factor), direction_axes)
    if found is None:
        return None
    shape, arguments, own = found
    count, _ = arguments["positions"][1]
    return Batch(shape, arguments, [((*own, count), complex)])


def far_field(
    positions: ArrayLike,
    currents: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    factor: ArrayLike | None,
    direction_axes: int | None,
) -> Batch | None:
    """Its result is the field."""
    vectors = {"currents": _complexes("currents", currents)}
    found = _with_directions(positions, vectors, _directions(u, v, factor), direction_axes)
    if found is None:
        return None
    shape, arguments, own = found
    return Batch(shape, arguments, [(own, complex)])


def gram_matrix(
    positions: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    weights: ArrayLike,
    direction_axes: int | None,
) -> Batch | None:
    """Its result is G."""
    directions = {**_directions(u, v, None), "weights": _reals("weights", weights)}
    found = _with_directions(positions, {}, directions, direction_axes)
    if found is None:
        return None
    shape, arguments, _ = found
    count, _ = arguments["positions"][1]
    return Batch(shape, arguments, [((count, count), complex)])


def solve_currents(
    gram: ArrayLike,
    correlation: ArrayLike,
    network: ArrayLike,
    max_voltage: ArrayLike,
    regularization: ArrayLike,
) -> Batch | None:
    """Its results are the currents, the voltages and μ."""
    g = _complexes("gram", gram)
    b = _complexes("correlation", correlation)
    c = _complexes("network", network)
    if g.ndim < 2 or (g.ndim == 2 and b.ndim <= 1 and c.ndim <= 2):
        return None
    n = g.shape[-1]
    if g.shape[-2] != n or not n:
        raise ValueError(f"gram must be a square matrix, or a batch of them, got shape {g.shape}")
    arguments: _Arguments = {"gram": (g, (n, n)), "correlation": (b, (n,)), "network": (c, (n, n))}
    shape = _shape_of(arguments)
    arguments |= _numbers(shape, np.float64, max_voltage=max_voltage, regularization=regularization)
    return Batch(shape, arguments, [((n,), complex), ((n,), complex), ((), float)])


def repair_positions(
    positions: ArrayLike, anchors: ArrayLike, min_spacing: ArrayLike, max_travel: ArrayLike
) -> Batch | None:
    """Its result is the layout."""
    points = _reals("positions", positions)
    centres = _reals("anchors", anchors)
    if points.ndim <= 2 and centres.ndim <= 2:
        return None
    arguments = _antennas(points, {}) | {"anchors": (centres, points.shape[-2:])}
    shape = _shape_of(arguments)
    arguments |= _numbers(shape, np.float64, min_spacing=min_spacing, max_travel=max_travel)
    return Batch(shape, arguments, [(points.shape[-2:], float)])
