"""Turn the cases that are left into jobs, so that work which they share is done once."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from .._io.in_use import FileInUse
from .._methods.minimax.options import Minimax
from .._methods.registry import METHODS, OPTIONS
from .._model.problem import selects_in_blocks
from .cases import Case, Cases, Point
from .dispatch import Job
from .folder import Folder
from .identity import identity
from .sweep import CURRENTS, METRICS, MOVEMENT, START
from .tally import Tally
from .work import Failure, Solved, Start, find_start, solve

# Cases in one job. Each comes back as a file, so this bounds the size of a result.
_MOST_COPIES = 64

Batch = list[Case]


def _needs_no_selection(case: Case) -> bool:
    """Equal amplitudes have a start of their own, which is left for a worker to make."""
    return isinstance(case.options, Minimax) and case.options.feed != "free"


class Plan:
    """The jobs of a study. A batch is the cases that one design serves."""

    def __init__(self, cases: Cases, folder: Folder, tally: Tally) -> None:
        self._cases = cases
        self._folder = folder
        self._tally = tally
        given = cases.study.start
        self._given = None if given is None else Start(np.array(given), 0.0, 0, is_given=True)

    def __iter__(self) -> Iterator[Job]:
        from_the_start = [name for name in self._cases.methods if not METHODS[name].own_layout]
        with_own_layout = [name for name in self._cases.methods if METHODS[name].own_layout]
        for point in self._cases.points([START]):
            for target in self._cases.targets:
                yield from self._from_starts(point, target, from_the_start)
                yield from self._jobs(self._batches(point, target, with_own_layout), self._given)

    def _from_starts(self, point: Point, target: int, methods: list[str]) -> Iterator[Job]:
        """OMP gives one start for all cases at a point, and block selection one for each budget."""
        batches = self._batches(point, target, methods)
        first = next(batches, None)
        if first is None:
            return
        if selects_in_blocks(first[0].problem):
            for budget in self._cases.points([CURRENTS]):
                batches = self._batches(point | budget, target, methods, [METRICS])
                yield from self._sharing_a_start(batches)
        else:
            yield from self._sharing_a_start(itertools.chain([first], batches))

    def _batches(
        self,
        point: Point,
        target: int,
        methods: list[str],
        stages: Sequence[int] = (CURRENTS, METRICS),
    ) -> Iterator[Batch]:
        """What is left along the axes of these stages, and along those of the movement."""
        cases = self._cases
        for solution in cases.points(stages):
            for method in methods:
                moves = cases.points([MOVEMENT])
                every = (cases.at(point | solution | move, target, method) for move in moves)
                left = (c for c in every if isinstance(c, Case) and not self._folder.has(c.key))
                size = 1 if method in OPTIONS else _MOST_COPIES
                while batch := list(itertools.islice(left, size)):
                    yield batch

    def _sharing_a_start(self, batches: Iterator[Batch]) -> Iterator[Job]:
        if self._given:
            yield from self._jobs(batches, self._given)
            return
        first: list[Batch] = []
        for batch in batches:
            if _needs_no_selection(batch[0]):
                yield from self._jobs([batch], None)
                continue
            first.append(batch)
            if len(first) == 2:
                break
        else:  # there is nothing to share
            yield from self._jobs(first, None)
            return

        def finish(start: Start | Failure) -> Iterator[Job]:
            # After a failure each job tries by itself, and so gets the reason that `design` gives.
            found = start if isinstance(start, Start) else None
            return self._jobs(itertools.chain(first, batches), found)

        problem = dataclasses.replace(first[0][0].problem, evaluation_grid=None)
        yield Job(partial(find_start, problem, self._cases.backend, identity()), finish)

    def _jobs(self, batches: Iterable[Batch], start: Start | None) -> Iterator[Job]:
        for batch in batches:
            call = partial(solve, batch, start, self._cases.backend, identity())
            yield Job(call, partial(self._store, batch))

    def _fail(self, batch: Batch, reason: str) -> None:
        for case in batch:
            self._folder.note_failure(case.key, reason)
        self._tally.failed(batch, reason)

    def _store(self, batch: Batch, result: Solved | Failure) -> Iterable[Job]:
        if isinstance(result, Failure):
            self._fail(batch, result.reason)
            return ()
        stored = []
        for case, data in zip(batch, result.files, strict=True):
            try:
                self._folder.keep(case.key, data)
            except FileInUse as error:  # the next run takes up the file that was kept
                self._fail([case], str(error))
            else:
                stored.append(case)
        if stored:
            self._tally.finished(stored, result.seconds, result.notice, result.warned)
        return ()
