"""Convolutions over the antennas with a band-limited kernel, and the order that suits them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.types import Complexes, Indices, Reals
from .._runtime.threads import briskly_in_parallel, table_once
from ..kernels.buffers import aligned, padded
from ..kernels.currents.sparse_inverse import BLOCK
from ..kernels.dense import QUAD
from ..kernels.fourier import mesh as kernels
from ..kernels.fourier.gridding import TERMS, WIDTH
from .grid import frequencies
from .stencils import mesh_stencil

# The radices of an FFT's first stage. Each adds to its time about as much as 1/_OTHER_STAGES.
_RADICES = (3, 4, 5, 7, 9, 11)
_OTHER_STAGES = 24
# The most threads that can share the FFTs.
_STRIPS = 64
# Nanoseconds to spread or gather one antenna, and for one point of a pass of FFTs (measured).
_ANTENNA_TIME = 40
_POINT_TIME = 5
# Bytes for each node, with the padding and the temporaries.
_BYTES_PER_NODE = 400.0


def _fft_length(nodes: int) -> tuple[int, int]:
    """m and 2^k of the quickest FFT in which the steps between the nodes do not wrap."""
    lengths = [(m, max(QUAD, 1 << ((2 * nodes - 2) // m).bit_length())) for m in _RADICES]
    return min(lengths, key=lambda length: math.prod(length) ** 2 * (_OTHER_STAGES + length[0]))


def _turns(length: tuple[int, int]) -> Complexes:
    period = math.prod(length)
    return np.exp(-2j * np.pi * (np.arange(length[0] * period) % period / period))


def _shape(extent: Reals, rate: float) -> tuple[int, int]:
    x, y = (padded(int(side * rate) + WIDTH + 1, QUAD) for side in extent)
    # With an odd number of cache lines in a row, the rows do not compete for the same few.
    return x, y | QUAD


def convolution_time(extent: Reals, rate: float, count: int) -> float:
    """Roughly, in nanoseconds on one thread."""
    return 2 * _ANTENNA_TIME * count + 6.0 * _POINT_TIME * math.prod(_shape(extent, rate))


def mesh_bytes(extent: Reals, rate: float) -> float:
    """The most that a mesh takes, which is while a spectrum is made."""
    return _BYTES_PER_NODE * math.prod(_shape(extent, rate))


@table_once
def _stencils() -> Reals:
    """The pairs that the kernel `gather` takes: for a value, and for its two slopes, a node."""
    value = mesh_stencil()
    slope = np.zeros(value.shape)
    slope[:-1] = value[1:] * np.arange(1, TERMS)[:, None]
    out = aligned((3, 2, *value.shape), np.float64)
    out[:] = [[value, value], [slope, value], [value, slope]]
    return out


class _Work(NamedTuple):
    nodes: Complexes
    strips: Complexes
    middle: Complexes


class Mesh:
    """Nodes at ``rate`` a wavelength, for any layout whose box is within ``extent``.

    Several threads may use an instance at once.

    Attributes:
        rate: As given.
        shape: Its nodes along x and along y.
    """

    def __init__(self, extent: Reals, rate: float) -> None:
        self.rate = rate
        self.shape = x, y = _shape(extent, rate)
        self._lengths = _fft_length(x), _fft_length(y)
        self._periods = [math.prod(length) for length in self._lengths]
        self._turns = [_turns(length) for length in self._lengths]
        self._idle: list[_Work] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    def spectrum(self, kernel: Complexes) -> Complexes:
        """What `convolve` takes, from the kernel between nodes, with the stencil divided out.

        ``kernel`` is (2X − 1, 2Y − 1). Its middle is the step 0, and a step goes from source to
        observer.
        """
        import scipy.fft

        cyclic = np.zeros(self._periods, complex)
        cyclic[np.ix_(*(np.arange(1 - nodes, nodes) for nodes in self.shape))] = kernel
        cyclic = scipy.fft.fft2(cyclic, norm="forward", overwrite_x=True)
        across, along = (frequencies(*length) for length in self._lengths)
        out = aligned((len(across) // QUAD, len(along), QUAD))
        out[:] = cyclic[across.reshape(-1, 1, QUAD), along[:, None]]
        return out

    def place(self, positions: Reals) -> Reals:
        """The places on the mesh of a layout, (N, 2), which may lie anywhere in the plane."""
        centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
        room = np.subtract(self.shape, WIDTH - 1)
        places = (positions - centre) * self.rate + room / 2
        if not (places.min() >= 0 and (places < room).all()):
            raise ValueError("the layout is wider than the mesh that was made for it")
        return np.ascontiguousarray(places)

    def _take_work(self) -> _Work:
        try:
            return self._idle.pop()
        except IndexError:
            strips = aligned((_STRIPS, QUAD * max(self._periods)))
            middle = aligned((self._periods[0] // QUAD, self.shape[1], QUAD))
            return _Work(aligned(self.shape), strips, middle)

    def _on_the_nodes(
        self, places: Reals, spectrum: Complexes, currents: Complexes, work: _Work
    ) -> None:
        """work.nodes ← the convolution, before it is gathered."""
        nodes, strips, middle = work
        in_x, in_y = zip(self._lengths, self._turns, strict=True)
        time = _ANTENNA_TIME * len(currents)
        args = (_stencils()[0], places, currents, nodes)
        briskly_in_parallel(kernels.spread, time, *args)
        time = _POINT_TIME * middle.size
        for kernel, (length, turns), values in (
            (kernels.transform_x, in_x, nodes),
            (kernels.convolve_y, in_y, spectrum),
            (kernels.restore_x, in_x, nodes),
        ):
            briskly_in_parallel(kernel, time, *length, turns, values, strips, middle)

    def _gathered(self, stencils: Reals, places: Reals, work: _Work) -> Complexes:
        out = np.empty(len(places), complex)
        args = (stencils, places, work.nodes, out)
        briskly_in_parallel(kernels.gather, _ANTENNA_TIME * len(out), *args)
        return out

    def convolve(self, places: Reals, spectrum: Complexes, currents: Complexes) -> Complexes:
        """Σ_n K(r_m − r_n)·currents[n], for each antenna m."""
        work = self._take_work()
        self._on_the_nodes(places, spectrum, currents, work)
        out = self._gathered(_stencils()[0], places, work)
        self._idle.append(work)
        return out

    def slopes(self, places: Reals, spectrum: Complexes, currents: Complexes) -> Complexes:
        """The derivatives of that sum in the observer's x and y, (2, N)."""
        work = self._take_work()
        self._on_the_nodes(places, spectrum, currents, work)
        out = self.rate * np.array([self._gathered(pair, places, work) for pair in _stencils()[1:]])
        self._idle.append(work)
        return out


