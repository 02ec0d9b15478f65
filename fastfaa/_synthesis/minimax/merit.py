"""The smooth function that the search lowers, of one real vector of currents and positions.

Levels are natural logarithms of power. The peak sidelobe and the peak are p-norms of samples.
The request's limits are an augmented Lagrangian, and those on the positions a quadratic penalty.

Currents count as scaled to the whole voltage budget. Every term is then a ratio, an SNR being a
beam's power over ‖C·i‖², so the network is only ever multiplied with, never solved.
"""

import math

import numpy as np

from ..._types import Complexes, Reals
from ..problem import Problem, sides
from .engine import STRAY, Engine
from .options import Minimax
from .samples import FAR, NEAR, PEAK, Samples
from .squeeze import Squeeze
from .verdict import wanted_snr_db

# A level of 1 dB.
DECIBEL = math.log(10) / 10
# Vectors are padded to a multiple of this, for `kernels.search`.
_RUN = 16
# Moving an antenna by d turns its phase by about this times d. Positions are scaled to match.
_TURN = 3.0
# The level of a group with no sample.
_NOTHING = -1e3


def _unchanged(vector: Complexes, power: int = 1) -> Complexes:
    return vector


class Merit:
    """Call it with a vector for its value and gradient. The search changes its public settings.

    Attributes:
        stiffness: Of the penalty on the limits of the positions.
        weight, multipliers: Of the augmented Lagrangian, with one multiplier for each limit.
        offsets: What each limit's true excess is above its smooth one.
        far_lift: What the far sidelobes' level counts more than the near ones'.
    """

    def __init__(
        self, problem: Problem, options: Minimax, samples: Samples, engine: Engine, anchors: Reals
    ) -> None:
        self._engine, self._anchors, self._count = engine, anchors, len(anchors)
        self._unit, self._most = math.sqrt(self._count) / _TURN, np.add(sides(problem), STRAY)
        self._empty = np.diff(samples.starts) == 0
        beams, nulls, groups = len(problem.beams), len(options.nulls), len(self._empty)
        # Each limit is a sum of levels, the last being that of ‖C·i‖², and must not exceed 0.
        level, first = np.eye(groups + 1), PEAK + 1
        budget = math.log(problem.max_voltage**2 / problem.noise_power)
        limits = [
            (level[-1] - level[first + k], DECIBEL * snr - budget)
            for k, snr in enumerate(wanted_snr_db(problem, options))
        ]
        limits += [
            (level[first + beams + k] - level[PEAK], DECIBEL * null.depth_db)
            for k, null in enumerate(options.nulls)
        ]
        tops = range(first + beams + nulls, groups, 2)
        limits += [(level[k] - level[k + 1], -DECIBEL * (options.ripple_db or 0)) for k in tops]
        self._rows, self._constants = (np.array(part) for part in zip(*limits, strict=True))
        self._kinds = np.ones(groups, np.int64)  # a maximum, a mean (0) or a minimum (−1)
        self._kinds[first : first + beams], self._kinds[[k + 1 for k in tops]] = 0, -1
        self.multipliers, self.offsets = np.zeros((2, len(limits)))
        self.stiffness, self.weight, self.far_lift = 0.0, 1.0, DECIBEL * options.far_depth_db
        self.sharpen(1)

    def sharpen(self, order: int) -> None:
        """Set p, a power of 2."""
        self._order, self._orders = order, np.where(self._kinds, order * self._kinds, 1)

    def pack(
        self, currents: Complexes, positions: Reals, moving: bool, squeeze: Squeeze | None = None
    ) -> Reals:
        """The vector of an array. Unless ``moving``, the layout is held from now on."""
        self._held, self._squeeze = None if moving else positions, squeeze or _unchanged
        if not moving:
            self._engine.place(positions)
        parts = [self._squeeze(currents / np.linalg.norm(currents), -1).view(float)]
        parts += [(positions - self._anchors).ravel() / self._unit] * moving
        return np.concatenate([*parts, np.zeros(-sum(map(len, parts)) % _RUN)])

    def unpack(self, vector: Reals) -> tuple[Complexes, Reals]:
        """The currents, at any scale, and the positions."""
        n = 2 * self._count
        currents = self._squeeze(vector[:n].view(complex))
        if self._held is not None:
            return currents, self._held
        return currents, self._anchors + self._unit * vector[n : 2 * n].reshape(-1, 2)

    def __call__(self, vector: Reals) -> tuple[float, Reals]:
        """The value, which is infinite far outside the aperture, and the gradient."""
        (currents, positions), moving, engine = (
            self.unpack(vector),
            self._held is None,
            self._engine,
        )
        gradient, n = np.zeros(len(vector)), 2 * self._count
        if moving:
            if positions.min() < -STRAY or (positions > self._most).any():
                return math.inf, gradient
            engine.place(positions)
        groups, square = engine.levels(currents, self._orders)
        groups[:, self._empty] = _NOTHING
        self._levels = levels = np.empty((2, len(self._kinds) + 1))
        levels[:, :-1], levels[:, -1] = groups, math.log(square)
        near, far, peak = levels[0, : PEAK + 1].tolist()
        gap = self._order * (far + self.far_lift - near)
        lesser = math.exp(-abs(gap))
        value = near + (max(gap, 0) + math.log1p(lesser)) / self._order - peak
        forces = np.maximum(self.multipliers + self.weight * (self.excess() + self.offsets), 0)
        value += float(forces @ forces) / (2 * self.weight)
        factors, share = forces @ self._rows, (1 if gap > 0 else lesser) / (1 + lesser)
        factors[: PEAK + 1] += (1 - share, share, -1)
        pulls, pushes = engine.slopes(factors[:-1], factors[-1] / square, moving)
        gradient[:n] = self._squeeze(pulls).view(float)
        if moving:
            penalty, slopes = engine.trespass(positions, self._anchors)
            value += self.stiffness * penalty
            gradient[n : 2 * n] = (self._unit * (pushes + self.stiffness * slopes)).ravel()
        return value, gradient

    def excess(self, smooth: bool = True) -> Reals:
        """By how much the last call's array breaks each limit: smoothed, or at its worst sample."""
        levels = self._levels[0]
        if not smooth:
            levels = np.where(np.append(self._kinds, 0), self._levels[1], levels)
        return self._rows @ levels + self._constants

    def sidelobe(self) -> float:
        """The last call's highest sidelobe sample, as a share of the peak's field."""
        return math.exp(
            (max(self._levels[1, NEAR], self._levels[1, FAR]) - self._levels[1, PEAK]) / 2
        )

    def far_depth(self) -> float:
        """How far its highest far sample lies under its highest near one."""
        return float(self._levels[1, NEAR] - self._levels[1, FAR])
