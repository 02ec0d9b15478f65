"""Measure the speed targets of docs/performance.md: ``python -m benchmarks.targets [PART ...]``.

Each line is a ratio within this run, from the best times and, in brackets, from the medians.
"""

import argparse
import contextlib
import itertools
import math
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numba
import numpy as np
from scipy.linalg import blas, lapack

import fastfaa
from fastfaa._bench import cases, peers
from fastfaa._bench.cases import inputs
from fastfaa._bench.scaling import exponent
from fastfaa._bench.timing import TimedCall, Timing, against, peak_bytes, time_in_turns
from fastfaa._common.threads import at_most
from fastfaa._engines.gram import GramTable

from . import masks, own_data
from .kernel_times import kernel_times
from .large import short_design
from .process import design_seconds
from .study import side_by_side, study_seconds
from .table import CASES, SMALL

THREADS = numba.config.NUMBA_NUM_THREADS
SECONDS = 0.01 if SMALL else 1.0
Call = Callable[[], object]
_against = partial(against, threads=THREADS, seconds=SECONDS)


def _sizes(*sizes: int) -> tuple[int, ...]:
    return (16,) if SMALL else sizes


def _fast(key: str, size: int) -> Call:
    call = CASES[key].build(size, "numba")
    call()
    return call


def _show(what: str, over: Timing, under: Timing) -> None:
    ratios = f"{over.best / under.best:8.2f} ({over.median / under.median:.2f})"
    print(f"{what:<58}{ratios:<20}{1e3 * over.best:.4g} / {1e3 * under.best:.4g} ms", flush=True)


def reference() -> None:
    """The reference over the compiled path."""
    for key, sizes in (
        ("design_N_a", (100,)),
        ("Objective_N_a", (100, 400)),
        ("selection_N_a", (100, 400)),
        ("impedance_matrix_N_a", (1024,)),
    ):
        for size in _sizes(*sizes):
            rounds = 1 if (key, size) == ("selection_N_a", 400) else 5
            ours, theirs = _against(
                _fast(key, size), CASES[key].build(size, "numpy"), rounds=rounds
            )
            _show(f"reference over {key} = {size}", theirs, ours)


def _floor(size: int) -> Call:
    """One zherk and one zpotrf, in place."""
    network = np.asfortranarray(fastfaa.impedance_matrix(inputs.off_grid(size), inputs.LOADING))
    work = np.zeros_like(network)

    def call() -> None:
        blas.zherk(1.0, network, c=work, lower=1, overwrite_c=1)
        if lapack.zpotrf(work, lower=1, clean=0, overwrite_a=1)[1]:
            raise ArithmeticError("zpotrf stopped early")

    return call


def floor() -> None:
    """An evaluation over the dense floor, and a selection over an evaluation."""
    for size in _sizes(1024, 2500):
        evaluation = _fast("Objective_N_a", size)
        _show(
            f"evaluation over the floor, N_a = {size}",
            *_against(evaluation, _floor(size), rounds=5),
        )
        # Alternating with a shrunken layout, whose μ is far off, leaves no call a useful guess.
        objective = evaluation.func
        positions = inputs.off_grid(size)
        layouts = itertools.cycle([0.85 * positions, positions])
        jumping = partial(lambda f, rounds: f(next(rounds)), objective, layouts)
        _show("the same, between unrelated layouts", *_against(jumping, _floor(size), rounds=4))
    for size in _sizes(1024):
        calls = {
            key: TimedCall(_fast(key, size), THREADS) for key in ("selection_N_a", "Objective_N_a")
        }
        _show(
            f"selection over an evaluation, N_a = {size}",
            *time_in_turns(calls, SECONDS, 5).values(),
        )


def _sweeps(size: int) -> Call:
    """A repair that cannot succeed, and so makes all its sweeps."""
    anchors = inputs.square(size, 0.5)
    limits = {"aperture": anchors.max() + 1, "min_spacing": 0.53, "max_travel": 0.01}

    def call() -> None:
        with contextlib.suppress(ValueError):
            fastfaa.repair_positions(anchors, anchors, **limits)
            raise ArithmeticError("the repair ended early")

    call()
    return call


def growth() -> None:
    """Fitted exponents, and memory."""
    for what, sizes, build in (
        ("selection in N_p", cases.PORTS, partial(_fast, "selection_N_p")),
        ("a repair sweep in N_a", cases.ANTENNAS[1:], _sweeps),
    ):
        sizes = sizes[:2] if SMALL else sizes
        calls = {size: TimedCall(build(size), THREADS) for size in sizes}
        best, median = (
            exponent(sizes, times)
            for times in zip(*time_in_turns(calls, SECONDS, 5).values(), strict=True)
        )
        megabytes = peak_bytes(calls[sizes[-1]].call) / 1e6
        figures = f"{best:8.2f} ({median:.2f})     {megabytes:.1f} MB at {sizes[-1]}"
        print(f"{f'exponent of {what}':<58}{figures}")
    for size in _sizes(4096):
        theta, phi = peers.angles()
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        call = partial(fastfaa.far_field, inputs.off_grid(size), inputs.currents(size), u, v)
        call()
        print(
            f"{f'MB for the field of {size} on 181 x 361 angles':<58}{peak_bytes(call) / 1e6:8.1f}"
        )


