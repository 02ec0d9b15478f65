"""The directions on which the search takes the sidelobes and the peak."""

import numpy as np

from ..._model.beam_grid import BeamGrid
from ..._model.metrics import MetricsGrid
from ..._model.problem import Problem
from ..._model.region_samples import region_samples, zone_samples
from ..._model.samples import Directions
from ..._model.zones import MAINLOBE, Zones, core_of
from .beam_lobes import beam_lobes
from .directions import Lobes, search_grid


def _region_lobes(problem: Problem, size: int) -> Lobes:
    zones = Zones(problem)
    strongest = max(beam.amplitude for beam in problem.beams)
    strong = (beam for beam in problem.beams if beam.amplitude >= MAINLOBE * strongest)
    cosines, gains = zip(*(region_samples(problem, core_of(b), size) for b in strong), strict=True)
    return Lobes(
        near=zone_samples(problem, zones.near, size),
        far=zone_samples(problem, zones.far, size),
        peak=Directions(np.hstack(cosines), np.hstack(gains)),
    )


def lobe_samples(problem: Problem, metrics_grid: MetricsGrid, size: int | None = None) -> Lobes:
    """On a grid of that size, or else on the `search_grid`, in the figures' own zones."""
    size = size or search_grid(problem)
    if isinstance(metrics_grid, BeamGrid):
        lobes = beam_lobes(problem, metrics_grid, size)
    else:
        lobes = _region_lobes(problem, size)
    if not lobes.near.gains.size + lobes.far.gains.size:
        raise ValueError(
            "the beams and their guards fill the hemisphere, so there is no sidelobe to lower"
        )
    if not lobes.peak.gains.any():
        raise ValueError("the element radiates nothing toward any part of the beams")
    return lobes
