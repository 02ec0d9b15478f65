"""An element pattern from a file: which format it has, and which of its patterns is wanted."""

import os
import re
from collections.abc import Sequence

from ...._checks import checks
from ...._radiation.elements import SCALES, ElementPattern
from ..lines import read_lines
from ..names import listed
from .matrix import matrices
from .nec_output import nec_output
from .pattern import LISTED, Block, PatternHints, at_frequency, require_radiation
from .solvers import cst_ffs, feko_ffe, grasp_cut, hfss_ffd
from .table import table_of_directions

# Lines searched for a format's marks. MSI's second cut starts after the 360 rows of its first.
_HEAD = 800
_TWO_CUTS = "two cuts are no full pattern, so export the whole sphere from the solver or the range"
# Formats that are not read: the lines that each must all have, and what to say of it.
_UNUSABLE = (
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


def _refuse_unusable(lines: Sequence[str], hints: PatternHints) -> None:
    titles = (line for line in lines[_HEAD:] if "FIELD STRENGTH" in line)  # after FEKO's mesh
    head = "\n".join(line[:200] for line in [*lines[:_HEAD], *titles])
    for marks, reason in _UNUSABLE:
        if all(re.search(rf"(?im)^[ \t]*(?:{mark})", head) for mark in marks):
            raise ValueError(reason)


# Each gives a `Block` for each pattern in a file of its format, and None for any other file.
_FORMATS = (
    cst_ffs,
    feko_ffe,
    nec_output,
    hfss_ffd,
    grasp_cut,
    _refuse_unusable,
    matrices,
    table_of_directions,
)


def _chosen(blocks: Sequence[Block], hints: PatternHints) -> ElementPattern:
    """The pattern at the frequency asked for. ``hints.block`` counts among those, from 1."""
    require_radiation(blocks)
    found = at_frequency(blocks, hints.hertz)
    found = [block for block in found if not block.is_cut] or found
    if hints.block is None and len(found) > 1:
        labels = listed([f"{k} ({block.label})" for k, block in enumerate(found, 1)], LISTED)
        raise ValueError(f"holds several tables: {labels}; give the number of one, as block")
    if (hints.block or 1) > len(found):
        raise ValueError(f"block is {hints.block}, but the last is {len(found)}")
    block = found[(hints.block or 1) - 1]
    require_radiation([block])
    return block.read()


def read_element(
    path: str | os.PathLike[str],
    scale: str | None = None,
    *,
    frequency: float | str | None = None,
    column: str | None = None,
    block: int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    interpolate_cuts: bool = False,
) -> ElementPattern:
    """An element's total field, for `Problem.element`, from a solver's file or from a table.

    Args:
        path: HFSS's ``.ffd``, CST's ``.ffs``, FEKO's ``.ffe``, NEC-2's output or GRASP's ``.cut``.
            Or a table, as text or ``.xlsx``: with the columns theta, phi and the pattern, with a
            column for each cut, or as a θ × φ matrix. The content tells which, not the name.
        scale: What the values are, if the file does not say: "field", "power" or "dB".
        frequency: Which pattern, if there are several. In hertz, or text such as "3.5GHz".
        column: The name of the pattern's column, if that is not clear, or to get one polarisation.
        block: Which pattern, counted from 1, if there are several at one frequency.
        sheet: Which sheet of a workbook, if several have tables.
        decimal: "." or ",", for a table whose numbers can be read both ways.
        interpolate_cuts: Accept cuts that lie 60° or more apart, such as the two principal planes.
            The pattern between them is then a guess.
    """
    file = checks.path("path", path)
    hints = PatternHints(
        scale=None if scale is None else checks.word("scale", scale, SCALES),
        hertz=None if frequency is None else checks.frequency(frequency),
        column=None if column is None else str(column),
        block=None if block is None else checks.integer("block", block, 1),
        decimal=None if decimal is None else checks.word("decimal", decimal, (".", ",")),
        interpolate_cuts=checks.flag("interpolate_cuts", interpolate_cuts),
    )
    with checks.naming(file):
        lines = read_lines(file, sheet)
        found = (blocks_in(lines, hints) for blocks_in in _FORMATS)
        return _chosen(next(blocks for blocks in found if blocks is not None), hints)
