"""An element pattern from a file."""

import os

from ...._common import checks
from ...._model.elements import SCALES, ElementPattern
from ..formats import format_of

# Modules in this folder, each with ``recognises(path)`` and ``read(path, scale, column, decimal)``,
# which gives an `ElementPattern`. The last one takes whatever the others do not.
_FORMATS = ("table",)


def read_element(
    path: str | os.PathLike[str],
    scale: str,
    *,
    column: str | None = None,
    decimal: str | None = None,
) -> ElementPattern:
    """An element's pattern, for `Problem.element`, from a table with a row for each direction.

    Args:
        path: A table with the columns theta, phi and the pattern. Leave phi out if the pattern does
            not depend on it. Angles are in degrees, unless their names say radians.
        scale: What the pattern's column holds: "field", "power" or "dB".
        column: Its name, if the table has several.
        decimal: "." or ",", for a table whose numbers can be read both ways.
    """
    file = checks.path("path", path)
    scale = checks.word("scale", scale, SCALES)
    with checks.naming(file):
        return format_of(file, __name__, _FORMATS).read(file, scale, column, decimal)
