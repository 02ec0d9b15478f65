"""A shaped beam's level as a problem file writes it out: ``{u = [...], db = [...]}``."""

import numpy as np

from .._checks import checks
from .._model.shaped_beam import LevelTable
from .readers.level import SCALES, field_of, require_cosines

_SCALES = {scale.lower(): scale for scale in SCALES}


def level_from(table: object) -> LevelTable:
    """From lists of u, of v or of both, and one of levels, whose key is their scale."""
    if not isinstance(table, dict):
        raise ValueError(
            "expected a table such as { u = [0.1, 0.5], db = [0, -14] }, or the name of a file, "
            f"got {checks.show(table)}"
        )
    checks.known_keys(table, ["u", "v", *_SCALES, "file"])
    scales = [key for key in table if key in _SCALES]
    axes = {key: checks.reals(key, table[key]) for key in "uv" if key in table}
    if len(scales) != 1 or not axes:
        raise ValueError(f"it needs u, or v, or both; and just one of {', '.join(_SCALES)}")
    for key, axis in axes.items():
        if axis.ndim != 1 or not axis.size:
            raise ValueError(f"{key} must be a list of numbers, got {checks.show(table[key])}")
        require_cosines(key, axis)
    field = field_of(table[scales[0]], _SCALES[scales[0]])
    if field.shape != tuple(map(len, axes.values())):
        each = " and, in that, ".join(f"each of the {len(x)} {key}" for key, x in axes.items())
        raise ValueError(f"{scales[0]} must have an entry for {each}, but has shape {field.shape}")
    u, v = (axes.get(key, np.zeros(1)) for key in "uv")
    return LevelTable(u, v, field.reshape(len(u), len(v)))
