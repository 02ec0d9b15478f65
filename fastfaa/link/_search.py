"""What moving antennas and choosing ports share: the loop over draws, and the results."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .._runtime.progress import Countdown, Progress
from . import _engine as engine
from ._antennas import Antennas
from ._batch import BITS, Batch
from ._channels import Channel, Users
from ._layouts import as_positions

MOST_ANTENNAS = 10**4
_MOST_STARTS = 10**5


@dataclass(frozen=True, eq=False)
class CapacityResult:
    """The best layouts that were found for each draw.

    Attributes:
        rate: (...), their capacity.
        transmit: (..., N, 2).
        receive: (..., M, 2).
    """

    rate: Reals
    transmit: Reals
    receive: Reals


@dataclass(frozen=True, eq=False)
class SumRateResult:
    """The best layout that was found for each draw.

    Attributes:
        rate: (...), its sum rate.
        positions: (..., N, 2).
        precoder: (..., N, K), with a column for each user. The users hear `channel_matrix` times
            this, over a noise of 1, and its squared entries sum to 10^(snr_db/10). It is 0 if no
            user can be served.
    """

    rate: Reals
    positions: Reals
    precoder: Complexes


class Starts(NamedTuple):
    """How many there are, and the seed of all but the first. Every draw has the same ones."""

    number: int
    seed: int

    @classmethod
    def checked(cls, starts: object, seed: object) -> "Starts":
        """From the arguments."""
        number = checks.integer("starts", starts, 1, _MOST_STARTS)
        return cls(number, checks.integer("seed", seed, 0, 2**128))

    def random(self, name: str) -> np.random.Generator:
        """The stream of the end with this name."""
        return np.random.default_rng([self.seed, name == "receive"])


class End(NamedTuple):
    """An end's layout at the first start, and what else the search may try there."""

    first: Complexes
    tries: engine.End


def staying(first: Complexes, others: Complexes | None = None) -> End:
    """An end that has no layouts but these, and whose antennas the search does not move."""
    layouts = np.empty((0, first.shape[-1]), complex) if others is None else others
    no_starts: Indices = np.empty((0, 0), np.int64)
    return End(first, engine.End((0.0, 0.0), 0.0, layouts, np.empty(0, complex), no_starts))


class Job(NamedTuple):
    """All of a search but its channel and its ends."""

    kind: str
    snr_db: ArrayLike
    antennas: Antennas
    starts: int
    progress: bool
    stays_on_ports: bool = False


def _precoders(batch: Batch, run: slice, layouts: Complexes) -> Complexes:
    beams = batch.evaluate(run, layouts, "beams").beams
    sizes = np.sqrt((beams.real**2 + beams.imag**2).reshape(len(beams), -1).sum(axis=1))
    scales = batch.amplitudes(run) / np.where(sizes > 0, sizes, 1)
    return batch.antennas.to_root_basis(
        layouts, beams.conj().swapaxes(1, 2) * scales[:, None, None]
    )


def _best_layouts(
    batch: Batch, ends: list[End], job: Job, rates: Reals
) -> Iterator[tuple[slice, Complexes]]:
    """Fill ``rates`` run by run, and give each run with its layouts."""
    antennas, n = job.antennas, batch.link.n_transmit
    tries = [end.tries for end in ends]
    search = engine.Search(batch.link, antennas.network, tries, job.starts, job.stays_on_ports)
    doubtful = 0
    with Progress(job.progress) as bar:
        tick = Countdown(bar)
        for run in batch.runs(search.draw_time):

            def show(done: int, before: int = run.start) -> None:
                tick("placing antennas", before + done, batch.count)

            show(0)
            layouts = batch.layouts(run)
            found = search.run(batch.draws(run), layouts, show)
            batch.require_resolved(run, found)
            rates[run] = BITS * found
            at_transmit = antennas.are_not_passive(layouts[:, :n])
            at_receive = antennas.are_not_passive(layouts[:, n:])
            doubtful += int((at_transmit | at_receive).sum())
            yield run, layouts
    if doubtful:
        warnings.warn(
            f"in {doubtful:,} of {batch.count:,} draws the best layout is one at which the "
            "coupling table is not passive. The search is drawn to such errors, so the rate may be "
            "far too high; check the table and its self impedance, or raise passivity_loading "
            "until this warning ends",
            stacklevel=4,
        )


def search_capacity(channel: Channel, transmit: End, receive: End, job: Job) -> CapacityResult:
    """For each draw."""
    firsts = {"transmit": transmit.first, "receive": receive.first}
    batch = Batch(job.kind, channel, job.snr_db, job.antennas, firsts)
    n, m = batch.link.n_transmit, batch.link.n_receive
    rates, sending, receiving = batch.new(dtype=float), batch.new(n), batch.new(m)
    for run, layouts in _best_layouts(batch, [transmit, receive], job, rates):
        sending[run] = layouts[:, :n]
        receiving[run] = layouts[:, n:]
    results = rates, as_positions(sending), as_positions(receiving)
    return CapacityResult(*map(batch.shaped, results))


def search_sum_rate(users: Users, end: End, job: Job) -> SumRateResult:
    """For each draw."""
    batch = Batch(job.kind, users, job.snr_db, job.antennas, {"positions": end.first})
    n, k = batch.link.n_transmit, batch.link.n_outputs
    rates, points, precoders = batch.new(dtype=float), batch.new(n), batch.new(n, k)
    no_receiver = staying(np.empty(0, complex))
    for run, layouts in _best_layouts(batch, [end, no_receiver], job, rates):
        points[run] = layouts
        precoders[run] = _precoders(batch, run, layouts)
    return SumRateResult(*map(batch.shaped, (rates, as_positions(points), precoders)))
