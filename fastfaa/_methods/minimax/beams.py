"""The search of several beams: first all together for the layout, and then each for its sources.

One norm over all states lowers only the worst of them. So on the layout that it ends with, each
beam is given a search of its own.
"""

import math
from collections.abc import Callable, Iterator

from ..states import States
from .options import Minimax
from .search import Search
from .starts import Start, start_at
from .verdict import Attempt, Outcome


class BeamByBeam:
    """It stands wherever a `Search` can. ``search`` makes one, from the states and the next two."""

    def __init__(
        self,
        search: Callable[[States, Start, bool], Search],
        options: Minimax,
        states: States,
        start: Start,
        can_move: bool,
    ) -> None:
        self._search = search
        self._options = options
        self._states = states
        self._can_move = can_move
        self._latest = search(states, start, can_move)
        self._outcomes: list[Outcome] = []

    @property
    def floor_db(self) -> float:
        """See `Search`. No layout's worst state is better than one beam alone can be on it."""
        return self._latest.floor_db if self._outcomes else -math.inf

    def attempt(self) -> Attempt:
        """See `Search`. A beam keeps its earlier sources until its own search has ended."""
        return Attempt(self._outcomes.copy()) if self._outcomes else self._latest.attempt()

    def stages(self) -> Iterator[None]:
        """See `Search`. The worst beam comes first."""
        if self._can_move:
            yield from self._latest.stages()
        outcomes = self._outcomes = self._latest.attempt().outcomes
        if self._options.feed == "uniform":
            return
        for beam in sorted(range(len(outcomes)), key=lambda k: outcomes[k].rank, reverse=True):
            shared = outcomes[beam]
            states = self._states.of_beam(beam)
            start = start_at(states, self._options, [shared.design])
            self._latest = self._search(states, start, False)
            yield from self._latest.stages()
            own = self._latest.attempt().worst
            outcomes[beam] = min(own, shared, key=lambda outcome: outcome.rank)
