"""A beam of any outline, with any level across it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals, set_fields
from .._geometry.region import Region, checked_region, outline_of
from .level_table import checked_level

# A direction whose length is this near 1 is on the horizon.
HORIZON_ROUNDING = 1e-12


def checked_directions(value: object) -> Region:
    """A region of (u, v) that holds some real direction."""
    region = checked_region("region", value)
    if outline_of(region).distance(np.zeros(1, complex))[0] > 1 + HORIZON_ROUNDING:
        raise ValueError(
            f"region {checks.show(region)} lies outside the visible disk, u^2 + v^2 <= 1; it is in "
            "direction cosines, and Region.cone and Region.sector take degrees"
        )
    return region


@dataclass(frozen=True)
class ShapedBeam:
    """A wanted beam over a `Region` of directions. It stands wherever a `Beam` can.

    Attributes:
        region: The main lobe, in (u, v). Only its visible part counts.
        guard: The width of the transition around it, in (u, v). The sidelobes lie beyond that.
        level: The wanted field across the region, on any scale, or None for a flat top. It is a
            function of (u, v), or a table: ``(u, values)``, ``(u, v, values)`` with values indexed
            [u, v], or rows of u and a value. Either is kept as a table, which can be called.
        amplitude: The beam's highest field, against the other beams'.
    """

    region: Region
    guard: float
    level: Any = None
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        outline = outline_of(checked_directions(self.region))
        guard = checks.real("guard", self.guard, 0)
        if guard >= 2:
            raise ValueError(
                f"guard={guard:g} is wider than all visible directions; it is a distance in "
                "(u, v), such as 0.17 for 10 degrees at broadside"
            )
        set_fields(self, guard=guard, amplitude=checks.positive("amplitude", self.amplitude))
        if self.level is not None:
            set_fields(self, level=checked_level(self.level, outline))
            if not self._highest_level > 0:
                raise ValueError("level is 0 all over the beam's region")

    @functools.cached_property
    def _highest_level(self) -> float:
        """Over the visible part of the region: on its edge, or on a line of the table."""
        outline = outline_of(self.region)
        spans = np.clip(outline.bounds, -1, 1).reshape(2, 2)
        u, v = (
            axis if len(axis) > 1 else np.linspace(low, high, 65)
            for axis, (low, high) in zip((self.level.u, self.level.v), spans, strict=True)
        )
        nodes = np.append(u[:, None] + 1j * v, 0)
        points = np.append(outline.nearest(nodes), outline.edge_points(2e-3))
        points = points[np.abs(points) <= 1 + HORIZON_ROUNDING]
        return float(self.level(points.real, points.imag).max())


def relative_level(beam: ShapedBeam, points: Complexes) -> Reals:
    """The wanted field at directions u + jv in the region, as a share of the beam's highest."""
    if beam.level is None:
        return np.ones(points.shape)
    return np.minimum(beam.level(points.real, points.imag) / beam._highest_level, 1)


def shaped_amplitude(beam: ShapedBeam, points: Complexes, least_guard: float = 1e-9) -> Reals:
    """What least squares aims at: the level in the region, falling linearly to 0 across the guard.

    A grid gives its ``least_guard``, so that no beam falls between its samples.
    """
    nearest = outline_of(beam.region).nearest(points)
    fall = np.abs(nearest - points) / max(beam.guard, least_guard)
    return beam.amplitude * relative_level(beam, nearest) * np.maximum(1 - fall, 0)
