"""A row of the table."""

from collections.abc import Callable
from typing import Any, NamedTuple

Call = Callable[[], Any]
# How good a result is, by the names "F", "PSLL" and "shortfall". Lower is better.
Figures = dict[str, float]


class Case(NamedTuple):
    """A piece of work along one axis."""

    name: str
    axis: str  # "N_a" or "N_p"
    sizes: tuple[int, ...]
    reference_up_to: int  # beyond this size, one call of the reference takes many seconds
    compared_up_to: int  # the largest size at which two commits are compared
    build: Callable[[int, str], Call]  # from a size and a backend's name to the call to be timed
    figures: Callable[[Any], Figures] | None = None  # of the call's result
    needs: str = "design"  # a commit without this public name skips the case

    @property
    def key(self) -> str:
        """A name that no other case has."""
        return f"{self.name}_{self.axis}"
