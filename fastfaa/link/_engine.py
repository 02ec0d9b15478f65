"""Runs of a link's draws on `kernels.link`: the work spaces, the threads and the rough times."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numba
import numpy as np

from .._checks.conventions import MAX_SWEEPS, SPACING_SLACK
from .._checks.types import Complexes, Indices, Reals
from .._coupling.matrix import Law
from .._geometry.apertures import Aperture
from .._geometry.repair import packed, room_for_cells
from .._runtime.memory import require_memory
from .._runtime.threads import in_parallel, within_cores, worth_threads
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD
from ..kernels.link import matching, rate, search
from ..kernels.link.ascent import RepairSpace
from ..kernels.link.ends import Places, Room
from ..kernels.link.matching import Network
from ..kernels.link.matrices import IS_STOPPED, STARTS_BEGUN
from ..kernels.link.rate import Draws

KINDS = {
    "capacity": rate.CAPACITY,
    "zf": rate.ZF,
    "rzf": rate.RZF,
    "wmmse": rate.WMMSE,
    "channel": rate.NO_RATE,
}
# Nanoseconds of work that repay the start of a thread.
_THREAD_TIME = 5e5
# Work of fewer nanoseconds on one thread runs on the caller's own.
_UNWATCHED_TIME = 1e7
_WATCH_SECONDS = 0.1
# A part that is beyond every draw, and so does nothing.
_NO_PART = 2**40
# Rates that one start takes, roughly.
_RATES_IN_AN_ASCENT = 60
_SWEEPS_IN_AN_EXCHANGE = 3
# A row of N antennas that touch takes up to 12·N² sweeps of the repair (measured).
_SWEEPS_PER_SQUARE = 12


class Dimensions(NamedTuple):
    """What all draws of a link share. Users have no receive antennas, and a row of gains each."""

    kind: str
    n_transmit: int
    n_receive: int
    n_departures: int
    gains: tuple[int, int]

    @property
    def n_outputs(self) -> int:
        """The rows of H."""
        return self.n_receive or self.gains[0]

    def draws(self, departures: Complexes, arrivals: Complexes, gains: Complexes) -> Draws:
        """As the kernels take them."""
        step = 0 if self.gains[1] == self.n_departures else self.gains[1]
        counts = self.n_transmit, self.n_receive
        return Draws(departures, arrivals, gains, step, KINDS[self.kind], *counts)


class End(NamedTuple):
    """What a search may do at one end; see `kernels.link.ends`. With no ports the end stays."""

    aperture: Aperture
    spacing: float
    layouts: Complexes
    ports: Complexes
    starts: Indices


class Evaluation(NamedTuple):
    """Of some draws; see `kernels.link.rate.rates`. What was not asked for has no rows."""

    rates: Reals
    gradients: Complexes
    channels: Complexes
    beams: Complexes


def network_of(law: Law, how: str | None, diagonal: complex) -> Network:
    """``how`` is the matching, or None without coupling."""
    code = {None: matching.UNCOUPLED, "ideal": matching.IDEAL, "none": matching.DIRECT}[how]
    return Network(law.values, law.slopes, law.guide, code, 1 / complex(diagonal))


def thread_count(draws: int, nanoseconds: float) -> int:
    """The threads that so many draws, of about this time each, are worth."""
    if draws < 2 or not worth_threads(draws * nanoseconds):
        return 1  # without asking Numba, which would start its own
    worth = max(int(draws * nanoseconds / _THREAD_TIME), 1)
    return min(within_cores(numba.get_num_threads()), draws, worth)


def rate_time(link: Dimensions, network: Network) -> float:
    """Rough nanoseconds for one rate and its gradient."""
    n, m = link.n_transmit, link.n_outputs
    paths = (link.n_departures + link.gains[0] * link.gains[1] + link.gains[0] * m) * n
    order = min(n, m) if link.n_receive else m
    factors = {"capacity": 4, "wmmse": 8}.get(link.kind, 1) * order**2 * (n + m)
    is_coupled = network.matching != matching.UNCOUPLED
    return 400 + paths + factors + is_coupled * (n + m) ** 2 * (10 + (n + m) / 8)


def _start_time(link: Dimensions, network: Network, ends: list[End], stays_on_ports: bool) -> float:
    """Rough nanoseconds for one start."""
    jumps = sum(end.starts.shape[1] * len(end.ports) for end in ends)
    rates = _SWEEPS_IN_AN_EXCHANGE * jumps / 2 if stays_on_ports else _RATES_IN_AN_ASCENT
    return (1 + rates) * rate_time(link, network) + jumps * link.n_outputs**2 / 2


def _words(link: Dimensions, ports: int) -> int:
    """More than a draw can cut from its work space. A test holds the kernels to this."""
    n, m, ports = (padded(count, QUAD) for count in (link.n_transmit, link.n_outputs, ports))
    paths = link.n_departures + link.gains[0] + 2
    of_rate = 8 * paths * (n + m) + 104 * m * n + 52 * m * m + 12 * n * n
    return padded(of_rate + (6 * paths + 4 * (n + m)) * ports + 128 * (n + m) + 8192, 512)


def _spaces(link: Dimensions, ports: int, draws: int, nanoseconds: float) -> Indices:
    """A work space for each thread of `thread_count`."""
    size = thread_count(draws, nanoseconds), _words(link, ports)
    what = f"a link of {link.n_transmit:,} antennas and {link.n_departures:,} paths"
    require_memory(8.0 * size[0] * size[1], what, "use fewer of them, or fewer threads")
    return aligned(size, np.int64)


def _share_out(
    kernel: Callable[..., None],
    arguments: tuple[Any, ...],
    spaces: Indices,
    nanoseconds: float,
    watch: Callable[[], None] = lambda: None,
) -> None:
    """Run a kernel's parts on Python's threads, under the rules of `in_parallel`.

    This thread only waits, so it hears Ctrl-C, and calls ``watch`` a few times a second.
    """

    def run(threads: int) -> None:
        parts = min(threads, len(spaces))
        kernel(_NO_PART, parts, *arguments)  # compiles here, where Ctrl-C can end that too
        with ThreadPoolExecutor(parts) as pool:
            try:
                futures = [pool.submit(kernel, part, parts, *arguments) for part in range(parts)]
                while wait(futures, _WATCH_SECONDS).not_done:
                    watch()
            finally:
                spaces[:, IS_STOPPED] = 1
        for future in futures:
            future.result()

    if len(spaces) == 1 and nanoseconds < _UNWATCHED_TIME:
        kernel(0, 1, *arguments)
    else:
        in_parallel(lambda *_: run(1), run, math.inf if len(spaces) > 1 else 0)


def evaluate(
    link: Dimensions, draws: Draws, network: Network, layouts: Complexes, wanted: str = ""
) -> Evaluation:
    """The rates, and the one other field that ``wanted`` names."""
    count = len(layouts)
    matrix = link.n_outputs, link.n_transmit

    def room(name: str, own: tuple[int, ...]) -> Complexes:
        return np.empty((count if name == wanted else 0, *own), complex)

    gradients = room("gradients", layouts.shape[1:])
    result = Evaluation(np.empty(count), gradients, room("channels", matrix), room("beams", matrix))
    each = rate_time(link, network)
    spaces = _spaces(link, 0, count, each)
    _share_out(rate.rates, (draws, network, layouts, *result, spaces), spaces, count * each)
    return result


def _room(end: End, first: int) -> Room:
    pieces, box = packed(end.aperture)
    moving = end.starts.shape[1]
    diagonal = math.hypot(*box[2:])
    longest_row = min(moving, int(diagonal / end.spacing) + 1) if moving else 0
    sweeps = MAX_SWEEPS + _SWEEPS_PER_SQUARE * longest_row**2
    return Room(first, moving, float(end.spacing), SPACING_SLACK, sweeps, pieces, *box)


def _repair_space(parts: int, count: int) -> RepairSpace:
    cells = np.tile(room_for_cells(count), (parts, 1))
    pairs = np.empty((parts, count * (count - 1) // 2, 3), np.int64)
    return RepairSpace(np.zeros((parts, 3, count, 2)), cells, pairs)


class Search:
    """`kernels.link.search`, for any draws of one link. ``draw_time`` is in rough nanoseconds."""

    def __init__(
        self, link: Dimensions, network: Network, ends: list[End], starts: int, stays_on_ports: bool
    ) -> None:
        self._link = link
        self._starts = starts
        rooms = _room(ends[0], 0), _room(ends[1], link.n_transmit)
        places = [
            Places(end.layouts, np.append(end.ports, np.zeros(QUAD, complex)), end.starts)
            for end in ends
        ]
        self._shared = network, starts, stays_on_ports, *rooms, *places
        self._most_ports = max(len(end.ports) for end in ends)
        self._most_moving = max(room.moving for room in rooms)
        pairs = (len(ends[0].layouts) + 1) * (len(ends[1].layouts) + 1)
        of_starts = starts * _start_time(link, network, ends, stays_on_ports)
        self.draw_time = pairs * rate_time(link, network) + of_starts

    def run(self, draws: Draws, layouts: Complexes, show: Callable[[int], None]) -> Reals:
        """Move ``layouts`` to the best, and return their rates. ``show`` hears the draws done."""
        rates = np.empty(len(layouts))
        spaces = _spaces(self._link, self._most_ports, len(layouts), self.draw_time)
        for_repair = _repair_space(len(spaces), self._most_moving)
        arguments = draws, *self._shared, layouts, rates, spaces, for_repair

        def watch() -> None:
            show(int((np.maximum(spaces[:, STARTS_BEGUN] - 1, 0) // self._starts).sum()))

        _share_out(search.search, arguments, spaces, len(layouts) * self.draw_time, watch)
        return rates
