"""The paper's three experiments as studies, and their results in the form that the paper uses."""

from collections.abc import Mapping

import numpy as np

from ..._checks.types import Reals
from ..._model.design import Design
from ..._model.problem import Problem
from ..result import StudyResult
from ..spec import Study
from ..targets import Targets

# The paper's evaluation grid.
PAPER_GRID = 121
# Four times finer, where a PSLL no longer moves with the grid.
FINE_GRID = 481
BUDGETS = (0, 0.1, 0.2, 0.3, 0.4)
_BOTH_GRIDS = {"evaluation_grid": (PAPER_GRID, FINE_GRID)}

# The paper does not say how it draws targets. The seeds are simply the first two.
STUDIES = {
    "nominal": Study(Problem.paper(), sweep=_BOTH_GRIDS),
    "validation": Study(Problem.paper(), sweep=_BOTH_GRIDS, targets=Targets(24, seed=0)),
    "budget": Study(
        Problem.paper(),
        sweep={"max_travel": BUDGETS},
        targets=Targets(20, seed=1),
        methods=["adam"],
    ),
}

# The paper's SNR gain has each design at its own voltage. The other is at equal drive.
NOMINAL_GAIN = "nominal_snr_gain_db"
SNR_GAINS = [NOMINAL_GAIN, "snr_gain_db"]
# The medians in the paper's text: over the validation targets, and by travel budget.
VALIDATED = {NOMINAL_GAIN: 1.25, "psll_gain_db": 0.49}
BY_BUDGET = {
    NOMINAL_GAIN: {0.1: 0.94, 0.3: 1.25, 0.4: 1.27},
    "psll_gain_db": {0.1: 0.35, 0.3: 0.51, 0.4: 0.56},
    "mean_travel": {0.3: 0.20, 0.4: 0.22},
}


class Experiments:
    """The finished `STUDIES`."""

    def __init__(self, results: Mapping[str, StudyResult]) -> None:
        self.results = results
        self._rows = {name: list(result.rows()) for name, result in results.items()}
        self.designs: dict[str, Design] = {
            row["method"]: results["nominal"].design(row)
            for row in self._rows["nominal"]
            if row["evaluation_grid"] == PAPER_GRID
        }

    def values(
        self, study: str, figure: str, method: str = "adam", at: float = PAPER_GRID
    ) -> Reals:
        """A figure for each target, ``at`` one value of the study's swept key."""
        (key,) = STUDIES[study].sweep
        rows = (row for row in self._rows[study] if row["method"] == method and row[key] == at)
        return np.array([row[figure] for row in rows])
