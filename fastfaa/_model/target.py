"""The wanted amplitude, sampled on a grid of direction cosines."""

import copy
import dataclasses
import functools
import itertools
import math
import warnings
from collections.abc import Iterator

import numpy as np

from .._common.regions.region import outline_of
from .._common.types import Complexes, Indices, Mask, Reals
from .beam_notices import beam_notices
from .cones import Cones
from .elements import dipole_factor, element_factor
from .problem import AnyBeam, Beam, Problem, is_sampled_by_regions, line_axis, sides
from .region_samples import Zone, gains_at, is_band
from .shaped_beam import ShapedBeam, shaped_amplitude
from .zones import SIDELOBE, Margin, sector_outline

# For least squares, a guard is at least this many steps of the grid.
LEAST_GUARD_STEPS = 1.5
# The paper's design grid, to which a small aperture's grid is raised if it misses a beam.
_PAPER_GRID = 61
# A sample this close to a beam's edge, in half widths, is on it, whichever way it was rounded.
_EDGE = 1e-9
# A line's figures are taken on at least this many cosines, which cost next to nothing.
_LEAST_LINE_GRID = 2001
# Bytes for each sample of a grid at the peak: masks, factor, field and their temporaries.
BYTES_PER_SAMPLE = 80.0
# Samples that are worked on at once: their temporaries then stay in the processor's cache.
_STRIP = 2**16
# A line's ridge is at least this share of the Gram diagonal, which grows as the length squared. It
# holds back only currents that radiate 90 dB less than they would apart.
_LEAST_LINE_RIDGE = 1e-9


def beam_amplitude(beam: AnyBeam, theta: Reals, phi: Reals) -> Reals:
    """One beam's own amplitude, at θ in 0…90 and any φ, in degrees."""
    if isinstance(beam, ShapedBeam):
        return shaped_amplitude(beam, np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi)))
    radius = np.maximum(
        np.abs(theta - beam.theta) / beam.half_width_theta,
        np.abs((phi - beam.phi % 360 + 180) % 360 - 180) / beam.half_width_phi,
    )
    slope = np.where(radius < 1 - _EDGE, (1 - radius) / max(1 - beam.flat_top, _EDGE), 0)
    return beam.amplitude * np.where(radius <= beam.flat_top + _EDGE, 1, slope)


def _guard_on(size: int, beam: ShapedBeam) -> float:
    """Its guard in the least squares on a grid of that size."""
    return max(beam.guard, LEAST_GUARD_STEPS * 2 / (size - 1))


def _sines(beam: Beam) -> tuple[float, float]:
    """The least and the greatest sinθ of a beam."""
    reach = beam.half_width_theta * (1 + 2 * _EDGE)
    ends = (max(beam.theta - reach, 0), min(beam.theta + reach, 90))
    low, high = np.sin(np.radians(ends)).tolist()
    return low, high


def grid_share(beam: AnyBeam) -> float:
    """The share of the square of (u, v) that a beam covers, or for a shaped one at most."""
    if isinstance(beam, ShapedBeam):
        u_min, u_max, v_min, v_max = Zone.around(outline_of(beam.region), beam.guard).bounds
        return (u_max - u_min) * (v_max - v_min) / 4
    low, high = _sines(beam)
    return math.radians(min(beam.half_width_phi, 180)) * (high**2 - low**2) / 4


def _span(beam: Beam, axis_phi: float, size: int) -> slice:
    """The samples that a beam can reach, on the grid's axis that points toward ``axis_phi``."""
    offset = abs((beam.phi - axis_phi + 180) % 360 - 180)
    turns = (max(offset - beam.half_width_phi, 0), min(offset + beam.half_width_phi, 180))
    cosines = [sine * math.cos(math.radians(turn)) for sine in _sines(beam) for turn in turns]
    half = (size - 1) / 2
    first = math.floor((min(cosines) + 1) * half)
    last = math.ceil((max(cosines) + 1) * half)
    return slice(first, min(last + 1, size))


