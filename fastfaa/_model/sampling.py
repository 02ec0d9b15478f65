"""How a problem's directions are sampled: over the disk for a plane, or by cones for a line.

`sampling_of` is the one place that asks which. All else calls the `Sampling` that it returns.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol

import numpy as np

from .._checks.types import Complexes, Reals, Tick
from .._geometry.outline import Outline
from .._runtime.machine import require_memory
from .._runtime.threads import blas_threads
from .costs import Costs, LineCosts, PlaneCosts
from .grid import Grid, MissedBeam
from .layouts import lattice_axes
from .metrics import BeamGrid, LineGrid, MetricsGrid, RegionGrid
from .problem import (
    Problem,
    has_shaped_beam,
    middle,
    patterns_of,
    phase_options,
    sides,
    table_extent,
)
from .samples import (
    STRAIGHT,
    Directions,
    Samples,
    around_cones,
    at_cosines,
    cosines_of,
    count_around,
    directions_at,
    gains_at,
    line_samples,
    plane_samples,
    sector_spans,
)
from .target import LineTarget, PlaneTarget, Target
from .zones import Sector, Zone, sector_outline

if TYPE_CHECKING:
    from .._radiation.least_squares import LeastSquares
    from .._radiation.levels import Levels

# Up to this length, in wavelengths, a line with only `Beam`s keeps the paper's square grids, on
# which its figures are defined. A longer one would take over 4 GB.
_LONGEST_ON_SQUARE_GRIDS = 500.0
# The paper's design grid. It is also the least for an aperture whose pattern is no finer than its
# element's, unless a coarser one hits every `Beam`.
_PAPER_GRID = 61
# Near the horizon a beam is a sliver in (u, v), which can take a grid four times finer to hit.
_REFINEMENTS = 2
# A plane's exact regions keep every sample of a search. Above this size their grid grows only as
# far as it must to have so many in 1/L, at which a lobe's top between them is about 0.1 dB higher;
_LARGE_GRID = 1601
_LEAST_FINENESS = 6
# and above this size the result is checked on a grid that is only twice as fine.
_SMALL_GRID = 601
# A line's samples are cheap, so a search has so many in 1/L, and at least so many in all. At 16,
# the narrow lobes beside the beam ended 0.04 dB higher.
_LINE_FINENESS = 40
_LEAST_LINE_SEARCH = 401
# A line's figures are taken on at least this many cosines.
_LEAST_LINE_GRID = 2001
# A line's antennas may stray this far across it, in wavelengths, as finite differences make them.
_ACROSS_A_LINE = 1e-4


class Fields(Protocol):
    """What the figures of merit need of a backend."""

    def grid_field(self, positions: Reals, currents: Complexes, grid: Grid, sign: int) -> Complexes:
        """The array factor, indexed [u, v]; only its visible samples have a meaning."""

    def far_field(
        self, positions: Reals, currents: Complexes, u: Reals, v: Reals, *, phase_sign: int
    ) -> Complexes:
        """The array function of that name."""


class Sampling(ABC):
    """All that differs between a plane and a line. A size is a count of samples from −1 to 1."""

    line_axis: int | None  # for pictures and messages: 0 for a line along x, and 1 along y
    axes: slice  # those of x and y along which antennas move, and of u and v that are sampled
    by_regions: bool  # the figures are taken on exact zones, and not on the paper's grid
    fills_the_disk: bool  # every direction is sampled, and not just one for each cone
    costs: Costs  # the estimates of memory and time
    # N_d and N_e. The default N_e does not follow a coarse N_d down, or it would hide the damage.
    grid_sizes: tuple[int, int]

    search_grid: int  # the size on which `Minimax` ends its search
    checking_fineness: int  # its result is checked on a grid so many times finer
    lobe_narrowing: int  # the lobes that set the sidelobe level are so many times narrower
    has_plateaus: bool  # its search can gain little for a while, and then more again

    @abstractmethod
    def target(self) -> Target:
        """On the design grid."""

    @abstractmethod
    def least_squares(self, target: Target, tick: Tick) -> "LeastSquares":
        """The compiled sums for that target, with its phase retrieved. This loads Numba."""

    @abstractmethod
    def levels(self, samples: Samples, overhang: float) -> "Levels":
        """The compiled levels of a mask, for antennas up to ``overhang`` outside the aperture."""

    @abstractmethod
    def metrics_grid(self, backend: Fields, size: int) -> MetricsGrid:
        """The samples of the figures of merit. See `metrics_grid_for`."""

    @abstractmethod
    def zone_samples(self, zone: Zone, size: int) -> Directions:
        """The points of a grid of ``size`` that are in a zone, and its edges about as closely."""

    @abstractmethod
    def sector_samples(self, sector: Sector, size: int, least: int) -> Directions:
        """Directions that fill a sector to its edges and corners, as close as a grid of ``size``.

        There are at ``least`` so many across it each way, unless it has no width that way.
        """

    def for_layout(self, zone: Zone, samples: Directions, positions: Reals) -> Directions:
        """A zone's samples, with any more that a layout outside the aperture needs."""
        return samples

    def straightened(self, positions: Reals) -> Reals:
        """A layout as the least squares take it. Raises ValueError if they cannot."""
        return positions

    def narrowed(self, extent: Reals, spans: Reals) -> Reals:
        """The extent of a mesh, without any side that a layout of these spans does not need."""
        return extent