class StripOrder:
    """Strips along the layout's longer side, of equal counts, and as wide as a square block.

    Antennas that follow each other are then close, so the mesh stays in the cache. And each block
    has its earlier neighbours on one side, which preconditions better than a random order does.

    Attributes:
        order: The antennas, as they are taken.
        positions: In that order.
    """

    def __init__(self, positions: Reals) -> None:
        count = len(positions)
        spans = np.ptp(positions, axis=0)
        self._along = int(spans[1] >= spans[0])
        blocks = -(-count // BLOCK)
        strips = max(round(math.sqrt(blocks * spans.min() / max(spans.max(), 1e-300))), 1)
        self._starts = np.minimum(BLOCK * (blocks * np.arange(strips + 1) // strips), count)
        across = np.argsort(positions[:, 1 - self._along], kind="stable")
        self.order: Indices = np.concatenate(
            [
                strip[np.argsort(positions[strip, self._along], kind="stable")]
                for strip in np.split(across, self._starts[1:-1])
            ]
        )
        self.positions: Reals = positions[self.order]

    def restored(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values in this order, put back into the layout's."""
        out = np.empty(values.shape, values.dtype)
        out[self.order] = values
        return out

    def _candidates(self, strip: int, firsts: Indices, middles: Reals, wanted: int) -> Indices:
        """Earlier antennas around some blocks of one strip, or N where there is none."""
        depth = math.ceil(math.sqrt(wanted / BLOCK))  # strips that a half disk of them crosses
        ranges = [(firsts - wanted, wanted, strip)]
        for earlier in range(max(strip - depth, 0), strip):
            low, high = self._starts[earlier : earlier + 2]
            abreast = low + np.searchsorted(self.positions[low:high, self._along], middles)
            reach = BLOCK * depth
            ranges.append(
                (np.clip(abreast - reach, low, max(high - 2 * reach, low)), 2 * reach, earlier)
            )
        parts = []
        for begins, length, within in ranges:
            indices = begins[:, None] + np.arange(length)
            inside = (indices >= self._starts[within]) & (indices < self._starts[within + 1])
            parts.append(np.where(inside, indices, len(self.order)))
        return np.hstack(parts)

    def patches(self, size: int) -> Indices:
        """For each block, the nearest earlier antennas and then its own: (blocks, size).

        An empty place holds N.
        """
        count = len(self.order)
        wanted = size - BLOCK
        points = np.append(self.positions.view(complex)[:, 0], np.inf)
        out = np.empty((-(-count // BLOCK), size), np.int64)
        out[:, wanted:] = np.minimum(np.arange(len(out) * BLOCK), count).reshape(-1, BLOCK)
        firsts = np.arange(0, count, BLOCK)
        middles = np.add.reduceat(points[:-1], firsts) / np.diff(firsts, append=count)
        along = middles.imag if self._along else middles.real
        for strip in range(len(self._starts) - 1):
            own = slice(self._starts[strip] // BLOCK, -(-self._starts[strip + 1] // BLOCK))
            candidates = self._candidates(strip, firsts[own], along[own], wanted)
            steps = points[candidates] - middles[own, None]
            nearest = np.argpartition(steps.real**2 + steps.imag**2, wanted - 1)[:, :wanted]
            out[own, :wanted] = np.sort(np.take_along_axis(candidates, nearest, 1))
        return out
