"""Designs whose patterns are known, and the lines that are drawn of them."""

import dataclasses
import functools

import numpy as np
from matplotlib.figure import Figure
from scipy.signal.windows import chebwin

from fastfaa import Beam, Problem, Region, ShapedBeam, design, evaluate

from ..builders import lattice_points

IDEAL = {"element": "isotropic", "coupling": "none"}


@functools.cache
def any_design():
    return design(Problem([Beam(40, 0, 40, 90)], n_antennas=9, aperture=1), "uniform")


def made(beams, aperture, positions, currents=1, options=None, start=None, **changes):
    problem = Problem(beams, n_antennas=len(positions), aperture=aperture, **IDEAL | changes)
    currents = currents * np.ones(len(positions), complex)
    few = len(positions) < 2000
    return dataclasses.replace(
        any_design(),
        problem=problem,
        positions=positions,
        start=positions if start is None else start,
        currents=currents,
        voltages=50 * currents,
        method="minimax" if options else "uniform",
        options=options,
        metrics=evaluate(problem, positions, currents) if few else any_design().metrics,
    )


def half_wave_line(beam, currents, options=None, **changes):
    x = np.arange(len(currents)) / 2
    return made([beam], (x[-1], 0), lattice_points(x, np.zeros(1)), currents, options, **changes)


def chebyshev(depth_db, options=None, **changes):
    """16 antennas, with the guard where the closed form meets its sidelobes."""
    guard = 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (depth_db / 20)) / 15))
    beam = ShapedBeam(Region.band(0, 0), guard)
    return half_wave_line(beam, chebwin(16, depth_db), options, **changes)


def drawn(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


def axes():
    return Figure().subplots()
