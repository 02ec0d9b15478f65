"""The field of a problem with `EmbeddedPatterns`, from the currents into its ports.

Its sum over the antennas has two polarisations, and takes the place of the array factor. It is on
the scale on which the ideal dipole has 1 for 1 A, and the element factor is then 1.
"""

import numpy as np

from .._checks.conventions import FIELD_OF_AN_AMPERE
from .._checks.types import Complexes, Reals
from .._radiation.embedded import EmbeddedPatterns
from .problem import Problem, port_impedances
from .samples import angles_of


def _driven(problem: Problem, currents: Complexes) -> tuple[EmbeddedPatterns, Complexes]:
    """The patterns, and the voltages of their own sources that give these currents."""
    patterns = problem.element
    assert isinstance(patterns, EmbeddedPatterns)
    return patterns, patterns._drive(port_impedances(problem)) @ currents


def embedded_fields(problem: Problem, currents: Complexes, theta: Reals, phi: Reals) -> Complexes:
    """(angles, 2), at flat angles in degrees."""
    patterns, voltages = _driven(problem, currents / FIELD_OF_AN_AMPERE)
    return patterns._fields(theta, phi, voltages)


def embedded_response(problem: Problem, u: Reals, v: Reals) -> Complexes:
    """B, (directions, 2, N): the field of 1 A into each port, while the others are open."""
    return embedded_fields(problem, np.eye(problem.n_antennas, dtype=complex), *angles_of(u, v))


def embedded_far_field(
    problem: Problem, positions: Reals, currents: Complexes, u: Reals, v: Reals, *, phase_sign: int
) -> Complexes:
    """The total field's magnitude, as a `FarField`. The patterns have the positions in them."""
    fields = embedded_fields(problem, currents, *angles_of(u.ravel(), v.ravel()))
    return np.linalg.norm(fields, axis=1).reshape(u.shape) + 0j


def embedded_watts(problem: Problem, currents: Complexes) -> float:
    """The radiated power."""
    patterns, voltages = _driven(problem, currents)
    return float(np.vdot(voltages, patterns._radiation @ voltages).real)
