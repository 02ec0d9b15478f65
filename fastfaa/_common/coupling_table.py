"""The distances that a coupling table holds, for the layers under `CouplingLaw` too."""

import math
from typing import Protocol, runtime_checkable

from .conventions import LAYOUT_TOLERANCE
from .geometry import closest_pair, farthest_pair
from .types import Complexes, Reals

# By this many wavelengths a distance may pass an end, as a table's is rounded when it is written.
_OVERHANG = 1e-5 + LAYOUT_TOLERANCE


@runtime_checkable
class CouplingTable(Protocol):
    """The attributes of a `CouplingLaw`."""

    distance: Reals
    impedance: Complexes
    self_impedance: complex


def require_span(law: CouplingTable, low: float, high: float, why: str) -> None:
    """Raise ValueError unless the table holds these distances."""
    first, last = law.distance[0], law.distance[-1]
    if low < first - _OVERHANG or high > last + _OVERHANG:
        raise ValueError(
            f"the coupling table runs from {first:g} to {last:g} wavelengths, but {why} "
            f"{low:.6g} to {high:.6g} apart; extend the table, which is never extrapolated"
        )


def require_covered(law: CouplingTable, positions: Reals, least: float | None = None) -> None:
    """Raise ValueError unless the table holds a layout's distances. ``least`` saves a search."""
    if len(positions) > 1:
        low = closest_pair(positions)[0] if least is None else least
        x, y = positions[:, 0], positions[:, 1]
        box = math.hypot(x[x.argmax()] - x[x.argmin()], y[y.argmax()] - y[y.argmin()])
        if low < law.distance[0] - _OVERHANG or box > law.distance[-1] + _OVERHANG:
            require_span(law, low, farthest_pair(positions), "the antennas are")
