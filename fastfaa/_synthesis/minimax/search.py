"""The stages of a minimax search: ever sharper norms, then corrections until the limits hold."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._threads import blas_threads
from ..._types import Complexes, Reals, Tick
from ..backend import get_backend
from ..metrics import Judge, Metrics
from ..problem import Problem, sides
from .descent import descend
from .engine import engine_for
from .merit import DECIBEL, Merit
from .options import Limit, Minimax
from .samples import mask_samples
from .squeeze import Squeeze
from .verdict import verdict

# The order p of each stage, its share of the iterations, and the stiffness of the limits on the
# positions, for 100 antennas. On the paper's problem, ten times more or less stiffness changed
# the result by 0.02 dB, and four times the steps by as little.
_MOVING = ((8, 0.1, 1.0), (16, 0.12, 2.5), (32, 0.12, 6.0), (64, 0.12, 15.0), (128, 0.12, 40.0))
# With the layout repaired and held. At the last order the norm is within 0.02 dB of the maximum.
_HELD = ((256, 0.06), (1024, 0.06))
# A correction, the most of them, and the level spent on spare room that is worth another.
_CORRECTION, _CORRECTIONS, _WASTE = (1024, 0.05), 6, 0.015 * DECIBEL
# By this much the far sidelobes are kept under a rival's: more than they move in the last stages.
_LEAD_DB = 0.15
# While antennas move, a null counts only this far under the peak sidelobe. A deeper one would make
# every step tiny, and the currents can deepen it afterwards at little cost.
_DEEPEST_MOVING = 25.0
# Each limit is aimed at with this much to spare, which doubles with each correction that misses.
_SPARE = 0.004 * DECIBEL
# A stage ends early once so many steps together gain less than this.
_WINDOW, _SETTLED = 30, 0.0005 * DECIBEL
# The weight of the limits: at first, and its growth after a stage that is still this far off one.
_WEIGHT, _GROWTH, _FAR_OFF = 2.0, 3.0, 0.1 * DECIBEL


class Outcome(NamedTuple):
    """An array that keeps the paper's limits and uses the whole budget, and how it is judged."""

    positions: Reals
    currents: Complexes
    voltages: Complexes
    metrics: Metrics
    limits: tuple[Limit, ...]


