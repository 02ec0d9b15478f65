"""Lines and disks of isotropic, uncoupled antennas with equal amplitudes, at broadside.

The records are the figures of ArtOreh/High-Precision-Sparse-Array-Synthesis and its planar sibling.
A line's figure and guard are those of its published layout, by `direct`. A disk's are as stated.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

import fastfaa
from fastfaa import Minimax, Problem, Region, ShapedBeam

from . import direct

# A disk's guard, times its radius.
DISK_GUARD = 0.81
_ROUNDING = 1e-8


class Row(NamedTuple):
    """One array. The ``size`` is a line's length or a disk's radius."""

    kind: str  # "line" or "disk"
    count: int
    size: float
    guard: float
    record_db: float = math.nan
    starts: int = 1
    spacing: float = 0.5

    def __str__(self) -> str:
        return f"{self.kind}, {self.count:,} in {self.size:g}"


def disk(count: int, radius: float, record_db: float = math.nan, starts: int = 1) -> Row:
    """With the records' guard."""
    return Row("disk", count, radius, DISK_GUARD / radius, record_db, starts)


DISK_OF_100 = disk(100, 4.5, -29.0, starts=8)
RECORDS = (
    Row("line", 78, 73, 0.015125, -23.71, starts=16),
    Row("line", 132, 90.5, 0.014202, -25.81, starts=8),
    Row("line", 251, 250.5, 0.004970, -27.68, starts=4),
    Row("line", 1000, 750, 0.001923, -31.13, starts=2),
    DISK_OF_100,
    disk(200, 5.5, -33.2, starts=4),
    disk(1000, 12.5, -37.0, starts=2),
    disk(600, 60, -21.80)._replace(spacing=2.5),
)


def problem_of(row: Row) -> Problem:
    """The row's rules."""
    is_line = row.kind == "line"
    return Problem(
        [ShapedBeam(Region.band(0, 0) if is_line else Region.point(0, 0), row.guard)],
        n_antennas=row.count,
        aperture=(row.size, 0) if is_line else Region.disk(0, 0, row.size),
        min_spacing=row.spacing,
        max_travel=math.inf,
        element="isotropic",
        coupling="none",
    )


def design_of(row: Row, seed: int = 0) -> fastfaa.Design:
    """The best of the row's starts."""
    request = Minimax(feed="uniform", starts=row.starts, seed=seed)
    return fastfaa.design(problem_of(row), request)


def judged_psll_db(row: Row, positions: np.ndarray) -> float:
    """With currents of 1. Raise ValueError for a layout that breaks the row's rules."""
    x, y = positions.T
    if row.kind == "line":
        outside = max(np.ptp(x) - row.size, np.abs(y).max())
    else:
        outside = np.hypot(x, y).max() - row.size
    too_close = row.spacing - pdist(positions).min()
    if len(positions) != row.count or max(outside, too_close) > _ROUNDING:
        raise ValueError(
            f"{row}: {len(positions)} antennas, {outside:g} outside and {too_close:g} too close"
        )
    psll_db = direct.line_psll_db if row.kind == "line" else direct.planar_psll_db
    return psll_db(positions, np.ones(row.count), row.guard)
