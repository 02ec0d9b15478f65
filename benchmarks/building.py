"""The figures of docs/tolerance.md and docs/motion.md: ``python -m benchmarks.building PART``."""

import argparse
import dataclasses
import itertools
import math
import resource
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import fastfaa
from fastfaa import Errors, Minimax, Problem
from fastfaa._bench.cases import builds
from fastfaa._model.build_errors import on_steps

from .table import SMALL

ERRORS = Errors(**builds.ERRORS)
# The antennas, the aperture and the guard.
CASES = [(12, 1.2, 0.7)] if SMALL else [(100, 4.5, 0.22), (64, 2.5, 0.35), (100, 4.5, 0.35)]
STEPS = 200 if SMALL else 4000
# Common phases within one step, of which the best rounding takes the best.
_OFFSETS = 4 if SMALL else 64


def _timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*args, **kwargs), time.perf_counter() - began


def _as_built_db(design: fastfaa.Design) -> float:
    """On draws that neither the search nor its report has seen."""
    return fastfaa.tolerance(design, ERRORS, seed=12345).percentiles([95])["psll_db"].item()


def _gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def errors() -> None:
    """Nominal and robust designs as built, and the best that giving up less SNR does."""
    fastfaa.design(builds.pencil(*CASES[0]), Minimax(iterations=20, errors=ERRORS))
    for case in CASES:
        problem = builds.pencil(*case)
        nominal, seconds = _timed(fastfaa.design, problem, Minimax(iterations=STEPS))
        robust, longer = _timed(fastfaa.design, problem, Minimax(iterations=STEPS, errors=ERRORS))
        floors = np.arange(math.ceil(nominal.metrics.snr_db), 40, 10 if SMALL else 1)
        guarded = [_as_built_db(nominal)]
        for floor in floors.tolist():
            try:
                guarded.append(
                    _as_built_db(fastfaa.design(problem, Minimax(floor, iterations=STEPS)))
                )
            except fastfaa.LimitsNotMet:
                break
        print(
            f"{case}: nominal {nominal.converged_metrics.psll_db:.1f}, as built {guarded[0]:.1f};",
            f"best min_snr_db {min(guarded):.1f}; robust {robust.converged_metrics.psll_db:.1f},",
            f"reported {robust.built_metrics.psll_db:.2f}, as built {_as_built_db(robust):.2f};",
            f"{longer:.1f} s against {seconds:.1f} s",
            flush=True,
        )


def large() -> None:
    """A robust search of 1,024 antennas."""
    problem = builds.pencil(*(CASES[0] if SMALL else (1024, 15.5, 0.1)))
    nominal = fastfaa.design(problem, Minimax(iterations=STEPS // 10))
    robust, seconds = _timed(
        fastfaa.design, problem, Minimax(iterations=STEPS // 10, errors=ERRORS)
    )
    print(f"{robust} in {seconds:.0f} s and {_gigabytes():.2f} GB")
    print(f"{nominal}, as built {_as_built_db(nominal):.2f} dB")


def _best_rounding_db(design: fastfaa.Design, bits: int) -> float:
    turns = np.exp(2j * np.pi * np.arange(_OFFSETS) / _OFFSETS / 2**bits)
    rounded = (on_steps(turn * design.voltages, bits) for turn in turns)
    driven = (fastfaa.drive(design.problem, design.positions, each) for each in rounded)
    return min(each.converged_metrics.psll_db for each in driven)


def shifters() -> None:
    """Against free phases with twice the steps, as many as a stepped design's two searches have."""
    for case, travel in itertools.product(CASES, (Problem.max_travel, 0)):
        problem = builds.pencil(*case, max_travel=travel)
        free = fastfaa.design(problem, Minimax(iterations=2 * STEPS))
        print(f"{case}, travel {travel}: free {free.converged_metrics.psll_db:.2f}", end="")
        for bits in (5, 3):
            stepped = fastfaa.design(problem, Minimax(iterations=STEPS, phase_bits=bits))
            levels = stepped.converged_metrics.psll_db, _best_rounding_db(free, bits)
            print("; {} bits {:.2f}, rounded {:.2f}".format(bits, *levels), end="")
        print(flush=True)


def moves() -> None:
    """Between the designs for 21 random beams, one after another."""
    free = {"max_travel": math.inf}
    short = Minimax(iterations=STEPS // 4)
    families = {
        "the paper's method, 100 at 0.2": (Problem.paper(), fastfaa.Adam()),
        "Minimax, 100 at 0.2": (builds.pencil(100, 4.5, 0.29), short),
        "Minimax, 64 at 0.4": (builds.pencil(64, 3.5, 0.37, min_spacing=0.4, **free), short),
        "Minimax, 64 at 0.5": (builds.pencil(64, 4, 0.325, min_spacing=0.5, **free), short),
    }
    for name, (problem, method) in [*families.items()][: 1 if SMALL else None]:
        aims = np.random.default_rng(0).uniform((25, 0), (60, 360), (3 if SMALL else 21, 2))
        single = dataclasses.replace(problem, beams=problem.beams[:1])
        timed = [_timed(fastfaa.design, single.steered(*aim), method) for aim in aims]
        designs, seconds = zip(*timed, strict=True)
        fastfaa.plan_motion(*designs[:2], assign=False)
        plans = [_timed(fastfaa.plan_motion, *pair) for pair in itertools.pairwise(designs)]
        ratios = [plan.duration / plan.lower_bound for plan, _ in plans]
        costs = np.array([own for _, own in plans]) / np.median(seconds)
        print(
            f"{name}: {np.median(ratios):.3f} of the bound, at most {max(ratios):.3f};",
            f"{np.median(costs):.3f} of a design's time, at most {costs.max():.2f}",
            flush=True,
        )


def crowd() -> None:
    """The move of 10,000 antennas between two random layouts."""
    plan, seconds = _timed(builds.motion(100 if SMALL else 10_000, "numba"))
    print(f"{plan} in {seconds:.0f} s and {_gigabytes():.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, shifters, moves, large, crowd)}
    parser = argparse.ArgumentParser("python -m benchmarks.building", description=__doc__)
    parser.add_argument("part", nargs="+", choices=parts, help="for its memory, run one alone")
    warnings.simplefilter("ignore")
    for name in parser.parse_args().part:
        parts[name]()
