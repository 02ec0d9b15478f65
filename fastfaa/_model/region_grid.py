"""The samples for the figures of merit of shaped beams and of lines: a grid, and exact edges."""

import itertools
from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Reals
from .mean_samples import mean_samples
from .metrics import MetricsGrid, Powers
from .problem import Problem, line_axis, sides
from .region_samples import Zone, zone_samples
from .samples import Directions, Samples
from .zones import MAINLOBE, Zones, core_of

# Bytes for each sample at the peak: its direction and gain, twice while they are joined, and the
# field with its temporaries.
_SAMPLE_BYTES = 120.0
# The groups of samples. The beams' cores follow them.
NEAR, FAR, BEAMS, CORES = range(4)


def region_grid_bytes(problem: Problem, size: int) -> float:
    """The most memory that a `RegionGrid` and its figures take."""
    return _SAMPLE_BYTES * (np.pi / 4 * size**2 if line_axis(problem) is None else 16 * size)


def mainlobe_shares(problem: Problem, areas: Reals) -> Reals:
    """Of each beam: the strong ones count by their areas, of which none is under that of a lobe."""
    amplitudes = np.array([beam.amplitude for beam in problem.beams])
    lobe_area = np.prod(1 / np.maximum(sides(problem), 0.5))
    shares = np.maximum(areas, lobe_area) * (amplitudes >= MAINLOBE * amplitudes.max())
    return shares / shares.sum()


class RegionGrid(MetricsGrid):
    """The `Zones` of a problem on a grid, with their edges. A line's samples lie along one axis.

    Attributes:
        samples: The groups NEAR, FAR and BEAMS; and from CORES on, each beam's `mean_samples`.
    """

    def __init__(self, problem: Problem, size: int, far_field: Callable[..., Complexes]) -> None:
        super().__init__(problem, size)
        self._far_field = far_field
        zones = Zones(problem)
        groups = [
            zone_samples(problem, zone, size) for zone in (zones.near, zones.far, zones.beams)
        ]
        means = (mean_samples(problem, Zone.around(core_of(beam))) for beam in problem.beams)
        cores, areas = zip(*means, strict=True)
        self.samples = Samples.of(size, [*groups, *cores])
        self._groups = [slice(*ends) for ends in itertools.pairwise(self.samples.starts)]
        self._mainlobe_shares = mainlobe_shares(problem, np.array(areas))

    def group(self, index: int) -> Directions:
        """One group of the `samples`."""
        own = self._groups[index]
        return Directions(self.samples.cosines[:, own], self.samples.gains[own])

    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """See `MetricsGrid`."""
        u, v = self.samples.cosines
        field = self._far_field(positions, currents, u, v, phase_sign=self._problem.phase_sign)
        return self.powers_of(field.real**2 + field.imag**2)

    def powers_of(self, array_power: Reals) -> Powers:
        """From the square of the array factor at each of the `samples`, whoever computed it."""
        power = self.samples.gains * array_power
        near, far, beams = (float(power[own].max(initial=0)) for own in self._groups[:CORES])
        means = np.array([power[own].sum() for own in self._groups[CORES:]])
        mainlobe = self._mainlobe_shares @ means
        return Powers(max(near, far, beams), max(near, far), far, np.append(mainlobe, means))
