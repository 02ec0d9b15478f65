"""Judge a design against its request, between the samples that it was optimised on."""

import math

import numpy as np

from ..._types import Complexes, Reals
from ..backend import Backend
from ..metrics import Judge, Metrics, decibels
from ..problem import Problem
from .options import Limit, Minimax
from .samples import core_samples, edge_samples, region_samples

# A share of the peak's power, 300 dB down, under which a level is rounding.
_NOTHING = 1e-30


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
    """The figures and the limits: each beam's SNR, each null, each ripple, and the far depth.

    An even grid says little of a region's edge, or of the horizon. So each limit is also measured
    on its region's own samples, and the worse of the two counts.
    """
    positions, currents, voltages = array
    power, size = judge.power(positions, currents), len(judge.grid.axis)
    metrics, peak = judge.figures(power, voltages), power.max()

    def levels(directions: Reals, gains: Reals) -> Reals:
        field = backend.far_field(positions, currents, *directions, phase_sign=problem.phase_sign)
        return gains * np.abs(field) ** 2 + _NOTHING * peak

    def at_least(name: str, wanted: float, reached: float) -> Limit:
        return Limit(name, wanted, reached, reached - wanted)

    limits = []
    for k, wanted in enumerate(wanted_snr_db(problem, options)):
        mean = levels(*core_samples(problem, problem.beams[k], size)).sum()
        snr = min(metrics.beam_snr_db[k], decibels(mean / problem.noise_power))
        limits.append(at_least(f"SNR of beams[{k}]", wanted, snr))
    for k, null in enumerate(options.nulls):
        depth = decibels(peak / levels(*region_samples(problem, null, 2 * size - 1)).max())
        limits.append(at_least(f"depth of nulls[{k}]", null.depth_db, depth))
    if (most := options.ripple_db) is not None:
        for k, beam in enumerate(problem.beams):
            top = levels(*region_samples(problem, beam, 2 * size - 1))
            ripple = decibels(top.max() / top.min())
            limits.append(Limit(f"ripple of beams[{k}]", most, ripple, most - ripple))
    if options.far_depth_db:
        directions, gains, is_far = edge_samples(problem, judge, size)
        along, far = levels(directions, gains) / peak, metrics.far_sidelobe_db
        near_edge, far_edge = (decibels(x.max(initial=0)) for x in (along, along[is_far]))
        gaps = [(metrics.psll_db, far), (max(metrics.psll_db, near_edge), max(far, far_edge))]
        depth = min(a - b if math.isfinite(b) else math.inf for a, b in gaps)
        limits.append(at_least("depth of the far sidelobes", options.far_depth_db, depth))
    return metrics, tuple(limits)
