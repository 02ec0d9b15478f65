"""Which directions are a problem's main lobes, transitions and sidelobes, by exact regions.

A `Beam` counts here as the sectors in which it has half its amplitude, and more than a sidelobe's.
"""

from collections.abc import Sequence

import numpy as np

from .._checks.types import Complexes, Mask
from .._geometry.outline import Outline
from .._geometry.region import Region, outline_of
from .edge import Margin
from .problem import AnyBeam, Beam, Problem, sides
from .region_samples import Zone
from .shaped_beam import ShapedBeam

# The paper's sidelobes have at most this share of the strongest beam's amplitude.
SIDELOBE = 0.05
# Its mainlobe has at least this share.
MAINLOBE = 0.5
# A direction this near the end of a guard is beyond it, whichever way it was rounded.
_EDGE = 1e-9
# A guard of 0 counts as this, so that a region's own edge is no sidelobe.
_LEAST_GUARD = 1e-8


def radius_at(beam: Beam, share: float) -> float:
    """Where a beam has fallen to this share of its amplitude, in half widths."""
    return 1 - share * (1 - beam.flat_top)


def sector_outline(theta: float, phi: float, in_theta: float, in_phi: float) -> Outline:
    """Of the directions within two half widths of (θ, φ), cut off at the pole and the horizon."""
    turn = min(in_phi, 180)
    polar = max(theta - in_theta, 0), min(theta + in_theta, 90)
    return outline_of(Region.sector(*polar, phi % 360 - turn, phi % 360 + turn))


def _out_to(beam: Beam, radius: float) -> Outline:
    widths = (min(width, 1e9) * radius for width in (beam.half_width_theta, beam.half_width_phi))
    return sector_outline(beam.theta, beam.phi, *widths)


def core_of(beam: AnyBeam) -> Outline:
    """Where its SNR is taken."""
    if isinstance(beam, ShapedBeam):
        return outline_of(beam.region)
    return _out_to(beam, radius_at(beam, MAINLOBE))


def top_of(beam: AnyBeam) -> Outline:
    """Where its ripple is taken."""
    return outline_of(beam.region) if isinstance(beam, ShapedBeam) else _out_to(beam, beam.flat_top)


def _is_within(margins: Sequence[Margin], points: Complexes, short: float = _EDGE) -> Mask:
    is_within = np.zeros(len(points), bool)
    for outline, reach in margins:
        is_within[~is_within] = outline.is_within(points[~is_within], reach - short)
    return is_within


def mainlobe_of(problem: Problem) -> Zone:
    """Where any `Beam` has half the strongest one's amplitude or more."""
    least = MAINLOBE * max(beam.amplitude for beam in problem.beams)
    margins = [
        (_out_to(beam, radius_at(beam, least / beam.amplitude)), 0.0)
        for beam in problem.beams
        if isinstance(beam, Beam) and beam.amplitude >= least
    ]
    return Zone(lambda points: _is_within(margins, points, 0), margins, _box_around(margins))


class Zones:
    """The three zones that together are all visible directions.

    Attributes:
        beams: The main lobes with their transitions.
        near: The sidelobes within 1/L of a `ShapedBeam`'s guard, or of the `Beam`s' mainlobe.
        far: The other sidelobes.
    """

    def __init__(self, problem: Problem) -> None:
        strongest = max(beam.amplitude for beam in problem.beams)
        lobe_width = min(1 / max(*sides(problem), 1e-3), 2)
        lit: list[Margin] = []
        close: list[Margin] = []
        for beam in problem.beams:
            share = strongest / beam.amplitude
            if isinstance(beam, ShapedBeam):
                lit.append((core_of(beam), max(beam.guard, _LEAST_GUARD)))
                close.append((core_of(beam), beam.guard + lobe_width))
                continue
            if SIDELOBE * share < 1:
                lit.append((_out_to(beam, radius_at(beam, SIDELOBE * share)), _LEAST_GUARD))
            if MAINLOBE * share <= 1:
                close.append((_out_to(beam, radius_at(beam, MAINLOBE * share)), lobe_width))

        def is_near(points: Complexes) -> Mask:
            return _is_within(close, points) & ~_is_within(lit, points)

        edges = [(outline, 0.0) for outline, _ in lit]
        self.beams = Zone(lambda points: _is_within(lit, points), edges, _box_around(lit))
        self.near = Zone(is_near, lit + close, _box_around(close))
        self.far = Zone(lambda points: ~_is_within(lit + close, points), lit + close)


def _box_around(margins: Sequence[Margin]) -> tuple[float, float, float, float]:
    boxes = np.array([Zone.around(*margin).bounds for margin in margins])
    return boxes[:, 0].min(), boxes[:, 1].max(), boxes[:, 2].min(), boxes[:, 3].max()
