"""The figures of merit that no finer grid would change: on exact zones, with their edges."""

from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Reals
from .mean_samples import mean_samples
from .metrics import Powers
from .peaks import Level, PeakSearch
from .problem import Problem, is_sampled_by_regions
from .region_grid import mainlobe_shares
from .region_samples import Zone, gains_at
from .zones import Zones, core_of, mainlobe_of

FarField = Callable[..., Complexes]
# A mean on samples so much closer than a search's is within 0.005 dB.
MEAN_FINENESS = 2


def power_pattern(
    problem: Problem, far_field: FarField, positions: Reals, currents: Complexes
) -> Level:
    """|y|² of one array, at directions u + jv."""

    def power(points: Complexes) -> Reals:
        u, v = points.real, points.imag
        field = far_field(positions, currents, u, v, phase_sign=problem.phase_sign)
        return gains_at(problem, points) * (field.real**2 + field.imag**2)

    return power


def converged_powers(
    problem: Problem, far_field: FarField, positions: Reals, currents: Complexes
) -> Powers:
    """Of any array, in the aperture or not."""
    spans = np.ptp(positions, axis=0)

    def mean_and_area(zone: Zone) -> tuple[float, float]:
        ((u, v), gains), area = mean_samples(problem, zone, spans, MEAN_FINENESS)
        field = far_field(positions, currents, u, v, phase_sign=problem.phase_sign)
        return gains @ np.abs(field) ** 2, area

    cores = [Zone.around(core_of(beam)) for beam in problem.beams]
    means, areas = np.transpose([mean_and_area(core) for core in cores])
    if is_sampled_by_regions(problem):
        mainlobe = mainlobe_shares(problem, areas) @ means
    else:
        mainlobe, _ = mean_and_area(mainlobe_of(problem))

    zones = Zones(problem)
    power = power_pattern(problem, far_field, positions, currents)
    near, far, beams = (
        PeakSearch(problem, zone, spans).highest(power)
        for zone in (zones.near, zones.far, zones.beams)
    )
    return Powers(max(near, far, beams), max(near, far), far, np.append(mainlobe, means))
