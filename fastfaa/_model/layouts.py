"""The layouts from which a design starts: the lattice, the user's own, or the uniform array.

`feasible_layout` makes a rough or a partial one keep the aperture and the spacing.
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE, SPACING_SLACK
from .._checks.types import Complexes, Mask, Reals
from .._geometry.apertures import (
    Aperture,
    as_complex,
    as_pairs,
    described,
    distances_outside,
    outline_around,
    require_apart,
    require_inside,
)
from .._geometry.outline import Outline
from .._geometry.packing import (
    is_spaced,
    least_distance,
    pushed_apart,
    spread_apart,
    widest_lattice,
    with_gaps_filled,
)
from .._geometry.straight import (
    StraightAperture,
    capacity,
    evenly,
    line_of,
    nearest_spaced,
    spanning,
    widest_step,
)
from .problem import (
    Problem,
    Site,
    aperture_of,
    corner,
    lattice_shape,
    middle,
    require_wires_apart,
    sides,
)

# A lattice is kept if it is within this share of the spacing of antennas that are spread freely.
_NEARLY_AS_WIDE = 0.9
# Tries at pushing the antennas apart before a regular layout is sought.
_FIRST_TRIES = 3
# The tries after that, for the fewest antennas. Their number falls as the cost of each rises.
_LAST_TRIES = 40
_ANTENNAS_IN_ALL_TRIES = 8000


def lattice_axes(problem: Problem) -> tuple[Reals, Reals]:
    """The candidates' x and y coordinates, centred in the aperture's box."""
    x, y = (
        low + np.clip(side / 2 + problem.candidate_spacing * (np.arange(n) - (n - 1) / 2), 0, side)
        for low, side, n in zip(
            corner(problem), sides(problem), lattice_shape(problem), strict=True
        )
    )
    return x, y


def lattice_points(x: Reals, y: Reals) -> Reals:
    """All points (x, y), with index ix·ny + iy."""
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def usable_ports(problem: Problem) -> Mask:
    """Whether each port of the `lattice_points` of the `lattice_axes` is in the aperture."""
    aperture = aperture_of(problem)
    if not isinstance(aperture, Outline):
        return np.ones(math.prod(lattice_shape(problem)), bool)
    return aperture.is_within(as_complex(lattice_points(*lattice_axes(problem))), SPACING_SLACK)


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
    centre = np.array([outline.middle.real, outline.middle.imag])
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
    require_apart("start", positions, spacing)


def checked_start(problem: Problem, start: ArrayLike) -> Reals:
    """A copy of the user's layout, which must keep the problem's limits."""
    positions = checks.points("start", start, problem.n_antennas).copy()
    require_feasible_start(positions, aperture_of(problem), problem.min_spacing)
    require_wires_apart(problem, positions)
    return positions


def _columns(count: int, columns: int, width: float, height: float) -> Reals:
    """Columns that span the aperture, and whose numbers of antennas differ by one at most."""
    sizes = np.diff(np.rint(np.linspace(0, count, columns + 1))).astype(int)
    ys = [spanning(int(size), 0, height) for size in sizes]
    return np.column_stack([np.repeat(spanning(columns, 0, width), sizes), np.concatenate(ys)])


def grid_in_box(problem: Site) -> tuple[Reals, float]:
    """√N × √N antennas that span the aperture's box, or else the widest fill; and their spacing."""
    count = problem.n_antennas
    width, height = sides(problem)

    def gap(columns: int) -> float:
        rows = math.ceil(count / columns)
        pairs = ((width, columns), (height, rows))
        return min((side / (n - 1) for side, n in pairs if n > 1), default=math.inf)

    columns = math.isqrt(count)
    if columns**2 != count or gap(columns) < problem.min_spacing - SPACING_SLACK:
        # Of equal spacings, take the grid with the fewest empty places.
        columns = max(range(1, count + 1), key=lambda n: (round(gap(n), 9), -(-count % n)))
    return _columns(count, columns, width, height) + corner(problem), gap(columns)


def regular_layout(problem: Site) -> Complexes | None:
    """A grid, a lattice or an even line of two or more antennas, if one keeps the spacing."""
    outline = outline_around(aperture_of(problem))
    count = problem.n_antennas
    least = problem.min_spacing - SPACING_SLACK
    if line := line_of(outline):
        step = widest_step(line.parts, count)
        return line.points(evenly(line.parts, count, step)) if step >= least else None
    if math.isclose(outline.area, math.prod(sides(problem)), rel_tol=1e-12):  # a rectangle
        grid, gap = grid_in_box(problem)
        if gap >= least:
            return as_complex(grid)
    return widest_lattice(outline, count, least)


def _in_region(problem: Problem, outline: Outline) -> Complexes:
    """The `regular_layout`, unless the region is too narrow for it, as a thin ring is."""
    count = problem.n_antennas
    if count == 1:
        return outline.nearest(np.array([complex(*middle(problem))]))
    regular = regular_layout(problem)
    if regular is None:
        free = spread_apart(outline, count, problem.min_spacing)
        if is_spaced(free, problem.min_spacing):
            return free
        too_close = widest_lattice(outline, count, 0)  # the refusal says how near that comes
        return free if too_close is None else max(free, too_close, key=least_distance)
    step = least_distance(regular)
    is_broad = step * outline.perimeter < 2 * outline.area  # the step is under its mean width
    if line_of(outline) or (is_broad and all(piece.side for piece in outline.pieces)):
        return regular
    free = spread_apart(outline, count, step / _NEARLY_AS_WIDE)
    return regular if step >= _NEARLY_AS_WIDE * least_distance(free) else free


def uniform_layout(problem: Problem) -> Reals:
    """A grid that spans a rectangle, or in a region the widest square or hexagonal lattice."""
    aperture = aperture_of(problem)
    if isinstance(aperture, Outline):
        points = _in_region(problem, aperture)
        positions, gap = as_pairs(points), least_distance(points)
    else:
        positions, gap = grid_in_box(problem)
    if gap < problem.min_spacing - SPACING_SLACK:
        raise ValueError(
            f"a uniform array of {problem.n_antennas} antennas is only {gap:.4g} apart in this "
            f"aperture, under min_spacing={problem.min_spacing:g}; use fewer antennas"
        )
    return positions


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
        raise ValueError(
            f"no layout was found for {problem.n_antennas} antennas in "
            f"{described(aperture_of(problem))} with min_spacing={problem.min_spacing:g}: "
            "it is too small for them, or very nearly; lower n_antennas or min_spacing, enlarge "
            "the aperture, or give a start"
        )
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
