"""The wanted amplitude, sampled on a grid of direction cosines."""

import dataclasses

import numpy as np

from .._checks.types import Complexes, Mask, Reals
from .._geometry.region import outline_of
from .cones import Cones
from .grid import ON_THE_EDGE, Grid, MissedBeam, beam_amplitude, grid_sizes, guard_on, margin_on
from .problem import AnyBeam, Beam, Problem, line_axis
from .region_samples import gains_at, is_band
from .shaped_beam import ShapedBeam, shaped_amplitude
from .zones import SIDELOBE

# A line's ridge is at least this share of the Gram diagonal, which grows as the length squared. It
# holds back only currents that radiate 90 dB less than they would apart.
_LEAST_LINE_RIDGE = 1e-9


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


def _around_cones(beam: AnyBeam, points: Complexes, size: int, axis: int) -> Reals:
    """One beam's own amplitude in directions that are indexed [cone, cell]."""
    if isinstance(beam, Beam):
        theta = np.arcsin(np.minimum(np.abs(points), 1))
        return beam_amplitude(beam, np.degrees(theta), np.degrees(np.angle(points)))
    is_level_even = beam.level is None or beam.level.field.shape[1 - axis] == 1
    is_even = is_level_even and is_band(outline_of(beam.region), axis)
    own = shaped_amplitude(beam, points[:, :1] if is_even else points, guard_on(size, beam))
    return np.broadcast_to(np.where(own > ON_THE_EDGE * beam.amplitude, own, 0), points.shape)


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
