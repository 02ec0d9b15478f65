"""A layout from delimited text, or from a sheet of a workbook."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...._checks.types import Indices, Reals
from ..cells import find_delimiter, looks_numeric, split
from ..lines import read_lines
from ..names import matching
from ..table import Table, find_header
from .axes import as_lengths, axes_among, has_an_axis, is_z, kind_of, require_both_axes
from .coordinates import Column, LayoutHints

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
    axes = axes_among(names, hints)
    assert axes is not None
    axes = axes._replace(heights=[k for k in axes.heights if _is_height(table, k, axes.kind)])
    if axes.kind != "geodetic":
        is_metres = axes.kind == "survey" and hints.frequency is not None
        table.require_unit(axes.x, hints.unit, "m" if is_metres else None)
    ports = matching(names, _PORT)[:1]
    errors = [] if table.has_header else matching(names, ("dx", "dy", "dz"))
    if not all(looks_numeric(text) for k in errors for text in table.texts(k)):
        raise _no_header(table, "")
    used = axes.places + ports + errors
    try:
        values = _values(table, used, axes.heights if hints.ignore_height else [])
    except ValueError as error:
        _values(table, [axes.x, axes.y, *ports, *errors], [])  # unless the fault is in these
        if hints.ignore_height:
            raise
        raise ValueError(f"{error}; set ignore_height to true to leave out that column") from None
    if not table.has_header and axes.kind == "xy":
        _require_coordinates([values[k] for k in axes.places], [values[k] for k in errors], table)
    order = _port_order(values[ports[0]], table.lines) if ports else np.arange(len(table.lines))
    return as_lengths(axes.kind, [(values[k][order], names[k]) for k in axes.places], hints)


def _is_height(table: Table, place: int, kind: str) -> bool:
    """An empty column gives no heights. Nor do words, or one text throughout, such as "1.6mm"."""
    texts = set(table.texts(place))
    varies = len(texts) > 1 and any(sign.isdigit() for text in texts for sign in text)
    return varies or (any(texts) and (kind == "geodetic" or is_z(table.names[place])))


def _no_header(table: Table, doubt: str) -> ValueError:
    return ValueError(
        f"line {table.lines[0]} has {len(table.names)} columns, and there is no header to tell "
        f"which is which{doubt}; add one that names them all, with {_EXPECTED}"
    )


def _values(table: Table, places: list[int], optional: list[int]) -> dict[int, Reals]:
    columns = table.complexes(*places, optional=optional)
    return dict(zip(places, map(table.real, places, columns), strict=True))


def _could_be_numbering(first: Reals, others: Reals) -> bool:
    """Whether a first column could number antennas whose x and y are the ``others``, (N, 2)."""
    if (first < 0).any() or (first % 1).any():
        return False
    places = len(np.unique(others, axis=0))
    counts_on = (np.diff(np.sort(first)) == 1).all()
    return places == len(first) or bool(counts_on and places > 1)


def _require_coordinates(coordinates: list[Reals], errors: list[Reals], table: Table) -> None:
    """Raise ValueError unless columns with no header can only be x, y and z."""
    first, *others = coordinates
    if any(column.any() for column in errors):
        raise _no_header(table, "")
    if len(others) == 2 and _could_be_numbering(first, np.column_stack(others)):
        raise _no_header(table, ": the first numbers could be x, or could number the antennas")


def _port_order(ports: Reals, lines: Sequence[int]) -> Indices:
    """The rows by their port, whose numbers must run on without a gap."""
    order = np.argsort(ports, kind="stable")
    breaks = np.flatnonzero(np.diff(ports[order]) != 1)
    if len(breaks):
        before, after = ports[order][breaks[0] : breaks[0] + 2]
        what = "is there twice" if before == after else f"follows port {before:g}"
        raise ValueError(f"line {lines[order[breaks[0] + 1]]}: port {after:g} {what}")
    return order
