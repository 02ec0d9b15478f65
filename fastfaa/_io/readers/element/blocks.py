"""The several patterns that one file can hold, and the choice of one."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...._radiation.elements import ElementPattern
from ..names import listed
from .hints import Hints

# Frequencies within this share are one: NEC-2 prints five digits, and people type four.
_SAME_FREQUENCY = 5e-4
# The most frequencies or blocks in a message.
_LISTED = 40
_PREFIXES = {"THz": 1e12, "GHz": 1e9, "MHz": 1e6, "kHz": 1e3}
# A cross section, by its name or its unit; or the direction of an incident wave.
_SCATTERED = re.compile(
    r"RCS|(?i:(?<![a-z])rcs|cross.?section|scattered|dBsm|(dB|[\[(]) *m\^?[2²]|IWave|incident.wave)"
)
_RADIATED = re.compile(r"(?i)gain|directivity")


class Block(NamedTuple):
    """One pattern of a file. Only the chosen one is read, so a fault in another does no harm."""

    hertz: float | None
    label: str  # what tells it from the others at its frequency
    read: Callable[[], ElementPattern]
    is_cut: bool = False
    is_scattered: bool = False


def tells_of_scattering(text: str) -> bool:
    """Whether the names of a block's values are those of a body that a plane wave lights."""
    return bool(_SCATTERED.search(text)) and not _RADIATED.search(text)


def _spelled(hertz: float) -> str:
    """A frequency as the argument ``frequency`` takes it."""
    unit, size = next(((u, s) for u, s in _PREFIXES.items() if hertz >= s), ("Hz", 1))
    return f"{hertz / size:.9g}{unit}"


def hertz_in(unit: str) -> float | None:
    """The size of a unit of frequency, in any letter case."""
    sizes = {name.lower(): size for name, size in _PREFIXES.items()}
    return {**sizes, "hz": 1.0}.get(unit.lower())


def is_same_frequency(stated: float, wanted: float) -> bool:
    """To the digits that files and people give."""
    return abs(stated - wanted) <= _SAME_FREQUENCY * wanted


def _at_frequency(blocks: Sequence[Block], hertz: float | None) -> list[Block]:
    stated = sorted({block.hertz for block in blocks if block.hertz})
    known = listed([_spelled(frequency) for frequency in stated], _LISTED)
    if hertz is None and len(stated) > 1:
        raise ValueError(
            f"holds several tables, at the frequencies {known}; say which, as frequency"
        )
    if hertz is None or not stated:
        return list(blocks)
    nearest = min(stated, key=lambda frequency: abs(frequency - hertz))
    if not is_same_frequency(nearest, hertz):
        raise ValueError(f"has no pattern at {_spelled(hertz)}, but only at {known}")
    return [block for block in blocks if block.hertz == nearest]


def _require_radiation(blocks: Sequence[Block]) -> None:
    if all(block.is_scattered for block in blocks):
        raise ValueError(
            "holds a radar cross section or a scattered field, which is no antenna's pattern; "
            "drive the antenna at its port, with no plane wave"
        )


def chosen(blocks: Sequence[Block], hints: Hints) -> ElementPattern:
    """The pattern at the frequency asked for. ``hints.block`` counts among those, from 1."""
    _require_radiation(blocks)
    found = _at_frequency(blocks, hints.hertz)
    found = [block for block in found if not block.is_cut] or found
    if hints.block is None and len(found) > 1:
        labels = listed([f"{k} ({block.label})" for k, block in enumerate(found, 1)], _LISTED)
        raise ValueError(f"holds several tables: {labels}; give the number of one, as block")
    if (hints.block or 1) > len(found):
        raise ValueError(f"block is {hints.block}, but the last is {len(found)}")
    block = found[(hints.block or 1) - 1]
    _require_radiation([block])
    return block.read()
