"""All that stands before the data: the option line, and the keywords of version 2."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...._checks.checks import show
from ...._checks.text import counted
from .lines import Line
from .options import PARTS, Options, ohms, read_options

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


@dataclass(frozen=True, kw_only=True)
class Header:
    """How the numbers of a file are to be read.

    Attributes:
        version: 1 or 2.
        frequencies: How many the file says that it has, if it says.
        references: Each port's in ohms, or one for all, or none if the file states none.
        triangle: "lower" or "upper" for half of a symmetric matrix, or else "full".
        by_columns: Whether a 2-port's entries come as 11, 21, 12, 22.
        port_order: The port of each row, from 0, or None if they are in order.
        remarks: The comments.
    """

    version: int
    options: Options
    ports: int
    frequencies: int | None
    references: Sequence[complex]
    triangle: str
    by_columns: bool
    port_order: Sequence[int] | None
    remarks: Sequence[str]

    @property
    def entries(self) -> int:
        """The complex numbers at each frequency."""
        return self.ports**2 if self.triangle == "full" else self.ports * (self.ports + 1) // 2


class _Keyword(NamedTuple):
    line: Line
    words: list[str]

    def error(self, fault: str) -> ValueError:
        return self.line.error(f"{self.line.content.partition(']')[0]}] {fault}")

    def choice(self, choices: Sequence[str]) -> str:
        word = " ".join(self.words)
        if word.lower() not in choices:
            raise self.error(f"is {show(word)}, and not one of {', '.join(choices)}")
        return word.lower()

    def whole_number(self) -> int:
        word = " ".join(self.words)
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", word):
            raise self.error(f"is {show(word)}, which is not a whole number above 0")
        return int(word)

    def for_each_port(self, ports: int) -> list[str]:
        if len(self.words) != ports:
            raise self.error(
                f"has {counted(len(self.words), 'value')} for {counted(ports, 'port')}"
            )
        return self.words


def _ports(keywords: dict[str, _Keyword], suffix: str) -> int:
    if "number of ports" in keywords:
        return keywords["number of ports"].whole_number()
    if match := re.fullmatch(r"\.[syzgh]0*([1-9][0-9]*)p", suffix.lower()):
        return int(match[1])
    if "version" in keywords:
        raise ValueError("lacks [Number of Ports], which must follow the option line")
    raise ValueError(
        "has no [Version], so only its name can tell its ports; end that in .sNp for N ports"
    )


def _new_keyword(line: Line, keywords: dict[str, _Keyword]) -> _Keyword:
    keyword = _Keyword(line, line.content.partition("]")[2].split())
    if line.keyword not in _KEYWORDS:
        raise keyword.error("is no keyword that can stand before the data in Touchstone 2.1")
    if line.keyword in keywords:
        raise keyword.error("is there twice")
    return keyword


def _version(keywords: dict[str, _Keyword]) -> int:
    version = int(keywords["version"].choice(_VERSIONS)[0]) if "version" in keywords else 1
    others = [keyword for name, keyword in keywords.items() if name != "version"]
    if version == 1 and others:
        raise others[0].error("belongs to version 2, but the file has no [Version] 2.0 or 2.1")
    return version


def _references(keyword: _Keyword | None, options: Options, ports: int) -> Sequence[complex]:
    if keyword:
        values = [ohms(word) for word in keyword.for_each_port(ports)]
        if None in values:
            raise keyword.error("must have numbers alone, in ohms")
        return [value for value in values if value is not None]
    stated = options.references or ()
    if len(stated) not in (0, 1, ports):
        raise ValueError(
            f"the option line has {len(stated)} references after R, for {counted(ports, 'port')}"
        )
    return stated


def _port_order(keyword: _Keyword | None, ports: int) -> list[int] | None:
    if not keyword:
        return None
    words = [word.lower() for word in keyword.words]
    if any(word.startswith(("d", "c")) for word in words):
        raise ValueError("has mixed-mode ports; save one single-ended port for each antenna")
    if len(words) != ports or set(words) != {f"s{k + 1}" for k in range(ports)}:
        raise keyword.error(f"must name each of S1 to S{ports} once")
    return [int(word[1:]) - 1 for word in words]


def _header(
    options: Options, keywords: dict[str, _Keyword], remarks: list[str], suffix: str
) -> Header:
    version = _version(keywords)
    ports = _ports(keywords, suffix)
    if options.parameter in "GH" and ports != 2:
        raise ValueError(f"has {options.parameter}-parameters, which only a 2-port can have")
    count = keywords.get("number of frequencies")
    matrix = keywords.get("matrix format")
    order = keywords.get("two port data order")
    by_rows = order is not None and order.choice(("12_21", "21_12")) == "12_21"
    return Header(
        version=version,
        options=options,
        ports=ports,
        frequencies=count.whole_number() if count else None,
        references=_references(keywords.get("reference"), options, ports),
        triangle=matrix.choice(("full", "lower", "upper")) if matrix else "full",
        by_columns=ports == 2 and not by_rows,
        port_order=_port_order(keywords.get("mixed mode order"), ports),
        remarks=remarks,
    )


def read_header(lines: Iterator[Line], suffix: str) -> tuple[Header, Iterator[Line]]:
    """The header of a file whose name has that suffix, and its lines from the first of data."""
    options = None
    keywords: dict[str, _Keyword] = {}
    remarks = []
    latest = ""
    for line in lines:
        if not line.content:
            remarks.append(line.comment)
        elif line.content.startswith("#"):
            options = options or read_options(line)  # by the specification, only the first counts
        elif line.keyword is not None:
            latest = line.keyword
            keywords[latest] = _new_keyword(line, keywords)
        elif latest in _LISTS and len(keywords[latest].words) < _ports(keywords, suffix):
            keywords[latest].words.extend(line.content.split())
        elif options:
            return _header(options, keywords, remarks, suffix), itertools.chain([line], lines)
        else:
            line.numbers()  # a file of another kind is told that instead
            raise line.error(f"no option line comes before the data; add one with '#', {PARTS}")
    raise ValueError("has no data, so it is cut short or is no Touchstone file")
