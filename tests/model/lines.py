"""A line along each axis, with shaped beams."""

import dataclasses
import functools

import fastfaa
from fastfaa import Problem, Region, ShapedBeam

from ..builders import tilted_table

BAND = ShapedBeam(Region.band(0.1, 0.4), 0.1)
ABOUT_Y = ShapedBeam(Region.box(-2, 2, -0.5, -0.3), 0.1, lambda u, v: 2 + u + v)
PROBLEMS = {
    "along x": Problem([BAND], n_antennas=9, aperture=(6, 0), max_voltage=20),
    "along y": Problem(
        [ABOUT_Y, ShapedBeam(Region.cone(90, 90, 25), 0.1, amplitude=0.5)],
        n_antennas=9,
        aperture=Region.box(3, 3, 10, 12.5) | Region.box(3, 3, 13.5, 16),
        phase_sign=-1,
        design_grid=80,
        evaluation_grid=101,
        element=tilted_table(30),
        coupling="dipole",
    ),
}


@functools.cache
def selected(name, backend):
    """By blocks along x, and by OMP along y."""
    problem = dataclasses.replace(PROBLEMS[name], selection="omp" if name == "along y" else "block")
    return fastfaa.design(problem, "omp", backend=backend)
