"""A shaped beam's level against u, v or both: from a table, or as a problem file writes it out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import checks
from ..._checks.types import Reals
from ..._model.shaped_beam import LevelTable
from ..._radiation.elements import SCALES
from .lines import read_lines
from .names import Name, matching, only
from .table import Table, first_repeat

_SCALES = {scale.lower(): scale for scale in SCALES}
# The names of the level's column, with the scale that each says it has.
_LEVELS = {
    **dict.fromkeys(("field", "amplitude", "magnitude"), "field"),
    **dict.fromkeys(("level", "value", "gain", "pattern")),
    "power": "power",
    "db": "dB",
}
_BARE = {2: ("u", "value"), 3: ("u", "v", "value")}
_EXPECTED = "the columns u, or v, or both, as direction cosines; and one of field, power and dB"
# Its field is the largest number that any input may be.
_MOST_DB = 600.0


def _field_of(values: ArrayLike, scale: str) -> Reals:
    """Magnitudes, from levels on one of the `SCALES`. −inf dB is a field of 0."""
    levels = checks.converted("level", values, np.float64)
    if scale == "dB":
        return 10 ** (checks.reals("level", np.maximum(levels, -1e30)).clip(max=_MOST_DB) / 20)
    if checks.reals("level", levels).min(initial=0) < 0:
        raise ValueError(
            f"level goes down to {levels.min():g}, and a {scale} cannot be negative; "
            "if it is in decibels, name it dB"
        )
    return np.sqrt(levels) if scale == "power" else levels


def _is_header(names: Sequence[Name]) -> bool:
    return bool(matching(names, ("u", "v"))) and bool(matching(names, _LEVELS))


def _scale(name: Name, given: str | None) -> str:
    if name.unit not in (None, "dB"):
        raise ValueError(f"{name.text!r} is in {name.unit}, which is no level")
    stated = name.unit or _LEVELS[name.key]
    if given and stated and given != stated:
        raise ValueError(f"{name.text!r} says that it is {stated}, but scale is {given!r}")
    scale = given or stated or ("field" if name.key == "level" else None)
    if scale is None:
        raise ValueError(
            "nothing says what its levels are; name their column field, power or dB, or give one "
            "of those as scale"
        )
    return scale


def _on_a_grid(u: Reals, v: Reals, field: Reals, lines: Sequence[int]) -> LevelTable:
    """From a row for each direction, in any order."""
    (u_axis, row), (v_axis, column) = (np.unique(x, return_inverse=True) for x in (u, v))
    places = row * len(v_axis) + column
    if (repeat := first_repeat(places)) is not None:
        raise ValueError(f"line {lines[repeat]}: that direction is there twice")
    if len(places) < len(u_axis) * len(v_axis):
        raise ValueError(
            f"it has {len(u_axis):,} values of u and {len(v_axis):,} of v, but only "
            f"{len(places):,} rows; give a row for every pair"
        )
    return LevelTable(u_axis, v_axis, field[np.argsort(places)].reshape(len(u_axis), len(v_axis)))


def _require_cosines(name: str, values: Reals) -> None:
    """Raise ValueError for an axis in degrees. A table may reach a little beyond the horizon."""
    if np.abs(values).max(initial=0) > 2:
        raise ValueError(
            f"{name} reaches {values.flat[np.abs(values).argmax()]:g}, but it is a direction "
            "cosine, from -1 to 1; for an angle from broadside, give its sine"
        )


def read_level(
    path: Path, *, scale: str | None = None, decimal: str | None = None, sheet: str | None = None
) -> LevelTable:
    """`ShapedBeam.level`. ``scale`` is one of the `SCALES`, unless the header says."""
    given = None if scale is None else checks.word("scale", scale, SCALES)
    with checks.naming(path):
        table = Table(read_lines(path, sheet), _is_header, _BARE, _EXPECTED, decimal)
        names = table.names
        level = only(names, matching(names, _LEVELS), "the level")
        axes = {key: only(names, found, key) for key in "uv" if (found := matching(names, [key]))}
        columns = table.complexes(*axes.values(), level, lowest=-np.inf)
        levels = columns[level]
        cosines = {key: np.zeros(len(levels)) for key in "uv"}
        for key, place in axes.items():
            if names[place].unit:
                raise ValueError(f"{names[place].text!r} must be a direction cosine, with no unit")
            cosines[key] = table.real(place, columns[place])
            _require_cosines(key, cosines[key])
        finite = table.real(level, np.where(levels == -np.inf, -1e30, levels))
        field = _field_of(finite, _scale(names[level], given))
        return _on_a_grid(cosines["u"], cosines["v"], field, table.lines)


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
        _require_cosines(key, axis)
    field = _field_of(table[scales[0]], _SCALES[scales[0]])
    if field.shape != tuple(map(len, axes.values())):
        each = " and, in that, ".join(f"each of the {len(x)} {key}" for key, x in axes.items())
        raise ValueError(f"{scales[0]} must have an entry for {each}, but has shape {field.shape}")
    u, v = (axes.get(key, np.zeros(1)) for key in "uv")
    return LevelTable(u, v, field.reshape(len(u), len(v)))
