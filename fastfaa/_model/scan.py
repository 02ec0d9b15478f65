"""A problem with its beams steered elsewhere, and the directions that sample a scan range.

A direction is u + jv.
"""

import cmath
import dataclasses
import math

import numpy as np

from .._checks import checks
from .._checks.types import Complexes
from .._geometry.apertures import outline_around
from .._geometry.region import moved
from .._geometry.straight import line_of
from .problem import AnyBeam, Beam, Problem, aperture_of, sides
from .shaped_beam import HORIZON_ROUNDING, LevelTable, ShapedBeam
from .zones import middle_of

# Between two directions on the edge of the range, a lobe can come in over the horizon unseen. It
# does so by this share of its width 1/L between the first ones, and between the trial ones.
_FIRST_UNSEEN = 0.2
_TRIAL_UNSEEN = 0.05
_LEAST_AZIMUTHS = 7
# Trial directions inside the range, where the worst state seldom lies.
_INNER_TRIALS = 8
_GOLDEN_TURN = (3 - math.sqrt(5)) / 2


def angles_at(direction: complex) -> tuple[float, float]:
    """θ, and φ from 0 to 360, in degrees. They are rounded, so that 45 stays 45."""
    theta = round(math.degrees(math.asin(min(abs(direction), 1))), 9)
    return theta, round(math.degrees(cmath.phase(direction)), 9) % 360 if theta else 0.0


def aim_of(problem: Problem) -> tuple[float, float]:
    """θ and φ of its first beam's middle."""
    return angles_at(middle_of(problem.beams[0]))


def _moved_sector(beam: Beam, centre: complex) -> Beam:
    """With the half widths that keep its size in (u, v). Over the z axis it becomes a cap."""
    old = abs(middle_of(beam))
    radial = old - math.sin(math.radians(max(beam.theta - beam.half_width_theta, -90)))
    if beam.half_width_phi < 180:
        across = old * math.radians(beam.half_width_phi)
    elif old <= radial:
        across = radial
    else:
        raise ValueError("a ring cannot move as a Beam; ask for a ShapedBeam of a Region.sector")
    theta, phi = angles_at(centre)
    inner = abs(centre) - radial
    in_theta = theta - math.degrees(math.asin(max(inner, -1)))
    in_phi = math.degrees((across or radial) / abs(centre)) if inner > 0 else math.inf
    return Beam(theta, phi, in_theta, in_phi, beam.flat_top, beam.amplitude)


def _moved_beam(beam: AnyBeam, shift: complex) -> AnyBeam:
    centre = middle_of(beam) + shift
    if abs(centre) > 1 + HORIZON_ROUNDING:
        raise ValueError(
            f"its middle would lie at (u, v) = ({centre.real:.3g}, {centre.imag:.3g}), outside the "
            "visible disk, u^2 + v^2 <= 1"
        )
    if isinstance(beam, Beam):
        return _moved_sector(beam, centre)
    table = beam.level
    level = table and LevelTable(table.u + shift.real, table.v + shift.imag, table.field)
    return ShapedBeam(moved(beam.region, 1.0, shift), beam.guard, level, beam.amplitude)


def steered_problem(problem: Problem, theta: object, phi: object) -> Problem:
    """See `Problem.steered`."""
    azimuth = checks.real("phi", phi, -1e6, 1e6)
    polar = checks.real("theta", theta)
    if polar > 90:
        raise ValueError(f"theta={polar:g} is beyond the horizon at 90, outside the visible disk")
    shift = middle_of(Beam(polar, azimuth)) - middle_of(problem.beams[0])
    if abs(shift) < HORIZON_ROUNDING:
        return problem
    beams = []
    for index, beam in enumerate(problem.beams):
        with checks.naming(f"beams[{index}] steered to theta={polar:g}, phi={azimuth:g}"):
            beams.append(_moved_beam(beam, shift))
    return dataclasses.replace(problem, beams=beams)


@dataclasses.dataclass(frozen=True)
class ScanRange:
    """All directions up to ``max_theta``. A line scans only in the plane through it and +z."""

    problem: Problem
    max_theta: float

    @property
    def _sine(self) -> float:
        return math.sin(math.radians(self.max_theta))

    @property
    def _heading(self) -> complex | None:
        line = line_of(outline_around(aperture_of(self.problem)))
        return line.heading if line else None

    def reaches(self, direction: complex) -> bool:
        """Whether the beam passes over it. That of a line is a whole cone."""
        heading = self._heading
        return abs((direction / heading).real if heading else direction) <= self._sine

    def _problems(self, shares: Complexes) -> list[Problem]:
        """Steered to directions in the unit disk, which stands for the range."""
        return [steered_problem(self.problem, *angles_at(self._sine * each)) for each in shares]

    def _edge(self, unseen: float, offset: float) -> Complexes:
        """Of a plane. Their number is odd, since opposite directions have much the same lobes."""
        lobes = max(sides(self.problem)) * self._sine * (1 + self._sine)
        count = max(math.ceil(np.pi * math.sqrt(lobes / (2 * unseen))), _LEAST_AZIMUTHS) | 1
        return np.exp(2j * np.pi * (np.arange(count) + offset) / count)

    def _require_all_visible(self) -> None:
        """In a plane, each other beam comes nearest to the horizon in its own direction."""
        first, *others = map(middle_of, self.problem.beams)
        self._problems(np.exp(1j * np.angle(np.subtract(others, first))))

    def first(self) -> list[Problem]:
        """At broadside, and around the edge; or a ValueError if a beam leaves the visible disk."""
        heading = self._heading
        if not heading:
            self._require_all_visible()
        edge = [heading, -heading] if heading else self._edge(_FIRST_UNSEEN, 0)
        return self._problems(np.append(0, edge))

    def trials(self, number: int) -> list[Problem]:
        """Set ``number`` of the directions between. No two sets have a direction in common."""
        offset = (number + 1) * _GOLDEN_TURN % 1
        shares = (np.arange(_INNER_TRIALS) + offset) / _INNER_TRIALS
        if heading := self._heading:
            return self._problems((2 * shares - 1) * complex(heading))
        turns = _GOLDEN_TURN * np.arange(_INNER_TRIALS) + offset
        inner = np.sqrt(shares) * np.exp(2j * np.pi * turns)
        return self._problems(np.append(self._edge(_TRIAL_UNSEEN, offset), inner))
