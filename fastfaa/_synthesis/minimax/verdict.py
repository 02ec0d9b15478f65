"""Judge a design against its request, between the samples that it was optimised on."""

import math

import numpy as np

from ..._types import Complexes, Reals
from ..backend import Backend
from ..metrics import Judge, Metrics, decibels
from ..problem import Beam, Problem
from .options import Limit, Minimax, Null
from .samples import region_samples


def wanted_snr_db(problem: Problem, options: Minimax) -> list[float]:
    """Each beam's least SNR."""
    strongest = max(beam.amplitude for beam in problem.beams)
    return [options.min_snr_db + 2 * decibels(b.amplitude / strongest) for b in problem.beams]


def verdict(
    problem: Problem,
    options: Minimax,
    backend: Backend,
    judge: Judge,
    array: tuple[Reals, Complexes, Complexes],
) -> tuple[Metrics, tuple[Limit, ...]]:
    """The figures and the limits: each beam's SNR, each null, each ripple, and the far depth."""
    positions, currents, voltages = array
    power = judge.power(positions, currents)
    metrics, step = judge.figures(power, voltages), 1 / (len(judge.grid.axis) - 1)

    def over(region: Beam | Null) -> Reals:
        directions, gains = region_samples(problem, region, step)
        field = backend.far_field(positions, currents, *directions, phase_sign=problem.phase_sign)
        return gains * np.abs(field) ** 2 + 1e-150

    def at_least(name: str, wanted: float, reached: float) -> Limit:
        return Limit(name, wanted, reached, reached - wanted)

    pairs = zip(wanted_snr_db(problem, options), metrics.beam_snr_db, strict=True)
    limits = [at_least(f"SNR of beams[{k}]", *pair) for k, pair in enumerate(pairs)]
    for k, null in enumerate(options.nulls):
        depth = -decibels(over(null).max() / power.max())
        limits.append(at_least(f"depth of nulls[{k}]", null.depth_db, depth))
    if (most := options.ripple_db) is not None:
        for k, top in enumerate(map(over, problem.beams)):
            ripple = -decibels(top.min() / top.max())
            limits.append(Limit(f"ripple of beams[{k}]", most, ripple, most - ripple))
    if options.far_depth_db:
        far = metrics.far_sidelobe_db
        depth = metrics.psll_db - far if math.isfinite(far) else math.inf
        limits.append(at_least("depth of the far sidelobes", options.far_depth_db, depth))
    return metrics, tuple(limits)
