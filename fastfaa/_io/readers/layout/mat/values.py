"""MATLAB's values, whichever format they come from, and the arrays of numbers among them.

A value is an array of numbers, a text, a dict for a struct, a list of dicts for a struct array, an
array of objects for a cell array, `TooLarge`, `Opaque`, or None for anything else.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...names import METRES, WAVELENGTHS, name_of, unit_of
from ...table.limits import MEGABYTES
from ..variables import Variable

# A number is complex by the time it is checked.
BYTES_PER_NUMBER = 16
# A cell or a field costs time more than memory. At this price a file may have 100,000.
BYTES_PER_VALUE = 2000
# Structs and cells within each other. In HDF5 they could go round in a circle.
MOST_DEPTH = 20


class TooLarge(Exception):
    """A value that is left unread for its size, so that the others can still be read."""


class Opaque:
    """An object of one of MATLAB's classes."""


class Allowance:
    """The bytes that a file may still unpack to."""

    def __init__(self) -> None:
        self.left = MEGABYTES * 10**6

    def take(self, size: int) -> None:
        """Raise `TooLarge`, and take nothing, if there is not that much left."""
        if size > self.left:
            raise TooLarge
        self.left -= size


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _stacked(values: list[Any]) -> Any:
    """A row for each value, if all are numbers or vectors of one length. Else None."""
    are_vectors = all(_is_numeric(v) and 0 < v.size == max(v.shape, default=1) for v in values)
    if not are_vectors or len({value.size for value in values}) != 1:
        return None
    return np.array([value.ravel() for value in values])


def _as_matrix(cells: Any) -> Any:
    """A cell array of numbers, or a list of vectors that run across it, as one matrix."""
    rows = _stacked(list(cells.flat))
    if rows is None or cells.ndim != 2:
        return None
    if rows.shape[1] == 1:
        return rows.reshape(cells.shape)
    return rows.T if cells.shape[0] == 1 else rows


def _stated_unit(fields: dict[str, Any], prefix: str) -> str | None:
    """The length in a text such as unit or pos_units, which may stand in a cell."""
    for key, value in fields.items():
        if name_of(key).key in (f"{prefix}unit", f"{prefix}units"):
            text = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
            if isinstance(text, str) and unit_of(text) in (*METRES, WAVELENGTHS):
                return unit_of(text)
    return None


def _of_struct(fields: dict[str, Any], path: str, unit: str | None) -> Iterator[Variable]:
    shared = _stated_unit(fields, "") or unit
    texts = {key: value for key, value in fields.items() if "unit" in key.lower()}
    for field, value in fields.items():
        own = _stated_unit(texts, name_of(field).key) or shared
        yield from _of_value(value, f"{path}.{field}" if path else field, field, path, own)


def _of_struct_array(
    structs: list[dict[str, Any]], path: str, unit: str | None
) -> Iterator[Variable]:
    """A field with one number or one point in each struct is an array with a row for each."""
    rest = []
    for field in structs[0]:
        rows = _stacked([struct[field] for struct in structs])
        if rows is None or rows.shape[1] > 3:
            rest.append(field)
        else:
            for variable in _of_value(rows, f"{path}.{field}", field, path, unit):
                yield variable._replace(in_rows=True)
    for k, struct in enumerate(structs, 1):
        yield from _of_struct({field: struct[field] for field in rest}, f"{path}({k})", unit)


def _of_value(
    value: Any, path: str, field: str, parent: str, unit: str | None
) -> Iterator[Variable]:
    """What is in a struct or a cell has the unit in its name, unless it has one of its own."""
    own = name_of(field)
    name = own._replace(text=path, unit=own.unit or unit)
    if _is_numeric(value):
        yield Variable(name, parent, value)
    elif isinstance(value, TooLarge):
        yield Variable(name, parent, None)
    elif isinstance(value, dict):
        yield from _of_struct(value, path, name.unit)
    elif isinstance(value, list) and value:
        yield from _of_struct_array(value, path, name.unit)
    elif isinstance(value, np.ndarray) and value.size:
        cells = list(value.ravel("F"))
        if (matrix := _as_matrix(value)) is not None:
            yield Variable(name, parent, matrix)
        elif cells[1:] and all(isinstance(c, dict) and c.keys() == cells[0].keys() for c in cells):
            yield from _of_struct_array(cells, path, name.unit)
        else:
            for k, cell in enumerate(cells, 1):
                if not (_is_numeric(cell) and cell.size < 2):
                    yield from _of_value(cell, f"{path}{{{k}}}", "", path, name.unit)


def variables_in(values: dict[str, Any]) -> Iterator[Variable]:
    """Every array of numbers in a file, under the path by which MATLAB would reach it."""
    return _of_struct(values, "", None)