def _look_ups(size: int) -> Call:
    """The pair kernel of the Gram matrix, as an evaluation runs it: with the table ready."""
    axis = inputs.design_axis(size)
    positions = inputs.off_grid(size)
    table = GramTable(axis, axis, np.ones((len(axis),) * 2), np.ptp(positions, axis=0))
    call = partial(table.fill, positions.T.copy(), np.empty((size, size), complex))
    call()
    return call


def threads() -> None:
    """One thread over all threads. The dense floor shows what the machine allows."""
    pairs = ("impedance_matrix", "coupling_gradient", "gram_matrix")
    for key, sizes in (
        *((key, (100, 400, 1024, 2500, 4096)) for key in pairs),
        ("look-ups", (1024, 2500, 4096)),
        ("far_field", (100, 400, 1024, 2500, 4096)),
        ("Objective", (100, 400, 1024, 2500)),
        ("selection", (100, 400, 1024)),
        ("floor", (2500,)),
    ):
        for size in _sizes(*sizes):
            call = {"floor": _floor, "look-ups": _look_ups}.get(key, partial(_fast, f"{key}_N_a"))(
                size
            )
            timed_calls = {"one": TimedCall(call, 1), "all": TimedCall(call, THREADS)}
            times = time_in_turns(timed_calls, SECONDS * (2 if size > 1000 else 0.5), 5).values()
            _show(f"one thread over {THREADS}, {key}, N_a = {size}", *times)


def shares() -> None:
    """Where an evaluation's time goes, on one thread."""
    for size in _sizes(100, 1024, 4096):
        call = _fast("Objective_N_a", size)
        runs = []
        with at_most(1):
            for _ in range(3 if size > 2000 or SMALL else 200_000 // size // 10):
                runs.append({**kernel_times(call), "": 0.0})
                start = time.perf_counter()
                call()
                runs[-1][""] = time.perf_counter() - start
        times = {name: statistics.median(run[name] for run in runs) for name in runs[0]}
        whole = times.pop("")
        times["Python"] = max(whole - sum(times.values()), 0)
        parts = (f"{name} {100 * part / sum(times.values()):.1f}" for name, part in times.items())
        print(f"% of {1e3 * whole:.4g} ms at N_a = {size}:", ", ".join(parts), flush=True)


def process() -> None:
    """``fastfaa design`` as a whole process."""
    with tempfile.TemporaryDirectory() as cache:
        cold = design_seconds(cache)
        runs = [(design_seconds(cache), design_seconds(cache, "numpy")) for _ in range(5)]
    warm, plain = (Timing(min(t), statistics.median(t)) for t in zip(*runs, strict=True))
    _show("NumPy process over a warm one", plain, warm)
    _show("first process over a NumPy one", Timing(cold, cold), plain)


def large() -> None:
    """Three iterations at 4,096 antennas, in a process whose peak is theirs alone."""
    for size in _sizes(4096):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(short_design, size).result()
        print(f"design at N_a = {size}:", ", ".join(f"{k} {v:.3g}" for k, v in figures.items()))


def data() -> None:
    """A design with each kind of user data, over one with the defaults."""
    for size in _sizes(100, 400, 1024):
        for name, (theirs, usual) in own_data.calls(size).items():
            theirs(), usual()
            times = time_in_turns(
                {name: TimedCall(theirs, THREADS), "": TimedCall(usual, THREADS)}, SECONDS
            )
            _show(f"{name} over the default, N_a = {size}", *times.values())


def minimax() -> None:
    """A minimax design against the paper's method, and a tolerance run against a design."""
    (side,) = map(math.isqrt, _sizes(100))
    request = masks.REQUEST
    problem = fastfaa.Problem.paper(side)
    ours = partial(masks.nearest, problem, request)
    plain = partial(fastfaa.design, problem, backend="numpy")
    ours()
    _show("Minimax over the paper's method on NumPy", *_against(ours, plain, rounds=3))
    usual = partial(fastfaa.design, problem)
    for name, design in (("the paper's design", usual()), ("a minimax design", ours())):
        draws = partial(fastfaa.tolerance, design, **masks.ERRORS, draws=10 if SMALL else 1000)
        times = time_in_turns(
            {"draws": TimedCall(draws, THREADS), "design": TimedCall(usual, THREADS)}, SECONDS
        )
        _show(f"1,000 draws of {name} over one design", *times.values())


def study() -> None:
    """A study on one worker and on two, beside what the machine gives two unrelated processes."""
    count = 4 if SMALL else 200
    study_seconds(2, 2)  # compiles
    runs = [
        (study_seconds(1, count), study_seconds(2, count), *side_by_side(count // 4))
        for _ in range(1 if SMALL else 5)
    ]
    times = [Timing(min(t), statistics.median(t)) for t in zip(*runs, strict=True)]
    _show(f"one worker over two, {count} cases", *times[:2])
    _show("the machine's own limit: one process over two", *times[2:])


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            reference,
            floor,
            growth,
            threads,
            shares,
            process,
            large,
            data,
            study,
            minimax,
        )
    }
    parser = argparse.ArgumentParser("python -m benchmarks.targets", description=__doc__)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    wanted = parser.parse_args().part or parts
    if unknown := set(wanted) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}")
    for name in wanted:
        parts[name]()
