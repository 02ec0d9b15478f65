"""The text of a Touchstone file, cleaned and checked, so that scikit-rf can parse its matrices.

scikit-rf is not given the file itself. It takes some remarks for data, knows one order of the
option line, stops at an information block, and names no line for a number that is missing. So the
header is read here, the data is cut into its frequencies, and `plain_file` writes one out again.
"""

import cmath
import contextlib
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._checks.checks import show
from ..._checks.text import counted

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_PARTS = (
    "a unit (Hz, kHz, MHz or GHz), a parameter (S, Y, Z, G or H), a format (RI, MA or DB), and R, "
    "a space and the reference in ohms"
)
_CHOICES = {"unit": HERTZ, "parameter": "SYZGH", "form": ("RI", "MA", "DB")}
# The field that each word sets, and its usual spelling.
_WORDS = {word.lower(): (field, word) for field, words in _CHOICES.items() for word in words}

_VERSIONS = ("1", "1.0", "1.1", "2", "2.0", "2.1")
# These have a word for each port, and can run over several lines.
_LISTS = ("reference", "mixed mode order")
_KEYWORDS = (
    *_LISTS,
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
    "network data",
)

# On a line of a 2-port's noise: the frequency, the figure, a reflection and a resistance.
_NOISE_NUMBERS = 5


class Line(NamedTuple):
    """``content`` stands before the "!", and ``comment`` after it. Neither has space around it."""

    number: int
    content: str
    comment: str

    def error(self, fault: str) -> ValueError:
        """An error that names this line."""
        return ValueError(f"line {self.number}: {fault}")

    def keyword_error(self, fault: str) -> ValueError:
        """An error that names this line, and its keyword as the file spells it."""
        return self.error(f"{self.content.partition(']')[0]}] {fault}")

    @property
    def keyword(self) -> str | None:
        """The words in square brackets, in lower case and with one space between them."""
        match = re.match(r"\[([^]]*)]", self.content)
        return " ".join(re.findall(r"[^\s_-]+", match[1].lower())) if match else None

    def numbers(self) -> list[float]:
        """Those of a line of data."""
        values = numbers_of(self.content)
        if values is None:
            stray = next(word for word in self.content.split() if numbers_of(word) is None)
            raise ValueError(
                f"line {self.number} is not valid Touchstone: {show(stray)} is not a number"
            )
        return values


def numbers_of(text: str) -> list[float] | None:
    """The numbers in a text, or None if it has anything else."""
    if "_" in text:  # Python would read 1_0 as 10
        return None
    try:
        return list(map(float, text.split()))
    except ValueError:
        return None


def lines_of(text: str) -> Iterator[Line]:
    """Every line up to ``[End]``, but for those of an information block."""
    information = None
    for number, match in enumerate(re.finditer(r"(?m)^.*", text), 1):
        content, _, comment = match[0].partition("!")
        line = Line(number, content.strip(), comment.strip())
        keyword = line.keyword if "[" in content else None
        if information:
            if keyword == "end information":
                information = None
        elif keyword == "begin information":
            information = line
        elif keyword == "end":
            return
        else:
            yield line
    if information:
        raise information.error("[Begin Information] has no [End Information]")


# The option line, such as "# GHz S MA R 50". Its parts come in any order, or not at all.


class OptionLine(NamedTuple):
    """``references`` is None without an R, and empty if the R has no value."""

    unit: str = "GHz"
    parameter: str = "S"
    form: str = "MA"
    references: tuple[complex, ...] | None = None


def _leading_ohms(words: Sequence[str]) -> tuple[complex, ...]:
    """The references up to the first word that is no number. Some programs write complex ones."""
    values = []
    with contextlib.suppress(ValueError):
        for word in words:
            if "_" in word or not cmath.isfinite(complex(word)):
                break
            values.append(complex(word))
    return tuple(values)


def _read_options(line: Line) -> OptionLine:
    """From a line that starts with "#"."""
    chosen: dict[str, str] = {}
    references = None
    words = line.content[1:].split()
    while words:
        word = words.pop(0)
        field, spelling = _WORDS.get(word.lower(), ("", ""))
        if field and field not in chosen:
            chosen[field] = spelling
        elif word.lower() == "r" and references is None:
            references = _leading_ohms(words)
            del words[: len(references)]
        else:
            raise line.error(
                f"{show(word)} does not belong; an option line has, once each, {_PARTS}"
            )
    return OptionLine(references=references, **chosen)


# The header: all that stands before the data.


class Header(NamedTuple):
    """How the numbers of a file are to be read.

    Attributes:
        version: 1 or 2.
        frequencies: How many the file says that it has, if it says.
        references: Each port's in ohms, or one for all, or none if the file states none.
        entries: The complex numbers at each frequency.
        arrangement: The lines of version 2 that say where in the matrix each of those stands.
        remarks: The comments.
    """

    version: int
    options: OptionLine
    ports: int
    frequencies: int | None
    references: Sequence[complex]
    entries: int
    arrangement: str
    remarks: Sequence[str]


class _Keywords(dict[str, Line]):
    """The lines of version 2 that start with a keyword, each joined with any that go on from it."""

    def words(self, name: str) -> list[str]:
        return self[name].content.partition("]")[2].split()

    def choice(self, name: str, choices: Sequence[str], default: str) -> str:
        word = " ".join(self.words(name)) if name in self else default
        if word.lower() not in choices:
            raise self[name].keyword_error(f"is {show(word)}, and not one of {', '.join(choices)}")
        return word.lower()

    def count(self, name: str) -> int | None:
        if name not in self:
            return None
        word = " ".join(self.words(name))
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", word):
            raise self[name].keyword_error(f"is {show(word)}, which is not a whole number above 0")
        return int(word)


