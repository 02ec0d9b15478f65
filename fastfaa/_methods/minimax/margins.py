"""What the errors add to each sample of a mask: so many standard deviations of its field.

The variance sums the power of all antennas, and has no lobes. So it is taken in a few dozen
directions, whatever the aperture, and the deviation is interpolated from those.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._checks.types import Complexes, Indices, Reals
from ..._coupling.driven import Driven
from ..._model.build_errors import Errors
from ..._model.problem import Problem, sides
from ..interface import Context
from .constraint import Group
from .variance import FieldVariance

# The directions lie on rings that are even in θ: their sines, and how many each has.
_RINGS = np.sin(np.linspace(0, np.pi / 2, 6))
_AROUND = np.maximum(np.rint(14 * _RINGS), 1).astype(int)
_FIRSTS = np.cumsum(_AROUND) - _AROUND
_NODES = np.concatenate(
    [sine * np.exp(2j * np.pi * np.arange(n) / n) for sine, n in zip(_RINGS, _AROUND, strict=True)]
)
# Along each axis, the errors' field has about so many chances in 1/L of a high peak.
_CHANCES = 2.2
# κ, over all the sidelobes.
_USUAL_DEVIATIONS = 2.7


class Risk(NamedTuple):
    """The fields of `Minimax` that have these names."""

    errors: Errors
    confidence: float


def _stencils(cosines: Reals) -> tuple[Indices, Reals]:
    """The four nodes around each direction, and their weights: both are (directions, 4)."""
    radial = np.interp(np.hypot(*cosines[..., None]), _RINGS, np.arange(len(_RINGS)))
    rings = np.minimum(radial.astype(int), len(_RINGS) - 2) + np.array([0, 0, 1, 1])
    around = np.arctan2(*cosines[::-1])[:, None] / (2 * np.pi) * _AROUND[rings]
    places = np.floor(around).astype(int) + np.array([0, 1, 0, 1])
    weights = (1 - np.abs(radial - rings)) * (1 - np.abs(around - places))
    return _FIRSTS[rings] + places % _AROUND[rings], weights


def _deviations(problem: Problem, group: Group, confidence: float) -> float:
    """κ: at this confidence, the errors' field stays under κ·σ in all of a group's directions.

    In each one it exceeds that with a chance of exp(−κ²).
    """
    if not (group.has_margin and group.directions.gains.size):
        return 0.0
    chances = np.prod(1 + _CHANCES * np.ptp(group.directions.cosines, axis=1) * sides(problem))
    return math.sqrt(math.log(chances / (1 - confidence)))


def sharpest_order(margin_share: float) -> int:
    """The p of the sidelobes' norm that best stands for a share of the builds.

    A lobe a little under the highest is often the highest as built. So a sharper norm, which lets
    all lobes rise to one level, ends up to 0.3 dB higher. The chance falls as a power of the lobe's
    level, which is κ² over the share of that level that the margins add.
    """
    return 2 ** round(math.log2(_USUAL_DEVIATIONS**2 / max(margin_share, 1e-9)))


class Margins:
    """For the groups of each beam at one frequency, whose network is ``driven``."""

    def __init__(
        self,
        context: Context,
        driven: Driven,
        beams: Sequence[Sequence[Group]],
        risk: Risk,
    ) -> None:
        from scipy.sparse import csr_array

        count = context.problem.n_antennas
        errors = risk.errors
        # Failures are not normal. If enough builds have none, no margin for them can help.
        self._has_failures = (1 - errors.failure_rate) ** count < risk.confidence
        if not self._has_failures:
            errors = dataclasses.replace(errors, failure_rate=0)
        cosines = np.array([_NODES.real, _NODES.imag])
        self._variance = FieldVariance(context, driven, errors, cosines)
        self.place = self._variance.place
        chances = count / (1 - risk.confidence)
        self._port_deviations = math.sqrt(math.log(chances))
        columns, weights = [], []
        for beam, groups in enumerate(beams):
            for group in groups:
                nodes, shares = _stencils(group.directions.cosines)
                columns.append(nodes + beam * len(_NODES))
                weights.append(shares * _deviations(context.problem, group, risk.confidence))
        entries = np.concatenate(weights, axis=None), np.concatenate(columns, axis=None)
        starts = np.arange(0, len(entries[0]) + 1, 4)
        shape = len(starts) - 1, len(beams) * len(_NODES)
        self._to_samples = csr_array((*entries, starts), shape)
        self._to_nodes = self._to_samples.T

    def __call__(self, currents: Complexes, voltages: Complexes) -> Reals:
        """Of all samples, on the layout last placed."""
        self._sigma = np.sqrt(np.maximum(self._variance(currents, voltages), 1e-300))
        return self._to_samples @ self._sigma.ravel()

    def of_ports(self) -> Reals:
        """After a call: the amperes that the errors may add at each port, (beams, N)."""
        deviations, of_a_failure = self._variance.of_ports()
        return np.hypot(self._port_deviations * deviations, self._has_failures * of_a_failure)

    def gradients(self, in_margins: Reals, moving: bool) -> tuple[Complexes, Complexes, Reals]:
        """See `FieldVariance`."""
        in_sigma = (self._to_nodes @ in_margins).reshape(self._sigma.shape)
        return self._variance.gradients(in_sigma / (2 * self._sigma), moving)
