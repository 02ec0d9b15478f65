"""Textbook beams from fixed lines of isotropic, uncoupled antennas, beside their known optima."""

import math
import warnings

import numpy as np
from scipy.signal.windows import chebwin

import fastfaa
from fastfaa import Minimax, Problem, Region, ShapedBeam

from . import direct
from .programme import Shape

_COS_40, _COS_50 = np.cos(np.radians([40, 50]))
FLAT_TOP = Shape(20, 0.45, _COS_40, 1, guard=_COS_40 - _COS_50, ripple_db=0.2)
COSECANT = Shape(20, 0.5, 0.1, 0.6, guard=0.12, ripple_db=1, level=lambda u: 0.1 / u)


def _on_an_even_line(
    beam: ShapedBeam, count: int, pitch: float, request: Minimax
) -> fastfaa.Design:
    positions = np.c_[pitch * np.arange(count), np.zeros(count)]
    problem = Problem(
        [beam],
        n_antennas=count,
        aperture=(positions[-1, 0], 0),
        min_spacing=pitch,
        max_travel=0,
        element="isotropic",
        coupling="none",
    )
    return fastfaa.design(problem, request, start=positions)


def chebyshev_guard(count: int, depth_db: float) -> float:
    """The u at which Dolph's main lobe falls to its sidelobes, at half a wavelength's pitch."""
    stretch = math.cosh(math.acosh(10 ** (depth_db / 20)) / (count - 1))
    return 2 / math.pi * math.acos(1 / stretch)


def chebyshev(count: int, depth_db: float) -> fastfaa.Design:
    """A pencil beam with Dolph's guard."""
    beam = ShapedBeam(Region.band(0, 0), chebyshev_guard(count, depth_db))
    return _on_an_even_line(beam, count, 0.5, Minimax())


def above_chebyshev_db(design: fastfaa.Design, depth_db: float) -> float:
    """By how much its PSLL is higher than that of SciPy's weights."""
    with warnings.catch_warnings(action="ignore"):  # that they do not suit spectral analysis
        weights = chebwin(design.problem.n_antennas, depth_db)
    guard = design.problem.beams[0].guard
    ours = direct.line_psll_db(design.positions, design.currents, guard)
    return ours - direct.line_psll_db(design.positions, weights, guard)


def shaped(shape: Shape) -> fastfaa.Design:
    """The design for that shape."""
    table = (shape.beam, shape.level(shape.beam))
    level = None if shape.level is np.ones_like else table
    beam = ShapedBeam(Region.band(shape.low, shape.high), shape.guard, level)
    return _on_an_even_line(beam, shape.count, shape.pitch, Minimax(ripple_db=shape.ripple_db))


def psll_and_ripple_db(design: fastfaa.Design, shape: Shape) -> tuple[float, float]:
    """The PSLL is against the highest level within the beam's region."""
    beam = direct.field(design.positions, design.currents, shape.beam)
    sidelobes = direct.field(design.positions, design.currents, shape.sidelobes)
    relative = beam / shape.level(shape.beam)
    ratios = (sidelobes.max() / beam.max(), relative.max() / relative.min())
    return direct.decibels(ratios[0]), direct.decibels(ratios[1])
