"""The wanted amplitude and the weights, on the design grid of a plane or of a line."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .._geometry.outline import Outline
from .._geometry.region import outline_of
from .grid import Grid, MissedBeam, amplitude_on, beam_amplitude, margin_on
from .problem import AnyBeam, Beam, Problem
from .samples import gains_at
from .shaped_beam import ShapedBeam
from .zones import SIDELOBE, Margin, Zone, cosine_along, is_band, on_cones

# A line's cells across the visible disk. A dipole's power around a cone is then within 0.1 %.
_CELLS = 32
# Further cells across a beam that is not whole cones.
_BEAM_CELLS = 32
# The most corners of its outline that get cells of their own, so that no small part is missed.
_MOST_CORNERS = 16
# Cones that are worked on at once: their temporaries then stay in the processor's cache.
_STRIP = 1024
# A line's ridge is at least this share of the Gram diagonal, which grows as the length squared. It
# holds back only currents that radiate 90 dB less than they would apart.
_LEAST_LINE_RIDGE = 1e-9


class Target(ABC):
    """The wanted amplitude g_am and the weights w on the design grid. `Sampling.target` makes one.

    The misfit is floor + Σ |gain·(array factor) − √w·g_am·phase|².

    Attributes:
        problem: As its currents are solved: on a line, with a ridge that rounding cannot hide.
        floor: What no layout can fit. A line's array factor is the same all around a cone.
    """

    problem: Problem
    grid: Grid
    amplitude: Reals
    weights: Reals
    gain: Reals
    floor = 0.0

    @abstractmethod
    def visible_samples(self) -> tuple[Mask, Reals, Reals]:
        """Which entries of the arrays count, and their u and v."""


def _unlit(index: int) -> ValueError:
    return ValueError(f"the element radiates nothing toward any part of beams[{index}]")


class PlaneTarget(Target):
    """Its arrays are indexed [u, v]."""

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem = problem
        self.grid = grid = Grid(size)
        self.amplitude = amplitude = np.zeros(grid.visible.shape)
        samples = []
        factor = grid.factor(problem)
        for index, beam in enumerate(problem.beams):
            lit, own = grid.beam_samples(beam)
            if not grid.covered(lit, problem):
                raise MissedBeam.on("design_grid", size, index, problem)
            if not factor.take(lit).any():
                raise _unlit(index)
            samples.append(lit)
            amplitude.put(lit, np.maximum(amplitude.take(lit), own))
        sidelobe = amplitude <= SIDELOBE * max(beam.amplitude for beam in problem.beams)
        for beam, lit in zip(problem.beams, samples, strict=True):
            if isinstance(beam, ShapedBeam):  # however weak, it is no sidelobe within its guard
                sidelobe.put(lit, False)
        self.weights = np.where(sidelobe, problem.sidelobe_weight, 1.0)
        self.weights *= grid.visible
        flat = self.weights.reshape(-1)
        most = max(map(len, samples))
        for lit in samples:
            flat[lit] = np.maximum(flat[lit], (most / len(lit)) ** problem.beam_balance)
        self.gain = np.sqrt(self.weights)
        self.gain *= factor

    def visible_samples(self) -> tuple[Mask, Reals, Reals]:
        """See `Target`."""
        return self.grid.visible, *self.grid.directions(self.grid.visible)


class _Strip(NamedTuple):
    """Some cones, with a sample in each cell. The arrays are indexed [cone, cell]."""

    cones: slice
    points: Complexes  # u + jv
    counts: Reals  # how many samples of the square grid each stands for


def _edges_across(outline: Outline, reach: float, axis: int) -> Reals:
    if is_band(outline, axis):
        return np.empty(0)
    low, high = Zone.around(outline, reach).ranges[1 - axis]
    corners = np.unique(cosine_along(1 - axis, outline.corners))
    corners = corners[:: math.ceil(len(corners) / _MOST_CORNERS)]
    around = corners[:, None] + reach * np.array([-1, -0.5, 0, 0.5, 1])
    return np.append(np.linspace(low, high, _BEAM_CELLS + 1), around.clip(low, high))


class _ConeCells:
    """The cones at the even ``cosines`` along an axis, cut into cells that resolve the ``beams``.

    Attributes:
        spans: For each beam, the cones that it can reach.
    """

    def __init__(self, cosines: Reals, axis: int, beams: list[Margin]) -> None:
        self._cosines = cosines
        self._axis = axis
        self._step = step = 2 / (len(cosines) - 1)
        self._edges = [_edges_across(outline, reach, axis) for outline, reach in beams]
        boxes = (Zone.around(*beam).ranges[axis] for beam in beams)
        self.spans = [slice(*np.searchsorted(cosines, (a - step, b + step))) for a, b in boxes]

    def reaches(self, beam: int, cones: slice) -> bool:
        """Whether the beam of that index can light any of these cones."""
        span = self.spans[beam]
        return bool(span.start < cones.stop and cones.start < span.stop)

    def strips(self, span: slice) -> Iterator[_Strip]:
        """The strips that hold these cones. Each is the same whichever span asks for it."""
        for first in range(span.start // _STRIP * _STRIP, span.stop, _STRIP):
            cones = slice(first, min(first + _STRIP, len(self._cosines)))
            own = [edges for k, edges in enumerate(self._edges) if self.reaches(k, cones)]
            edges = np.unique(np.concatenate([np.linspace(-1, 1, _CELLS + 1), *own]))
            along = self._cosines[cones, None]
            # A cone at endfire is one direction, which the grid counts as a whole sample.
            horizon = np.sqrt(np.maximum(1 - along**2, 0))
            half_length = np.maximum(horizon, self._step / 2)
            ends = edges.clip(-half_length, half_length)
            across = ((ends[:, 1:] + ends[:, :-1]) / 2).clip(-horizon, horizon)
            yield _Strip(cones, on_cones(self._axis, along, across), np.diff(ends) / self._step)


def _own_amplitude(beam: AnyBeam, points: Complexes, size: int, axis: int) -> Reals:
    """One beam's own amplitude in directions that are indexed [cone, cell]."""
    if isinstance(beam, Beam):
        theta = np.arcsin(np.minimum(np.abs(points), 1))
        return beam_amplitude(beam, np.degrees(theta), np.degrees(np.angle(points)))
    is_level_even = beam.level is None or beam.level.field.shape[1 - axis] == 1
    is_even = is_level_even and is_band(outline_of(beam.region), axis)
    own = amplitude_on(size, beam, points[:, :1] if is_even else points)
    return np.broadcast_to(own, points.shape)


