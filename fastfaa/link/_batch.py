"""The draws of one call. They go to the kernels in runs, so that its memory does not grow."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._runtime.memory import require_memory
from ..reference import _batch_shapes
from . import _engine as engine
from ._antennas import Antennas
from ._channels import Channel, Users, warn_if_crossed
from ._layouts import as_points

PRECODERS = ("zf", "rzf", "wmmse")
BITS = 1 / math.log(2)
# The arrays of one run take about this many bytes.
_RUN_BYTES = 4e6
# With fewer draws than this for each thread, the threads would wait long for the slowest.
_LEAST_RUN = 4
_MOST_SNR_DB = 600.0
# The highest SNR on one path. Where users outnumber antennas, rounding spoils WMMSE from 140 dB.
_MOST_RECEIVED_DB = 160.0
_MOST_FOR_WMMSE_DB = 130.0


def kind_of_sum_rate(precoder: object) -> str:
    """The precoder's name, as `Batch` takes it."""
    return checks.word("precoder", precoder, PRECODERS)


def require_type(name: str, value: object, kind: type) -> None:
    """Raise ValueError unless the argument is a `Channel`, or is `Users`."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a fastfaa.link.{kind.__name__}, got {checks.show(value)}")


class Batch:
    """A channel at some SNRs, with a layout for each end. ``kind`` is one of `engine.KINDS`."""

    def __init__(
        self,
        kind: str,
        channel: Channel | Users,
        snr_db: ArrayLike,
        antennas: Antennas,
        layouts: dict[str, Complexes],
    ) -> None:
        self.antennas = antennas
        self._snr_db = checks.reals("snr_db", snr_db, _MOST_SNR_DB)
        self._layouts = list(layouts.values())
        leading = {name: points.shape[:-1] for name, points in layouts.items()}
        self.shape = _batch_shapes.of_batch(
            channel=channel.shape, snr_db=self._snr_db.shape, **leading
        )
        self.count = math.prod(self.shape)
        for other in {"snr_db": self._snr_db.shape, **leading}.items():
            warn_if_crossed(("the channel", channel.shape), other)
        self._hold_paths(channel)
        if not channel.in_front:
            antennas.warn_of_sides({"departures": self._departures, "arrivals": self._arrivals})
        n_transmit = self._layouts[0].shape[-1]
        n_receive = self._layouts[1].shape[-1] if isinstance(channel, Channel) else 0
        n_departures = math.prod(self._departures.shape[-3:-1])
        rows, columns = self._gains.shape[-2:]
        self.link = engine.Dimensions(kind, n_transmit, n_receive, n_departures, (rows, columns))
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
        most_db = _MOST_FOR_WMMSE_DB if self.link.kind == "wmmse" else _MOST_RECEIVED_DB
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

    def new(self, *own: int, dtype: type = complex) -> NDArray[Any]:
        """An unset result, with a row for each draw."""
        size = np.dtype(dtype).itemsize * float(self.count) * math.prod(own)
        require_memory(size, f"the result for draws of shape {self.shape}", "pass fewer at a time")
        return np.empty((self.count, *own), dtype)

    def shaped(self, result: NDArray[Any]) -> Any:
        """With the draws' own axes. The rate of a draw that has none is a number."""
        return result.reshape(self.shape + result.shape[1:])[()]

    def runs(self, nanoseconds: float) -> Iterator[slice]:
        """For draws that take about this long each."""
        link = self.link
        numbers = math.prod(link.gains) + (link.n_transmit + link.n_outputs) ** 2
        by_memory = _RUN_BYTES / (32 * (numbers + 2 * link.n_departures))
        threads = engine.thread_count(self.count, nanoseconds)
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

    def draws(self, run: slice) -> Any:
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
        return self.link.draws(leaving.reshape(len(gains), -1), arriving[..., 0], gains)

    def layouts(self, run: slice) -> Complexes:
        """Both ends' antennas, side by side."""
        return np.concatenate([self._rows(points, 1, run) for points in self._layouts], axis=1)

    def require_resolved(self, run: slice, rates: Reals) -> None:
        """Raise ValueError for the first draw that the kernels have refused."""
        if not (is_fine := np.isfinite(rates)).all():
            index = np.unravel_index(run.start + is_fine.argmin(), self.shape or (1,))
            where = f" in draw {', '.join(map(str, index))}" if self.shape else ""
            raise self.antennas.unresolved(where)

    def evaluate(self, run: slice, layouts: Complexes, wanted: str = "") -> engine.Evaluation:
        """`engine.evaluate`, for a run at these layouts."""
        result = engine.evaluate(self.link, self.draws(run), self.antennas.network, layouts, wanted)
        self.require_resolved(run, result.rates)
        return result
