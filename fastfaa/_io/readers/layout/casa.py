"""A layout from a configuration file of CASA's simulator: x, y and z in metres, and any more."""

import re
from pathlib import Path

import numpy as np

from ...._checks import checks
from ...._checks.text import counted
from ...._checks.types import Reals
from ..cells import RULE, decimal_mark, find_delimiter, number_in, split
from ..lines import MEGABYTES, read_lines
from ..names import Name, name_of
from ..text import read_text
from .coordinates import Column, LayoutHints, from_geocentric, from_utm, is_on_the_ground

# Characters searched for the comments that make a file CASA's.
_HEAD = 20_000
_SETTING = re.compile(r'[\s"]*#+\s*(\w+)\s*=\s*([\w.+-]*)')
_OWN_SETTING = re.compile(r"(?i)#+[ \t]*(?:coordsys|observatory)[ \t]*=")
_KNOWN_SYSTEM = re.compile(r"(?i)#+[ \t]*coordsys[ \t]*=[ \t]*(?:LOC|UTM|XYZ|ITRF|ENU)")
# A comment with more words than this, or with one of these, is a sentence and no header.
_MOST_NAMES = 8
_PROSE = {"and", "are", "in", "is", "the", "format", "columns"}


def recognises(path: Path) -> bool:
    """By a comment that sets coordsys, or in a .cfg file the observatory, above rows of numbers."""
    if not path.is_file():  # a look into a pipe would take its first bytes away
        return False
    try:
        head = read_text(path, MEGABYTES)[:_HEAD]
    except ValueError:  # a workbook; or a fault, which the reader of tables reports
        return False
    rows = (line for line in head.splitlines() if re.match(r'[\s"]*[^#\s",;]', line))
    first = next(rows, "")
    has_header = re.match(r'[\s"]*[A-Za-z]', first)
    if has_header or any(map(_names_other_columns, head.splitlines())):
        return False
    if path.suffix.lower() == ".cfg":
        return bool(_OWN_SETTING.search(head))
    return bool(_KNOWN_SYSTEM.search(head)) and len(re.split(r"[\s,;]+", first.strip())) > 2


def _names_other_columns(line: str) -> bool:
    """Whether a comment is a header that has x and y in other places or units than CASA's."""
    if not line.startswith("#"):
        return False
    names = [name_of(cell) for cell in re.findall(r"[^\s,;#(\[]+(?:\s*[(\[]\w+[)\]])?", line)]
    keys = [name.key for name in names]
    if not {"x", "y"} <= set(keys) or len(keys) > _MOST_NAMES or _PROSE & set(keys):
        return False
    return keys[:2] != ["x", "y"] or names[0].unit not in (None, "m")


def _points(lines: list[str], decimal: str | None) -> Reals:
    """x, y and z, (N, 3). A pad that is commented out has no antenna."""
    bodies = {n: line.partition("#")[0] for n, line in enumerate(lines, 1)}
    rows = {n: body for n, body in bodies.items() if not RULE.fullmatch(body)}
    if not rows:
        raise ValueError("has no rows of x, y and z")
    delimiter = find_delimiter(list(rows.values())).replace("\t", " ")  # CASA mixes the two
    cells = []
    for line, body in rows.items():
        row = split(body, delimiter)
        if len(row) < 3:
            raise ValueError(f"line {line} has {counted(len(row), 'cell')}, and needs x, y and z")
        cells += [(line, text) for text in row[:3]]
    mark = checks.word("decimal", decimal or decimal_mark(cells, delimiter), (".", ","))
    values = np.array([number_in(cell, mark, "xyz"[k % 3]) for k, cell in enumerate(cells)])
    if values.imag.any():
        raise ValueError(f"line {cells[np.flatnonzero(values.imag)[0]][0]}: a length must be real")
    return values.real.reshape(-1, 3)


def read(path: Path, hints: LayoutHints) -> list[Column]:
    """East, north and up."""
    lines = read_lines(path, hints.sheet)
    settings = {m[1].lower(): m[2].upper() for m in map(_SETTING.match, lines) if m}
    points = _points(lines, hints.decimal)
    system = settings.get("coordsys", "XYZ")
    if system.startswith("LOC") or system == "ENU":
        return [(points[:, k], Name(axis, (axis,), "m")) for k, axis in enumerate("xyz")]
    if system == "UTM":
        hemisphere = settings.get("hemisphere", "")[:1]
        if hemisphere not in ("N", "S"):
            raise ValueError("has coordsys=UTM; add a line '# hemisphere=N' or '# hemisphere=S'")
        return from_utm(points, southern=hemisphere == "S")
    if system not in ("XYZ", "ITRF"):
        raise ValueError(f"has coordsys={system}, and only LOC, UTM and XYZ are known")
    if not is_on_the_ground(points):
        raise ValueError(
            "has geocentric coordinates (coordsys=XYZ, the default), but they are not on the "
            "Earth's surface; if they are east, north and up, write '# coordsys=LOC'"
        )
    return from_geocentric(points)
