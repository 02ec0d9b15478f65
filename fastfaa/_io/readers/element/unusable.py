"""Formats that hold no full pattern, or that are not read. Each is named, with the reason."""

import re
from collections.abc import Sequence

from .pattern import Block, PatternHints

# Lines searched for a format's marks. MSI's second cut starts after the 360 rows of its first.
_HEAD = 800
_TWO_CUTS = "two cuts are no full pattern, so export the whole sphere from the solver or the range"
# The lines that a format must all have, and what to say of it.
_FORMATS = (
    (
        (r"(HORIZONTAL|VERTICAL)\s+\d+\s*$", r"(NAME|FREQUENCY|GAIN|VERTICAL)\s"),
        f"is an MSI Planet file, with one horizontal and one vertical cut; {_TWO_CUTS}",
    ),
    (
        (r"PATCUT:", r"(REVNUM|ANTMAN|NUPOIN):"),
        f"is an NSMA (TIA-804) file, with cuts in the principal planes; {_TWO_CUTS}",
    ),
    (
        (r"\+\+\+\+\s*$", r"\d+\s*$"),
        "is a GRASP grid (.grd), which is not read; export spherical cuts (.cut)",
    ),
    (
        (r"\d+\s+\d+\s+\d+\s+\d+", r"Rotation angles \(Theta, Phi, Chi\)"),
        "holds spherical wave coefficients (.sph), not directions; export spherical cuts (.cut)",
    ),
    (
        (
            r"(Altair +)?Feko\b.*(Solver.*Version|Version +\S+ +from)"
            r"|(?-i:LOCATION +ETHETA +EPHI|VALUES OF THE .*FIELD STRENGTH)",
        ),
        "is FEKO's listing (.out), which is not read; export the far field as an .ffe file",
    ),
    (
        (r"begin_<parameters>",),
        "is a Remcom .uan file, which is not read; export a table of theta, phi and the total gain",
    ),
    (
        (r"(GW|GA|GH|SP)[\s,]+[-.\d]", r"GE\b"),
        "is a NEC deck, which holds no pattern; run it with an RP card, and read the output",
    ),
    (
        (r"# *[kMG]?Hz +[SYZGH] +(RI|MA|DB)\b",),
        "is a Touchstone file, which holds a network and no pattern; read_touchstone reads it",
    ),
)


def _reason(lines: Sequence[str]) -> str | None:
    titles = (line for line in lines[_HEAD:] if "FIELD STRENGTH" in line)  # after FEKO's mesh
    head = "\n".join(line[:200] for line in [*lines[:_HEAD], *titles])
    for marks, reason in _FORMATS:
        if all(re.search(rf"(?im)^[ \t]*(?:{mark})", head) for mark in marks):
            return reason
    return None


def recognises(lines: Sequence[str]) -> bool:
    """By the marks of any of the formats."""
    return _reason(lines) is not None


def blocks(lines: Sequence[str], hints: PatternHints) -> list[Block]:
    """There are none."""
    raise ValueError(_reason(lines))