def _beam_weights(problem: Problem, cones: _ConeCells, size: int, axis: int) -> Reals:
    """The least weight in each beam, which favours those with fewer samples."""
    counts = np.zeros(len(problem.beams))
    for index, beam in enumerate(problem.beams):
        radiates = False
        for strip in cones.strips(cones.spans[index]):
            lit = (_own_amplitude(beam, strip.points, size, axis) > 0) & (strip.counts > 0)
            counts[index] += strip.counts[lit].sum()
            radiates = radiates or bool(gains_at(problem, strip.points[lit]).any())
        if not counts[index]:
            raise MissedBeam.on("design_grid", size, index, problem)
        if not radiates:
            raise _unlit(index)
    return (counts.max() / counts) ** problem.beam_balance


def _cone_sums(problem: Problem, cosines: Reals, axis: int) -> Reals:
    """Σ w, Σ w·f², Σ w·f·g_am and Σ w·g_am² around each cone, (4, cones)."""
    size = len(cosines)
    cones = _ConeCells(cosines, axis, [margin_on(size, beam) for beam in problem.beams])
    beam_weights = _beam_weights(problem, cones, size, axis)
    strongest = max(beam.amplitude for beam in problem.beams)
    sums = np.empty((4, size))
    for strip in cones.strips(slice(0, size)):
        amplitude = np.zeros(strip.counts.shape)
        least_weight = np.zeros(amplitude.shape)
        is_guarded = np.zeros(amplitude.shape, bool)
        for index, beam in enumerate(problem.beams):
            if cones.reaches(index, strip.cones):
                own = _own_amplitude(beam, strip.points, size, axis)
                amplitude = np.maximum(amplitude, own)
                least_weight = np.maximum(least_weight, beam_weights[index] * (own > 0))
                is_guarded |= (own > 0) & isinstance(beam, ShapedBeam)
        sidelobe = (amplitude <= SIDELOBE * strongest) & ~is_guarded
        w = strip.counts * np.maximum(np.where(sidelobe, problem.sidelobe_weight, 1), least_weight)
        power = gains_at(problem, strip.points)
        terms = (w, w * power, w * np.sqrt(power) * amplitude, w * amplitude**2)
        sums[:, strip.cones] = [term.sum(axis=1) for term in terms]
    return sums


class LineTarget(Target):
    """Its arrays are indexed by the cosine along an ``axis``: each cone's samples are summed.

    Around a cone, Σ w·|f·y − g_am|² = |gain·y − goal|² + Σ w·g_am² − goal². There gain² = Σ w·f²,
    and gain·goal = Σ w·f·g_am. Each cell of a cone counts for as many samples as the square grid
    has in it, so F keeps that grid's scale.
    """

    def __init__(self, problem: Problem, size: int, axis: int) -> None:
        self._axis = axis
        self.grid = Grid(size)
        self.weights, squares, products, wanted = _cone_sums(problem, self.grid.axis, axis)
        self.gain = np.sqrt(squares)
        goal = np.divide(products, self.gain, out=np.zeros(size), where=self.gain > 0)
        self.amplitude = np.divide(goal, np.sqrt(self.weights), out=np.zeros(size), where=goal > 0)
        self.floor = float(np.maximum(wanted - goal**2, 0).sum())
        least = _LEAST_LINE_RIDGE * float(np.square(self.gain).sum())
        ridge = max(problem.current_regularization, least)
        self.problem = dataclasses.replace(problem, current_regularization=ridge)

    def visible_samples(self) -> tuple[Mask, Reals, Reals]:
        """See `Target`."""
        u, v = cosines = np.zeros((2, len(self.gain)))
        cosines[self._axis] = self.grid.axis
        return np.ones(len(self.gain), bool), u, v
