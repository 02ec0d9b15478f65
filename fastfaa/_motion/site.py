"""Where the antennas move, the faults of some paths there, and the errors that name them."""

from typing import NamedTuple, Self

import numpy as np

from .._checks.conventions import LAYOUT_TOLERANCE, SPACING_SLACK
from .._checks.types import Complexes, Indices
from .._geometry.apertures import Aperture, outline_around, parts_of
from .._geometry.outline import Outline
from .._geometry.straight import line_of
from .curves import leaves, near_pairs, pieces_of
from .detours import Obstacles, obstacles_in

# No length that the planner steers by is under this share of the longest move.
_LEAST_SCALE = 0.01
# A way passes this share of the scale from an obstacle.
_CLEARANCE = 0.3
# An error names so many antennas or pairs.
_NAMED = 5
_NO_PAIRS = np.empty((0, 2), np.int64)
_NOBODY = np.empty(0, np.int64)


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
    return ", ".join(items[:_NAMED]) + more


class Faults(NamedTuple):
    """Of some paths."""

    pairs: Indices = _NO_PAIRS  # (K, 2), of antennas that come too close, the worst first
    outside: Indices = _NOBODY  # the antennas that leave the aperture

    def __bool__(self) -> bool:
        return bool(len(self.pairs) or len(self.outside))

    def refusal(self, remedy: str) -> ValueError:
        """For the user."""
        pairs = dict.fromkeys(f"{min(pair)} and {max(pair)}" for pair in self.pairs.tolist())
        causes = {
            "block each other": [*pairs],
            "find no way within the aperture": [*map(str, self.outside)],
        }
        named = (f"these antennas {what}: {_listed(own)}" for what, own in causes.items() if own)
        return ValueError(f"no plan was found: {'; '.join(named)} (counted from 0); {remedy}")


class Site(NamedTuple):
    """One move. ``scale`` is the spacing, or another length if that is tiny."""

    start: Complexes
    end: Complexes
    aperture: Aperture
    spacing: float
    scale: float
    obstacles: Obstacles

    @classmethod
    def of(cls, start: Complexes, end: Complexes, aperture: Aperture, spacing: float) -> Self:
        """From its first four fields."""
        scale = max(spacing, _LEAST_SCALE * float(np.abs(end - start).max()), LAYOUT_TOLERANCE)
        return cls(start, end, aperture, spacing, scale, obstacles_in(aperture, _CLEARANCE * scale))

    def faults_of(self, points: Complexes) -> Faults:
        """Exactly. The control points must be in the aperture: a rectangle then holds the paths."""
        pairs = near_pairs(points, self.spacing, np.empty(0), 0)
        _, gaps, _ = pairs.approach(points, np.zeros(len(points)))
        close = np.flatnonzero(gaps < -SPACING_SLACK)
        faults = Faults(pairs.indices[close[gaps[close].argsort()], 1:])
        if not isinstance(self.aperture, Outline):
            return faults
        outside = np.flatnonzero(leaves(self.aperture, *map(np.ravel, pieces_of(points))))
        return faults._replace(outside=np.unique(outside % len(self.start)))

    def require_ways(self, assign: bool) -> None:
        """Raise ValueError at once where no plan can exist."""
        start, end = self.start, self.end
        outline = outline_around(self.aperture)
        before, after = np.split(parts_of(np.append(start, end), outline), 2)
        if not assign and (before != after).any():
            faults = Faults(outside=np.flatnonzero(before != after))
            raise faults.refusal("each starts in one of its separate parts, and ends in another")
        for part in np.union1d(before, after):
            first, last = start[before == part], end[after == part]
            if len(first) != len(last):
                point = np.append(first, last)[0]
                raise ValueError(
                    f"the part of the aperture around ({point.real:.4g}, {point.imag:.4g}) holds "
                    f"{len(first)} antennas at the start and {len(last)} at the end, and none can "
                    "cross a gap to another part"
                )
        if not assign and self.spacing and (line := line_of(outline)):
            along = line.places(start).argsort()
            passing = np.flatnonzero(np.diff(line.places(end)[along]) < 0)
            if faults := Faults(np.column_stack([along[passing], along[passing + 1]])):
                raise faults.refusal(
                    "they cannot pass on a line, so let the plan assign the places"
                )
