"""A disk of coupled dipoles with equal source amplitudes and a steered beam, judged in NEC-2."""

import dataclasses
import math

import fastfaa
from fastfaa import Minimax, Problem, Region, ShapedBeam
from fastfaa._io.nec import Patterns, Ports, check
from fastfaa._io.nec_deck import Wires

from . import equal

# Those of ``fastfaa verify``.
_WIRES = Wires(segments=11, radius=1e-5)
# Of the beam, at φ = 0. The dipoles stand along z, and cannot radiate at broadside.
THETA = 45


def steered_disk(row: equal.Row, coupling: str) -> Problem:
    """The row's aperture, spacing and guard."""
    beam = ShapedBeam(Region.point(math.sin(math.radians(THETA)), 0), row.guard)
    return dataclasses.replace(
        equal.problem_of(row), beams=[beam], element="dipole", coupling=coupling
    )


def design_of(row: equal.Row, coupling: str, feed: str, seed: int) -> fastfaa.Design:
    """With ``coupling="none"`` it knows nothing of the coupling."""
    return fastfaa.design(
        steered_disk(row, coupling), Minimax(feed=feed, starts=row.starts, seed=seed)
    )


def in_nec(design: fastfaa.Design) -> tuple[Patterns, Ports]:
    """The wires are coupled whatever the design assumed, and are driven by its source voltages."""
    return check(design, _WIRES)
