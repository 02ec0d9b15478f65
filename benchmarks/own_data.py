"""Designs with a user's own element, coupling or network, each beside its default twin."""

import functools
import math
from collections.abc import Callable

import numpy as np

import fastfaa

KINDS = ("element table", "element function", "coupling table", "no coupling", "measured network")
Call = Callable[[], object]


def _dipole(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """A little out of round, so that no column of its table can be dropped."""
    t = np.radians(theta)
    return np.cos(np.pi / 2 * np.cos(t)) / np.sin(t) * (1 + 0.01 * np.cos(np.radians(phi)))


@functools.cache
def calls(size: int) -> dict[str, tuple[Call, Call]]:
    """For each of `KINDS`, the call and its twin. The data is the dipoles', for like work."""
    paper = functools.partial(fastfaa.Problem.paper, math.isqrt(size))
    options = fastfaa.Adam(100 if size <= 400 else 10)
    distance = np.linspace(0, 1.5 * paper().aperture, 2000)
    law = fastfaa.CouplingLaw(distance, fastfaa.mutual_impedance(distance))
    start = fastfaa.design(paper(), "omp").positions
    network = fastfaa.NPort(fastfaa.impedance_matrix(start, 1.05), 1e9)
    table = paper(element=_dipole).element

    def whole(**changes: object) -> Call:
        return lambda: fastfaa.design(paper(**changes), options)

    def fixed(**changes: object) -> Call:
        return lambda: fastfaa.design(paper(**changes), fastfaa.Adam(0), start=start)

    moving = [
        whole(element=table),
        whole(element=_dipole),
        whole(coupling=law),
        whole(coupling="none"),
    ]
    pairs = [*((call, whole()) for call in moving), (fixed(coupling=network), fixed())]
    return dict(zip(KINDS, pairs, strict=True))
