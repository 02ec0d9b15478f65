"""Gerchberg–Saxton phase retrieval."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes
from .._radiation.phase import retrieve
from ..reference import _arguments


def retrieve_phase(
    positions: ArrayLike,
    amplitude: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    iterations: int = 50,
    starts: int = 4,
    seed: int = 0,
    phase_sign: int = 1,
) -> Complexes:
    """The complex target g = amplitude·exp(jψ), with a phase that ``positions`` can radiate.

    With E the response of ``positions`` (the candidate ports) in the directions (u, v), it repeats
    g ← amplitude·exp(j·arg(E·Eᴴ·g)). The first start is the linear phase of the layout's centre and
    the others are random; the one with the largest ‖Eᴴg‖ is returned, in the directions' shape.
    """
    points = checks.sign(phase_sign) * checks.points("positions", positions)
    us, vs, magnitude, shape = _arguments.weighted_directions(u, v, "amplitude", amplitude)
    options = _arguments.phase_options(iterations, starts, seed)
    target = np.zeros(len(us), complex)
    lit = magnitude > 0
    _arguments.require_response(int(lit.sum()), len(points), 32)
    target[lit] = retrieve(points, magnitude[lit], us[lit], vs[lit], **options)
    return target.reshape(shape)
