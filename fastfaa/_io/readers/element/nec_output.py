"""The printed output of NEC-2, from nec2c, nec2++ or the Fortran engines of 4nec2.

Each RP card prints a table at each frequency. A row has θ, φ, three gains, the axial ratio and the
tilt, a word for the sense, and the magnitude and phase of Eθ and of Eφ.

Each excitation prints its sources and the currents on the segments. The loads are read from the
echo of the LD cards, since their own table leaves a blank for each 0.
"""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._checks.types import Reals
from ...._radiation.elements import ElementPattern
from ...._radiation.interpolation import HORIZON, SAME_ANGLE
from .pattern import Block, Drive, PatternHints, PortField, at_frequency, gridded_port, warn_of_end
from .solvers import numbers_on, pattern_from, rows_of

# Lines searched for the program's banner, and for the first row under a table's title.
_HEAD = 30
_BANNER = re.compile(r"[\s|*]*NUMERICAL ELECTROMAGNETICS? CODE")
_TITLE = re.compile(r"[\s-]*- *RADIATION PATTERNS *-")
_FREQUENCY = re.compile(r"\s*FREQUENCY *[:=] *([\d.E+-]+) *MHZ", re.IGNORECASE)
# Under some PT cards, only the echo of the EX card tells of the wave.
_PLANE_WAVE = re.compile(r"\s*PLANE WAVE[\s-]+THETA *[:=]|.*DATA CARD.* EX +[123] ")
_SOURCE = re.compile(r"ANTENNA INPUT PARAMETERS|^\s*CURRENT SOURCE")
_SENSE = re.compile(r"LINEAR|RIGHT|LEFT")
_ROW = re.compile(r"\s*-?\d*\.\d")
# A row of the segments, the sources or the currents.
_NUMBERED = re.compile(r"\s*\d+[\s*]")
_SEGMENTS = re.compile(r"[\s-]*- *SEGMENTATION DATA")
_CARD = re.compile(r"(?i)[\s*]*DATA CARD N[O0]\W+\d+ +([A-Z]{2})(.*)")
# With a range on the RP card, the fields are printed times this.
_SPREADING = re.compile(r"\s*EXP\(-JKR\)/R *[:=](.+)AT PHASE:?(.+)DEGREES")
# The types of LD card that put a lumped load in series with a source.
_SERIES_RLC = 0
_FIXED_IMPEDANCE = 4
_WIDTH = 11
# The places of the columns that are used. The fields have five digits, and the gain only 0.01 dB.
_FIELDS = {7: "E(theta) [V/m]", 9: "E(phi) [V/m]"}
_GAIN = {4: "total [dB]"}
# Fewer cuts than this are the principal planes, for a plot.
_FEWEST_CUTS = 3


class _Run(NamedTuple):
    """The tables of one excitation at one frequency, each as the numbers of its lines."""

    hertz: float | None
    has_ground: bool | None
    is_scattered: bool
    tables: list[list[int]]
    sources: int = 0  # the line of their title, if there is one
    currents: int = 0  # likewise
    loads: tuple[str, ...] = ()  # the numbers on each LD card that holds


def _rows_under(lines: Sequence[str], title: int, row: re.Pattern[str] = _ROW) -> list[int]:
    """The numbers of the lines from the table's first row to its end."""
    below = range(title, min(title + _HEAD, len(lines)))
    start = end = next((k for k in below if row.match(lines[k])), len(lines))
    while end < len(lines) and row.match(lines[end]):
        end += 1
    return list(range(start + 1, end + 1))


def _above_ground(lines: Sequence[str], run: _Run, rows: list[int]) -> tuple[Reals, list[int]]:
    """The rows that hold a field, and the numbers of their lines."""
    values = rows_of(lines, rows, _WIDTH)
    if run.has_ground:  # NEC leaves out θ > 90, but prints meaningless fields at θ < −90
        above = np.cos(np.radians(values[:, 0])) >= -np.radians(SAME_ANGLE)
        values = values[above]
        rows = np.array(rows)[above].tolist()
    return values, rows


def _read(lines: Sequence[str], run: _Run, rows: list[int], hints: PatternHints) -> ElementPattern:
    values, rows = _above_ground(lines, run, rows)
    titles = _FIELDS if hints.column is None and hints.scale != "dB" else _FIELDS | _GAIN
    element = pattern_from(values[:, :2].T, titles, values, hints, rows)
    if run.has_ground is False and element.theta[-1] <= HORIZON + SAME_ANGLE:
        warn_of_end(element.theta, element.field)
    return element


