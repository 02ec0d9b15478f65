"""A layout from delimited text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...._common.types import Indices, Reals
from ..names import Name, matching
from ..table.table import Table
from .columns import X_NAMES, Y_NAMES, Z_NAMES, Column, Hints, preferred, require_flat

_PORT = {f"port{end}" for end in ("", "no", "nr", "num", "number", "index", "id")}


def read(path: Path, hints: Hints) -> list[Column]:
    """x and y, in the order of the ports."""

    def is_header(names: Sequence[Name]) -> bool:
        return bool(matching(names, X_NAMES) and matching(names, Y_NAMES))

    table = Table(path, is_header, {2: "xy"}, "the columns x and y", hints.decimal, hints.sheet)
    names = table.names
    places = [
        preferred(names, matching(names, keys), hints.unit, what)
        for keys, what in ((X_NAMES, "x"), (Y_NAMES, "y"))
    ]
    heights = matching(names, Z_NAMES)[:1]
    ports = matching(names, _PORT)[:1]
    table.require_unit(places[0], hints.unit)
    wanted = places + heights + ports
    x, y, *others = map(table.real, wanted, table.complexes(*wanted))
    if heights:
        require_flat(others[0], x, y)
    order = _port_order(others[-1], table.lines) if ports else np.arange(len(x))
    return [(x[order], names[places[0]]), (y[order], names[places[1]])]


def _port_order(ports: Reals, lines: Sequence[int]) -> Indices:
    """The rows by their port, whose numbers must run on without a gap."""
    order = np.argsort(ports, kind="stable")
    breaks = np.flatnonzero(np.diff(ports[order]) != 1)
    if len(breaks):
        before, after = ports[order][breaks[0] : breaks[0] + 2]
        what = "is there twice" if before == after else f"follows port {before:g}"
        raise ValueError(f"line {lines[order[breaks[0] + 1]]}: port {after:g} {what}")
    return order