def _ports(keywords: _Keywords, suffix: str) -> int:
    if stated := keywords.count("number of ports"):
        return stated
    if match := re.fullmatch(r"\.[syzgh]0*([1-9][0-9]*)p", suffix.lower()):
        return int(match[1])
    if "version" in keywords:
        raise ValueError("lacks [Number of Ports], which must follow the option line")
    raise ValueError(
        "has no [Version], so only its name can tell its ports; end that in .sNp for N ports"
    )


def _references(keywords: _Keywords, options: OptionLine, ports: int) -> Sequence[complex]:
    for_ports = f"for {counted(ports, 'port')}"
    if line := keywords.get("reference"):
        words = keywords.words("reference")
        if len(words) != ports:
            raise line.keyword_error(f"has {counted(len(words), 'value')} {for_ports}")
        if len(values := _leading_ohms(words)) != ports:
            raise line.keyword_error("must have numbers alone, in ohms")
        return values
    stated = options.references or ()
    if len(stated) not in (0, 1, ports):
        raise ValueError(f"the option line has {len(stated)} references after R, {for_ports}")
    return stated


def _arrangement(keywords: _Keywords, ports: int) -> tuple[int, str]:
    """A `Header`'s ``entries`` and ``arrangement``."""
    order = keywords.choice("two port data order", ("12_21", "21_12"), "21_12")
    part = keywords.choice("matrix format", ("full", "lower", "upper"), "full")
    entries = ports**2
    if part != "full":
        entries = ports * (ports + 1) // 2
        order = "12_21"  # with the other, scikit-rf mirrors the half that it has not filled
    lines = f"[Two-Port Data Order] {order}\n[Matrix Format] {part}"
    if line := keywords.get("mixed mode order"):
        words = [word.lower() for word in keywords.words("mixed mode order")]
        if any(word.startswith(("d", "c")) for word in words):
            raise ValueError("has mixed-mode ports; save one single-ended port for each antenna")
        if len(words) != ports or set(words) != {f"s{k + 1}" for k in range(ports)}:
            raise line.keyword_error(f"must name each of S1 to S{ports} once")
        lines += f"\n[Mixed-Mode Order] {' '.join(words)}"
    return entries, lines


def _header(options: OptionLine, keywords: _Keywords, remarks: list[str], suffix: str) -> Header:
    version = int(keywords.choice("version", _VERSIONS, "1")[0])
    others = [line for name, line in keywords.items() if name != "version"]
    if version == 1 and others:
        fault = "belongs to version 2, but the file has no [Version] 2.0 or 2.1"
        raise others[0].keyword_error(fault)
    ports = _ports(keywords, suffix)
    if options.parameter in "GH" and ports != 2:
        raise ValueError(f"has {options.parameter}-parameters, which only a 2-port can have")
    frequencies = keywords.count("number of frequencies")
    references = _references(keywords, options, ports)
    return Header(
        version, options, ports, frequencies, references, *_arrangement(keywords, ports), remarks
    )


def read_header(lines: Iterator[Line], suffix: str) -> tuple[Header, Iterator[Line]]:
    """The header of a file whose name has that suffix, and its lines from the first of data."""
    options = None
    keywords = _Keywords()
    remarks = []
    latest = ""
    for line in lines:
        if not line.content:
            remarks.append(line.comment)
        elif line.content.startswith("#"):
            options = options or _read_options(line)  # by the specification, only the first counts
        elif line.keyword is not None:
            latest = line.keyword
            if latest not in _KEYWORDS:
                fault = "is no keyword that can stand before the data in Touchstone 2.1"
                raise line.keyword_error(fault)
            if latest in keywords:
                raise line.keyword_error("is there twice")
            keywords[latest] = line
        elif latest in _LISTS and len(keywords.words(latest)) < _ports(keywords, suffix):
            first = keywords[latest]
            keywords[latest] = first._replace(content=f"{first.content} {line.content}")
        elif options:
            return _header(options, keywords, remarks, suffix), itertools.chain([line], lines)
        else:
            line.numbers()  # a file of another kind is told that instead
            raise line.error(f"no option line comes before the data; add one with '#', {_PARTS}")
    raise ValueError("has no data, so it is cut short or is no Touchstone file")


# The data: a frequency at the start of a line, and then a matrix over any number of lines.


class Point(NamedTuple):
    """One frequency, in the file's unit, with its first line, its data and its comments."""

    frequency: float
    line: int
    rows: list[str]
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
            if _read_options(line) != header.options:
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
            points.append(Point(numbers.pop(0), line.number, [], []))
            missing = size
        elif _starts_anew(len(numbers), missing, header.version):
            raise _miscounted(points[-1], size - missing, header, "that is too few")
        points[-1].rows.append(line.content)
        missing -= len(numbers)
        if missing < 0:
            raise _miscounted(points[-1], size - missing, header, "that is too many")
    if missing:
        fault = "the file is cut short, or has fewer ports"
        raise _miscounted(points[-1], size - missing, header, fault)
    _require_count(points, header)
    return points


def plain_file(point: Point, header: Header) -> io.StringIO:
    """A file with one frequency and no comments, as a stream, which scikit-rf never unpickles.

    It calls any parameters S, so that they come back unconverted: scikit-rf would scale the Y, G
    and H of version 1 as if they were impedances.
    """
    stream = io.StringIO(
        f"[Version] 2.0\n# Hz S {header.options.form} R 50\n[Number of Ports] {header.ports}\n"
        f"{header.arrangement}\n[Network Data]\n{' '.join(point.rows)}"
    )
    stream.name = "point.ts"
    return stream
