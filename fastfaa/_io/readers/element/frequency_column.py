"""A table's column of frequencies, which parts its rows into several patterns."""

from typing import NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Reals
from ..names import Name
from ..table.table import Table
from .blocks import hertz_in, is_same_frequency

# A frequency with no unit is in hertz if it is this large: 300 GHz is less, even in megahertz.
_SURELY_HERTZ = 1e6


class Part(NamedTuple):
    """The rows at one frequency. Where its unit is not known, only the label tells it."""

    hertz: float | None
    label: str
    table: Table


def is_frequency(name: Name) -> bool:
    """As in "freq", "Freq [GHz]" or "f_MHz"."""
    first, *others = name.words or [""]
    if not others:
        return first in ("freq", "frequency")
    return first in ("f", "freq", "frequency") and hertz_in(others[-1]) is not None


def _unit(name: Name, values: Reals, wanted: float | None) -> float | None:
    """In hertz. With none in the name, it is the one in which the column has the wanted value."""
    if stated := hertz_in((name.unit or name.words[-1]).strip("[]() ")):
        return stated
    if values.min() >= _SURELY_HERTZ:
        return 1
    if wanted is None:
        return None
    for unit in (1e9, 1e6, 1e3, 1):
        if any(is_same_frequency(value * unit, wanted) for value in values):
            return unit
    raise ValueError(f"{name.text!r} has no unit, and in none does it have that frequency")


def parts_of(table: Table, wanted: float | None) -> list[Part]:
    """One for each frequency, or the whole table."""
    whole = Part(None, "", table)
    place = next((k for k, name in enumerate(table.names) if is_frequency(name)), None)
    if place is None:
        return [whole]
    name = table.names[place]
    try:
        values = table.real(place, table.complexes(place)[0])
    except ValueError:
        try:  # each cell can have its unit
            hertz = {text: checks.frequency(text) for text in set(table.texts(place))}
        except ValueError:  # or be only a remark
            return [whole]
        values = np.array([hertz[text] for text in table.texts(place)])
        name = name._replace(unit="Hz")
    distinct, counts = np.unique(values, return_counts=True)
    unit = _unit(name, distinct, wanted)
    groups = np.split(np.argsort(values, kind="stable"), np.cumsum(counts)[:-1])
    return [
        Part(value * unit if unit else None, f"{name.text} {value:g}", table.part(rows))
        for value, rows in zip(distinct, groups, strict=True)
    ]
