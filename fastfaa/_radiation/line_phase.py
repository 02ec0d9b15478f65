"""Gerchberg–Saxton phase retrieval for a line, where E·Eᴴ is a Toeplitz matrix."""

import math

import numpy as np

from .._checks.conventions import best_of_starts
from .._checks.types import Complexes, Reals, Tick
from .._fourier.line import LineWaves
from .._fourier.toeplitz import Toeplitz


def retrieve_on_line(
    x: Reals, cosines: Reals, amplitude: Reals, tick: Tick, **options: int
) -> Complexes:
    """`retrieve_phase` for ports at x and even ``cosines``. The phase sign is folded into x."""
    lit = np.flatnonzero(amplitude)
    places = lit - lit[0]
    magnitude = amplitude[lit]
    centre = (x[0] + x[-1]) / 2

    # The phases are taken from the centre, at each step between two lit samples.
    waves = LineWaves(2 / (len(cosines) - 1), int(places[-1]), len(x))
    waves.locate(x - centre)
    kernel = np.empty(2 * places[-1] + 1, complex)
    waves.field(np.ones(len(x), complex), kernel)
    square = Toeplitz(kernel[None], np.complex128)

    def project(g: Complexes) -> Complexes:
        return square.times(places, g)[places]

    centred = best_of_starts(
        magnitude.astype(complex),
        lambda g: magnitude * np.exp(1j * np.angle(project(g))),
        lambda g: math.sqrt(abs((g.conj() * project(g)).sum())),
        tick=tick,
        **options,
    )
    target = np.zeros(len(amplitude), complex)
    target[lit] = centred * np.exp(2j * np.pi * centre * cosines[lit])
    return target
