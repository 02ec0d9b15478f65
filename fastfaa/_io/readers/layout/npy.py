"""A layout from NumPy's ``.npy``."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ..binary import parsing
from ..names import name_of
from ..table.limits import MEGABYTES
from ..text import read_bytes
from .axes import kind_of
from .columns import Column, Hints
from .orientation import from_matrix
from .pickled import unpickled_numbers
from .variables import Variable, from_variables

_HEADER_READERS = {1: "read_array_header_1_0", 2: "read_array_header_2_0"}


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".npy"


def _array(data: bytes) -> Any:
    stream = io.BytesIO(data)
    version, _ = np.lib.format.read_magic(stream)
    if version in _HEADER_READERS:  # the third is only for fields with names beyond Latin-1
        *_, dtype = getattr(np.lib.format, _HEADER_READERS[version])(stream)
        if dtype.kind == "O":
            return unpickled_numbers(stream.read())
    return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)


def read(path: Path, hints: Hints) -> list[Column]:
    """From an array of numbers, of objects that are numbers, or of named fields."""
    data = read_bytes(path, MEGABYTES)
    with parsing("a .npy file of numbers"):
        array = _array(data)
    if not array.dtype.names:
        return from_matrix(array, name_of("the array"), hints, rows_are_usual=True)
    fields = [Variable(name_of(f), "", array[f]) for f in array.dtype.names]
    if kind_of([field.name for field in fields]) is None:
        raise ValueError(f"has the fields {list(array.dtype.names)}, and needs x and y")
    return from_variables(fields, hints)
