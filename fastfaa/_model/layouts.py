"""The layouts from which a design starts: the lattice, the uniform array, or the user's own."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .._common.conventions import COINCIDENT, LAYOUT_TOLERANCE, SPACING_SLACK
from .._common.geometry import closest_pair, require_inside
from .._common.types import Reals
from .problem import Problem, lattice_shape, sides


def lattice_axes(problem: Problem) -> tuple[Reals, Reals]:
    """The candidates' x and y coordinates, centred in the aperture."""
    x, y = (
        np.clip(side / 2 + problem.candidate_spacing * (np.arange(n) - (n - 1) / 2), 0, side)
        for side, n in zip(sides(problem), lattice_shape(problem), strict=True)
    )
    return x, y


def mesh(x: Reals, y: Reals) -> Reals:
    """All points (x, y), with index ix·ny + iy."""
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def _spanning(count: int, side: float) -> Reals:
    return np.linspace(0, side, count) if count > 1 else np.array([side / 2])


def _columns(count: int, columns: int, width: float, height: float) -> Reals:
    """Columns that span the aperture, and whose numbers of antennas differ by one at most."""
    sizes = np.diff(np.rint(np.linspace(0, count, columns + 1))).astype(int)
    ys = [_spanning(int(size), height) for size in sizes]
    return np.column_stack([np.repeat(_spanning(columns, width), sizes), np.concatenate(ys)])


def uniform_layout(problem: Problem) -> Reals:
    """√N × √N antennas that span the aperture, or else the even fill with the widest spacing."""
    count = problem.n_antennas
    width, height = sides(problem)

    def gap(columns: int) -> float:
        rows = math.ceil(count / columns)
        pairs = ((width, columns), (height, rows))
        return min((side / (n - 1) for side, n in pairs if n > 1), default=math.inf)

    least = problem.min_spacing - SPACING_SLACK
    columns = math.isqrt(count)
    if columns**2 != count or gap(columns) < least:
        # Of equal spacings, take the grid with the fewest empty places.
        columns = max(range(1, count + 1), key=lambda n: (round(gap(n), 9), -(-count % n)))
    if gap(columns) < least:
        raise ValueError(
            f"a uniform array of {count} antennas is only {gap(columns):.4g} apart in this "
            f"aperture, under min_spacing={problem.min_spacing:g}; use fewer antennas"
        )
    return _columns(count, columns, width, height)


def as_built(problem: Problem, positions: Reals) -> Reals:
    """Where the antennas must stand to radiate as designed: reflected, under ``phase_sign=-1``."""
    return positions if problem.phase_sign > 0 else np.array(sides(problem)) - positions


def _rounded_up(length: float) -> float:
    """To four digits, so that an aperture copied from a message is large enough."""
    least = length - LAYOUT_TOLERANCE / 2
    if least <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(least)) - 3)
    return math.ceil(least / step) * step


def require_start_inside(
    positions: Reals, aperture: tuple[float, float], centring: str | None
) -> None:
    """Raise ValueError, with the aperture that it needs, for a start that does not fit.

    ``centring`` says how the user can centre the start. It is None if that has been done.
    """
    try:
        require_inside("start", positions, aperture)
    except ValueError as error:
        spans = np.ptp(positions, axis=0)
        width, height = map(_rounded_up, spans)
        if centring and (spans <= np.add(aperture, LAYOUT_TOLERANCE)).all():
            advice = f"it spans only {width:g} x {height:g} wavelengths, so centre it {centring}"
        else:
            advice = f"it needs an aperture of at least [{width:g}, {height:g}] wavelengths"
            if centring and np.abs(positions.min(axis=0)).max() > LAYOUT_TOLERANCE:
                advice += f", and to be centred {centring}"
        raise ValueError(f"{error}; {advice}") from None


def checked_start(problem: Problem, start: ArrayLike) -> Reals:
    """A copy of the user's layout, which must keep the aperture and spacing limits."""
    positions = checks.points("start", start, problem.n_antennas).copy()
    centring = "on half the aperture's sides, as read_layout's centre does"
    require_start_inside(positions, sides(problem), centring)
    distance, m, n = closest_pair(positions)
    if distance < problem.min_spacing - LAYOUT_TOLERANCE:
        how = "coincident" if distance <= COINCIDENT else f"{distance:.9g} apart"
        raise ValueError(
            f"start[{m}] and start[{n}] are {how}, under min_spacing={problem.min_spacing:g}; "
            "lower min_spacing, or move them, by hand or with repair_positions"
        )
    return positions
