"""A layout from delimited text, or from a sheet of a workbook."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...._checks.types import Indices, Reals
from ..cells import find_delimiter, looks_numeric, split
from ..lines import read_lines
from ..names import matching
from ..table import Table, find_header
from .coordinates import (
    Column,
    LayoutHints,
    Z,
    as_lengths,
    axes_among,
    has_an_axis,
    heights_among,
    kind_of,
    require_both_axes,
)

_PORT = {f"port{end}" for end in ("", "no", "nr", "num", "number", "index", "id")}
_EXPECTED = "the columns x and y"
# The columns of a table with no header. With six, OSKAR gives the errors of x, y and z.
_BARE = {2: "xy", 3: "xyz", 6: ("x", "y", "z", "dx", "dy", "dz")}
_LABELLED = {3: ("name", "x", "y"), 4: ("name", "x", "y", "z")}
# OSKAR tells by a file's name alone that its columns are angles.
_GEODETIC_FILE = "layout_wgs84"
_GEODETIC = {2: ("longitude", "latitude"), 3: ("longitude", "latitude", "altitude")}


def _table(path: Path, hints: LayoutHints) -> Table:
    """Where that fails, a header that has only one of the axes is the cause."""
    lines = read_lines(path, hints.sheet)
    bare = _GEODETIC if path.stem.lower() == _GEODETIC_FILE else _BARE
    try:
        return Table(
            lines, lambda n: bool(kind_of(n)), bare, _EXPECTED, hints.decimal, labelled=_LABELLED
        )
    except ValueError:
        delimiter = find_delimiter(lines)
        width = len(split(next(filter(str.strip, reversed(lines)), ""), delimiter))
        if found := find_header(lines, delimiter, width, has_an_axis):
            require_both_axes(found[1])
        raise


def read(path: Path, hints: LayoutHints) -> list[Column]:
    """x, y and the heights, in the order of the ports."""
    table = _table(path, hints)
    names = table.names
    kind = kind_of(names)
    axes = axes_among(names, kind, hints)
    heights = [k for k in heights_among(names, kind, hints) if _is_height(table, k, kind)]
    if kind != "geodetic":
        is_metres = kind == "survey" and hints.frequency is not None
        table.require_unit(axes[0], hints.unit, "m" if is_metres else None)
    ports = matching(names, _PORT)[:1]
    errors = [] if table.has_header else matching(names, ("dx", "dy", "dz"))
    if not all(looks_numeric(text) for k in errors for text in table.texts(k)):
        raise _no_header(table, "")
    optional = heights if hints.ignore_height else []
    try:
        values = table.reals(*axes, *heights, *ports, *errors, optional=optional)
    except ValueError as error:
        table.reals(*axes, *ports, *errors)  # unless the fault is in these
        if hints.ignore_height:
            raise
        raise ValueError(f"{error}; set ignore_height to true to leave out that column") from None
    if any(values[k].any() for k in errors):
        raise _no_header(table, "")
    is_bare_xyz = not table.has_header and kind == "xy" and heights
    if is_bare_xyz and _could_be_numbering(*(values[k] for k in axes + heights)):
        raise _no_header(table, ": the first numbers could be x, or could number the antennas")
    order = _port_order(values[ports[0]], table.lines) if ports else slice(None)
    return as_lengths(kind, [(values[k][order], names[k]) for k in axes + heights], hints)


def _is_height(table: Table, place: int, kind: str) -> bool:
    """An empty column gives no heights. Nor do words, or one text throughout, such as "1.6mm"."""
    texts = set(table.texts(place))
    varies = len(texts) > 1 and any(sign.isdigit() for text in texts for sign in text)
    return varies or (any(texts) and (kind == "geodetic" or table.names[place].key in Z))


def _no_header(table: Table, doubt: str) -> ValueError:
    return ValueError(
        f"line {table.lines[0]} has {len(table.names)} columns, and there is no header to tell "
        f"which is which{doubt}; add one that names them all, with {_EXPECTED}"
    )


def _could_be_numbering(first: Reals, x: Reals, y: Reals) -> bool:
    """Whether a first column could number antennas at these x and y."""
    if (first < 0).any() or (first % 1).any():
        return False
    places = len(np.unique(x + 1j * y))
    counts_on = (np.diff(np.sort(first)) == 1).all()
    return places == len(first) or bool(counts_on and places > 1)


def _port_order(ports: Reals, lines: Sequence[int]) -> Indices:
    """The rows by their port, whose numbers must run on without a gap."""
    order = np.argsort(ports, kind="stable")
    breaks = np.flatnonzero(np.diff(ports[order]) != 1)
    if len(breaks):
        before, after = ports[order][breaks[0] : breaks[0] + 2]
        what = "is there twice" if before == after else f"follows port {before:g}"
        raise ValueError(f"line {lines[order[breaks[0] + 1]]}: port {after:g} {what}")
    return order
