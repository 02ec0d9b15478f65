"""An element pattern from a file."""

import os

from ...._checks import checks
from ...._radiation.elements import SCALES, ElementPattern
from ..lines import read_lines
from ..names import checked_flag
from ..text import format_of
from .pattern import PatternHints, chosen

# Modules in this folder, each with ``recognises(lines)`` and ``blocks(lines, hints)``, which gives
# a `Block` for each pattern in the file. The last one takes whatever the others do not.
_FORMATS = (
    "cst_ffs",
    "feko_ffe",
    "nec_output",
    "hfss_ffd",
    "grasp_cut",
    "unusable",
    "matrix",
    "table",
)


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
        interpolate_cuts=checked_flag("interpolate_cuts", interpolate_cuts),
    )
    with checks.naming(file):
        lines = read_lines(file, sheet)
        return chosen(format_of(lines, __name__, _FORMATS).blocks(lines, hints), hints)
