"""A Touchstone file as lines, each split into what counts and its comment."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...._checks.checks import show


class Line(NamedTuple):
    """``content`` stands before the "!", and ``comment`` after it. Neither has space around it."""

    number: int
    content: str
    comment: str

    def error(self, fault: str) -> ValueError:
        """An error that names this line."""
        return ValueError(f"line {self.number}: {fault}")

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
