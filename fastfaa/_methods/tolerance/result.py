"""What `tolerance` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import checks
from ..._checks.types import Reals
from ..._runtime.services import service

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Tolerance:
    """What `tolerance` returns. The figures are in dB, by their names.

    Attributes:
        figures: Each figure's value in each draw.
        nominal: Each figure with no error.
        settings: The errors, and the draws, seed and grid.
    """

    figures: Mapping[str, Reals]
    nominal: Mapping[str, float]
    settings: Mapping[str, Any]

    def __repr__(self) -> str:
        middle = {name: values[0] for name, values in self.percentiles([50]).items()}
        return (
            f"<Tolerance: {self.settings['draws']} draws, median SNR {middle['snr_db']:.2f} dB, "
            f"median PSLL {middle['psll_db']:.2f} dB>"
        )

    def percentiles(self, q: Sequence[float] = (5, 25, 50, 75, 95)) -> dict[str, Reals]:
        """Of each figure. Each is the value of a draw, never one between two."""
        shares = checks.non_negative("q", q, 100)
        return {k: np.percentile(v, shares, method="inverted_cdf") for k, v in self.figures.items()}

    def plot(
        self, figure: str = "psll_db", *, ax: "Axes | None" = None, label: str | None = None
    ) -> "Axes":
        """Draw the share of the draws at or under each level, with a dashed line for no error.

        It draws on ``ax``, or on a new pyplot figure, and returns the axes.
        """
        name = checks.choice("figure", figure, self.figures)
        return service("tolerance_plots").distribution(self, name, ax, label)
