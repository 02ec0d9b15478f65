"""A layout from MATLAB's ``.mat``."""

from pathlib import Path

from ...table.limits import MEGABYTES
from ...text import read_bytes
from ..columns import Column, Hints
from ..variables import from_variables
from . import v5, v73
from .values import Opaque, variables_in

# What tells our own exports, whose arrays have a row for each antenna.
_EXPORTED = {"format_version", "currents_A_rms", "positions_wavelengths"}


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".mat"


def read(path: Path, hints: Hints) -> list[Column]:
    """From the variable that is named, or else from those whose names tell."""
    data = read_bytes(path, MEGABYTES)
    if data.startswith((b"# Created by Octave", b"Octave-1-")):
        raise ValueError("is in Octave's own format; save it with the option -v7")
    values = v73.read(data) if v73.recognises(data) else v5.read(data)
    variables = list(variables_in(values))
    if values.keys() >= _EXPORTED:
        variables = [variable._replace(in_rows=True) for variable in variables]
    objects = [name for name, value in values.items() if isinstance(value, Opaque)]
    has_arrays = any(v.array is None or v.array.size > 1 for v in variables)
    if objects and (hints.variable in objects or not has_arrays):
        raise ValueError(
            f"{hints.variable if hints.variable in objects else objects[0]} is a MATLAB object, "
            "such as a table, which only MATLAB can read; save the positions as plain numbers"
        )
    if not variables:
        raise ValueError("has no array of numbers, and no cell array that holds numbers alone")
    return from_variables(variables, hints)
