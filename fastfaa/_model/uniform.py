"""The uniform array: antennas spread evenly over all of the aperture."""

import math

import numpy as np

from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Reals
from .._geometry.apertures import as_complex, as_pairs, outline_around
from .._geometry.outline import Outline
from .._geometry.packing import is_spaced, least_distance, spread_apart, widest_lattice
from .._geometry.straight import evenly, line_of, spanning, widest_step
from .problem import Problem, Site, aperture_of, corner, middle, sides

# A lattice is kept if it is within this share of the spacing of antennas that are spread freely.
_NEARLY_AS_WIDE = 0.9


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
