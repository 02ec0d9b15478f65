"""The draws of one call, and how they reach `kernels.link`.

They go in runs, so that the call's memory does not grow. A run is shared out among Python's
threads, each with a work space of its own.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .._runtime.machine import require_memory
from .._runtime.threads import in_parallel, within_cores, worth_threads
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD
from ..kernels.link import rate
from ..kernels.link.channel import UNCOUPLED
from ..kernels.link.matrices import IS_STOPPED
from ..kernels.link.rate import Draws
from ..reference import _batches
from ._antennas import Antennas, as_points
from ._channels import Channel, Users, warn_if_crossed

PRECODERS = ("zf", "rzf", "wmmse")
_KINDS = {
    "capacity": rate.CAPACITY,
    "zf": rate.ZF,
    "rzf": rate.RZF,
    "wmmse": rate.WMMSE,
    "channel": rate.NO_RATE,
}
BITS = 1 / math.log(2)
# The arrays of one run take about this many bytes.
_RUN_BYTES = 4e6
# With fewer draws than this for each thread, the threads would wait long for the slowest.
_LEAST_RUN = 4
_MOST_SNR_DB = 600.0
# The highest SNR on one path. Where users outnumber antennas, rounding spoils WMMSE from 140 dB.
_MOST_RECEIVED_DB = 160.0
_MOST_FOR_WMMSE_DB = 130.0
# Nanoseconds of work that repay the start of a thread.
_THREAD_TIME = 5e5
# Work of fewer nanoseconds on one thread runs on the caller's own.
_UNWATCHED_TIME = 1e7
_WATCH_SECONDS = 0.1
# A part that is beyond every draw, and so does nothing.
_NO_PART = 2**40


class RatedDraws(NamedTuple):
    """Of some draws; see `kernels.link.rate.rates`. What was not asked for has no rows."""

    rates: Reals
    gradients: Complexes
    channels: Complexes
    beams: Complexes


def _thread_count(draws: int, nanoseconds: float) -> int:
    """The threads that so many draws, of about this time each, are worth."""
    if draws < 2 or not worth_threads(draws * nanoseconds):
        return 1  # without asking Numba, which would start its own
    worth = max(int(draws * nanoseconds / _THREAD_TIME), 1)
    return min(within_cores(numba.get_num_threads()), draws, worth)


class _Shared(NamedTuple):
    """Stands for a `threaded` kernel. Even on one thread it goes through its driver."""

    driver: Callable[[int], None]

    def __call__(self, part: int, parts: int) -> None:
        self.driver(parts)


def share_out(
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
        in_parallel(_Shared(run), math.inf if len(spaces) > 1 else 0)


def kind_of_sum_rate(precoder: object) -> str:
    """The precoder's name, as `Batch` takes it."""
    return checks.word("precoder", precoder, PRECODERS)


