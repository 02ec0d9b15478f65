"""The phases that point an array at its beams."""

from collections.abc import Iterable

import numpy as np

from .._checks.types import Complexes, Reals
from .._model.problem import Problem
from .._model.zones import middle_of

# Two steerings cancel if their correlation is under this: one has a grating lobe on the other.
_CANCELLING = -0.5


def phase_slope(problem: Problem, direction: complex) -> Reals:
    """Radians a wavelength, along x and along y, that steer toward u + jv."""
    return -2 * np.pi * problem.phase_sign * np.array([direction.real, direction.imag])


def steered(positions: Reals, slope: Reals) -> Complexes:
    """Unit excitations with that slope of phase; or a row of them for each row of slopes."""
    return np.exp(1j * (slope @ positions.T))


def steered_to_each(problem: Problem, positions: Reals, directions: Iterable[complex]) -> Complexes:
    """Σ amplitude·(unit excitations toward that beam's direction), phased from the layout's centre.

    A term that would cancel the earlier ones is reversed, so the sum is never zero.
    """
    centred = positions - positions.mean(axis=0)
    total = np.zeros(len(positions), complex)
    for beam, direction in zip(problem.beams, directions, strict=True):
        term = beam.amplitude * steered(centred, phase_slope(problem, direction))
        least = _CANCELLING * np.linalg.norm(total) * np.linalg.norm(term)
        total += -term if np.vdot(total, term).real < least else term
    return total


def mean_slope(problem: Problem) -> Reals:
    """Toward the middle of all the beams."""
    return phase_slope(problem, complex(np.mean([middle_of(beam) for beam in problem.beams])))
