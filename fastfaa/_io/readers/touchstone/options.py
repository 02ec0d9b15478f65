"""The option line, such as ``# GHz S MA R 50``. Its parts come in any order, or not at all."""

import cmath
from typing import NamedTuple

from ...._checks.checks import show
from .lines import Line

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
PARTS = (
    "a unit (Hz, kHz, MHz or GHz), a parameter (S, Y, Z, G or H), a format (RI, MA or DB), and R, "
    "a space and the reference in ohms"
)
_CHOICES = {"unit": HERTZ, "parameter": "SYZGH", "form": ("RI", "MA", "DB")}
# The field that each word sets, and its usual spelling.
_WORDS = {word.lower(): (field, word) for field, words in _CHOICES.items() for word in words}


class Options(NamedTuple):
    """``references`` is None without an R, and empty if the R has no value."""

    unit: str = "GHz"
    parameter: str = "S"
    form: str = "MA"
    references: tuple[complex, ...] | None = None


def ohms(word: str) -> complex | None:
    """A reference, or None if the word is no number. Some programs write complex ones."""
    try:
        value = complex(word)
    except ValueError:
        return None
    return value if cmath.isfinite(value) and "_" not in word else None


def read_options(line: Line) -> Options:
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
            references = []
            while words and (value := ohms(words[0])) is not None:
                references.append(value)
                words.pop(0)
        else:
            raise line.error(
                f"{show(word)} does not belong; an option line has, once each, {PARTS}"
            )
    return Options(references=None if references is None else tuple(references), **chosen)