def _usual_steps(problem: Problem) -> int:
    """Of the default design grid, from 0 to 1: the paper's 30 for 4.5 wavelengths."""
    return math.ceil(20 * max(sides(problem)) / 3 - 1e-9)


def grid_of(problem: Problem, fineness: float) -> int:
    """The size of a grid with so many samples in 1/L."""
    return max(2 * math.ceil(fineness * max(sides(problem))) + 1, _PAPER_GRID)


def _hits_every_beam(problem: Problem, grid: Grid) -> bool:
    return all(grid.covered(grid.beam_samples(beam)[0], problem) for beam in problem.beams)


class PlaneSampling(Sampling):
    """Square grids over the visible disk."""

    line_axis = None
    axes = slice(None)
    fills_the_disk = True
    lobe_narrowing = 1
    has_plateaus = False

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.by_regions = has_shaped_beam(problem)
        size = 2 * _usual_steps(problem) + 1
        if size < _PAPER_GRID and (self.by_regions or not _hits_every_beam(problem, Grid(size))):
            size = _PAPER_GRID
        design = problem.design_grid or size
        self.grid_sizes = design, problem.evaluation_grid or 2 * max(design, size) - 1
        self.costs = PlaneCosts(problem, *self.grid_sizes)
        # With 27 samples in a lobe's width, a top between them is 0.06 dB higher.
        search = max(4 * _usual_steps(problem) + 1, _PAPER_GRID)
        if self.by_regions:
            search = min(search, max(_LARGE_GRID, grid_of(problem, _LEAST_FINENESS)))
        self.search_grid = search
        self.checking_fineness = 2 if self.by_regions and search > _SMALL_GRID else 4

    def target(self) -> Target:
        """See `Sampling`."""
        return PlaneTarget(self._problem, self.grid_sizes[0])

    def least_squares(self, target: Target, tick: Tick) -> "LeastSquares":
        """See `Sampling`."""
        from .._radiation.least_squares import PlaneSums
        from .._radiation.phase import retrieve_on_lattice

        p, grid = self._problem, target.grid
        x, y = (p.phase_sign * ports for ports in lattice_axes(p))
        with blas_threads(0):
            goal = retrieve_on_lattice(x, y, grid.axis, target.amplitude, tick, **phase_options(p))
        goal *= np.sqrt(target.weights)
        terms = (grid.axis, p.phase_sign, target.gain, goal, table_extent(p), p.n_antennas)
        return PlaneSums(*terms, grid.visible, np.array(middle(p)))

    def levels(self, samples: Samples, overhang: float) -> "Levels":
        """See `Sampling`."""
        from .._radiation.levels import GridLevels, ThreadedGridLevels

        p = self._problem
        box = (np.array(middle(p)), np.add(sides(p), 2.01 * overhang))
        kind = ThreadedGridLevels if len(samples.firsts) > 2 else GridLevels
        return kind(samples, p.phase_sign, box, p.n_antennas)

    def metrics_grid(self, backend: Fields, size: int) -> MetricsGrid:
        """See `Sampling`."""
        if self.by_regions:
            return RegionGrid(self._problem, size, backend.far_field, self.zone_samples)
        return BeamGrid(self._problem, size, backend.grid_field)

    def zone_samples(self, zone: Zone, size: int) -> Directions:
        """See `Sampling`."""
        return plane_samples(self._problem, zone, size)

    def sector_samples(self, sector: Sector, size: int, least: int) -> Directions:
        """See `Sampling`. They are even in θ and in φ."""
        axes = [
            np.linspace(low, high, max(points, least) if high > low else 1)
            for low, high, points in sector_spans(sector, 2 / (size - 1))
        ]
        angles = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
        return at_cosines(self._problem, cosines_of(angles))


