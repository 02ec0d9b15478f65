"""The peak of a pattern over its mean on the sphere."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from .._checks.types import Complexes, Reals
from .._radiation.interpolation import HORIZON, SAME_ANGLE
from .._runtime.machine import require_memory
from .converged import climb
from .samples import STRAIGHT

Pattern = Callable[[Reals, Reals], Complexes]

# Samples across the narrowest lobe.
_PER_LOBE = 3
# The fewest rings in a hemisphere, which resolve a table of one degree.
_LEAST_RINGS = 90
# A lobe may hold the peak if its samples reach this share of the highest: they can miss its top.
_CANDIDATE_SHARE = 0.6
# The most such lobes that are climbed, highest first.
_MOST_CANDIDATES = 64
# Each climb halves its step so often, which leaves under 1e-6 dB.
_HALVINGS = 12
# Directions in one call of the pattern, whose temporaries take about 120 bytes for each.
_AT_ONCE = 2**19
# Bytes over the rings squared: 8 samples, each with its power and a mask.
_RING_BYTES = 8 * 9.0
# A straight layout longer than this, in wavelengths, is summed by cones.
_LONG_LINE = 500.0
# Each Gauss rule along a line spans so many of the power's shortest periods, which leaves 1e-7.
_LOBES_A_PANEL = 4
_PANEL_NODES = 16
# A line takes about this many directions in all, but at least so many in a quadrant of each cone.
_LINE_DIRECTIONS = 2**21
_LEAST_TURNS = 8


def _peak(pattern: Pattern, theta: Reals, phi: Reals, power: Reals) -> float:
    """Climb from the highest local maxima of the samples."""
    rows, columns = np.nonzero(power >= _CANDIDATE_SHARE * power.max())
    levels = power[rows, columns]
    tops = np.ones(len(levels), bool)
    for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        tops &= (
            levels >= power[np.clip(rows + down, 0, len(theta) - 1), (columns + across) % len(phi)]
        )
    chosen = np.flatnonzero(tops)[np.argsort(-levels[tops])[:_MOST_CANDIDATES]]
    places = np.array([theta[rows[chosen]], phi[columns[chosen]]])
    return _climbed(pattern, places, np.full(2, np.diff(phi).max()))


def _climbed(pattern: Pattern, places: Reals, steps: Reals) -> float:
    """The highest power within about a step, in each coordinate, of these places, (2, any)."""
    levels, _ = climb(lambda *trials: np.abs(pattern(*trials)) ** 2, places, steps, _HALVINGS)
    return float(levels.max())


def _gauss_rule(edges: Reals, per_quadrant: int) -> tuple[Reals, Reals]:
    """Angles and their weights, in degrees, with a rule of its own between each two edges."""
    angles, weights = [], []
    for low, high in itertools.pairwise(edges):
        nodes, shares = np.polynomial.legendre.leggauss(math.ceil(per_quadrant * (high - low) / 90))
        angles.append(low + (high - low) / 2 * (nodes + 1))
        weights.append((high - low) / 2 * shares)
    return np.concatenate(angles), np.concatenate(weights)


def _theta_rule(steps: Reals, per_quadrant: int) -> tuple[Reals, Reals]:
    quadrants = np.array([0, HORIZON, 180])
    apart = np.abs(steps[:, None] - quadrants).min(axis=1) > SAME_ANGLE
    return _gauss_rule(np.union1d(quadrants, steps[apart]), per_quadrant)


def _phi_rule(steps: Reals, per_quadrant: int) -> tuple[Reals, Reals]:
    """Even angles are best where the pattern is smooth all the way round."""
    if len(steps):
        return _gauss_rule(np.union1d(steps, steps[0] + 90 * np.arange(5)), per_quadrant)
    count = 4 * per_quadrant
    return np.arange(count) * 90 / per_quadrant, np.full(count, 360 / count)


def _by_cones(pattern: Pattern, axis: int) -> Pattern:
    """The pattern against the cosine along an axis, and the radians around it from the horizon."""

    def around(cosine: Reals, turn: Reals) -> Complexes:
        along = cosine.clip(-1, 1)
        radius = np.sqrt(1 - along**2)
        across = radius * np.cos(turn)
        u, v = (across, along) if axis else (along, across)
        theta = np.arctan2(np.hypot(u, v), radius * np.sin(turn))
        return pattern(np.degrees(theta), np.degrees(np.arctan2(v, u)))

    return around


def _of_a_line(pattern: Pattern, length: float) -> float:
    """4π·max|y|² / ∫|y|² dΩ, for a pattern `_by_cones`. Only the element changes around one."""
    panels = math.ceil(2 * length / _LOBES_A_PANEL)
    nodes, shares = np.polynomial.legendre.leggauss(_PANEL_NODES)
    cosines = ((2 * np.arange(panels)[:, None] + 1 + nodes) / panels - 1).ravel()
    per_quadrant = np.clip(_LINE_DIRECTIONS // (4 * len(cosines)), _LEAST_TURNS, _LEAST_RINGS)
    turns, around = np.radians(_gauss_rule(np.linspace(0, 360, 5), per_quadrant))
    rings, highest, best_turns = np.empty((3, len(cosines)))
    height = _AT_ONCE // len(turns) + 1
    for first in range(0, len(cosines), height):
        own = slice(first, first + height)
        power = np.abs(pattern(cosines[own, None], turns)) ** 2
        rings[own] = power @ around
        highest[own] = power.max(axis=1)
        best_turns[own] = turns[power.argmax(axis=1)]
    beside = np.pad(highest, 1)
    tops = np.flatnonzero((highest >= beside[:-2]) & (highest >= beside[2:]))
    chosen = tops[np.argsort(-highest[tops])[:_MOST_CANDIDATES]]
    steps = np.array([np.diff(cosines).max(), np.diff(turns).max()])
    peak = _climbed(pattern, np.array([cosines[chosen], best_turns[chosen]]), steps)
    return float(4 * np.pi * peak / (rings @ np.tile(shares, panels) / panels))


def directivity_dbi(pattern: Pattern, positions: Reals, steps: tuple[Reals, Reals]) -> float:
    """4π·max|y|² / ∫|y|² dΩ. No rule spans the horizon, or the element's ``steps`` in θ and φ."""
    spans = np.ptp(positions, axis=0)
    extent = math.hypot(*spans)
    if spans.min() <= STRAIGHT and extent > _LONG_LINE:
        return 10 * math.log10(_of_a_line(_by_cones(pattern, int(spans.argmax())), extent))
    rings = max(math.ceil(_PER_LOBE * extent * np.pi / 2), _LEAST_RINGS)
    what = f"the directivity of a layout {extent:,.0f} wavelengths across"
    require_memory(_RING_BYTES * rings**2, what, "take cuts with Design.pattern instead")
    theta, down = _theta_rule(steps[0], rings)
    phi, across = _phi_rule(steps[1], rings)
    power = np.empty((len(theta), len(phi)))
    width = _AT_ONCE // len(theta) + 1
    for first in range(0, len(phi), width):  # a wedge is compact in (u, v), so its table is small
        wedge = slice(first, first + width)
        power[:, wedge] = np.abs(pattern(theta[:, None], phi[wedge])) ** 2
    total = (np.radians(down) * np.sin(np.radians(theta))) @ power @ np.radians(across)
    return 10 * math.log10(4 * np.pi * _peak(pattern, theta, phi, power) / total)
