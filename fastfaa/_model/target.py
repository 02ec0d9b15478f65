"""The wanted amplitude, sampled on a grid of direction cosines."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from .._common.types import Mask, Reals
from .elements import ElementPattern, dipole_factor, element_factor
from .problem import Beam, Problem, sides

# The paper's sidelobes have at most this share of the strongest beam's amplitude.
SIDELOBE = 0.05
# Its mainlobe has at least this share.
MAINLOBE = 0.5
# The paper's design grid, to which a small aperture's grid is raised if it misses a beam.
_PAPER_GRID = 61
# A sample this close to a beam's edge, in half widths, is on it, whichever way it was rounded.
_EDGE = 1e-9
# A direction is in an element's null if its field is under this share of its peak: 23 dB down.
_NULL_LEVEL = 0.07
# For a dipole, that is inside this θ, in degrees.
_NULL_THETA = 5.0
# Bytes for each sample of a grid at the peak: masks, factor, field and their temporaries.
BYTES_PER_SAMPLE = 80.0


def beam_amplitude(beam: Beam, theta: Reals, phi: Reals) -> Reals:
    """One beam's own amplitude, at θ in 0…90 and any φ, in degrees."""
    radius = np.maximum(
        np.abs(theta - beam.theta) / beam.half_width_theta,
        np.abs((phi - beam.phi % 360 + 180) % 360 - 180) / beam.half_width_phi,
    )
    slope = np.where(radius < 1 - _EDGE, (1 - radius) / max(1 - beam.flat_top, _EDGE), 0)
    return beam.amplitude * np.where(radius <= beam.flat_top + _EDGE, 1, slope)


class Grid:
    """Samples linspace(−1, 1, size) of u and of v. Arrays over them are indexed [u, v]."""

    def __init__(self, size: int) -> None:
        self.axis = np.linspace(-1, 1, size)
        square = self.axis[:, None] ** 2 + self.axis**2
        self.visible: Mask = square <= 1 + 1e-12
        self.sine = np.where(square < 1e-24, 0, np.sqrt(np.minimum(square, 1)))

    def directions(self, mask: Mask) -> tuple[Reals, Reals]:
        """u and v of the masked samples."""
        rows, columns = np.nonzero(mask)
        return self.axis[rows], self.axis[columns]

    def angles(self, mask: Mask) -> tuple[Reals, Reals]:
        """θ and φ of the masked samples, in degrees."""
        u, v = self.directions(mask)
        sine = self.sine[mask]
        return np.degrees(np.arcsin(sine)), np.where(sine > 0, np.degrees(np.arctan2(v, u)), 0)

    def factor(self, problem: Problem) -> Reals:
        """The element factor, and 0 outside the visible disk."""
        if problem.element == "dipole":
            return problem.element_scale * dipole_factor(self.sine) * self.visible
        out = np.zeros(self.visible.shape)
        out[self.visible] = element_factor(problem.element, *self.angles(self.visible))
        return problem.element_scale * out

    def amplitude(self, beam: Beam) -> Reals:
        """One beam's own amplitude."""
        reach = beam.half_width_theta * (1 + 2 * _EDGE)
        low, high = np.sin(np.radians(np.clip([beam.theta - reach, beam.theta + reach], 0, 90)))
        near = self.visible & (self.sine >= low) & (self.sine <= high)
        out = np.zeros(near.shape)
        out[near] = beam_amplitude(beam, *self.angles(near))
        return out

    def covered(self, mask: Mask, problem: Problem) -> bool:
        """Whether any sample is masked, beside the one in the dipoles' null."""
        return bool((self.sine[mask] if problem.element == "dipole" else mask).any())


class MissedBeam(ValueError):
    """A beam falls between the samples of a grid."""

    @classmethod
    def on(cls, name: str, size: int, index: int, problem: Problem) -> "MissedBeam":
        """The error for beam number ``index`` on the grid of that name."""
        beam = problem.beams[index]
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
    if size < _PAPER_GRID:
        grid = Grid(size)
        if not all(grid.covered(grid.amplitude(beam) > 0, problem) for beam in problem.beams):
            size = _PAPER_GRID
    design = problem.design_grid or size
    return design, problem.evaluation_grid or 2 * max(design, size) - 1


def null_notices(problem: Problem) -> Iterator[str]:
    """What to tell the user of each beam that the element can barely reach."""
    for index, beam in enumerate(problem.beams):
        named = f"beams[{index}] (theta={beam.theta:g})"
        element = problem.element
        if element == "dipole" and beam.theta < max(beam.half_width_theta, _NULL_THETA):
            yield (
                f"{named} reaches into the element's null at theta = 0: the dipoles point along z "
                "and radiate nothing along their axis, so no layout can fill that part of the beam"
            )
        elif isinstance(element, ElementPattern) and element(beam.theta, beam.phi) < _NULL_LEVEL:
            yield f"{named} is in the element's null: its pattern is over 23 dB down there"


def warn_of_null(problem: Problem) -> None:
    """Warn the caller's caller of the `null_notices`."""
    for notice in null_notices(problem):
        warnings.warn(notice, stacklevel=3)


class Target:
    """The wanted amplitude g_am and the weights w on the design grid."""

    def __init__(self, problem: Problem) -> None:
        self.grid = grid = Grid(grid_sizes(problem)[0])
        self.amplitude = np.zeros(grid.visible.shape)
        samples = []
        factor = grid.factor(problem)
        for index, beam in enumerate(problem.beams):
            own = grid.amplitude(beam)
            if not grid.covered(own > 0, problem):
                raise MissedBeam.on("design_grid", len(grid.axis), index, problem)
            if not factor[own > 0].any():
                raise ValueError(f"the element radiates nothing toward any part of beams[{index}]")
            samples.append(np.flatnonzero(own))
            np.maximum(self.amplitude, own, out=self.amplitude)
        sidelobe = self.amplitude <= SIDELOBE * max(beam.amplitude for beam in problem.beams)
        self.weights = np.where(sidelobe, problem.sidelobe_weight, 1.0) * grid.visible
        flat = self.weights.reshape(-1)
        most = max(map(len, samples))
        for indices in samples:
            flat[indices] = np.maximum(flat[indices], (most / len(indices)) ** problem.beam_balance)
        # A = gain·exp(±j2π(xu + yv)).
        self.gain = np.sqrt(self.weights) * factor
