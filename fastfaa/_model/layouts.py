"""The layouts from which a design starts: the lattice, or the user's own."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import COINCIDENT, LAYOUT_TOLERANCE, SPACING_SLACK
from .._checks.types import Mask, Reals
from .._geometry.apertures import (
    Aperture,
    as_complex,
    closest_pair,
    distances_outside,
    require_inside,
)
from .._geometry.outline import Outline
from .problem import Problem, aperture_of, corner, lattice_shape, middle, sides


def lattice_axes(problem: Problem) -> tuple[Reals, Reals]:
    """The candidates' x and y coordinates, centred in the aperture's box."""
    x, y = (
        low + np.clip(side / 2 + problem.candidate_spacing * (np.arange(n) - (n - 1) / 2), 0, side)
        for low, side, n in zip(
            corner(problem), sides(problem), lattice_shape(problem), strict=True
        )
    )
    return x, y


def mesh(x: Reals, y: Reals) -> Reals:
    """All points (x, y), with index ix·ny + iy."""
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def usable_ports(problem: Problem) -> Mask:
    """Whether each port of the `mesh` of the `lattice_axes` is in the aperture."""
    aperture = aperture_of(problem)
    if not isinstance(aperture, Outline):
        return np.ones(math.prod(lattice_shape(problem)), bool)
    return aperture.is_within(as_complex(mesh(*lattice_axes(problem))), SPACING_SLACK)


def as_built(problem: Problem, positions: Reals) -> Reals:
    """Where the antennas must stand to radiate as designed: reflected, under ``phase_sign=-1``.

    Raises ValueError if that takes one out of the aperture.
    """
    if problem.phase_sign > 0:
        return positions
    reflected = 2 * np.array(middle(problem)) - positions
    aperture = aperture_of(problem)
    if isinstance(aperture, Outline):
        outside = np.count_nonzero(distances_outside(reflected, aperture) > LAYOUT_TOLERANCE)
        if outside:
            raise ValueError(
                "a design with phase_sign=-1 is built reflected through the aperture's centre, "
                f"which puts {outside} of its antennas outside this aperture; design it with "
                "phase_sign=1, the sign of real hardware"
            )
    return reflected


def _rounded_up(length: float) -> float:
    """To four digits, so that an aperture copied from a message is large enough."""
    least = length - LAYOUT_TOLERANCE / 2
    if least <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(least)) - 3)
    return math.ceil(least / step) * step


def _advice_for_rectangle(
    positions: Reals, aperture: tuple[float, float], centring: str | None
) -> str:
    spans = np.ptp(positions, axis=0)
    width, height = map(_rounded_up, spans)
    if centring and (spans <= np.add(aperture, LAYOUT_TOLERANCE)).all():
        return f"it spans only {width:g} x {height:g} wavelengths, so centre it {centring}"
    advice = f"it needs an aperture of at least [{width:g}, {height:g}] wavelengths"
    if centring and np.abs(positions.min(axis=0)).max() > LAYOUT_TOLERANCE:
        advice += f", and to be centred {centring}"
    return advice


def _advice_for_region(positions: Reals, outline: Outline) -> str:
    x_min, x_max, y_min, y_max = outline.bounds
    centre = np.array([x_min + x_max, y_min + y_max]) / 2
    shift = centre - (positions.min(axis=0) + positions.max(axis=0)) / 2
    if distances_outside(positions + shift, outline).max() <= LAYOUT_TOLERANCE:
        return f"it fits if it is centred, which moves it by ({shift[0]:.12g}, {shift[1]:.12g})"
    distances = distances_outside(positions, outline)
    return (
        f"{np.count_nonzero(distances > LAYOUT_TOLERANCE)} of {len(positions)} are outside, by up "
        f"to {distances.max():.3g} wavelengths, so move them or enlarge the aperture"
    )


def require_start_inside(positions: Reals, aperture: Aperture, centring: str | None) -> None:
    """Raise ValueError, with what would mend it, for a start that does not fit.

    ``centring`` says how the user can centre it in a rectangle. It is None if that has been done.
    """
    try:
        require_inside("start", positions, aperture)
    except ValueError as error:
        if isinstance(aperture, Outline):
            advice = _advice_for_region(positions, aperture)
        else:
            advice = _advice_for_rectangle(positions, aperture, centring)
        raise ValueError(f"{error}; {advice}") from None


def require_feasible_start(positions: Reals, aperture: Aperture, spacing: float) -> None:
    """Raise ValueError unless the user's layout keeps the aperture and spacing limits."""
    centring = "on half the aperture's sides, as read_layout's centre does"
    require_start_inside(positions, aperture, centring)
    distance, m, n = closest_pair(positions)
    if distance < spacing - LAYOUT_TOLERANCE:
        how = "coincident" if distance <= COINCIDENT else f"{distance:.9g} apart"
        raise ValueError(
            f"start[{m}] and start[{n}] are {how}, under min_spacing={spacing:g}; "
            "lower min_spacing, or move them, by hand or with repair_positions"
        )


def checked_start(problem: Problem, start: ArrayLike) -> Reals:
    """A copy of the user's layout, which must keep the problem's limits."""
    positions = checks.points("start", start, problem.n_antennas).copy()
    require_feasible_start(positions, aperture_of(problem), problem.min_spacing)
    return positions
