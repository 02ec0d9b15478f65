"""Batches: which axes of an argument are leading ones, and a call taken apart along them.

`ARRAYS` gives the axes that each argument has in one item of a batch. Any before those are the
batch's. Both backends read that table, and so do the forms for Numba, JAX and PyTorch.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import COMPLEX, REAL, Array, Shape
from .._runtime.machine import require_memory


class Kind(NamedTuple):
    """An array of one item. Among its axes, N is the antennas', and M is all the directions'."""

    is_real: bool
    axes: tuple[str, ...]

    @property
    def dtype(self) -> np.dtype[Any]:
        """In double precision."""
        return REAL if self.is_real else COMPLEX

    def shape(self, antennas: int, directions: Shape = ()) -> Shape:
        """For these sizes."""
        shape: Shape = ()
        for axis in self.axes:
            shape += (antennas,) if axis == "N" else directions if axis == "M" else (2,)
        return shape


NUMBER = Kind(True, ())
LAYOUT = Kind(True, ("N", "xy"))
VECTOR = Kind(False, ("N",))
MATRIX = Kind(False, ("N", "N"))
PATTERN = Kind(False, ("M",))
RESPONSE = Kind(False, ("M", "N"))

ARRAYS = {
    **dict.fromkeys(["positions", "anchors"], LAYOUT),
    **dict.fromkeys(["currents", "voltages", "correlation"], VECTOR),
    **dict.fromkeys(["gram", "network"], MATRIX),
    **dict.fromkeys(["u", "v", "weights"], Kind(True, ("M",))),
    **dict.fromkeys(["max_voltage", "regularization", "min_spacing", "max_travel"], NUMBER),
    "factor": PATTERN,
    "loading": Kind(False, ()),
    "phase_sign": NUMBER,
}

# Each function that takes a batch: the arguments that may differ between items, and the results.
_FUNCTIONS = {
    "impedance_matrix": (["positions", "loading"], [MATRIX]),
    "coupling_gradient": (["positions", "voltages", "currents"], [LAYOUT]),
    "response_matrix": (["positions", "u", "v", "factor"], [RESPONSE]),
    "far_field": (["positions", "currents", "u", "v", "factor"], [PATTERN]),
    "gram_matrix": (["positions", "u", "v", "weights"], [MATRIX]),
    "solve_currents": (
        ["gram", "correlation", "network", "max_voltage", "regularization"],
        [VECTOR, VECTOR, NUMBER],
    ),
    "repair_positions": (["positions", "anchors", "min_spacing", "max_travel"], [LAYOUT]),
    "Objective": (["positions"], [NUMBER, LAYOUT]),
}
# Only an array over the antennas makes a batch by itself: the place, name, dtype and ndim of each.
_OVER_ANTENNAS = {
    function: [
        (k, name, ARRAYS[name].dtype, len(ARRAYS[name].axes))
        for k, name in enumerate(names)
        if "N" in ARRAYS[name].axes
    ]
    for function, (names, _) in _FUNCTIONS.items()
}


def batch_in(function: str, *values: Any, direction_axes: int | None = None) -> "Batch | None":
    """The batch in a function's arguments, or None if they are those of a single call."""
    if direction_axes is None:
        for k, name, dtype, ndim in _OVER_ANTENNAS[function]:
            if checks.converted(name, values[k], dtype).ndim > ndim:
                break
        else:
            return None
    names, results = _FUNCTIONS[function]
    arrays, shapes = {}, {}
    for name, value in zip(names, values, strict=True):
        if not (name == "factor" and value is None):
            arrays[name] = _as_array(name, value)
            shapes[name] = arrays[name].shape
    shape, antennas, directions = sizes_of(shapes, direction_axes)
    return Batch(shape, antennas, directions, arrays, results) if shape else None


def _as_array(name: str, value: Any) -> Array:
    kind = ARRAYS[name]
    if not kind.axes and np.isscalar(value):  # which would pass as 1.0 if it were True
        checks.complex_number(name, 0 if value == np.inf else value)
    return checks.converted(name, value, kind.dtype)


class Batch:
    """The arguments of each item, and the arrays for the results. Only shapes have been checked.

    Attributes:
        shape: Of the leading axes.
        count: Of the items.
        antennas: N, in each item.
        directions: The shape of one item's directions.
        rows: Each argument by its name, with the items along a first axis. One that all items share
            has one row.
        results: Arrays with a row for each item.
        left: The items whose results are not yet in those.
    """

    def __init__(
        self,
        shape: Shape,
        antennas: int,
        directions: Shape,
        arrays: dict[str, Array],
        results: list[Kind],
    ) -> None:
        self.shape = shape
        self.count = math.prod(shape)
        self.antennas = antennas
        self.directions = directions
        self.left: Iterable[int] = range(self.count)
        own = {name: ARRAYS[name].shape(antennas, directions) for name in arrays}
        made = [(kind.shape(antennas, directions), kind.dtype) for kind in results]
        item_bytes = sum(math.prod(axes) * dtype.itemsize for axes, dtype in made)
        for name, array in arrays.items():
            if array.shape != shape + own[name] and not _is_shared(array, own[name]):
                item_bytes += math.prod(own[name]) * array.itemsize  # it will be copied
        require_memory(
            self.count * item_bytes, f"a batch of {self.count:,} items", "pass fewer at a time"
        )
        self.rows = {name: self._in_rows(array, own[name]) for name, array in arrays.items()}
        self.results: list[Array] = [np.empty((self.count, *axes), dtype) for axes, dtype in made]

    def _in_rows(self, array: Array, own: Shape) -> Array:
        if array.shape != self.shape + own and _is_shared(array, own):
            return _filled(array.reshape(array.shape[max(array.ndim - len(own), 0) :]), own)[None]
        return _filled(array, self.shape + own).reshape(self.count, *own)

    def map(self, single: Callable[..., Any]) -> Any:
        """The results, with the batch's axes in front. ``single`` does each item that is left."""
        for k in self.left:
            self._fill(k, single)
        results = [result.reshape(self.shape + result.shape[1:]) for result in self.results]
        return results if len(results) > 1 else results[0]

    def _fill(self, k: int, single: Callable[..., Any]) -> None:
        arguments = {name: rows[min(k, len(rows) - 1)] for name, rows in self.rows.items()}
        try:
            values = single(**arguments)
        except ValueError:
            index = ", ".join(map(str, np.unravel_index(k, self.shape)))
            with checks.naming(f"item [{index}] of the batch"):
                raise
        values = values if len(self.results) > 1 else [values]
        for result, value in zip(self.results, values, strict=True):
            result[k] = value


