"""The phases that point an array at its beams."""

import functools

import numpy as np

from ..._common.regions.region import outline_of
from ..._common.types import Complexes, Reals
from ..._model.problem import AnyBeam, Beam, Problem
from ..._model.region_samples import centroid


@functools.lru_cache(maxsize=16)  # every search of every start asks
def middle_of(beam: AnyBeam) -> complex:
    """As u + jv: a `Beam`'s own direction, or the centroid of a region's visible part."""
    if isinstance(beam, Beam):
        return complex(np.sin(np.radians(beam.theta)) * np.exp(1j * np.radians(beam.phi)))
    return centroid(outline_of(beam.region))


def phase_slope(problem: Problem, direction: complex) -> Reals:
    """Radians a wavelength, along x and along y, that steer toward u + jv."""
    return -2 * np.pi * problem.phase_sign * np.array([direction.real, direction.imag])


def steered(positions: Reals, slope: Reals) -> Complexes:
    """Unit excitations with that slope of phase."""
    return np.exp(1j * (positions @ slope))


def mean_slope(problem: Problem) -> Reals:
    """Toward the middle of all the beams."""
    return phase_slope(problem, complex(np.mean([middle_of(beam) for beam in problem.beams])))
