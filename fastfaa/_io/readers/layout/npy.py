"""A layout from NumPy's ``.npy``. Nothing in it is unpickled."""

import io
from pathlib import Path

import numpy as np

from ..names import name_of
from ..table.limits import MEGABYTES
from ..text import read_bytes
from .columns import Column, Hints, from_array, parsing


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".npy"


def read(path: Path, hints: Hints) -> list[Column]:
    """x and y."""
    stream = io.BytesIO(read_bytes(path, MEGABYTES))
    with parsing(".npy"):
        array = np.lib.format.read_array(stream, allow_pickle=False)
    return from_array(array, name_of("the array"))
