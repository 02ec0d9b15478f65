"""Square grids of direction cosines, and the samples that each beam covers."""

import copy
import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._checks.types import Complexes, Indices, Mask, Reals
from .._geometry.region import outline_of
from .._radiation.elements import dipole_factor, element_factor
from .problem import AnyBeam, Beam, Problem
from .shaped_beam import ShapedBeam, shaped_amplitude
from .zones import Margin, Zone, sector_outline

# For least squares, a guard is at least this many steps of the grid.
LEAST_GUARD_STEPS = 1.5
# A sample this close to a beam's edge, in half widths, is on it, whichever way it was rounded.
ON_THE_EDGE = 1e-9
# Bytes for each sample of a grid at the peak: masks, factor, field and their temporaries.
BYTES_PER_SAMPLE = 80.0
# Samples that are worked on at once: their temporaries then stay in the processor's cache.
_STRIP = 2**16


def beam_amplitude(beam: AnyBeam, theta: Reals, phi: Reals) -> Reals:
    """One beam's own amplitude, at θ in 0…90 and any φ, in degrees."""
    if isinstance(beam, ShapedBeam):
        return shaped_amplitude(beam, np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi)))
    radius = np.maximum(
        np.abs(theta - beam.theta) / beam.half_width_theta,
        np.abs((phi - beam.phi % 360 + 180) % 360 - 180) / beam.half_width_phi,
    )
    slope = np.where(
        radius < 1 - ON_THE_EDGE, (1 - radius) / max(1 - beam.flat_top, ON_THE_EDGE), 0
    )
    return beam.amplitude * np.where(radius <= beam.flat_top + ON_THE_EDGE, 1, slope)


def _guard_on(size: int, beam: ShapedBeam) -> float:
    """Its guard in the least squares on a grid of that size."""
    return max(beam.guard, LEAST_GUARD_STEPS * 2 / (size - 1))


def amplitude_on(size: int, beam: ShapedBeam, points: Complexes) -> Reals:
    """Its amplitude at u + jv in those least squares, with none where rounding alone leaves any."""
    own = shaped_amplitude(beam, points, _guard_on(size, beam))
    return np.where(own > ON_THE_EDGE * beam.amplitude, own, 0)


def margin_on(size: int, beam: AnyBeam) -> Margin:
    """Where a beam has any amplitude on a grid of that size."""
    if isinstance(beam, ShapedBeam):
        return outline_of(beam.region), _guard_on(size, beam)
    return sector_outline(beam.theta, beam.phi, beam.half_width_theta, beam.half_width_phi), 0.0


def _sines(beam: Beam) -> tuple[float, float]:
    """The least and the greatest sinθ of a beam."""
    reach = beam.half_width_theta * (1 + 2 * ON_THE_EDGE)
    ends = (max(beam.theta - reach, 0), min(beam.theta + reach, 90))
    low, high = np.sin(np.radians(ends)).tolist()
    return low, high


def grid_share(beam: Beam) -> float:
    """The share of the square of (u, v) that a beam covers."""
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

    def _box_of(self, beam: AnyBeam) -> "Grid":
        """A patch that holds all the samples of a beam."""
        size = len(self.axis)
        if isinstance(beam, Beam):
            return self._patch(_span(beam, 0, size), _span(beam, 90, size))
        ends = Zone.around(*margin_on(size, beam)).ranges + np.array([0, ON_THE_EDGE])
        return self._patch(*(slice(*np.searchsorted(self.axis, own)) for own in ends))

    def _near(self, beam: AnyBeam) -> tuple[Mask, Reals]:
        """The samples of this patch that a beam may cover, and its amplitude at those."""
        if isinstance(beam, ShapedBeam):
            u, v = self.directions(self.visible)
            return self.visible, amplitude_on(len(self.axis), beam, u + 1j * v)
        low, high = _sines(beam)
        square = self._square()
        sine = _sine(square)
        near = (square <= 1 + 1e-12) & (sine >= low) & (sine <= high)
        return near, beam_amplitude(beam, *self.angles(near))

    def beam_samples(self, beam: AnyBeam) -> tuple[Indices, Reals]:
        """The flat indices in the whole grid at which a beam has any amplitude, and that."""
        indices = []
        amplitudes = []
        for _, strip in self._box_of(beam)._strips():
            near, own = strip._near(beam)
            rows, columns = np.nonzero(near)
            flat = (rows + strip.cells[0].start) * len(self.axis) + columns + strip.cells[1].start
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