def _fixed_angle(lines: Sequence[str], rows: Sequence[int]) -> int | None:
    """The column of the angle that is the same in a table's first and last rows, as in a cut."""
    first, last = (numbers_on(lines[rows[k] - 1]) for k in (0, -1))
    same = (k for k, (a, b) in enumerate(zip(first[:2], last[:2], strict=False)) if a == b)
    return next(same, None)


def _runs(lines: Sequence[str]) -> list[_Run]:
    runs = [_Run(None, None, False, [])]
    loads: tuple[str, ...] = ()
    previous = ""
    for number, line in enumerate(lines, 1):
        if (card := _CARD.match(line)) and card[1] not in ("PT", "PQ"):
            if card[1] == "LD":  # after another card, it replaces the earlier loads
                loads = (*loads, card[2]) if previous == "LD" else (card[2],)
            previous = card[1]
        last = runs[-1]
        if (frequency := _FREQUENCY.match(line)) and (megahertz := numbers_on(frequency[1])):
            runs.append(last._replace(hertz=megahertz[0] * 1e6, tables=[], sources=0))
        elif "ANTENNA ENVIRONMENT" in line:
            has_ground = "FREE SPACE" not in "".join(lines[number : number + 3])
            runs.append(last._replace(has_ground=has_ground, tables=[], sources=0))
        elif (wave := _PLANE_WAVE.match(line)) or _SOURCE.search(line):
            sources = number if "INPUT PARAMETERS" in line else 0
            runs.append(_Run(last.hertz, last.has_ground, bool(wave), [], sources, loads=loads))
        elif "CURRENTS AND LOCATION" in line:
            runs[-1] = last._replace(currents=number)
        elif _TITLE.match(line) and (rows := _rows_under(lines, number)):
            last.tables.append(rows)
    return runs


def _patterns_of(lines: Sequence[str], run: _Run) -> list[tuple[list[int], bool]]:
    """The rows of each pattern, and whether it is only a cut or two.

    A deck can ask for each cut with a card of its own. Cuts along one angle are then joined.
    """
    cuts: dict[int, list[list[int]]] = {}
    patterns = []
    for rows in run.tables:
        fixed = _fixed_angle(lines, rows)
        if fixed is None:
            patterns.append((rows, False))
        else:
            cuts.setdefault(fixed, []).append(rows)
    for tables in cuts.values():
        patterns.append(([row for rows in tables for row in rows], len(tables) < _FEWEST_CUTS))
    return patterns


def _blocks_of(lines: Sequence[str], run: _Run, hints: PatternHints) -> Iterator[Block]:
    for rows, is_cut in _patterns_of(lines, run):
        read = functools.partial(_read, lines, run, rows, hints)
        yield Block(run.hertz, f"from line {rows[0]}", read, is_cut, run.is_scattered)


def _without_senses(lines: Sequence[str]) -> list[str] | None:
    """The lines with only numbers in the patterns' rows, or None if they are not NEC's."""
    if not any(_BANNER.match(line) or _TITLE.match(line) for line in lines[:_HEAD]):
        return None
    return [_SENSE.sub("", line) if _ROW.match(line) else line for line in lines]


