"""``ripple_db``: how much the level may vary over each beam's flat top."""

from ...._common import checks
from ...._model.limit import Limit
from ...._model.metrics import decibels
from ...._model.problem import Problem
from ..constraint import Constraint, FinalArray, Gradient, Group, Reading, State, upper_limit
from ..directions import Sector, fill, halved_step, search_grid
from ..units import DECIBEL, MOST_DB


def checked(value: object) -> float:
    """The option as it is kept."""
    return checks.real("ripple_db", value, 1e-3, MOST_DB)


def constraints(problem: Problem, ripple_db: float) -> list["Ripple"]:
    """One for each beam."""
    return [Ripple(problem, index, ripple_db) for index in range(len(problem.beams))]


class Ripple(Constraint):
    """The highest power on a flat top ≤ ripple·(the lowest)."""

    def __init__(self, problem: Problem, index: int, ripple_db: float) -> None:
        self._problem = problem
        self._index = index
        self.ripple_db = ripple_db
        beam = problem.beams[index]
        self._flat_top = Sector.of(beam, beam.flat_top)
        samples = fill(problem, self._flat_top, search_grid(problem))
        self.groups = [Group(samples, Reading.HIGHEST), Group(samples, Reading.LOWEST)]

    def excess(self, state: State) -> float:
        """See `Constraint`."""
        highest, lowest = state.levels
        return highest - lowest - DECIBEL * self.ripple_db

    def gradient(self, state: State) -> Gradient:
        """See `Constraint`."""
        return Gradient(levels=[1, -1])

    def check(self, array: FinalArray) -> Limit:
        """See `Constraint`."""
        size = halved_step(array.metrics_grid.size)
        powers = array.powers(fill(self._problem, self._flat_top, size))
        reached_db = decibels(powers.max() / powers.min())
        return upper_limit(f"ripple of beams[{self._index}]", self.ripple_db, reached_db)
