"""A layout from a table, a NumPy file or a MATLAB file."""

import io
import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks as checks
from ..._types import Reals
from .names import WAVELENGTHS, Name, in_wavelengths, length_unit, matching, name_of, only
from .table import MEGABYTES, Table
from .text import read_bytes

_WORDS = ("", "pos", "position", "coord", "coordinate", "centre", "center", "final")
_X, _Y, _Z = ({form for w in _WORDS for form in (axis + w, w + axis)} for axis in "xyz")
_PORT = {f"port{end}" for end in ("", "no", "nr", "num", "number", "index", "id")}
_WHOLE = {"positions", "position", "pos", "layout", "xy"}

# A column of lengths, and its name.
Column = tuple[Reals, Name]


def _preferred(names: Sequence[Name], places: list[int], unit: str | None, what: str) -> int:
    """Of one length in several units, as an export has it, the one in the unit asked for."""
    return only(
        names, [k for k in places if names[k].unit == (unit or WAVELENGTHS)] or places, what
    )


def _require_flat(z: Reals, x: Reals, y: Reals) -> None:
    if np.ptp(z) > 1e-6 * max(np.ptp(x), np.ptp(y)):
        raise ValueError(f"z runs from {z.min():g} to {z.max():g}, and the array must be planar")


def _from_table(path: Path, unit: str | None, decimal: object) -> list[Column]:
    def is_header(names: Sequence[Name]) -> bool:
        return bool(matching(names, _X) and matching(names, _Y))

    table = Table(path, is_header, {2: "xy"}, "the columns x and y", decimal)
    names = table.names
    places = [
        _preferred(names, matching(names, keys), unit, what)
        for keys, what in ((_X, "x"), (_Y, "y"))
    ]
    heights, ports = matching(names, _Z)[:1], matching(names, _PORT)[:1]
    table.require_unit(places[0], unit)
    wanted = places + heights + ports
    x, y, *others = map(table.real, wanted, table.complexes(*wanted))
    if heights:
        _require_flat(others[0], x, y)
    order = np.argsort(others[-1], kind="stable") if ports else np.arange(len(x))
    if ports and len(breaks := np.flatnonzero(np.diff(numbers := others[-1][order]) != 1)):
        before, after = numbers[breaks[0] : breaks[0] + 2]
        what = "is there twice" if before == after else f"follows port {before:g}"
        raise ValueError(f"line {table.lines[order[breaks[0] + 1]]}: port {after:g} {what}")
    return [(x[order], names[places[0]]), (y[order], names[places[1]])]


def _from_array(value: Any, name: Name) -> list[Column]:
    array = checks.complexes(name.text, value)
    if np.iscomplexobj(value) and array.size == max(array.shape, default=0):  # x + jy
        return [(array.real.ravel(), name), (array.imag.ravel(), name)]
    if array.shape == (2, 3):
        raise ValueError(f"{name.text} is 2 x 3: two antennas or three? Save it as N x 2")
    if np.iscomplexobj(value) or array.ndim != 2 or not {2, 3} & set(array.shape) or not array.size:
        raise ValueError(f"{name.text} must be N x 2 and real, got shape {array.shape}")
    x, y, *z = array.real.T if array.shape[1] in (2, 3) else array.real
    if z:
        _require_flat(z[0], x, y)
    return [(x, name), (y, name)]


def _loaded(data: bytes, suffix: str) -> dict[str, Any]:
    """The numeric arrays of a binary file. Nothing in it is unpickled."""
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="error"):
            if suffix == ".npy":
                return {"the array": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}
            listed = whosmat(io.BytesIO(data))
            small = [name for name, shape, _ in listed if 16 * math.prod(shape) < MEGABYTES * 10**6]
            found = loadmat(io.BytesIO(data), variable_names=small)
    except NotImplementedError:
        raise ValueError("is in MATLAB's HDF5 format; save it with the option -v7") from None
    except Exception as error:  # these parsers raise a dozen unrelated types on damaged bytes
        raise ValueError(f"is damaged, or is not a {suffix} file of numbers: {error}") from None
    return {k: v for k, v in found.items() if isinstance(v, np.ndarray) and v.dtype.kind in "iufc"}


def _from_variables(found: dict[str, Any], variable: object, unit: str | None) -> list[Column]:
    names, arrays = [name_of(text) for text in found], list(found.values())
    if variable is not None:
        return _from_array(found[text := checks.choice("variable", variable, found)], name_of(text))
    if places := matching(names, _WHOLE):
        k = _preferred(names, places, unit, "the layout")
        return _from_array(arrays[k], names[k])
    if matching(names, _X) and matching(names, _Y):
        x, y = (_preferred(names, matching(names, keys), unit, "one axis") for keys in (_X, _Y))
        columns = [(checks.reals(names[k].text, arrays[k]).ravel("F"), names[k]) for k in (x, y)]
        if len(columns[0][0]) != len(columns[1][0]):
            raise ValueError(f"x has {arrays[x].size} numbers, but y has {arrays[y].size}")
        for k in matching(names, _Z):
            _require_flat(checks.reals(names[k].text, arrays[k]), columns[0][0], columns[1][0])
        return columns
    places = [k for k, array in enumerate(arrays) if array.size > 1]
    if len(places) != 1:
        listed = checks.show(list(found))
        raise ValueError(
            f"has the numeric variables {listed}; say which is the layout, as variable"
        )
    return _from_array(arrays[places[0]], names[places[0]])


def read_layout(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    frequency: float | str | None = None,
    centre: tuple[float, float] | None = None,
    variable: str | None = None,
    decimal: str | None = None,
) -> Reals:
    """Positions in wavelengths, (N, 2), from a table, a ``.npy`` file or a ``.mat`` file.

    Args:
        path: A table has the columns x and y. Its rows are the ports in order, unless it has a
            column ``port``.
        unit: "wavelengths", "m", "cm", "mm", "um" or "in", if the names in the file do not say.
        frequency: In hertz, or text such as "3.5GHz". Any unit but wavelengths needs it.
        centre: Shift the layout so that its middle is at this point, in wavelengths. The middle of
            an aperture is half its sides.
        variable: Which variable of a ``.mat`` file, if that is not clear.
        decimal: "." or ",", for a table whose numbers can be read both ways.
    """
    file, unit = checks.path("path", path), length_unit(unit)
    suffix = file.suffix.lower()
    with checks.naming(file):
        if variable is not None and suffix != ".mat":
            raise ValueError("variable is only for a .mat file")
        if suffix == ".npy":
            (array,) = _loaded(read_bytes(file, MEGABYTES), suffix).values()
            columns = _from_array(array, name_of("the array"))
        elif suffix == ".mat":
            columns = _from_variables(_loaded(read_bytes(file, MEGABYTES), suffix), variable, unit)
        else:
            columns = _from_table(file, unit, decimal)
        if unit is None and len({name.unit is None for _, name in columns}) > 1:
            raise ValueError(
                f"only one of {columns[0][1].text!r} and {columns[1][1].text!r} has a unit"
            )
        lengths = [in_wavelengths(values, name, unit, frequency) for values, name in columns]
        positions = checks.points("the layout", np.column_stack(lengths))
    if centre is None:
        return positions
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    if (point := checks.reals("centre", centre)).shape != (2,):
        raise ValueError(f"centre must be a point (x, y), got {checks.show(centre)}")
    return positions + (point - middle)