def nec_output(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each pattern of each excitation. A table may have been copied out of the file."""
    if (bare := _without_senses(lines)) is None:
        return None
    found = [block for run in _runs(bare) for block in _blocks_of(bare, run, hints)]
    if not found:
        raise ValueError(
            "is NEC's output, but has no radiation pattern; add an RP card to the deck"
        )
    return found


def _spreading(lines: Sequence[str], first_row: int) -> complex:
    """The factor exp(−jkr)/r of a table, or 1 if its card has no range."""
    number = first_row - 1
    while not _TITLE.match(line := lines[number - 1]):
        if stated := _SPREADING.match(line):
            size, degrees = map(float, stated.groups())
            return size * np.exp(1j * np.radians(degrees))
        number -= 1
    return 1


def _read_port(lines: Sequence[str], run: _Run, volts: complex) -> PortField:
    """All the run's tables together, but for single cuts beside a full pattern."""
    patterns = _patterns_of(lines, run)
    if not patterns:
        raise ValueError(
            f"the run from line {run.sources} has no radiation pattern; put an RP card after each "
            "EX card"
        )
    full = [rows for rows, is_cut in patterns if not is_cut] or [patterns[0][0]]
    values, rows = _above_ground(lines, run, [row for rows in full for row in rows])
    if not rows:
        raise ValueError(f"the run from line {run.sources} has no direction above the ground")
    starts = [table[0] for table in run.tables]
    factors = np.array([_spreading(lines, start) for start in starts])
    fields = np.multiply(values[:, [7, 9]], np.exp(1j * np.radians(values[:, [8, 10]]))).T
    fields /= factors[np.searchsorted(starts, rows, "right") - 1]
    port = gridded_port(values[:, :2].T, fields, rows)
    if run.has_ground is False and port.theta[-1] <= HORIZON + SAME_ANGLE:
        warn_of_end(port.theta, np.abs(port.fields))
    return port._replace(volts=volts)


def _lumped_loads(run: _Run, model: Sequence[str]) -> dict[int, list[complex]]:
    """The ohms on each segment. A card counts segments within its tag, or all with tag 0."""
    tagged = {0: list(range(1, len(model) + 1))}
    for segment, row in enumerate(model, 1):
        if tag := int(row.split()[-1]):
            tagged.setdefault(tag, []).append(segment)
    omega = 2 * np.pi * (run.hertz or np.nan)
    loads: dict[int, list[complex]] = {}
    for card in (numbers for numbers in map(numbers_on, run.loads) if len(numbers) >= 7):
        kind, tag, first, last = map(int, card[:4])
        resistance, second, farads = card[4:7]  # the second is henries or ohms
        if kind == _SERIES_RLC:
            second = omega * second - (1 / (omega * farads) if farads else 0)
        if kind in (_SERIES_RLC, _FIXED_IMPEDANCE):
            for segment in tagged.get(tag, [])[max(first - 1, 0) : last or first or None]:
                loads.setdefault(segment, []).append(complex(resistance, second))
    return loads


def _drive(lines: Sequence[str], run: _Run, model: list[str]) -> Drive:
    rows = _rows_under(lines, run.sources, _NUMBERED)
    if len(rows) != 1:
        raise ValueError(
            f"the run from line {run.sources} has {len(rows)} sources; drive one port at a time, "
            "with an RP card after each EX card"
        )
    source = rows_of(lines, rows, _WIDTH)[0]
    segment, volts, amperes = int(source[1]), complex(*source[2:4]), complex(*source[4:6])
    table = rows_of(lines, _rows_under(lines, run.currents, _NUMBERED) if run.currents else [], 10)
    currents = {int(row[0]): complex(*row[6:8]) for row in table.tolist()}
    if not (abs(volts) > 0 and abs(currents.get(segment, amperes) - amperes) < 1e-3 * abs(amperes)):
        raise ValueError(
            f"line {rows[0]}: the source's current is not that of its segment; a port needs an EX "
            "card of type 0, on a segment with no TL or NT card"
        )
    read = functools.partial(_read_port, lines, run, volts)
    return Drive(
        run.hertz, rows[0], segment, volts, currents, _lumped_loads(run, model), model, read
    )


def nec_drives(lines: Sequence[str], hertz: float | None) -> list[Drive] | None:
    """The run of each port at one frequency, in the file's order. None if the file is not NEC's."""
    if (bare := _without_senses(lines)) is None:
        return None
    title = next((number for number, line in enumerate(bare, 1) if _SEGMENTS.match(line)), 0)
    runs = [run for run in _runs(bare) if run.sources]
    if not (title and runs):
        raise ValueError(
            "is NEC's output, but lacks the segments or a voltage source; drive each port with an "
            "EX card of type 0, and keep the whole output"
        )
    model = [bare[number - 1].strip() for number in _rows_under(bare, title, _NUMBERED)]
    every = [_drive(bare, run, model) for run in runs]
    found = at_frequency(every, hertz)
    if missing := {drive.segment for drive in every} - {drive.segment for drive in found}:
        raise ValueError(
            f"drives segment {min(missing)} only at other frequencies; NEC sweeps just the first "
            "run after an FR card, so repeat that card before each EX card"
        )
    return found
