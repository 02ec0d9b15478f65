"""The quickest plan that can be found: straight paths, or bent ones with ever more time.

A try that fails is made again with other places for the antennas at fault.
"""

import math

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .assignment import Assignment
from .bending import NEARLY, Plan, bent, plan_of
from .site import Site
from .timing import Actuator, timing_for

# Each try's duration over the least, and its room over the site's scale. A tight layout has little.
_TRIES = (
    *((stretch, 0.004) for stretch in (1, 1.015, 1.04, 1.07, 1.1, 1.15, 1.19, 1.3, 1.5)),
    (2, 0.002),
    (3, 0.001),
    (5, 0.0003),
)
# Assignments for each duration.
_MOST_ASSIGNMENTS = 4
# In each piece an antenna goes about this share of the scale, or half as far among obstacles.
# But there are so many pieces.
_PIECE = 0.5
_PIECES = (8, 96)


def _resampled(controls: Complexes, progress: Reals, other: Reals) -> Complexes:
    """The same paths, roughly, for another timing."""
    weights = [np.interp(other, progress, each) for each in np.eye(len(progress))]
    return np.transpose(weights) @ controls


def best_plan(site: Site, places: Assignment, actuator: Actuator) -> tuple[Plan, Indices]:
    """With each antenna's place. If none was found, the last one tried, which has faults."""
    order = places.order(1)
    timing = timing_for(actuator, places.longest or 1, 1)  # with no move, it shrinks to no time
    controls = places.along(order, timing.progress)
    plan = plan_of(site, timing, controls)
    if not plan.faults:
        return plan, order

    best: tuple[Plan, Indices] | None = None
    piece = _PIECE * site.scale / (2 if len(site.obstacles.turns) else 1)
    is_new = np.ones(len(order), bool)
    for stretch, room in _TRIES:
        pieces = math.ceil(math.floor(stretch) * places.longest / piece)
        progress = timing.progress
        timing = timing_for(actuator, places.longest, int(np.clip(pieces, *_PIECES)))
        controls = _resampled(controls, progress, timing.progress)
        blamed: list[tuple[Indices, Reals]] = []
        for _ in range(_MOST_ASSIGNMENTS):
            if best and best[0].stretch <= NEARLY * stretch:
                return best
            earlier = order
            if blamed or stretch > 1:
                order = places.order(stretch, blamed)
            if blamed and (order == earlier).all():
                break
            is_new |= order != earlier
            controls[:, is_new] = places.along(order, timing.progress)[:, is_new]
            plan, controls, blame = bent(site, timing, controls, stretch, room * site.scale)
            if not plan.faults and not (best and best[0].stretch <= plan.stretch):
                best = plan, order
            is_new = np.isin(np.arange(len(order)), plan.faults.outside)  # pulled over a corner
            blamed.append((order, blame))
    return best or (plan, order)
