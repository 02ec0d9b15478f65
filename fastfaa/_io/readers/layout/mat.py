"""A layout from MATLAB's ``.mat``."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...._common import checks
from ..names import matching, name_of
from ..table.limits import MEGABYTES
from ..text import read_bytes
from .columns import (
    X_NAMES,
    Y_NAMES,
    Z_NAMES,
    Column,
    Hints,
    from_array,
    parsing,
    preferred,
    require_flat,
)

_WHOLE = {"positions", "position", "pos", "layout", "xy"}


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".mat"


def _numeric_variables(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with parsing(".mat"):
        listed = whosmat(io.BytesIO(data))
        small = [name for name, shape, _ in listed if 16 * math.prod(shape) < MEGABYTES * 10**6]
        found = loadmat(io.BytesIO(data), variable_names=small)
    return {k: v for k, v in found.items() if isinstance(v, np.ndarray) and v.dtype.kind in "iufc"}


def read(path: Path, hints: Hints) -> list[Column]:
    """x and y, from the variable that is named, or else from those whose names tell."""
    found = _numeric_variables(read_bytes(path, MEGABYTES))
    names = [name_of(text) for text in found]
    arrays = list(found.values())
    if hints.variable is not None:
        chosen = checks.choice("variable", hints.variable, found)
        return from_array(found[chosen], name_of(chosen))
    if places := matching(names, _WHOLE):
        k = preferred(names, places, hints.unit, "the layout")
        return from_array(arrays[k], names[k])
    if matching(names, X_NAMES) and matching(names, Y_NAMES):
        x, y = (
            preferred(names, matching(names, keys), hints.unit, "one axis")
            for keys in (X_NAMES, Y_NAMES)
        )
        columns = [(checks.reals(names[k].text, arrays[k]).ravel("F"), names[k]) for k in (x, y)]
        if len(columns[0][0]) != len(columns[1][0]):
            raise ValueError(f"x has {arrays[x].size} numbers, but y has {arrays[y].size}")
        for k in matching(names, Z_NAMES):
            require_flat(checks.reals(names[k].text, arrays[k]), columns[0][0], columns[1][0])
        return columns
    places = [k for k, array in enumerate(arrays) if array.size > 1]
    if len(places) != 1:
        listed = checks.show(list(found))
        raise ValueError(
            f"has the numeric variables {listed}; say which is the layout, as variable"
        )
    return from_array(arrays[places[0]], names[places[0]])
