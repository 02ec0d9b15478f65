"""The search of several beams: first all together for the layout, and then each for its sources.

One norm over all states lowers only the worst of them. So on the layout that it ends with, each
beam is given a search of its own.
"""

import math
from collections.abc import Callable, Iterator

from ..states import States
from .as_built import Draws
from .options import Minimax
from .search import Searching
from .starts import Start, start_at
from .verdict import Attempt


class BeamByBeam:
    """It stands wherever a `Search` can. ``search`` makes one, from the states and the next two."""

    def __init__(
        self,
        search: Callable[[States, Start, bool], Searching],
        options: Minimax,
        states: States,
        start: Start,
        can_move: bool,
    ) -> None:
        self._search = search
        self._options = options
        self._beams = [states.of_beam(beam) for beam in range(len(states.centres))]
        self._starts = [start.of_beam(beam) for beam in range(len(self._beams))]
        self._together = search(states, start, True) if can_move else None
        held = () if can_move else zip(self._beams, self._starts, strict=True)
        self._outcomes = [search(*pair, False).attempt().worst for pair in held]
        # As for a `Search`. No layout's worst state is better than one beam alone can be on it.
        self.floor_db = -math.inf

    def attempt(self, draws: Draws | None = Draws.OF_THE_SEARCH) -> Attempt:
        """See `Search`. A beam keeps its earlier sources until its own search has ended."""
        return self._together.attempt(draws) if self._together else Attempt(self._outcomes.copy())

    def stages(self) -> Iterator[None]:
        """See `Search`. The worst beam comes first."""
        if self._together:
            yield from self._together.stages()
            self._outcomes = self._together.attempt().outcomes
            self._together = None
            pairs = zip(self._beams, self._outcomes, strict=True)
            self._starts = [start_at(own, self._options, [each.design]) for own, each in pairs]
        if self._options.feed == "uniform":
            return
        outcomes = self._outcomes
        for beam in sorted(range(len(outcomes)), key=lambda k: outcomes[k].rank, reverse=True):
            own = self._search(self._beams[beam], self._starts[beam], False)
            for _ in own.stages():
                self.floor_db = own.floor_db
                yield
            outcomes[beam] = min(own.attempt().worst, outcomes[beam], key=lambda each: each.rank)
