"""What moving antennas and choosing ports share: the loop over draws, and the results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import MAX_SWEEPS, SPACING_SLACK
from .._checks.errors import warn_the_user
from .._checks.types import Complexes, Indices, Reals, Tick
from .._geometry.apertures import Aperture
from .._geometry.repair import packed, room_for_cells
from .._runtime.progress import Countdown, Progress
from ..kernels.dense import QUAD
from ..kernels.link.ascent import RepairSpace, Room
from ..kernels.link.matrices import STARTS_BEGUN
from ..kernels.link.search import Places, search
from ._antennas import Antennas, as_positions
from ._batch import BITS, Batch, share_out
from ._channels import Channel, Users

MOST_ANTENNAS = 10**4
_MOST_STARTS = 10**5
# Rates that one start takes, roughly.
_RATES_IN_AN_ASCENT = 60
_SWEEPS_IN_AN_EXCHANGE = 3
# A row of N antennas that touch takes up to 12·N² sweeps of the repair (measured).
_SWEEPS_PER_SQUARE = 12


@dataclass(frozen=True, eq=False)
class CapacityResult:
    """The best layouts that were found for each draw.

    Attributes:
        rate: (...), their capacity.
        transmit: (..., N, 2), or (N, 2) if the draws share it.
        receive: (..., M, 2), or likewise.
    """

    rate: Reals
    transmit: Reals
    receive: Reals


@dataclass(frozen=True, eq=False)
class SumRateResult:
    """The best layout that was found for each draw.

    Attributes:
        rate: (...), its sum rate.
        positions: (..., N, 2), or (N, 2) if the draws share it.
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
    """What a search may try at one end. With no ports, its antennas stay in its layouts."""

    first: Complexes  # (..., N): the layout of the first start
    layouts: Complexes  # (F, N): other whole layouts, which keep the limits
    ports: Complexes = np.empty(0, complex)  # places for one antenna
    starts: Indices = np.empty((0, 0), np.int64)  # (starts − 1, N): the ports of each random start
    spacing: float = 0.0
    aperture: Aperture = (0.0, 0.0)

    @classmethod
    def at(cls, first: Complexes) -> "End":
        """One that has no other layout."""
        return cls(first, np.empty((0, first.shape[-1]), complex))

    @property
    def moving(self) -> int:
        """How many of its antennas move."""
        return self.starts.shape[1]


class Job(NamedTuple):
    """All of a search but its channel and its ends."""

    kind: str
    snr_db: ArrayLike
    antennas: Antennas
    starts: int
    progress: bool
    stays_on_ports: bool = False
    is_shared: bool = False  # one layout serves all the draws


def _room(end: End, first: int) -> Room:
    pieces, box = packed(end.aperture)
    diagonal = math.hypot(*box[2:])
    longest_row = min(end.moving, int(diagonal / end.spacing) + 1) if end.moving else 0
    sweeps = MAX_SWEEPS + _SWEEPS_PER_SQUARE * longest_row**2
    return Room(first, end.moving, float(end.spacing), SPACING_SLACK, sweeps, pieces, *box)


def _places(end: End) -> Places:
    return Places(end.layouts, np.append(end.ports, np.zeros(QUAD, complex)), end.starts)


