"""Inside the iterative route: its products beside their peers, its threads and its kernels."""

import math
import time
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.fft

import fastfaa
from fastfaa._bench import peers
from fastfaa._bench.timing import TimedCall, Timing, time_in_turns
from fastfaa._checks.types import no_tick
from fastfaa._coupling.split import USUAL_RATE
from fastfaa._fourier.mesh import Mesh
from fastfaa._methods import adam
from fastfaa._methods.designer import Designer
from fastfaa._runtime.threads import at_most

from ..kernel_times import timing_kernels
from .ratios import SECONDS, THREADS, Call, ready, show_ratio, show_shares, show_thread_gain
from .watch import paper_problem

# Iterations that bring a design to its usual pace, and those after them that are timed.
_SETTLING = 10
_TIMED = 5


def products(sizes: Sequence[int]) -> None:
    """Each peer's time over ours, with both errors."""
    for size in sizes:
        for entry in peers.compare(size, THREADS, SECONDS, tasks=peers.PRODUCTS):
            times = Timing(entry.seconds, entry.median_seconds)
            if entry.tool == "fastfaa":
                ours, our_times = entry, times
                continue
            show_ratio(f"{entry.tool} over our {entry.task}, N_a = {entry.size}", times, our_times)
            for tool in (entry, ours):
                print(f"  {tool.tool}: error {tool.error:.1e}, threads {tool.threads}")


def _by_scipy(nodes: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """One axis at a time, which spares the transforms of the padding."""
    rows, columns = nodes.shape
    options = {"overwrite_x": True, "workers": THREADS}
    values = scipy.fft.fft(nodes, len(spectrum), 0, workers=THREADS)
    values = scipy.fft.fft(values, spectrum.shape[1], 1, **options)
    values *= spectrum
    values = scipy.fft.ifft(values, axis=1, **options)[:, :columns]
    return scipy.fft.ifft(values, axis=0, **options)[:rows]


def ffts(sizes: Sequence[int]) -> None:
    """SciPy's convolution over ours, on the mesh of that many antennas, each at its own length."""
    for size in sizes:
        mesh = Mesh(np.full(2, math.isqrt(size) / 2 + 0.5), USUAL_RATE)
        steps = [2 * nodes - 1 for nodes in mesh.shape]
        spectrum = mesh.spectrum(np.ones(steps, complex))
        one_antenna = mesh.place(np.zeros((1, 2)))  # so that only the FFTs count
        ours = partial(mesh.convolve, one_antenna, spectrum, np.ones(1, complex))
        periods = [scipy.fft.next_fast_len(count) for count in steps]
        theirs = partial(_by_scipy, np.ones(mesh.shape, complex), np.ones(periods, complex))
        ours()
        calls = {"theirs": TimedCall(theirs, THREADS), "ours": TimedCall(ours, THREADS)}
        times = time_in_turns(calls, SECONDS, 5)
        show_ratio(f"scipy.fft over our FFTs, N_a = {size}", *times.values())


def _iterations(size: int) -> Call:
    """The same few iterations from the middle of a design, at every call."""
    designer = Designer(paper_problem(size, solver="iterative"), "numba", no_tick)
    states: list[adam.AdamState] = []
    designer.refine(fastfaa.Adam(_SETTLING), designer.select(), states.append)
    descend = partial(adam.descend, designer._context, fastfaa.Adam(_SETTLING + _TIMED), states[-1])
    return lambda: list(descend())


def profile(sizes: Sequence[int]) -> None:
    """The gain from threads, and where an Adam iteration's time goes on one thread."""
    for size in sizes:
        call = _iterations(size)
        runs = []
        with at_most(1):
            call()  # a kernel is seen only once it has run
            for _ in range(3):
                with timing_kernels() as seconds:
                    start = time.perf_counter()
                    call()
                    seconds[""] = time.perf_counter() - start
                runs.append({name: total / _TIMED for name, total in seconds.items()})
        show_shares(size, runs)
        show_thread_gain(f"{_TIMED} iterations, N_a = {size}", call, 2 * SECONDS)
        for name in ("NetworkOperator", "GramOperator"):
            show_thread_gain(f"{name}, N_a = {size}", ready(f"{name}_N_a", size), SECONDS)