def require_type(name: str, value: object, kind: type) -> None:
    """Raise ValueError unless the argument is a `Channel`, or is `Users`."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a fastfaa.link.{kind.__name__}, got {checks.show(value)}")


class Batch:
    """A channel at some SNRs, with a layout for each end.

    Attributes:
        kind: Of the rate: "capacity", a precoder, or "channel" for H alone.
        n_transmit, n_receive: The antennas at each end. Users have none that count here.
        n_outputs: The rows of H.
        rate_time: Rough nanoseconds for one rate and its gradient.
    """

    def __init__(
        self,
        kind: str,
        channel: Channel | Users,
        snr_db: ArrayLike,
        antennas: Antennas,
        layouts: dict[str, Complexes],
    ) -> None:
        self.kind = kind
        self.antennas = antennas
        self._snr_db = checks.reals("snr_db", snr_db, _MOST_SNR_DB)
        self._layouts = list(layouts.values())
        leading = {name: points.shape[:-1] for name, points in layouts.items()}
        self.shape = _batches.of_batch(channel=channel.shape, snr_db=self._snr_db.shape, **leading)
        self.count = math.prod(self.shape)
        for other in {"snr_db": self._snr_db.shape, **leading}.items():
            warn_if_crossed(("the channel", channel.shape), other)
        self._hold_paths(channel)
        if not channel.in_front:
            antennas.warn_of_sides({"departures": self._departures, "arrivals": self._arrivals})
        self.n_transmit = n_transmit = self._layouts[0].shape[-1]
        self.n_receive = self._layouts[1].shape[-1] if isinstance(channel, Channel) else 0
        self._n_departures = math.prod(self._departures.shape[-3:-1])
        rows = self._gains.shape[-2]
        self.n_outputs = self.n_receive or rows
        self.rate_time = self._rate_time()
        if kind == "zf" and rows > n_transmit:
            raise ValueError(
                f"zero-forcing needs as many antennas as users, but has {n_transmit} for {rows}; "
                "use precoder='rzf' or 'wmmse', or fewer users"
            )
        for name, points in layouts.items():
            antennas.require_known_network(name, points)
        if kind != "channel":
            self._require_resolvable_snr()

    def _hold_paths(self, channel: Channel | Users) -> None:
        """With two axes of paths after the draws each, along which f multiplies the gains."""
        departures = channel.departures
        self.antennas.require_visible("departures", departures)
        if isinstance(channel, Users):
            self._departures, self._gains = departures, channel.gains
            self._arrivals = np.empty((0, 1, 3))
            return
        self.antennas.require_visible("arrivals", channel.arrivals)
        self._arrivals = channel.arrivals[..., None, :]
        self._departures = np.expand_dims(departures, -2 if channel.diagonal else -3)
        self._gains = channel.gains[..., None] if channel.diagonal else channel.gains

    def _require_resolvable_snr(self) -> None:
        """The first test is a bound, which needs no array of the draws' size."""
        parts = self._gains.reshape(-1).view(float)
        largest = max(parts.max(initial=0), -parts.min(initial=0), checks.SMALLEST)
        most_db = _MOST_FOR_WMMSE_DB if self.kind == "wmmse" else _MOST_RECEIVED_DB
        if self._snr_db.max(initial=0) + 20 * math.log10(2 * largest) <= most_db:
            return
        strongest = np.maximum(np.abs(self._gains).max(axis=(-2, -1)), checks.SMALLEST)
        received_db = np.max(self._snr_db + 20 * np.log10(strongest), initial=0)
        if received_db > most_db:
            raise ValueError(
                f"snr_db and the gains give one path an SNR of {received_db:.0f} dB, and double "
                f"precision holds this rate up to {most_db:.0f}; snr_db is in decibels, and the "
                "gains are amplitudes"
            )

    def _rate_time(self) -> float:
        n, m = self.n_transmit, self.n_outputs
        rows, columns = self._gains.shape[-2:]
        paths = (self._n_departures + rows * columns + rows * m) * n
        order = min(n, m) if self.n_receive else m
        factors = {"capacity": 4, "wmmse": 8}.get(self.kind, 1) * order**2 * (n + m)
        is_coupled = self.antennas.network.matching != UNCOUPLED
        return 400 + paths + factors + is_coupled * (n + m) ** 2 * (10 + (n + m) / 8)

    def work_spaces(self, draws: int, nanoseconds: float, ports: int = 0) -> Indices:
        """One for each thread that so many draws, of about this time each, are worth.

        Each is more than a draw can cut from it. A test holds the kernels to that.
        """
        n, m, ports = (padded(count, QUAD) for count in (self.n_transmit, self.n_outputs, ports))
        paths = self._n_departures + self._gains.shape[-2] + 2
        of_rate = 8 * paths * (n + m) + 104 * m * n + 52 * m * m + 12 * n * n
        of_rate += 4 * (n * n + m * m) * self.antennas.is_directional
        words = padded(of_rate + (6 * paths + 4 * (n + m)) * ports + 128 * (n + m) + 8192, 512)
        threads = _thread_count(draws, nanoseconds)
        what = f"a link of {self.n_transmit:,} antennas and {self._n_departures:,} paths"
        require_memory(8.0 * threads * words, what, "use fewer of them, or fewer threads")
        return aligned((threads, words), np.int64)

    def new(self, *own: int, dtype: type = complex) -> NDArray[Any]:
        """An unset result, with a row for each draw."""
        size = np.dtype(dtype).itemsize * float(self.count) * math.prod(own)
        require_memory(size, f"the result for draws of shape {self.shape}", "pass fewer at a time")
        return np.empty((self.count, *own), dtype)

    def shaped(self, result: NDArray[Any]) -> Any:
        """With the draws' own axes. The rate of a draw that has none is a number."""
        return result.reshape(self.shape + result.shape[1:])[()]

    def whole(self) -> slice:
        """All the draws as one run, or a ValueError if their paths do not fit in memory."""
        numbers = math.prod(self._gains.shape[-2:]) + 2 * self._n_departures
        require_memory(
            64.0 * self.count * numbers, f"a layout for {self.count:,} draws", "use fewer"
        )
        return slice(0, self.count)

    def runs(self, nanoseconds: float | None = None) -> Iterator[slice]:
        """For draws that take about this long each, or else as long as one rate."""
        numbers = math.prod(self._gains.shape[-2:]) + (self.n_transmit + self.n_outputs) ** 2
        by_memory = _RUN_BYTES / (32 * (numbers + 2 * self._n_departures))
        threads = _thread_count(self.count, nanoseconds or self.rate_time)
        length = threads * max(int(by_memory / threads), _LEAST_RUN)
        for first in range(0, self.count, length):
            yield slice(first, min(first + length, self.count))

    def _rows(self, array: NDArray[Any], own_axes: int, run: slice) -> NDArray[Any]:
        """A C-contiguous copy of the run's rows."""
        own = array.shape[array.ndim - own_axes :]
        if array.shape == self.shape + own and array.flags.c_contiguous:
            return array.reshape(self.count, *own)[run].copy()
        index = np.unravel_index(np.arange(run.start, run.stop), self.shape or (1,))
        return np.ascontiguousarray(np.broadcast_to(array, (self.shape or (1,)) + own)[index])

    def amplitudes(self, run: slice) -> Reals:
        """√P of each draw, for a noise of 1."""
        return np.exp(math.log(10) / 20 * self._rows(self._snr_db, 0, run))

    def draws(self, run: slice) -> Draws:
        """For the kernels, with √P and the element's pattern in the gains."""
        departures = self._rows(self._departures, 3, run)
        arrivals = self._rows(self._arrivals, 3, run)
        gains = self._rows(self._gains, 2, run)
        factors = self.amplitudes(run)[:, None, None]
        if not self.antennas.is_isotropic:
            factors = factors * self.antennas.pattern(departures)
            if arrivals.size:
                factors = factors * self.antennas.pattern(arrivals)
        gains *= factors
        leaving, arriving = (np.ascontiguousarray(as_points(end)) for end in (departures, arrivals))
        paths = leaving.reshape(len(gains), -1), arriving[..., 0], gains
        step = 0 if gains.shape[2] == self._n_departures else gains.shape[2]
        return Draws(*paths, step, _KINDS[self.kind], self.n_transmit, self.n_receive)

    def layouts(self, run: slice) -> Complexes:
        """Both ends' antennas, side by side."""
        return np.concatenate([self._rows(points, 1, run) for points in self._layouts], axis=1)

    def require_resolved(self, run: slice, rates: Reals) -> None:
        """Raise ValueError for the first draw that the kernels have refused."""
        if not (is_fine := np.isfinite(rates)).all():
            index = np.unravel_index(run.start + is_fine.argmin(), self.shape or (1,))
            where = f" in draw {', '.join(map(str, index))}" if self.shape else ""
            raise self.antennas.unresolved(where)

    def evaluate(self, run: slice, layouts: Complexes, wanted: str = "") -> RatedDraws:
        """The rates of a run at these layouts, and the one other field that ``wanted`` names."""
        draws = self.draws(run)  # first, so that its temporaries do not add to the peak
        count = len(layouts)
        matrix = self.n_outputs, self.n_transmit
        shapes = {"gradients": layouts.shape[1:], "channels": matrix, "beams": matrix}
        others = (
            np.empty((count if name == wanted else 0, *own), complex)
            for name, own in shapes.items()
        )
        result = RatedDraws(np.empty(count), *others)
        spaces = self.work_spaces(count, self.rate_time)
        arguments = draws, self.antennas.network, layouts, *result, spaces
        share_out(rate.rates, arguments, spaces, count * self.rate_time)
        self.require_resolved(run, result.rates)
        return result
