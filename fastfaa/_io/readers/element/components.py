"""The pattern of a solver's file that holds the complex field in two polarisations."""

import warnings
from collections.abc import Sequence

import numpy as np

from ...._checks.types import Reals
from ...._radiation.elements import ElementPattern
from ..names import name_of
from .columns import power_sum_for
from .field import field_from
from .grid import gridded
from .hints import Hints

THETA_AND_PHI = ("Etheta", "Ephi")


def part_names(components: Sequence[str]) -> list[str]:
    """The names of the real and imaginary parts of each of these."""
    return [f"{part}({component})" for component in components for part in ("Re", "Im")]


def pattern_from(
    angles: Reals, titles: Sequence[str], values: Reals, hints: Hints, lines: Sequence[int]
) -> ElementPattern:
    """From θ and φ, (2, rows), and the columns with these titles, (rows, columns)."""
    power_sum = power_sum_for([name_of(title) for title in titles], hints)
    used = [values[:, term.place] for term in power_sum]
    is_sound = (abs(angles) < 1e30).all(axis=0) & np.less(used, 1e30).all(axis=0)  # −inf is a null
    if not is_sound.all():
        raise ValueError(f"line {lines[int(is_sound.argmin())]} has a number that is not finite")
    field = field_from(power_sum, used, hints.scale, lines)
    return gridded(angles[0], angles[1], field, lines, hints)


def warn_of_frame(**axes: Sequence[float]) -> None:
    """Say so if the file's angles are taken about other axes than its model's x, y and z."""
    for name, axis in axes.items():
        along = axis["xyz".index(name)]
        if along < 0.9999 * np.linalg.norm(axis):
            direction = ", ".join(f"{value:.3g}" for value in axis)
            warnings.warn(
                f"the pattern's {name} axis lies along ({direction}) of the solver's model; it is "
                f"read in its own frame, so that axis becomes the array's {name}",
                stacklevel=2,
            )
            return