class LineSampling(Sampling):
    """The cosines along one ``axis``, each of which stands for its whole cone."""

    by_regions = True
    fills_the_disk = False
    checking_fineness = 4
    lobe_narrowing = 3  # those beside the beam
    has_plateaus = True

    def __init__(self, problem: Problem, axis: int) -> None:
        self._problem = problem
        self.line_axis = self._axis = axis
        self.axes = slice(axis, axis + 1)
        size = max(2 * _usual_steps(problem) + 1, _PAPER_GRID)
        design = (problem.design_grid or size) | 1  # its FFTs have a sample at broadside
        evaluation = max(2 * max(design, size) - 1, _LEAST_LINE_GRID)
        self.grid_sizes = design, problem.evaluation_grid or evaluation
        self.costs = LineCosts(problem, *self.grid_sizes, axis)
        self.search_grid = max(grid_of(problem, _LINE_FINENESS), _LEAST_LINE_SEARCH)

    def target(self) -> Target:
        """See `Sampling`."""
        return LineTarget(self._problem, self.grid_sizes[0], self._axis)

    def least_squares(self, target: Target, tick: Tick) -> "LeastSquares":
        """See `Sampling`."""
        from .._radiation.least_squares import LineSums
        from .._radiation.phase import retrieve_on_line

        p, cosines = self._problem, target.grid.axis
        ports = p.phase_sign * lattice_axes(p)[self._axis]
        goal = retrieve_on_line(ports, cosines, target.amplitude, tick, **phase_options(p))
        goal *= np.sqrt(target.weights)
        terms = (cosines, p.phase_sign, target.gain, goal, table_extent(p), p.n_antennas)
        return LineSums(*terms, self._axis)

    def levels(self, samples: Samples, overhang: float) -> "Levels":
        """See `Sampling`. These take antennas anywhere along the line."""
        from .._radiation.levels import LineLevels

        p = self._problem
        return LineLevels(samples, p.phase_sign, self._axis, middle(p)[self._axis], p.n_antennas)

    def metrics_grid(self, backend: Fields, size: int) -> MetricsGrid:
        """See `Sampling`."""
        return LineGrid(self._problem, size, backend.far_field, self._axis)

    def zone_samples(self, zone: Zone, size: int) -> Directions:
        """See `Sampling`."""
        return line_samples(self._problem, zone, size, self._axis)

    def sector_samples(self, sector: Sector, size: int, least: int) -> Directions:
        """See `Sampling`."""
        return region_samples(self._problem, sector_outline(*sector), size, least)

    def for_layout(self, zone: Zone, samples: Directions, positions: Reals) -> Directions:
        """See `Sampling`. Beside the line, the array factor changes around each cone."""
        count = count_around(positions, self._axis)
        return around_cones(self._problem, self._axis, zone, samples, count)

    def straightened(self, positions: Reals) -> Reals:
        """See `Sampling`. It has no width."""
        across = 1 - self._axis
        width = np.ptp(positions[:, across])
        if width > _ACROSS_A_LINE:
            raise ValueError(
                f"positions span {width:.4g} wavelengths in {'xy'[across]}, but the aperture is a "
                f"line along {'xy'[self._axis]}; keep them on it, or give the aperture a width"
            )
        straight = positions.copy()
        straight[:, across] = positions[0, across]
        return straight

    def narrowed(self, extent: Reals, spans: Reals) -> Reals:
        """See `Sampling`."""
        return extent * np.eye(2)[self._axis] if spans[1 - self._axis] <= STRAIGHT else extent


def sampling_of(problem: Problem) -> Sampling:
    """The plane's or the line's. It is chosen once, and the problem keeps it."""
    sampling = getattr(problem, "_sampling", None)
    if sampling is None:
        width, height = sides(problem)
        is_long = max(width, height) > _LONGEST_ON_SQUARE_GRIDS
        is_line = not (width and height) and (is_long or has_shaped_beam(problem))
        is_line &= not patterns_of(problem)  # whose sum differs around each cone
        sampling = LineSampling(problem, int(height > 0)) if is_line else PlaneSampling(problem)
        object.__setattr__(problem, "_sampling", sampling)
    return sampling


def region_samples(problem: Problem, outline: Outline, size: int, least: int = 1) -> Directions:
    """`Sampling.zone_samples` of a region, on a grid that has at ``least`` so many steps across."""
    sampling = sampling_of(problem)
    zone = Zone.around(outline)
    steps = np.diff(zone.ranges[sampling.axes]).max() * (size - 1) / 2
    finer = math.ceil(least / steps) if 1e-3 < steps < least else 1
    found = sampling.zone_samples(zone, finer * (size - 1) + 1)
    if found.gains.size:
        return found
    grazing = outline.nearest(np.zeros(1, complex))  # it barely reaches into the visible disk
    return directions_at(grazing, gains_at(problem, grazing))


def metrics_grid_for(problem: Problem, backend: Fields, size: int | None = None) -> MetricsGrid:
    """On that grid, or on the problem's own. A default that misses a beam is made finer."""
    sampling = sampling_of(problem)
    if size:
        needed = sampling.costs.metrics_bytes(size)
        require_memory(needed, f"a grid of {size:,}", "use a smaller grid")
        return sampling.metrics_grid(backend, size)
    size = sampling.grid_sizes[1]
    for _ in range(0 if problem.evaluation_grid else _REFINEMENTS):
        try:
            return metrics_grid_for(problem, backend, size)
        except MissedBeam:
            size = 2 * size - 1
    return metrics_grid_for(problem, backend, size)
