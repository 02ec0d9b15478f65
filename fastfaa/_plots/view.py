"""What the pictures of a pattern share: the `View`, its levels in dB, and how far down they go.

A plane is seen over the (u, v) disk, in `disk.py`, and a line against one angle, in `line.py`.
`design.view_of` chooses between the two.
"""

import abc
import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.types import Complexes, Indices, Reals
from .._geometry.region import Region, outline_of
from .._methods.backends import get_backend
from .._methods.minimax.as_built import in_builds
from .._methods.minimax.limits.ceilings import ceilings_of
from .._methods.minimax.limits.nulls import nulls_of
from .._model.design import Design, missed
from .._model.grid import Grid
from .._model.metrics import Metrics
from .._model.problem import Problem, sides
from .._model.samples import mean_samples, points_of
from .._model.sampling import sampling_of
from .._model.shaped_beam import ShapedBeam, relative_level
from .._model.zones import Zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVEL = "level under the peak (dB)"
# The floor for a large aperture, most of whose sidelobes lie under the usual one.
_DEEP_FLOOR_DB = -60.0
LOWEST_FLOOR_DB = -150.0
# The least room under the sidelobes, which shows their shapes, and under a level that was asked.
_UNDER_SIDELOBES_DB = 15.0
_UNDER_A_MASK_DB = 5.0
# A mask lowers the floor by at most this, or the sidelobes would be squeezed into the top.
_MOST_FOR_A_MASK_DB = 40.0

CHANGE = "NEC-2 less the model (% of the peak field)"
CEILING_COLOUR = "darkorange"
# On each axis: fewer than a panel has on the screen, so that Matplotlib drops none of them.
PIXELS = 301
# Beyond this aperture, in wavelengths, a lobe is under four such pixels wide.
_WIDEST_RESOLVED = 40
# Samples on an axis for each wavelength of aperture. A lobe's top is then missed by about 0.1 dB.
SAMPLES_A_WAVELENGTH = 16
# Samples on each axis where lobes are wide: ten to a lobe, within what a picture can show.
_SAMPLES = (301, 1201)

# The model's |y| on a grid, and then NEC-2's, by their titles.
Fields = dict[str, Reals]


def has_narrow_lobes(problem: Problem) -> bool:
    """Whether a picture that samples the pattern, or averages it, would lose lobes."""
    return max(sides(problem)) > _WIDEST_RESOLVED


def samples_across(problem: Problem) -> int:
    """Of a picture that resolves the lobes."""
    return int(np.clip(20 * max(sides(problem)), *_SAMPLES)) | 1


def nearest_pixels(cosines: Reals) -> Indices:
    """The pixel that each direction cosine is in."""
    return np.rint((cosines + 1) * (PIXELS - 1) / 2).astype(int)


def _lowest_wanted_db(problem: Problem) -> Iterable[float]:
    strongest = max(beam.amplitude for beam in problem.beams)
    for beam in problem.beams:
        if isinstance(beam, ShapedBeam):
            points = points_of(mean_samples(problem, Zone.around(outline_of(beam.region)))[0])
            share = relative_level(beam, points).min() * beam.amplitude / strongest
            if share > 0:
                yield 20 * math.log10(share)


def in_decibels(field: Reals | Complexes, peak: float, floor_db: float) -> Reals:
    """Under ``peak``, or under the field's own if that is higher."""
    level = np.abs(field)
    return 20 * np.log10(np.maximum(level / max(peak, level.max()), 10 ** (floor_db / 20)))


def signed(text: str) -> str:
    """With true minus signs."""
    return text.replace("-", "−")


def headline(metrics: Metrics) -> str:
    """SNR and PSLL, for a title."""
    return signed(f"SNR {metrics.snr_db:.2f} dB, PSLL {metrics.psll_db:.2f} dB")


