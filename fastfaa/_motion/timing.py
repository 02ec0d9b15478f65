"""The pieces of time that all paths share, and the limits on speed and acceleration in them.

A path is given by its *controls*, of which the first is its start and the last its end. With no
limit on acceleration they are its corners. With one they are those of a quadratic B-spline, which
starts and ends at rest, and has one acceleration in each piece. Its velocity is then linear in each
piece, and so is greatest at an end of one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals

# A share of the duration under which a time is none.
_ROUNDING = 1e-9


class Actuator(NamedTuple):
    """In wavelengths and seconds."""

    speed: float
    acceleration: float

    def ramp(self, distance: float) -> float:
        """How long it speeds up in its quickest move over a distance."""
        return min(self.speed / self.acceleration, math.sqrt(distance / self.acceleration))

    def duration(self, distance: float) -> float:
        """Of that move."""
        ramp = self.ramp(distance)
        top = self.acceleration * ramp if ramp else self.speed
        return ramp + distance / top


class Timing(NamedTuple):
    """Matrices multiply the controls, (controls, N).

    Attributes:
        times: At which the pieces begin, and the last one ends.
        progress: The controls of the quickest straight move, as shares of its length.
        to_points: Gives the Bézier points of the pieces.
        rates: Gives the velocities and the changes of velocity, times the mean length of a piece.
        limits: Of those, as a column.
        exponents: The power of the duration by which each limit grows: 1 or 2, as a column.
    """

    times: Reals
    progress: Reals
    to_points: Reals
    rates: Reals
    limits: Reals
    exponents: Reals

    def stretch_of(self, controls: Complexes) -> float:
        """The factor on the `times` at which these paths just keep the limits."""
        return float(((np.abs(self.rates @ controls) / self.limits) ** (1 / self.exponents)).max())


def _cornered(speed: float, duration: float, pieces: int) -> Timing:
    shares = np.linspace(0, 1, pieces + 1)
    corners = np.eye(pieces + 1)
    to_points = np.insert(corners, np.arange(1, pieces + 1), (corners[1:] + corners[:-1]) / 2, 0)
    ones = np.ones((pieces, 1))
    limits = speed * duration / pieces * ones
    return Timing(duration * shares, shares, to_points, np.diff(corners, axis=0), limits, ones)


def _smooth(actuator: Actuator, ramp: float, cruise: float, pieces: int) -> Timing:
    """The pieces end where the quickest move stops speeding up, and where it begins to slow."""
    duration = 2 * ramp + cruise
    counts = [math.ceil(pieces * part / duration) for part in (ramp, cruise, ramp)]
    lengths = np.repeat([ramp, cruise, ramp], counts) / np.repeat(counts, counts)
    times = np.append(0, np.cumsum(lengths))
    between = (lengths[1:] + lengths[:-1]) / 2
    speeds = np.minimum(np.minimum(times, duration - times)[1:-1] / ramp, 1)
    progress = np.append(0, np.cumsum(speeds * between))

    middles = np.eye(len(lengths))
    velocities = np.pad(np.diff(middles, axis=0) / between[:, None], ((1, 1), (0, 0)))
    ends = np.vstack([middles - velocities[:-1] * lengths[:, None] / 2, middles[-1]])
    to_points = np.insert(ends, np.arange(1, len(ends)), middles, 0)
    rates = lengths.mean() * np.vstack([velocities[1:-1], np.diff(velocities, axis=0)])
    limits = np.append(np.full(len(between), actuator.speed), actuator.acceleration * lengths)
    exponents = np.repeat([1.0, 2.0], [len(between), len(lengths)])
    columns = lengths.mean() * limits[:, None], exponents[:, None]
    return Timing(times, progress / progress[-1], to_points, rates, *columns)


def timing_for(actuator: Actuator, distance: float, pieces: int) -> Timing:
    """About so many pieces of the quickest move over a distance."""
    ramp, duration = actuator.ramp(distance), actuator.duration(distance)
    if ramp < _ROUNDING * duration:
        return _cornered(actuator.speed, duration, pieces)
    cruise = max(duration - 2 * ramp, 0)
    if cruise < _ROUNDING * duration:
        cruise = 0
    elif pieces > 1:  # in a very short piece, a path that is bent could not change its velocity
        cruise = max(cruise, duration / pieces / 2)
    return _smooth(actuator, ramp, cruise, pieces)
