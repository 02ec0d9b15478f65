"""The dense route: its floor, its use of threads, and where its time goes."""

import itertools
import time
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

import fastfaa
from fastfaa._bench import timing
from fastfaa._bench.cases import inputs
from fastfaa._bench.timing import TimedCall
from fastfaa._radiation.gram import GramTable
from fastfaa._runtime.threads import at_most

from ..kernel_times import kernel_times
from ..table import SMALL
from .ratios import (
    SECONDS,
    THREADS,
    Call,
    against_theirs,
    ready,
    show_ratio,
    show_shares,
    show_thread_gain,
    sizes_or_small,
)


def dense_floor(size: int) -> Call:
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
    for size in sizes_or_small(1024, 2500):
        evaluation = ready("Objective_N_a", size)
        show_ratio(
            f"evaluation over the floor, N_a = {size}",
            *against_theirs(evaluation, dense_floor(size), rounds=5),
        )
        # Alternating with a shrunken layout, whose μ is far off, leaves no call a useful guess.
        objective = evaluation.func
        positions = inputs.off_grid(size)
        layouts = itertools.cycle([0.85 * positions, positions])
        jumping = partial(lambda f, rounds: f(next(rounds)), objective, layouts)
        show_ratio(
            "the same, between unrelated layouts",
            *against_theirs(jumping, dense_floor(size), rounds=4),
        )
    for size in sizes_or_small(1024):
        calls = {
            key: TimedCall(ready(key, size), THREADS) for key in ("selection_N_a", "Objective_N_a")
        }
        show_ratio(
            f"selection over an evaluation, N_a = {size}",
            *timing.time_in_turns(calls, SECONDS, 5).values(),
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
        for size in sizes_or_small(*sizes):
            call = {"floor": dense_floor, "look-ups": _look_ups}.get(
                key, partial(ready, f"{key}_N_a")
            )(size)
            show_thread_gain(f"{key}, N_a = {size}", call, SECONDS * (2 if size > 1000 else 0.5))


def shares() -> None:
    """Where a dense evaluation's time goes, on one thread."""
    for size in sizes_or_small(100, 1024, 4096):
        call = ready("Objective_N_a", size)
        runs = []
        with at_most(1):
            for _ in range(3 if size > 2000 or SMALL else 200_000 // size // 10):
                runs.append({**kernel_times(call), "": 0.0})
                start = time.perf_counter()
                call()
                runs[-1][""] = time.perf_counter() - start
        show_shares(size, runs)
