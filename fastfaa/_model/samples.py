"""Groups of directions over which the levels of a pattern are taken."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks.types import Indices, Reals


class Directions(NamedTuple):
    """Samples of a pattern. A sample's power is its gain times that of the array factor."""

    cosines: Reals  # u and v, (2, samples)
    gains: Reals  # |f|², times any weight


class Samples(NamedTuple):
    """Several groups of `Directions`, end to end."""

    size: int  # of the even grid from which the compiled backend interpolates them
    cosines: Reals
    gains: Reals
    starts: Indices  # of each group, and then the end of the last

    @classmethod
    def of(cls, size: int, groups: Sequence[Directions]) -> "Samples":
        """Join the groups."""
        cosines = np.hstack([group.cosines for group in groups])
        gains = np.hstack([group.gains for group in groups])
        starts = np.cumsum([0, *(len(group.gains) for group in groups)])
        return cls(size, cosines, gains, starts)

    @property
    def empty_groups(self) -> Indices:
        """The groups that have no sample, and so no level."""
        return np.flatnonzero(np.diff(self.starts) == 0)
