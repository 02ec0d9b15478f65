"""The search of a shared layout, with its checks between the states.

A search sees only some states, and can hide a bad one between them. So its result is tried at other
frequencies, and over a scan range in other directions. Those that are worse join a later search: of
the sources alone for a frequency, which is mostly enough, and of the layout for a direction.
"""

import contextlib
import dataclasses
import functools
import operator
from collections.abc import Sequence
from typing import NamedTuple

from ..._checks import checks
from ..._checks.types import Reals, Tick, no_tick
from ..._model.band import Band, problem_at
from ..._model.design import Options
from ..._model.problem import Problem
from ..._model.sampling import sampling_of
from ..._runtime.machine import require_memory
from ..backends.footprint import estimate
from ..interface import Callback, Context, DesignInterrupted
from ..minimax.directions import halved_step, search_grid
from ..minimax.limits.nulls import nulls_of
from ..minimax.verdict import Rank
from ..registry import method_of
from ..states import Found, Origin, SearchInterrupted, States, state_name
from .design import SharedDesign
from .sharing import Sharing

# A trial state joins the search if it misses a limit, or has a PSLL this many dB above the worst.
_HIDDEN_DB = 0.1
# The most searches of the layout, and the most directions that join each.
_MOST_ROUNDS = 5
_MOST_JOINING = 8
# Bytes that a state keeps for each sample of its figures, and for each of a search's.
_FIGURE_BYTES = 32.0
_SEARCH_BYTES = 128.0
_BY_RANK = operator.attrgetter("rank")


def _is_hidden(trial: Rank, searched: Rank) -> bool:
    allowed = searched._replace(level_db=searched.level_db + _HIDDEN_DB)
    return not searched.is_missed and trial > allowed


def _rank(result: SharedDesign, ratio: float) -> Rank:
    """Of its worst beam at one frequency."""
    states = (result.at(beam, ratio) for beam in range(len(result.designs)))
    return max(
        Rank.of(each.limits, (each.built_metrics or each.converged_metrics).psll_db)
        for each in states
    )


class Checked(NamedTuple):
    """Some beams on one layout, whose sources have been tried over the whole band."""

    found: Found
    result: SharedDesign  # with the worst frequency that was tried
    band: Band  # on which the sources were last searched
    rank: Rank  # of the worst state that was tried
    first_rank: Rank  # of the worst state of the first search, before any joined it

    def beside(self, trial: "Checked") -> "Checked":
        """With another beam on its layout in the result, if that is worse than all its own."""
        if trial.rank <= self.rank:
            return self
        added = dataclasses.replace(trial.found.designs[0], start=self.found.designs[0].start)
        band = self.band.including(*self.result.frequencies, *trial.result.frequencies)
        result = SharedDesign._of([*self.found.designs, added], band, self.result)
        return self._replace(result=result, rank=trial.rank)


