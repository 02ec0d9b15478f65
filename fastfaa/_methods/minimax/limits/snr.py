"""``min_snr_db``: each beam's mean power, at the whole voltage budget, over the noise."""

import math

from ...._checks import checks
from ...._model.converged import MEAN_FINENESS
from ...._model.design import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ...builds import BEAM_SNR
from ..constraint import (
    DECIBEL,
    MOST_DB,
    Constraint,
    FinalArray,
    Gradient,
    Group,
    Reading,
    State,
    lower_limit,
)
from ..directions import beam_core, halved_step, search_grid


def checked(value: object) -> float:
    """The option as it is kept. Beyond these bounds, powers leave the range of a float."""
    return checks.real("min_snr_db", value, -MOST_DB, 2 * MOST_DB)


def constraints(problem: Problem, min_snr_db: float) -> list["BeamSnr"]:
    """One for each beam. A weaker beam needs less, by its share of the strongest's amplitude."""
    strongest = max(beam.amplitude for beam in problem.beams)
    return [
        BeamSnr(problem, index, min_snr_db + 2 * decibels(beam.amplitude / strongest))
        for index, beam in enumerate(problem.beams)
    ]


class BeamSnr(Constraint):
    """(mean power over the beam's core)·V_max²/‖v_s‖² ≥ SNR·σ_n²."""

    def __init__(self, problem: Problem, index: int, wanted_db: float) -> None:
        self._problem = problem
        self._index = index
        self.drawn_figure = BEAM_SNR.format(index)
        self.wanted_db = wanted_db
        budget = math.log(problem.max_voltage**2 / problem.noise_power)
        self._least_gain = DECIBEL * wanted_db - budget
        beam = problem.beams[index]
        size = search_grid(problem)
        self.groups = [Group(beam_core(problem, beam, size), Reading.SUM)]
        self._checked_core = beam_core(problem, beam, halved_step(size), MEAN_FINENESS)

    def excess(self, state: State) -> float:
        return state.source_power - state.levels[0] + self._least_gain

    def gradient(self, state: State) -> Gradient:
        return Gradient(levels=[-1], source_power=1)

    def check(self, array: FinalArray) -> Limit:
        mean = array.powers(self._checked_core).sum()
        on_the_grid = array.metrics.beam_snr_db[self._index]
        return self.limit(min(on_the_grid, decibels(mean / self._problem.noise_power)))

    def limit(self, figure_db: float) -> Limit:
        return lower_limit(f"SNR of beams[{self._index}]", self.wanted_db, figure_db)