class Grid:
    """Samples linspace(−1, 1, size) of u and of v, or a patch of them. Arrays are indexed [u, v].

    Attributes:
        axis: The samples of the whole grid.
        u, v: Those of this patch.
        cells: Its rows and its columns in the whole grid.
    """

    def __init__(self, size: int) -> None:
        self.axis = self.u = self.v = np.linspace(-1, 1, size)
        self.cells = (slice(0, size), slice(0, size))

    def _patch(self, rows: slice, columns: slice) -> "Grid":
        patch = copy.copy(self)
        vars(patch).pop("visible", None)
        patch.u = self.axis[rows]
        patch.v = self.axis[columns]
        patch.cells = (rows, columns)
        return patch

    def _strips(self) -> Iterator[tuple[slice, "Grid"]]:
        """A few rows at a time, and where those are in this patch."""
        rows, columns = self.cells
        height = _STRIP // len(self.v) + 1
        if height >= len(self.u):
            yield slice(None), self
            return
        for first in range(0, len(self.u), height):
            own = slice(rows.start + first, min(rows.start + first + height, rows.stop))
            yield slice(first, first + height), self._patch(own, columns)

    def tiles(self, longest: int) -> Iterator["Grid"]:
        """The whole grid as even patches, with at most ``longest`` samples on a side."""
        size = len(self.axis)
        if size <= longest:
            yield self
            return
        count = math.ceil(size / longest)
        parts = [slice(size * k // count, size * (k + 1) // count) for k in range(count)]
        for rows, columns in itertools.product(parts, parts):
            yield self._patch(rows, columns)

    def among(self, flat: Indices) -> Indices:
        """Flat indices into the whole grid as ones into this patch, without those outside it."""
        if self.u is self.axis:
            return flat
        rows, columns = self.cells
        size = len(self.axis)
        first, last = np.searchsorted(flat, [rows.start * size, rows.stop * size])
        row, column = np.divmod(flat[first:last], size)
        inside = (column >= columns.start) & (column < columns.stop)
        return (row[inside] - rows.start) * len(self.v) + column[inside] - columns.start

    def _square(self) -> Reals:
        return self.u[:, None] ** 2 + self.v**2

    @functools.cached_property
    def visible(self) -> Mask:
        """The samples in the unit disk."""
        return np.concatenate([strip._square() <= 1 + 1e-12 for _, strip in self._strips()])

    def directions(self, mask: Mask) -> tuple[Reals, Reals]:
        """u and v of the masked samples."""
        rows, columns = np.nonzero(mask)
        return self.u[rows], self.v[columns]

    def angles(self, mask: Mask) -> tuple[Reals, Reals]:
        """θ and φ of the masked samples, in degrees."""
        u, v = self.directions(mask)
        sine = _sine(u**2 + v**2)
        return np.degrees(np.arcsin(sine)), np.where(sine > 0, np.degrees(np.arctan2(v, u)), 0)

    def factor(self, problem: Problem) -> Reals:
        """The element factor, and 0 outside the visible disk."""
        out = np.zeros((len(self.u), len(self.v)))
        for rows, strip in self._strips():
            visible = self.visible[rows]
            if problem.element == "dipole":
                factor = dipole_factor(_sine(strip._square()[visible]))
            else:
                factor = element_factor(problem.element, *strip.angles(visible))
            out[rows][visible] = problem.element_scale * factor
        return out

    def _shaped_samples(self, beam: ShapedBeam) -> tuple[Indices, Reals]:
        size = len(self.axis)
        guard = _guard_on(size, beam)
        box = np.reshape(Zone.around(outline_of(beam.region), guard).bounds, (2, 2))
        spans = (slice(*np.searchsorted(self.axis, (low, high + _EDGE))) for low, high in box)
        indices = []
        amplitudes = []
        for _, strip in self._patch(*spans)._strips():
            rows, columns = np.nonzero(strip.visible)
            own = shaped_amplitude(beam, strip.u[rows] + 1j * strip.v[columns], guard)
            flat = (rows + strip.cells[0].start) * size + columns + strip.cells[1].start
            indices.append(flat[own > _EDGE * beam.amplitude])
            amplitudes.append(own[own > _EDGE * beam.amplitude])
        return np.concatenate(indices), np.concatenate(amplitudes)

    def beam_samples(self, beam: AnyBeam) -> tuple[Indices, Reals]:
        """The flat indices in the whole grid at which a beam has any amplitude, and that."""
        if isinstance(beam, ShapedBeam):
            return self._shaped_samples(beam)
        size = len(self.axis)
        low, high = _sines(beam)
        indices = []
        amplitudes = []
        for _, strip in self._patch(_span(beam, 0, size), _span(beam, 90, size))._strips():
            square = strip._square()
            sine = _sine(square)
            near = (square <= 1 + 1e-12) & (sine >= low) & (sine <= high)
            own = beam_amplitude(beam, *strip.angles(near))
            rows, columns = np.nonzero(near)
            flat = (rows + strip.cells[0].start) * size + columns + strip.cells[1].start
            indices.append(flat[own > 0])
            amplitudes.append(own[own > 0])
        return np.concatenate(indices), np.concatenate(amplitudes)

    def amplitude(self, beam: AnyBeam) -> Reals:
        """One beam's own amplitude, on the whole grid."""
        out = np.zeros((len(self.axis), len(self.axis)))
        out.put(*self.beam_samples(beam))
        return out

    def covered(self, flat: Indices, problem: Problem) -> bool:
        """Whether these flat indices hold any sample, beside the one in the dipoles' null."""
        size = len(self.axis)
        if problem.element == "dipole" and size % 2 and len(flat) == 1:
            return bool(flat[0] != size**2 // 2)
        return len(flat) > 0


def _sine(square: Reals) -> Reals:
    """sinθ from u² + v², where rounding alone does not move the centre off the pole."""
    return np.where(square < 1e-24, 0, np.sqrt(np.minimum(square, 1)))


class MissedBeam(ValueError):
    """A beam falls between the samples of a grid."""

    @classmethod
    def on(cls, name: str, size: int, index: int, problem: Problem) -> "MissedBeam":
        """The error for beam number ``index`` on the grid of that name."""
        beam = problem.beams[index]
        if isinstance(beam, ShapedBeam):
            return cls(f"beams[{index}] covers no sample of the {name}; raise {name}")
        on_the_axis = problem.element == "dipole" and beam.theta < beam.half_width_theta
        null = " outside the element's null" if on_the_axis else ""
        return cls(
            f"beams[{index}] (theta={beam.theta:g}, phi={beam.phi:g}) covers no sample of the "
            f"{size} x {size} {name}{null}; widen the beam or raise {name}"
        )


def grid_sizes(problem: Problem) -> tuple[int, int]:
    """N_d and N_e, with the defaults filled in.

    The default N_e does not follow a coarse N_d down, or it would hide the damage that does.
    """
    size = 2 * math.ceil(20 * max(sides(problem)) / 3 - 1e-9) + 1
    if is_sampled_by_regions(problem):
        size = max(size, _PAPER_GRID)
    elif size < _PAPER_GRID:
        grid = Grid(size)
        if not all(grid.covered(grid.beam_samples(beam)[0], problem) for beam in problem.beams):
            size = _PAPER_GRID
    design = problem.design_grid or size
    if line_axis(problem) is None:
        return design, problem.evaluation_grid or 2 * max(design, size) - 1
    design |= 1  # a line's FFTs have a sample at broadside
    return design, problem.evaluation_grid or max(2 * max(design, size) - 1, _LEAST_LINE_GRID)


def null_notices(problem: Problem) -> Iterator[str]:
    """What to tell the user of each beam that the element, or a line, can barely form."""
    return beam_notices(problem)


def warn_of_null(problem: Problem) -> None:
    """Warn the caller's caller of the `null_notices`."""
    for notice in null_notices(problem):
        warnings.warn(notice, stacklevel=3)


class Target:
    """The wanted amplitude g_am and the weights w on the design grid.

    The misfit is floor + Σ |gain·(array factor) − √w·g_am·phase|². The arrays are indexed [u, v],
    or for a line by its one cosine: each cone's samples are then summed into one.

    Attributes:
        floor: What no line can fit, since its array factor is the same all around a cone.
    """

    def __init__(self, problem: Problem) -> None:
        self.grid = grid = Grid(grid_sizes(problem)[0])
        axis = line_axis(problem)
        terms = _in_a_plane(problem, grid) if axis is None else _on_a_line(problem, grid, axis)
        self.amplitude, self.weights, self.gain, self.floor = terms


def with_least_ridge(problem: Problem, target: Target) -> Problem:
    """The problem as its currents are solved: on a line, with a ridge that rounding cannot hide."""
    if line_axis(problem) is None:
        return problem
    least = _LEAST_LINE_RIDGE * float(np.square(target.gain).sum())
    ridge = max(problem.current_regularization, least)
    return dataclasses.replace(problem, current_regularization=ridge)


def visible_samples(grid: Grid, axis: int | None) -> tuple[Mask, Reals, Reals]:
    """Which entries of a `Target`'s arrays count, and their u and v. ``axis`` is a line's."""
    if axis is None:
        return grid.visible, *grid.directions(grid.visible)
    cosines = np.zeros((2, len(grid.axis)))
    cosines[axis] = grid.axis
    return np.ones(len(grid.axis), bool), cosines[0], cosines[1]


# The amplitude, the weights, the gain and the floor.
_Terms = tuple[Reals, Reals, Reals, float]


def _unlit(index: int) -> ValueError:
    return ValueError(f"the element radiates nothing toward any part of beams[{index}]")


def _in_a_plane(problem: Problem, grid: Grid) -> _Terms:
    amplitude = np.zeros(grid.visible.shape)
    samples = []
    factor = grid.factor(problem)
    for index, beam in enumerate(problem.beams):
        lit, own = grid.beam_samples(beam)
        if not grid.covered(lit, problem):
            raise MissedBeam.on("design_grid", len(grid.axis), index, problem)
        if not factor.take(lit).any():
            raise _unlit(index)
        samples.append(lit)
        amplitude.put(lit, np.maximum(amplitude.take(lit), own))
    sidelobe = amplitude <= SIDELOBE * max(beam.amplitude for beam in problem.beams)
    for beam, lit in zip(problem.beams, samples, strict=True):
        if isinstance(beam, ShapedBeam):  # however weak, it is no sidelobe within its guard
            sidelobe.put(lit, False)
    weights = np.where(sidelobe, problem.sidelobe_weight, 1.0)
    weights *= grid.visible
    flat = weights.reshape(-1)
    most = max(map(len, samples))
    for indices in samples:
        flat[indices] = np.maximum(flat[indices], (most / len(indices)) ** problem.beam_balance)
    # A = gain·exp(±j2π(xu + yv)).
    gain = np.sqrt(weights)
    gain *= factor
    return amplitude, weights, gain, 0.0


def margin_on(size: int, beam: AnyBeam) -> Margin:
    """Where a beam has any amplitude on a grid of that size."""
    if isinstance(beam, ShapedBeam):
        return outline_of(beam.region), _guard_on(size, beam)
    return sector_outline(beam.theta, beam.phi, beam.half_width_theta, beam.half_width_phi), 0.0


def _around_cones(beam: AnyBeam, points: Complexes, size: int, axis: int) -> Reals:
    """One beam's own amplitude in directions that are indexed [cone, cell]."""
    if isinstance(beam, Beam):
        theta = np.arcsin(np.minimum(np.abs(points), 1))
        return beam_amplitude(beam, np.degrees(theta), np.degrees(np.angle(points)))
    is_level_even = beam.level is None or beam.level.field.shape[1 - axis] == 1
    is_even = is_level_even and is_band(outline_of(beam.region), axis)
    own = shaped_amplitude(beam, points[:, :1] if is_even else points, _guard_on(size, beam))
    return np.broadcast_to(np.where(own > _EDGE * beam.amplitude, own, 0), points.shape)


def _beam_weights(problem: Problem, cones: Cones, size: int, axis: int) -> Reals:
    """The least weight in each beam, which favours those with fewer samples."""
    counts = np.zeros(len(problem.beams))
    for index, beam in enumerate(problem.beams):
        radiates = False
        for strip in cones.strips(cones.spans[index]):
            lit = (_around_cones(beam, strip.points, size, axis) > 0) & (strip.counts > 0)
            counts[index] += strip.counts[lit].sum()
            radiates = radiates or bool(gains_at(problem, strip.points[lit]).any())
        if not counts[index]:
            raise MissedBeam.on("design_grid", size, index, problem)
        if not radiates:
            raise _unlit(index)
    return (counts.max() / counts) ** problem.beam_balance


def _on_a_line(problem: Problem, grid: Grid, axis: int) -> _Terms:
    """Around a cone, Σ w·|f·y − g_am|² = |gain·y − goal|² + Σ w·g_am² − goal².

    There gain² = Σ w·f², and gain·goal = Σ w·f·g_am.
    """
    size = len(grid.axis)
    cones = Cones(grid.axis, axis, [margin_on(size, beam) for beam in problem.beams])
    beam_weights = _beam_weights(problem, cones, size, axis)
    strongest = max(beam.amplitude for beam in problem.beams)
    sums = np.empty((4, size))
    for strip in cones.strips(slice(0, size)):
        amplitude = np.zeros(strip.counts.shape)
        least_weight = np.zeros(amplitude.shape)
        is_guarded = np.zeros(amplitude.shape, bool)
        for index, beam in enumerate(problem.beams):
            if cones.reaches(index, strip.cones):
                own = _around_cones(beam, strip.points, size, axis)
                amplitude = np.maximum(amplitude, own)
                least_weight = np.maximum(least_weight, beam_weights[index] * (own > 0))
                is_guarded |= (own > 0) & isinstance(beam, ShapedBeam)
        sidelobe = (amplitude <= SIDELOBE * strongest) & ~is_guarded
        w = strip.counts * np.maximum(np.where(sidelobe, problem.sidelobe_weight, 1), least_weight)
        power = gains_at(problem, strip.points)
        terms = (w, w * power, w * np.sqrt(power) * amplitude, w * amplitude**2)
        sums[:, strip.cones] = [term.sum(axis=1) for term in terms]
    weights, squares, products, wanted = sums
    gain = np.sqrt(squares)
    goal = np.divide(products, gain, out=np.zeros(size), where=gain > 0)
    amplitude = np.divide(goal, np.sqrt(weights), out=np.zeros(size), where=goal > 0)
    return amplitude, weights, gain, float(np.maximum(wanted - goal**2, 0).sum())
