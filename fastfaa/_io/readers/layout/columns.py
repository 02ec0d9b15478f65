"""What the formats of a layout share: its x and y as named columns."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._common import checks
from ...._common.types import Reals
from ..names import WAVELENGTHS, Name, only

_WORDS = ("", "pos", "position", "coord", "coordinate", "centre", "center", "final")
X_NAMES, Y_NAMES, Z_NAMES = (
    {form for w in _WORDS for form in (axis + w, w + axis)} for axis in "xyz"
)

# A column of lengths, and its name.
Column = tuple[Reals, Name]


class Hints(NamedTuple):
    """The arguments of `read_layout` that help to read a file."""

    unit: str | None
    variable: str | None
    decimal: str | None
    sheet: str | None


def preferred(names: Sequence[Name], places: list[int], unit: str | None, what: str) -> int:
    """Of one length in several units, as an export has it, the one in the unit asked for."""
    return only(
        names, [k for k in places if names[k].unit == (unit or WAVELENGTHS)] or places, what
    )


def require_flat(z: Reals, x: Reals, y: Reals) -> None:
    """Raise ValueError unless all antennas are at one height."""
    if np.ptp(z) > 1e-6 * max(np.ptp(x), np.ptp(y)):
        raise ValueError(f"z runs from {z.min():g} to {z.max():g}, and the array must be planar")


def from_array(value: Any, name: Name) -> list[Column]:
    """x and y from N × 2 or N × 3 numbers, either way round, or from x + jy."""
    array = checks.complexes(name.text, value)
    if np.iscomplexobj(value) and array.size == max(array.shape, default=0):  # x + jy
        return [(array.real.ravel(), name), (array.imag.ravel(), name)]
    if array.shape == (2, 3):
        raise ValueError(f"{name.text} is 2 x 3: two antennas or three? Save it as N x 2")
    if np.iscomplexobj(value) or array.ndim != 2 or not {2, 3} & set(array.shape) or not array.size:
        raise ValueError(f"{name.text} must be N x 2 and real, got shape {array.shape}")
    x, y, *z = array.real.T if array.shape[1] in (2, 3) else array.real
    if z:
        require_flat(z[0], x, y)
    return [(x, name), (y, name)]


@contextlib.contextmanager
def parsing(suffix: str) -> Iterator[None]:
    """Turn whatever a parser of binary files raises or warns of into one ValueError."""
    try:
        with warnings.catch_warnings(action="error"):
            yield
    except NotImplementedError:
        raise ValueError("is in MATLAB's HDF5 format; save it with the option -v7") from None
    except Exception as error:  # they raise a dozen unrelated types on damaged bytes
        raise ValueError(f"is damaged, or is not a {suffix} file of numbers: {error}") from None