class Search:
    """Iterate over it to run the stages. `outcome` is the array at any moment.

    ``rival`` has the figures whose far sidelobes are to be kept, as `Minimax.keep_far` says.

    Attributes:
        history: The peak sidelobe on the samples, as a share of the peak's field, at each step.
    """

    def __init__(
        self,
        problem: Problem,
        options: Minimax,
        backend: str,
        judge: Judge,
        start: tuple[Reals, Complexes],
        moving: bool,
        rival: Metrics | None,
        tick: Tick,
    ) -> None:
        self._rival, self._moving = rival, moving
        self._problem, self._options, self._judge, self._tick = problem, options, judge, tick
        self._backend, self._compiled = get_backend(backend), backend == "numba"
        self._anchors, self._array = start[0], (start[1], start[0])
        self._samples = samples = mask_samples(problem, options, judge)
        self._engine = engine_for(problem, samples, backend)
        self._merit = merit = Merit(problem, options, samples, self._engine, self._anchors)
        merit.weight, self._spare = _WEIGHT, _SPARE
        # What the judge finds above the worst sample: of each limit, and of the far sidelobes.
        self._biases, self._far_bias = np.zeros(len(merit.multipliers)), 0.0
        merit(merit.pack(*self._array, moving=False))
        self._allowed = 0.0
        self.history = [merit.sidelobe()]

    def __iter__(self) -> Iterator[None]:
        for order, share, stiffness in _MOVING:
            self._stage(order, share, stiffness * self._moving)
            yield
        self._array = self._array[0], self._repaired()
        lowest, kept = (True, math.inf), None
        for number, stage in enumerate([*_HELD, *[_CORRECTION] * _CORRECTIONS], 1):
            self._stage(*stage)
            outcome, waste = self._calibrate()
            yield
            met = all(limit.met for limit in outcome.limits)
            figures, rival = outcome.metrics, self._rival
            behind = rival is not None and figures.far_sidelobe_db >= rival.far_sidelobe_db
            if met and (behind, figures.psll_db) < lowest:
                lowest, kept = (behind, figures.psll_db), (self._array, self.history.copy())
            if number >= len(_HELD):
                if met and not behind and waste < _WASTE:
                    break
                self._spare *= 1 if met else 2
        if kept:
            self._array, self.history = kept

    def _stage(self, order: int, share: float, stiffness: float = 0.0) -> None:
        """Descend at one order, and update the multipliers. With no stiffness nothing moves."""
        merit, options, moving = self._merit, self._options, stiffness > 0
        most, values = options.iterations, deque[float](maxlen=_WINDOW)
        self._allowed += share * most  # with what earlier stages left
        steps = min(
            max(round(self._allowed) + 1 - len(self.history), 1), most + 1 - len(self.history)
        )
        with blas_threads(0) if self._compiled else contextlib.nullcontext():
            squeeze, eased = None, np.zeros(len(self._biases))
            if moving:
                deepest = _DEEPEST_MOVING - 20 * np.log10(self.history[-1])
                extra = [DECIBEL * max(null.depth_db - deepest, 0) for null in options.nulls]
                eased[len(self._problem.beams) :][: len(extra)] = extra
            elif options.nulls:
                layout = self._samples, self._array[1], self.history[-1]
                squeeze = Squeeze(self._problem, options, *layout)
            merit.sharpen(order)
            merit(x := merit.pack(*self._array, moving, squeeze))
            smoothing = merit.excess(smooth=False) - merit.excess()
            merit.offsets = smoothing + self._biases + self._spare - eased
            # Each antenna's pull falls with their number, and rises with the force of the limits.
            merit.stiffness = stiffness * (1 + merit.multipliers.sum()) * 100 / len(self._anchors)
            for point, value in islice(descend(merit, x, self._engine.two_loop), steps):
                x, self._array = point, merit.unpack(point)
                self.history.append(merit.sidelobe())
                self._tick("lowering the sidelobes", len(self.history) - 1, most)
                values.append(value)
                if len(values) == _WINDOW and values[0] - value < _SETTLED:
                    break
            merit(x)
        excess = merit.excess() + merit.offsets
        merit.multipliers = np.maximum(merit.multipliers + merit.weight * excess, 0)
        merit.weight *= _GROWTH if excess.max() > _FAR_OFF else 1
        self._lift_far()

    def _depth_db(self) -> float:
        """The depth asked for, or more if that is what it takes to stay under the rival's."""
        asked, psll = self._options.far_depth_db, 20 * math.log10(self._merit.sidelobe())
        if self._rival and (psll > self._rival.psll_db or math.isinf(self._rival.far_sidelobe_db)):
            self._rival = None  # no design is better in both
        return max(asked, psll - self._rival.far_sidelobe_db + _LEAD_DB) if self._rival else asked

    def _lift_far(self) -> None:
        """Weigh the far sidelobes so that the highest of them ends at its depth.

        Within one norm, a group with more samples near its top is pressed further down. Where
        the near sidelobes have room to spare, no weight would help, so the change is bounded.
        """
        merit, wanted = self._merit, DECIBEL * self._depth_db()
        if wanted:
            short = wanted + self._far_bias + 2 * self._spare - merit.far_depth()
            merit.far_lift = wanted + np.clip(merit.far_lift + short - wanted, -DECIBEL, DECIBEL)

    def _calibrate(self) -> tuple[Outcome, float]:
        """Judge the array, and learn by how much its samples flatter it.

        Also give the sidelobe level that it spends on keeping its limits with room to spare.
        """
        outcome, merit, count = self.outcome(), self._merit, len(self._biases)
        limits = outcome.limits
        misses = -DECIBEL * np.clip([limit.margin_db for limit in limits], -200, 200)
        # The judge's peak may be a sidelobe, and a null must then still lie under the beam's.
        self._biases = np.maximum(misses[:count] - merit.excess(smooth=False), -_FAR_OFF)
        if len(limits) > count and np.isfinite(limits[-1].reached_db):
            bias = merit.far_depth() - DECIBEL * limits[-1].reached_db
            merit.far_lift += bias - self._far_bias
            self._far_bias = bias
        return outcome, -float(merit.multipliers @ misses[:count])

    def _repaired(self) -> Reals:
        """The layout within its limits. If repair fails, it retreats toward the start."""
        p, positions = self._problem, self._array[1]
        limits = (sides(p), p.min_spacing, p.max_travel)
        for retreat in (0, 0.01, 0.1, 0.5) if (positions != self._anchors).any() else ():
            nearer = positions + retreat * (self._anchors - positions)
            if (found := self._backend.repair(nearer, self._anchors, *limits)) is not None:
                return found
        return self._anchors

    def outcome(self) -> Outcome:
        """The array so far."""
        p, positions = self._problem, self._repaired()
        voltages = self._backend.network_matrix(p, positions) @ self._array[0]
        scale = p.max_voltage / np.linalg.norm(voltages)
        array = positions.copy(), scale * self._array[0], scale * voltages
        return Outcome(*array, *verdict(p, self._options, self._backend, self._judge, array))
