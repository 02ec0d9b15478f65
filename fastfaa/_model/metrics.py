"""The five figures of merit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals
from .problem import Problem


@dataclass(frozen=True)
class Metrics:
    """Figures of merit, in dB. A sidelobe level is −inf where there is no such sample.

    Attributes:
        snr_db: The mean power over the mainlobe samples, over the noise power.
        psll_db: The strongest sidelobe sample, over the pattern's peak.
        beam_snr_db: The SNR of each beam, over its samples at half its amplitude or more.
        far_sidelobe_db: As PSLL, for the sidelobes more than 1/L in (u, v) from the mainlobe.
        full_budget_snr_db: The SNR with the currents scaled to use all of ``max_voltage``.
    """

    snr_db: float
    psll_db: float
    beam_snr_db: tuple[float, ...]
    far_sidelobe_db: float
    full_budget_snr_db: float


def decibels(ratio: float) -> float:
    """A ratio of powers."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


class Powers(NamedTuple):
    """What the figures of merit read of a pattern's |y|². A highest of no sample is 0."""

    peak: float
    side: float  # the highest sidelobe
    far: float  # the highest far sidelobe
    means: Reals  # over the mainlobe, and then over each beam's core


def figures(problem: Problem, powers: Powers, voltages: Complexes) -> Metrics:
    """The powers in decibels, over the noise or over the peak."""
    used = float(np.linalg.norm(voltages))
    if not (powers.peak > 0 and used > 0):
        raise ValueError(
            "currents are zero, or radiate nothing, so there is no pattern to evaluate"
        )
    snr, *beam_snr = (decibels(mean / problem.noise_power) for mean in powers.means)
    return Metrics(
        snr_db=snr,
        psll_db=decibels(powers.side / powers.peak),
        beam_snr_db=tuple(beam_snr),
        far_sidelobe_db=decibels(powers.far / powers.peak),
        full_budget_snr_db=snr + 2 * decibels(problem.max_voltage / used),
    )


class MetricsGrid(ABC):
    """The samples on which one problem's figures are taken. `metrics_grids` makes one.

    Attributes:
        size: Samples on an axis of (u, v).
    """

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem = problem
        self.size = size

    @abstractmethod
    def powers(self, positions: Reals, currents: Complexes) -> Powers:
        """Of one array."""

    def metrics(self, positions: Reals, currents: Complexes, voltages: Complexes) -> Metrics:
        """The figures of one array."""
        return figures(self._problem, self.powers(positions, currents), voltages)