@dataclasses.dataclass(frozen=True)
class Searcher:
    """Runs one method on any states. A worker process can be sent it."""

    options: Options
    backend: str

    def _grid(self, problem: Problem) -> int | None:
        """The worst figures are the converged ones, so the grid need only check the limits."""
        if not method_of(self.options).grid:
            return None
        return max(halved_step(search_grid(problem)), problem.evaluation_grid or 0)

    def _require_fit(self, problems: Sequence[Problem], band: Band) -> float:
        """The bytes that a search needs, or a ValueError if they are too many."""
        with checks.naming(f"at frequency {band.ratios[-1]:g}"):
            top = problem_at(problems[0], band.ratios[-1])
        sampling = sampling_of(top)
        samples = sampling.costs.visible_samples
        figures = _FIGURE_BYTES * samples(self._grid(top) or sampling.grid_sizes[1])
        of_a_state = figures + _SEARCH_BYTES * samples(sampling.search_grid)
        of_a_beam = estimate(top, self.backend, selects=False) + figures
        needed = len(problems) * (of_a_beam + len(band.ratios) * of_a_state)
        what = f"a layout for {len(problems):,} beams at {len(band.ratios)} frequencies"
        require_memory(needed, what, "use fewer beams, or lower n_antennas or the aperture")
        return needed

    def states(self, problems: Sequence[Problem], band: Band, tick: Tick) -> States:
        """Or a ValueError that names one which cannot be designed."""
        self._require_fit(problems, band)
        grid = self._grid(problems[0])
        centres = []
        for problem in problems:
            with checks.naming(f"at {state_name(problem, 1)}"):
                centres.append(Context(problem, self.backend, grid, tick))
        return States(centres, band)

    def tried(self, problem: Problem, band: Band) -> Band:
        """With the frequencies at which a result is tried."""
        has_nulls = bool(nulls_of(self.options))
        return band.including(*band.trials(problem, has_nulls))

    def _run(
        self,
        problems: Sequence[Problem],
        band: Band,
        origin: Origin,
        tick: Tick,
        callback: Callback | None = None,
    ) -> Found:
        run_shared = method_of(self.options).run_shared
        assert run_shared
        return run_shared(self.states(problems, band, tick), origin, self.options, callback)

    def _over_the_band(self, found: Found, band: Band, tick: Tick) -> Checked:
        """Search the sources again, as long as a frequency between the band's is worse."""
        problems = [each.problem for each in found.designs]
        ratios = (band if found.was_stopped else self.tried(problems[0], band)).ratios
        first_rank = None
        while True:
            tried = SharedDesign._of(found.designs, band.including(*ratios))
            ranks: dict[float, Rank] = {}
            for ratio in ratios:
                tick("trying frequencies between the samples", len(ranks), len(ratios))
                ranks[ratio] = _rank(tried, ratio)
            searched = max(ranks[ratio] for ratio in band.ratios)
            first_rank = first_rank or searched
            hidden = [ratio for ratio in ratios if _is_hidden(ranks[ratio], searched)]
            if not hidden:
                worst = max(ratios, key=ranks.__getitem__)
                result = SharedDesign._of(found.designs, band.including(worst), tried)
                return Checked(found, result, band, ranks[worst], first_rank)
            band = band.including(*hidden)
            held = Origin(found.designs[0].start, may_move=False, earlier=found.designs)
            found = self._run(problems, band, held, tick)

    def _trial(
        self,
        problems: Sequence[Problem],
        band: Band,
        layout: Reals,
        index: int,
        tick: Tick = no_tick,
    ) -> Checked:
        """One of the problems, with its sources found afresh for a layout."""
        found = self._run([problems[index]], band, Origin(layout, may_move=False), tick)
        return self._over_the_band(found, band, tick)

    def _trials(self, problems: list[Problem], beside: Checked, tick: Tick) -> list[Checked]:
        """Of each problem, the worst first, however many cores share them."""
        from ..._runtime.processes import on_all_cores  # loads multiprocessing

        done: dict[int, Checked] = {}

        def show(*_: object) -> None:
            tick("trying directions between the samples", len(done), len(problems))

        job = functools.partial(self._trial, problems, beside.band, beside.result.positions)
        bytes_each = self._require_fit(problems[:1], beside.band)
        trials = on_all_cores(
            job, len(problems), functools.partial(job, tick=show), bytes_each, show
        )
        with contextlib.closing(trials):
            done.update(trials)
        return sorted(map(done.__getitem__, sorted(done)), key=_BY_RANK, reverse=True)

    def best(
        self, sharing: Sharing, start: Reals, callback: Callback | None, tick: Tick
    ) -> Checked:
        """Search the layout, until nothing worse is found between the states."""
        problems, band, scan = sharing.problems, sharing.band, sharing.scan
        origin = Origin(start)
        rounds: list[Checked] = []
        found = None
        try:
            for number in range(_MOST_ROUNDS):
                found = self._run(problems, band, origin, tick, callback)
                own = self._over_the_band(found, band, tick)
                is_tried = not (found.was_stopped or own.first_rank.is_missed)
                trials = self._trials(scan.trials(number), own, tick) if scan and is_tried else []
                rounds.append(own.beside(trials[0]) if trials else own)

                hidden = [each for each in trials if _is_hidden(each.rank, own.first_rank)]
                sources_fall_short = _is_hidden(own.rank, own.first_rank)  # over the band
                if not (problems[0].max_travel and (hidden or sources_fall_short)):
                    break
                band = own.band if sources_fall_short else band
                joining = [each.found.designs[0] for each in hidden[:_MOST_JOINING]]
                origin = Origin(start, earlier=own.found.designs + joining)
                problems = [each.problem for each in origin.earlier]
        except KeyboardInterrupt as stop:
            if rounds:
                raise DesignInterrupted(min(rounds, key=_BY_RANK).result) from None
            if found:
                raise DesignInterrupted(SharedDesign._of(found.designs, band)) from None
            if isinstance(stop, SearchInterrupted):
                raise DesignInterrupted(SharedDesign._of(stop.designs, band)) from None
            raise
        return min(rounds, key=_BY_RANK)