def _is_shared(array: Array, own: Shape) -> bool:
    return math.prod(array.shape[: max(array.ndim - len(own), 0)]) == 1


def _filled(array: Array, shape: Shape) -> Array:
    return array if array.shape == shape else np.broadcast_to(array, shape).copy()


# What follows reads only shapes, which are all that is known under JAX's ``jit``.


def sizes_of(shapes: dict[str, Shape], direction_axes: object) -> tuple[Shape, int, Shape]:
    """From the arguments' shapes: that of the batch, N, and that of one item's directions."""
    antennas = _order(shapes["gram"]) if "gram" in shapes else _antenna_count(shapes["positions"])
    leading, of_directions, of_numbers = {}, {}, {}
    for name, shape in shapes.items():
        kind = ARRAYS[name]
        if "N" in kind.axes:
            leading[name] = leading_axes(name, shape, kind.shape(antennas))
        elif "M" in kind.axes:
            of_directions[name] = shape
        else:
            of_numbers[name] = shape
    batch = of_batch(**leading)
    for name, shape in of_numbers.items():
        _require_one_each(name, shape, batch)
    if not of_directions:
        return batch, antennas, ()
    batch, directions = _split(common("shapes", of_directions), batch, direction_axes)
    return batch, antennas, directions


def _antenna_count(positions: Shape) -> int:
    if len(positions) < 2 or positions[-1] != 2 or not positions[-2]:
        raise ValueError(
            "positions must have shape (N, 2), one row of x and y for each antenna, or (..., N, 2) "
            f"for a batch, got {positions}"
        )
    return positions[-2]


def _order(gram: Shape) -> int:
    if len(gram) < 2 or gram[-2] != gram[-1] or not gram[-1]:
        raise ValueError(f"gram must be a square matrix, or a batch of them, got shape {gram}")
    return gram[-1]


def leading_axes(name: str, shape: Shape, own: Shape) -> Shape:
    """The axes of an argument before those of one item, which must be ``own``."""
    split = len(shape) - len(own)
    if split < 0 or shape[split:] != own:
        in_a_batch = f"(..., {', '.join(map(str, own))})"
        raise ValueError(f"{name} must have shape {own}, or {in_a_batch} for a batch, got {shape}")
    return shape[:split]


def common(what: str, shapes: dict[str, Shape]) -> Shape:
    """The shape to which all of them broadcast."""
    distinct = set(shapes.values()) - {()}
    try:
        return np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"these {what} must broadcast together: {listed}") from None


def of_batch(**leading: Shape) -> Shape:
    """The shape of the batch, from each argument's leading axes."""
    return common("leading axes, which hold the batch,", leading)


def _fits(shape: Shape, batch: Shape) -> bool:
    """Whether it broadcasts to the batch, and leaves that as it is."""
    pairs = zip(reversed(shape), reversed(batch), strict=False)
    return len(shape) <= len(batch) and all(own in (1, whole) for own, whole in pairs)


def _require_one_each(name: str, shape: Shape, batch: Shape) -> None:
    """A number may differ between the items, but makes no batch by itself."""
    if not _fits(shape, batch):
        each = f", or one for each item of the batch {batch}" if batch else ""
        raise ValueError(f"{name} must be one number{each}, got shape {shape}")


def _split(directions: Shape, batch: Shape, direction_axes: object) -> tuple[Shape, Shape]:
    """The shape of the batch, which the directions may enlarge, and of one item's directions.

    Their last ``direction_axes`` axes are an item's. With None all are, unless the first ones could
    be the batch's.
    """
    if direction_axes is not None:
        own = checks.integer("direction_axes", direction_axes, 0, len(directions))
        split = len(directions) - own
        return of_batch(antennas=batch, directions=directions[:split]), directions[split:]
    for count in range(min(len(directions), len(batch)), 0, -1):
        leading = directions[:count]
        if _fits(leading, batch) and (max(leading) > 1 or leading == batch):
            raise ValueError(
                f"directions of shape {directions} can be read two ways beside a batch of shape "
                f"{batch}: pass direction_axes={len(directions) - count} if each item has its own, "
                f"or direction_axes={len(directions)} if all items share them"
            )
    return batch, directions
