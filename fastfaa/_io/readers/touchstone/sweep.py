"""The data: a frequency at the start of a line, and then a matrix over any number of lines."""

import math
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._checks.checks import show
from ...._checks.text import counted
from ...._checks.types import Complexes
from .header import Header
from .lines import Line
from .options import read_options

# On a line of a 2-port's noise: the frequency, the figure, a reflection and a resistance.
_NOISE_NUMBERS = 5


class Point(NamedTuple):
    """One frequency, in the file's unit, with its first line and the comment lines under it."""

    frequency: float
    line: int
    numbers: "array[float]"
    comments: list[Line]


def _miscounted(point: Point, count: int, header: Header, fault: str) -> ValueError:
    source = "its name gives it" if header.version == 1 else "it has"
    return ValueError(
        f"line {point.line}: {counted(count, 'number')} after the frequency, where there should be "
        f"{2 * header.entries}, as {source} {counted(header.ports, 'port')}; {fault}"
    )


def _require_rising(line: Line, frequency: float, points: list[Point], unit: str) -> None:
    if not 0 <= frequency < math.inf:
        raise line.error(f"the frequency is {frequency:g}, which is negative or not finite")
    if not points or frequency > points[-1].frequency:
        return
    for point in points:
        if point.frequency == frequency:
            raise line.error(
                f"the frequency {frequency:.12g} {unit} is repeated, from line {point.line}; "
                "remove one of the two, with all its lines"
            )
    raise line.error(
        f"the frequency falls from {points[-1].frequency:.12g} to {frequency:.12g} {unit}; "
        "put the frequencies in rising order, each with all its lines"
    )


def _is_noise(first: list[float], lines: Iterator[Line], points: list[Point]) -> bool:
    """Whether the rest is the noise data of version 1, which starts over in frequency.

    It uses up the lines only if the frequency does not rise, which is otherwise an error.
    """
    if len(first) != _NOISE_NUMBERS or not points or not first[0] <= points[-1].frequency:
        return False
    rest = (line for line in lines if line.content)
    return all(len(line.numbers()) == _NOISE_NUMBERS for line in rest)


def _starts_anew(count: int, missing: int, version: int) -> bool:
    """Whether a line of so many numbers is the next frequency's, while some are still missing."""
    odd_amid_pairs = count % 2 == 1 and missing % 2 == 0
    return odd_amid_pairs and (version == 1 or count > missing)  # version 2 may split a pair


def _data_lines(lines: Iterator[Line], header: Header) -> Iterator[Line]:
    """The lines of numbers and of comments, up to the noise data of version 2."""
    for line in lines:
        if line.content.startswith("#"):
            if read_options(line) != header.options:
                raise line.error("a second option line contradicts the first, amid the data")
        elif line.content.startswith("["):
            if line.keyword == "noise data":
                return
            raise line.error(f"{show(line.content)} cannot stand amid the data")
        else:
            yield line


def _require_count(points: list[Point], header: Header) -> None:
    stated = header.frequencies or len(points)
    if stated != len(points):
        cause = ", so it is cut short" if len(points) < stated else ""
        raise ValueError(f"[Number of Frequencies] is {stated}, but it has {len(points)}{cause}")


def read_sweep(lines: Iterator[Line], header: Header) -> list[Point]:
    """The points, in rising order. The first of the lines is one of numbers."""
    size = 2 * header.entries
    may_have_noise = header.version == 1 and header.ports == 2
    lines = _data_lines(lines, header)
    points: list[Point] = []
    missing = 0
    for line in lines:
        if not line.content:
            points[-1].comments.append(line)
            continue
        numbers = line.numbers()
        if not missing:
            if may_have_noise and _is_noise(numbers, lines, points):
                break
            _require_rising(line, numbers[0], points, header.options.unit)
            points.append(Point(numbers.pop(0), line.number, array("d"), []))
            missing = size
        elif _starts_anew(len(numbers), missing, header.version):
            raise _miscounted(points[-1], size - missing, header, "that is too few")
        points[-1].numbers.extend(numbers)
        missing -= len(numbers)
        if missing < 0:
            raise _miscounted(points[-1], size - missing, header, "that is too many")
    if missing:
        fault = "the file is cut short, or has fewer ports"
        raise _miscounted(points[-1], size - missing, header, fault)
    _require_count(points, header)
    return points


def _entries(point: Point, form: str) -> Complexes:
    first, second = np.array(point.numbers).reshape(-1, 2).T
    with np.errstate(all="ignore"):
        if form == "RI":
            entries = first + 1j * second
        else:
            size = 10 ** (first / 20) if form == "DB" else first  # -inf dB is a true 0
            entries = size * np.exp(1j * second * np.pi / 180)
    if not np.isfinite(entries).all():
        raise ValueError(f"line {point.line}: this frequency has values that are not finite")
    return entries


def matrix(point: Point, header: Header) -> Complexes:
    """The parameters at a point, as the file has them, with port n in row and column n."""
    ports = header.ports
    entries = _entries(point, header.options.form)
    if header.triangle == "full":
        values = entries.reshape(ports, ports, order="F" if header.by_columns else "C")
    else:
        indices = np.tril_indices if header.triangle == "lower" else np.triu_indices
        rows, columns = indices(ports)
        values = np.empty((ports, ports), complex)
        values[rows, columns] = entries
        values[columns, rows] = entries
    if header.port_order is None:
        return values
    places = np.argsort(header.port_order)
    return values[np.ix_(places, places)]
