"""The figures of a line whose antennas may stand beside it, as those of a built one do.

Its array factor then changes around each cone, so one sample a cone no longer serves.
"""

import math
from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Reals
from .._runtime.machine import require_memory
from .metrics import Powers
from .problem import Problem, line_axis, sides
from .region_grid import BEAMS, CORES, FAR, NEAR, RegionGrid
from .region_samples import Zone, directions_at, gains_at, points_of
from .samples import Directions
from .zones import Zones, core_of

# A layout this narrow, in wavelengths, is straight: its width changes no field by 1e-8.
_STRAIGHT = 1e-9
# Directions around a cone: both horizons and the zenith, and 13 more for each lobe across the line.
_LEAST_AROUND = 3
_AROUND_A_WAVELENGTH = 41
# A mean takes at least this many, for the element's pattern.
_LEAST_FOR_A_MEAN = 12
# Bytes for each direction at the peak, with the field's temporaries.
_DIRECTION_BYTES = 160.0
# For a straight layout: for each cone, for each 1/L of a beam while its mean's samples are found,
# and for the field's table (measured).
_CONE_BYTES = 250.0
_MEAN_BYTES = 30_000.0
_FIELD_BYTES = 4e6


def line_grid_bytes(problem: Problem, size: int) -> float:
    """The most memory that a `LineGrid` and the figures of a straight layout take."""
    boxes = np.array([Zone.around(core_of(beam)).bounds for beam in problem.beams])
    widest = np.diff(boxes)[:, 2 if line_axis(problem) else 0].max()
    return float(_CONE_BYTES * size + _MEAN_BYTES * widest * max(sides(problem)) + _FIELD_BYTES)


def count_around(problem: Problem, positions: Reals) -> int:
    """The directions that a layout needs around each cone; 1 if the problem's own samples serve."""
    axis = line_axis(problem)
    width = 0.0 if axis is None else float(np.ptp(positions[:, 1 - axis]))
    if width <= _STRAIGHT:
        return 1
    return _LEAST_AROUND + 2 * math.ceil(_AROUND_A_WAVELENGTH * width / 2)


def _around(problem: Problem, own: Directions, across: Callable[[Reals], Reals]) -> Complexes:
    """Indexed [cone, direction]. ``across`` gives the second cosines from each cone's largest."""
    axis = line_axis(problem)
    along = own.cosines[axis or 0, :, None]
    other = across(np.sqrt(np.maximum(1 - along**2, 0)))
    return other + 1j * along if axis else along + 1j * other


def _require_room(cones: int, count: int) -> None:
    what = "the pattern of a layout that lies off its line"
    advice = "give the problem an aperture that holds the layout, or use a smaller grid"
    require_memory(_DIRECTION_BYTES * cones * count, what, advice)


def widened(problem: Problem, zone: Zone, own: Directions, count: int) -> Directions:
    """A zone's ``own`` samples, and those of ``count`` around each of their cones that it holds."""
    if count == 1:
        return own
    _require_room(len(own.gains), count)
    shares = np.cos(np.linspace(0, np.pi, count))
    points = _around(problem, own, lambda horizon: horizon * shares).ravel()
    points = np.append(points_of(own), points[zone.holds(points)])
    return directions_at(points, gains_at(problem, points))


def _widened_mean(problem: Problem, zone: Zone, own: Directions, count: int) -> Directions:
    """The same for `mean_samples`. Each cone keeps its sum of gains."""
    count = max(count, _LEAST_FOR_A_MEAN)
    _require_room(len(own.gains), count)
    ends = np.reshape(zone.bounds, (2, 2))[0 if line_axis(problem) else 1]
    shares = (np.arange(count) + 0.5) / count

    def across(horizon: Reals) -> Reals:
        low, high = (np.clip(end, -horizon, horizon) for end in ends)
        return np.asarray(low + (high - low) * shares)

    points = _around(problem, own, across)
    gains = gains_at(problem, points) * zone.holds(points.ravel()).reshape(points.shape)
    is_missed = ~gains.any(axis=1)  # where the region is too thin for these directions
    points[is_missed] = points_of(own)[is_missed, None]
    gains[is_missed] = 1
    gains *= (own.gains / gains.sum(axis=1))[:, None]
    return directions_at(points.ravel(), gains.ravel())


class LineGrid(RegionGrid):
    """The `RegionGrid` of a line, which also samples around the cones if a layout needs that."""

    def __init__(self, problem: Problem, size: int, far_field: Callable[..., Complexes]) -> None:
        super().__init__(problem, size, far_field)
        self._groups_around: dict[int, list[Directions]] = {}

    def _groups_for(self, count: int) -> list[Directions]:
        """As the groups of the `samples`. Like layouts share them."""
        if groups := self._groups_around.get(count):
            return groups
        p = self._problem
        zones = Zones(p)
        highest = {NEAR: zones.near, FAR: zones.far, BEAMS: zones.beams}
        groups = [widened(p, highest[k], self.group(k), count) for k in range(CORES)]
        for k, beam in enumerate(p.beams, CORES):
            groups.append(_widened_mean(p, Zone.around(core_of(beam)), self.group(k), count))
        self._groups_around = {count: groups}
        return groups

    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """See `MetricsGrid`."""
        count = count_around(self._problem, positions)
        if count == 1:
            return super().powers(positions, currents)
        sign = self._problem.phase_sign
        powers = [
            gains * np.abs(self._far_field(positions, currents, u, v, phase_sign=sign)) ** 2
            for (u, v), gains in self._groups_for(count)
        ]
        near, far, beams = (float(power.max(initial=0)) for power in powers[:CORES])
        means = np.array([power.sum() for power in powers[CORES:]])
        mainlobe = self._mainlobe_shares @ means
        return Powers(max(near, far, beams), max(near, far), far, np.append(mainlobe, means))
