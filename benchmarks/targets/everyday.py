"""Work of everyday size, against the reference and against other work of the package."""

import contextlib
import math
import statistics
import tempfile
from functools import partial

import numpy as np

import fastfaa
from fastfaa._bench import cases, peers, timing
from fastfaa._bench.cases import inputs
from fastfaa._bench.cases.designs import nearest
from fastfaa._bench.scaling import exponent
from fastfaa._bench.timing import TimedCall, Timing, peak_bytes

from .. import masks, own_data
from ..process import design_seconds
from ..study import side_by_side, study_seconds
from ..table import CASES, SMALL
from .ratios import (
    SECONDS,
    THREADS,
    Call,
    against_theirs,
    ready,
    show_ratio,
    sizes_or_small,
)


def reference() -> None:
    """The reference over the compiled path."""
    for key, sizes in (
        ("design_N_a", (100,)),
        ("Objective_N_a", (100, 400)),
        ("selection_N_a", (100, 400)),
        ("impedance_matrix_N_a", (1024,)),
    ):
        for size in sizes_or_small(*sizes):
            rounds = 1 if (key, size) == ("selection_N_a", 400) else 5
            ours, theirs = against_theirs(
                ready(key, size), CASES[key].build(size, "numpy"), rounds=rounds
            )
            show_ratio(f"reference over {key} = {size}", theirs, ours)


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
        ("selection in N_p", cases.PORTS, partial(ready, "selection_N_p")),
        ("a repair sweep in N_a", cases.ANTENNAS[1:], _sweeps),
    ):
        sizes = sizes[:2] if SMALL else sizes
        calls = {size: TimedCall(build(size), THREADS) for size in sizes}
        best, median = (
            exponent(sizes, times)
            for times in zip(*timing.time_in_turns(calls, SECONDS, 5).values(), strict=True)
        )
        megabytes = peak_bytes(calls[sizes[-1]].call) / 1e6
        figures = f"{best:8.2f} ({median:.2f})     {megabytes:.1f} MB at {sizes[-1]}"
        print(f"{f'exponent of {what}':<58}{figures}")
    for size in sizes_or_small(4096):
        theta, phi = peers.angles()
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        call = partial(fastfaa.far_field, inputs.off_grid(size), inputs.currents(size), u, v)
        call()
        print(
            f"{f'MB for the field of {size} on 181 x 361 angles':<58}{peak_bytes(call) / 1e6:8.1f}"
        )


def process() -> None:
    """``fastfaa design`` as a whole process."""
    with tempfile.TemporaryDirectory() as cache:
        cold = design_seconds(cache)
        runs = [(design_seconds(cache), design_seconds(cache, "numpy")) for _ in range(5)]
    warm, plain = (Timing(min(t), statistics.median(t)) for t in zip(*runs, strict=True))
    show_ratio("NumPy process over a warm one", plain, warm)
    show_ratio("first process over a NumPy one", Timing(cold, cold), plain)


def data() -> None:
    """A design with each kind of user data, over one with the defaults."""
    for size in sizes_or_small(100, 400, 1024):
        for name, (theirs, usual) in own_data.calls(size).items():
            theirs(), usual()
            times = timing.time_in_turns(
                {name: TimedCall(theirs, THREADS), "": TimedCall(usual, THREADS)}, SECONDS
            )
            show_ratio(f"{name} over the default, N_a = {size}", *times.values())


def minimax() -> None:
    """A minimax design against the paper's method, and a tolerance run against a design."""
    (side,) = map(math.isqrt, sizes_or_small(100))
    request = masks.REQUEST
    problem = fastfaa.Problem.paper(side)
    ours = partial(nearest, problem, request)
    plain = partial(fastfaa.design, problem, backend="numpy")
    ours()
    show_ratio("Minimax over the paper's method on NumPy", *against_theirs(ours, plain, rounds=3))
    usual = partial(fastfaa.design, problem)
    for name, design in (("the paper's design", usual()), ("a minimax design", ours())):
        draws = partial(fastfaa.tolerance, design, **masks.ERRORS, draws=10 if SMALL else 1000)
        times = timing.time_in_turns(
            {"draws": TimedCall(draws, THREADS), "design": TimedCall(usual, THREADS)}, SECONDS
        )
        show_ratio(f"1,000 draws of {name} over one design", *times.values())


def study() -> None:
    """A study on one worker and on two, beside what the machine gives two unrelated processes."""
    count = 4 if SMALL else 200
    study_seconds(2, 2)  # compiles
    runs = [
        (study_seconds(1, count), study_seconds(2, count), *side_by_side(count // 4))
        for _ in range(1 if SMALL else 5)
    ]
    times = [Timing(min(t), statistics.median(t)) for t in zip(*runs, strict=True)]
    show_ratio(f"one worker over two, {count} cases", *times[:2])
    show_ratio("the machine's own limit: one process over two", *times[2:])
