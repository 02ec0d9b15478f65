"""``phase_bits``: a search with free phases, and then one that takes them onto a shifter's steps.

The second holds ever more of the phases, and the others, the amplitudes and the positions make up
for each rounding.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._checks.types import Complexes
from ..._model.design import Design
from .as_built import Draws
from .search import Search
from .starts import Start
from .verdict import Attempt


def _turned(design: Design, bits: int) -> Complexes:
    """Its source voltages, with the common phase that brings them nearest to the steps."""
    voltages = design.voltages
    offset = np.abs(voltages) ** 2 @ np.exp(1j * 2**bits * np.angle(voltages))
    return voltages * np.exp(-1j * np.angle(offset) / 2**bits)


class OntoSteps:
    """It stands wherever a `Search` can. ``stepped`` makes the second search from its start."""

    def __init__(self, free: Search, stepped: Callable[[Start], Search], bits: int) -> None:
        self._free = free
        self._stepped_from = stepped
        self._bits = bits
        self._stepped: Search | None = None

    def _second(self) -> Search:
        designs = self._free.attempt(None).designs
        voltages = [_turned(design, self._bits) for design in designs]
        return self._stepped_from(Start.after(designs, np.array(voltages)))

    @property
    def floor_db(self) -> float:
        """See `Search`."""
        return (self._stepped or self._free).floor_db

    def attempt(self, draws: Draws | None = Draws.OF_THE_SEARCH) -> Attempt:
        """See `Search`. Its phases are on the steps, however far the search has come."""
        return (self._stepped or self._second()).attempt(draws)

    def stages(self) -> Iterator[None]:
        """See `Search`."""
        yield from self._free.stages()
        self._stepped = self._second()
        yield from self._stepped.stages()