def built_line(built: Metrics | None, options: Any) -> str:
    """A second line for that title, if there are figures as built."""
    return f"\n{in_builds(options.confidence)}: {headline(built)}" if built else ""


class View(abc.ABC):
    """How the pattern of one design is shown.

    Attributes:
        usual_floor_db: The lowest level of a picture, unless sidelobes or a mask lie too near it.
        inches: The size of the overview.
    """

    def __init__(self, design: Design, floor_db: float, inches: tuple[float, float]) -> None:
        self.design = design
        self.usual_floor_db = _DEEP_FLOOR_DB if has_narrow_lobes(design.problem) else floor_db
        self.inches = inches

    @abc.abstractmethod
    def peak(self) -> float:
        """The highest |y|."""

    @abc.abstractmethod
    def highest_in_pixels(self) -> Reals:
        """The highest |y| in each pixel of the (u, v) square."""

    @abc.abstractmethod
    def draw_pattern(self, axes: "Axes") -> None:
        """The pattern with its beams and its mask, on one axes."""

    @abc.abstractmethod
    def draw_overview(self, figure: "Figure") -> None:
        """The layout and the pattern."""

    @abc.abstractmethod
    def draw_comparison(self, figure: "Figure", grid: Grid, fields: Fields, floor: float) -> "Axes":
        """Both fields and their difference, whose axes it returns."""

    def title(self) -> str:
        """The converged figures, and whether the request is met."""
        unmet = ", limits NOT met" if missed(self.design.limits) else ""
        built = built_line(self.design.built_metrics, self.design.options)
        return headline(self.design.converged_metrics) + unmet + built

    def field_on(self, grid: Grid) -> Reals:
        """|y| on a grid, or on a tile of one."""
        design = self.design
        grid_field = get_backend(design.backend, design.problem).grid_field
        currents = design._radiating_currents
        field = grid_field(design.positions, currents, grid, design.problem.phase_sign)
        return np.abs(field) * grid.factor(design.problem)

    def over_the_disk(self) -> tuple[Grid, Reals]:
        """A grid, and |y| on it; or the highest |y| around each sample, if the lobes are narrow."""
        if has_narrow_lobes(self.design.problem):
            return Grid(PIXELS), self.highest_in_pixels()
        grid = Grid(samples_across(self.design.problem))
        return grid, self.field_on(grid)

    def floor_under(self, metrics: Metrics, masks_db: Iterable[float] = ()) -> float:
        """A multiple of 10 dB that lies under the sidelobes, the wanted levels and ``masks_db``."""
        sidelobes = filter(math.isfinite, (metrics.psll_db, metrics.far_sidelobe_db))
        floor = min(self.usual_floor_db, min(sidelobes, default=0) - _UNDER_SIDELOBES_DB)
        levels = [*masks_db, *_lowest_wanted_db(self.design.problem)]
        lowest_mask = min(levels, default=0) - _UNDER_A_MASK_DB
        floor = min(floor, max(lowest_mask, floor - _MOST_FOR_A_MASK_DB))
        return max(10.0 * math.floor(floor / 10), LOWEST_FLOOR_DB)

    def fixed_floor(self, metrics: Metrics) -> float | None:
        """The paper's kind of problem has one scale for all designs, unless it hides all lobes."""
        problem = self.design.problem
        has_regions = sampling_of(problem).by_regions or isinstance(problem.aperture, Region)
        hides_sidelobes = -math.inf < metrics.psll_db < self.usual_floor_db
        return None if has_regions or hides_sidelobes else self.usual_floor_db

    @cached_property
    def floor(self) -> float:
        """The lowest level of the design's pictures."""
        design = self.design
        ceilings = [ceiling.level_db for ceiling in ceilings_of(design.options)]
        nulls = [-null.depth_db for null in nulls_of(design.options)]
        fixed = None if ceilings else self.fixed_floor(design.metrics)
        return fixed or self.floor_under(design.metrics, ceilings + nulls)
