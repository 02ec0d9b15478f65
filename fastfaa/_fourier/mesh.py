"""Convolutions over the antennas with a band-limited kernel, by `kernels.fourier.mesh`."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals
from .._runtime.threads import briskly_in_parallel, table_once
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD
from ..kernels.fourier import mesh as kernels
from ..kernels.fourier.gridding import TERMS, WIDTH
from .grid import stencil
from .symmetric import frequencies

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
    """The pairs that `kernels.gather` takes: for a value, and for its slopes in x and y, a node."""
    value = stencil()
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
        briskly_in_parallel(kernels.spread, kernels.spread_parallel, time, *args)
        time = _POINT_TIME * middle.size
        for worker, driver, axis, values in (
            (kernels.transform_x, kernels.transform_x_parallel, in_x, nodes),
            (kernels.convolve_y, kernels.convolve_y_parallel, in_y, spectrum),
            (kernels.restore_x, kernels.restore_x_parallel, in_x, nodes),
        ):
            briskly_in_parallel(worker, driver, time, *axis, values, strips, middle)

    def _gathered(self, stencils: Reals, places: Reals, work: _Work) -> Complexes:
        out = np.empty(len(places), complex)
        args = (stencils, places, work.nodes, out)
        briskly_in_parallel(
            kernels.gather, kernels.gather_parallel, _ANTENNA_TIME * len(out), *args
        )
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