def _repair_space(parts: int, count: int) -> RepairSpace:
    cells = np.tile(room_for_cells(count), (parts, 1))
    pairs = np.empty((parts, count * (count - 1) // 2, 3), np.int64)
    return RepairSpace(np.zeros((parts, 3, count, 2)), cells, pairs)


def _draw_time(batch: Batch, ends: list[End], job: Job) -> float:
    """Rough nanoseconds for the search of one draw."""
    jumps = sum(end.moving * len(end.ports) for end in ends)
    rates = _SWEEPS_IN_AN_EXCHANGE * jumps / 2 if job.stays_on_ports else _RATES_IN_AN_ASCENT
    start_time = (1 + rates) * batch.rate_time + jumps * batch.n_outputs**2 / 2
    fixed_pairs = math.prod(len(end.layouts) + 1 for end in ends)
    return fixed_pairs * batch.rate_time + job.starts * start_time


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
    antennas, n = job.antennas, batch.n_transmit
    at_ends = _room(ends[0], 0), _room(ends[1], n), *map(_places, ends)
    settings = antennas.network, job.starts, job.stays_on_ports, job.is_shared, *at_ends
    draw_time = _draw_time(batch, ends, job)
    # A row of the kernel is a draw with all its starts, or else a start with all the draws.
    starts_a_row, total = (1, job.starts) if job.is_shared else (job.starts, batch.count)
    row_time = draw_time * batch.count / total if total else 0.0

    def move_to_best(run: slice, layouts: Complexes, tick: Tick) -> Reals:
        """Overwrite the layouts of the run's rows, and return their rates."""
        found = np.empty(len(layouts))
        spaces = batch.work_spaces(len(layouts), row_time, max(len(end.ports) for end in ends))
        for_repair = _repair_space(len(spaces), max(end.moving for end in ends))

        def show() -> None:
            done = (np.maximum(spaces[:, STARTS_BEGUN] - 1, 0) // starts_a_row).sum()
            tick("placing antennas", run.start + int(done), total)

        show()
        arguments = batch.draws(run), *settings, layouts, found, spaces, for_repair
        share_out(search, arguments, spaces, len(layouts) * row_time, show)
        return found

    doubtful = 0
    with Progress(job.progress) as bar:
        tick = Countdown(bar)
        if job.is_shared:
            of_starts = np.repeat(batch.layouts(slice(0, 1)), job.starts, axis=0)
            best = of_starts[move_to_best(batch.whole(), of_starts, tick).argmax()]
        for run in batch.runs(draw_time):
            layouts = batch.layouts(run)
            if job.is_shared:
                layouts[:] = best
                found = batch.evaluate(run, layouts).rates
            else:
                found = move_to_best(run, layouts, tick)
            batch.require_resolved(run, found)
            rates[run] = BITS * found
            at_transmit = antennas.are_not_passive(layouts[:, :n])
            at_receive = antennas.are_not_passive(layouts[:, n:])
            doubtful += int((at_transmit | at_receive).sum())
            yield run, layouts
    if doubtful:
        warn_the_user(
            f"in {doubtful:,} of {batch.count:,} draws the best layout is one at which the "
            "coupling table is not passive. The search is drawn to such errors, so the rate may be "
            "far too high; check the table and its self impedance, or raise passivity_loading "
            "until this warning ends"
        )


def _batch_of(job: Job, channel: Channel | Users, firsts: dict[str, Complexes]) -> Batch:
    batch = Batch(job.kind, channel, job.snr_db, job.antennas, firsts)
    if job.is_shared and not batch.count:
        raise ValueError("shared=True needs at least one draw, over which to take the mean rate")
    for name, layout in firsts.items():
        if job.is_shared and layout.ndim > 1:
            shape = (*layout.shape, 2)
            raise ValueError(f"with shared=True, {name} must be one layout, got shape {shape}")
    return batch


def _result(batch: Batch, job: Job, layouts: Complexes) -> Reals:
    return as_positions(layouts[0].copy()) if job.is_shared else batch.shaped(as_positions(layouts))


def search_capacity(channel: Channel, transmit: End, receive: End, job: Job) -> CapacityResult:
    """For each draw."""
    firsts = {"transmit": transmit.first, "receive": receive.first}
    batch = _batch_of(job, channel, firsts)
    n, m = batch.n_transmit, batch.n_receive
    rates, sending, receiving = batch.new(dtype=float), batch.new(n), batch.new(m)
    for run, layouts in _best_layouts(batch, [transmit, receive], job, rates):
        sending[run] = layouts[:, :n]
        receiving[run] = layouts[:, n:]
    layouts_of = (_result(batch, job, end) for end in (sending, receiving))
    return CapacityResult(batch.shaped(rates), *layouts_of)


def search_sum_rate(users: Users, end: End, job: Job) -> SumRateResult:
    """For each draw."""
    batch = _batch_of(job, users, {"positions": end.first})
    n, k = batch.n_transmit, batch.n_outputs
    rates, points, precoders = batch.new(dtype=float), batch.new(n), batch.new(n, k)
    no_receiver = End.at(np.empty(0, complex))
    for run, layouts in _best_layouts(batch, [end, no_receiver], job, rates):
        points[run] = layouts
        precoders[run] = _precoders(batch, run, layouts)
    return SumRateResult(batch.shaped(rates), _result(batch, job, points), batch.shaped(precoders))
