"""One try at paths that keep the spacing and the aperture in a given time.

L-BFGS lowers the squares by which the paths break those and the actuator's limits. It aims at some
room beyond the spacing, so that the spacing itself is soon kept.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals
from .._geometry.outline import Outline
from .._geometry.repair import PackedOutline
from .._methods.lbfgs import Trial, descend
from ..kernels.minimax import RUN, two_loop
from .curves import Pairs, near_pairs
from .site import Faults, Site
from .timing import Timing

# A plan may be slower than its try by this factor.
NEARLY = 1.002
# The paths are tested after so many steps. A try ends when so many tests have left this share of
# the penalty, or more.
_STEPS_A_TEST = 10
_PATIENCE = 10
_STALLED = 0.7
# Shares of the site's scale: by which the pairs' list reaches farther than it must, and by which
# the first paths are scattered, so that two antennas that meet head on have a side to choose.
_SKIN = 0.5
_SCATTER = 1e-3
# A corner of the aperture is kept at this many times the room.
_AROUND_A_CORNER = 10
# An obstacle is so much stiffer than an antenna, or a crowd would push its paths over a corner.
_OBSTACLE_WEIGHT = 30


def _times(matrix: Reals, points: Complexes) -> Complexes:
    """Their product, with no complex copy of the matrix."""
    return (matrix @ points.view(float)).view(complex)


class Plan(NamedTuple):
    """Paths that keep the actuator's limits."""

    points: Complexes  # as `curves` takes them
    times: Reals
    stretch: float  # of those times, over the timing's own
    faults: Faults


def plan_of(site: Site, timing: Timing, controls: Complexes) -> Plan:
    """As quick as the actuator allows, and with its exact tests."""
    points = _times(timing.to_points, controls)
    stretch = timing.stretch_of(controls)
    return Plan(points, stretch * timing.times, stretch, site.faults_of(points))


class Penalty:
    """Of one try, as a function of all controls but those at the two ``ends``."""

    def __init__(
        self, site: Site, timing: Timing, ends: Complexes, stretch: float, room: float
    ) -> None:
        self._site = site
        self._timing = timing
        self._ends = ends
        self._limits = timing.limits * stretch**timing.exponents
        self._room = room * timing.to_points[:, 1:-1].sum(axis=1)
        self._disks = np.where(site.obstacles.radii, site.obstacles.radii, _AROUND_A_CORNER * room)
        self._fixed = np.tile(site.obstacles.centres, (len(self._room), 1))
        self._outline = PackedOutline(site.aperture) if isinstance(site.aperture, Outline) else None
        self._shape = len(timing.progress) - 2, ends.shape[1]
        self._size = 2 * self._shape[0] * self._shape[1]
        self._listed_at: Complexes | float = np.inf

    def vector(self, inner: Complexes) -> Reals:
        """Of the controls between the ends, padded for the two-loop recursion."""
        return np.append(inner.view(float), np.zeros(-self._size % RUN))

    def controls(self, vector: Reals) -> Complexes:
        """All of them."""
        inner = vector[: self._size].view(complex).reshape(self._shape)
        return np.concatenate([self._ends[:1], inner, self._ends[1:]])

    def inside(self, controls: Complexes) -> Complexes:
        """The aperture's nearest point to each of those between the ends."""
        pairs = controls[1:-1].view(float).reshape(-1, 2)
        if self._outline:
            nearest = self._outline.nearest(pairs)
        else:
            nearest = np.minimum(np.maximum(pairs, 0), np.array(self._site.aperture))
        return nearest.view(complex).reshape(self._shape)

    def __call__(self, vector: Reals) -> Trial[tuple[Pairs, Reals]]:
        """Its details are the pairs, and their gaps."""
        timing, site = self._timing, self._site
        controls = self.controls(vector)
        points = np.hstack([_times(timing.to_points, controls), self._fixed])
        skin = _SKIN * site.scale
        if np.abs(controls - self._listed_at).max() > skin / 2:
            listed = near_pairs(points, site.spacing, self._disks, skin + self._room.max())
            is_fixed = listed.indices[:, 2] >= controls.shape[1]
            self._pairs, self._at_obstacles = listed.chosen(~is_fixed), listed.chosen(is_fixed)
            self._listed_at = controls
        value, gaps, in_points = self._pairs.approach(points, self._room)
        if len(self._at_obstacles.radii):
            more, _, in_more = self._at_obstacles.approach(points, self._room)
            value += _OBSTACLE_WEIGHT * more
            in_points += _OBSTACLE_WEIGHT * in_more
        gradient = _times(timing.to_points.T, in_points)[:, : controls.shape[1]]

        rates = _times(timing.rates, controls)
        sizes = np.maximum(np.abs(rates), self._limits)
        over = rates * (1 - self._limits / sizes)
        outside = controls[1:-1] - self.inside(controls)
        gradient = (gradient + _times(timing.rates.T, over))[1:-1] + outside
        value += (np.vdot(over, over).real + np.vdot(outside, outside).real) / 2
        return Trial(vector, value, self.vector(gradient), (self._pairs, gaps))


def _descent(penalty: Penalty, vector: Reals) -> Iterator[Trial[tuple[Pairs, Reals]]]:
    """The start, and then every few steps, until the penalty falls no more."""
    yield penalty(vector)
    trials = descend(penalty, vector, two_loop)
    values: deque[float] = deque(maxlen=_PATIENCE)
    while some := list(itertools.islice(trials, _STEPS_A_TEST)):
        yield some[-1]
        values.append(some[-1].value)
        if len(values) == _PATIENCE and values[-1] >= _STALLED * values[0]:
            return


def bent(
    site: Site, timing: Timing, controls: Complexes, stretch: float, room: float
) -> tuple[Plan, Complexes, Reals]:
    """From first controls, for ``stretch`` times the timing: the plan, which may have faults.

    With it come its controls, and each antenna's blame for the spacing that is still broken.
    """
    penalty = Penalty(site, timing, controls[[0, -1]], stretch, room)
    scatter = np.random.default_rng(0).normal(0, _SCATTER * site.scale, 2 * controls[1:-1].size)
    first = controls[1:-1] + scatter.view(complex).reshape(-1, controls.shape[1])
    for trial in _descent(penalty, penalty.vector(first)):
        controls = penalty.controls(trial.x)
        controls[1:-1] = penalty.inside(controls)
        pairs, gaps = trial.details
        is_near = gaps.min(initial=0) > -room and timing.stretch_of(controls) <= NEARLY * stretch
        if is_near and not (plan := plan_of(site, timing, controls)).faults:
            break
    else:
        plan = plan_of(site, timing, controls)
    blame = np.zeros(controls.shape[1])
    np.add.at(blame, pairs.indices[:, 1:], gaps[:, None] ** 2)
    return plan, controls, blame
