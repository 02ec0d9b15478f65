"""From a rough or a partial layout to one that keeps the aperture and the spacing."""

import warnings

import numpy as np

from .._checks import errors
from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Reals
from .._geometry.apertures import as_complex, as_pairs, described, outline_around
from .._geometry.packing import is_spaced, pushed_apart, with_gaps_filled
from .._geometry.straight import StraightAperture, capacity, line_of, nearest_spaced
from .problem import Problem, Site, aperture_of
from .uniform import regular_layout

# Tries at pushing the antennas apart before a regular layout is sought.
_FIRST_TRIES = 3
# The tries after that, for the fewest antennas. Their number falls as the cost of each rises.
_LAST_TRIES = 40
_ANTENNAS_IN_ALL_TRIES = 8000


def _on_line(line: StraightAperture, points: Complexes, spacing: float) -> Complexes | None:
    wanted = line.places(points)
    order = np.argsort(wanted, kind="stable")
    for step in (spacing, spacing - SPACING_SLACK / 2):
        if capacity(line.parts, step) >= len(points):
            places = nearest_spaced(line.parts, wanted[order], step)
            return line.points(places[np.argsort(order)])
    return None


def _feasible(problem: Site, points: Complexes) -> Complexes | None:
    outline = outline_around(aperture_of(problem))
    spacing = problem.min_spacing
    inside = outline.nearest(points)
    if is_spaced(inside, spacing):
        return inside
    if line := line_of(outline):
        return _on_line(line, points, spacing)
    found = pushed_apart(outline, inside, spacing, _FIRST_TRIES)
    if found is None:
        found = regular_layout(problem)
    if found is None:
        tries = min(_LAST_TRIES, _ANTENNAS_IN_ALL_TRIES // len(points))
        even = with_gaps_filled(outline, points[:0], len(points))
        found = pushed_apart(outline, even, spacing, tries)
    return found


def feasible_layout(problem: Site, rough: Reals) -> Reals:
    """A layout in the aperture that keeps ``min_spacing``, with no limit on the antennas' travel.

    ``rough`` is (n_antennas, 2), and may overlap or lie outside. The result is near it where
    pushing the antennas apart succeeds, and on a line with no gaps it is the exact projection. In
    an aperture that is too full for that, it is a dense packing that owes nothing to ``rough``.
    The same arguments give the same layout, whatever the backend.

    Raises:
        ValueError: If no layout is found.
    """
    found = _feasible(problem, as_complex(rough))
    if found is None:
        where = described(aperture_of(problem))
        raise errors.no_layout(problem.n_antennas, where, problem.min_spacing)
    return as_pairs(found)


def completed(problem: Problem, chosen: Reals) -> Reals:
    """The ports that selection chose, and with a warning any antennas for which it found none.

    Those go to the largest gaps. The chosen ones move only if these are too small.
    """
    count = problem.n_antennas
    if len(chosen) == count:
        return chosen
    outline = outline_around(aperture_of(problem))
    rough = as_pairs(with_gaps_filled(outline, as_complex(chosen), count))
    positions = feasible_layout(problem, rough)
    has_moved = np.abs(positions[: len(chosen)] - chosen).max(initial=0) > SPACING_SLACK
    warnings.warn(
        f"port selection placed only {len(chosen):,} of {count:,} antennas, since the lattice at "
        f"candidate_spacing={problem.candidate_spacing:g} has no more ports in the aperture that "
        f"keep min_spacing={problem.min_spacing:g}; the start was completed off the lattice"
        + (", and the chosen antennas were moved to make room" if has_moved else ""),
        stacklevel=2,
    )
    return positions
