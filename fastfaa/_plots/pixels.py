"""A pattern over the (u, v) disk. Where lobes are narrow, a pixel has the highest level in it."""

import numpy as np

from .._checks.types import Reals
from .._methods.backends import get_backend
from .._model.design import Design
from .._model.grid import Grid, grid_sizes
from .._model.problem import Problem, line_axis, sides
from .._model.region_samples import gains_at

# On each axis: fewer than a panel has on the screen, so that Matplotlib drops none of them.
PIXELS = 301
# Beyond this aperture, in wavelengths, a lobe is under four such pixels wide.
_WIDEST_RESOLVED = 40
# Samples on an axis for each wavelength of aperture. A lobe's top is then missed by about 0.1 dB.
_SAMPLES_A_WAVELENGTH = 16
# Samples on a side of the part of that grid which is held at once: some tens of megabytes.
_TILE = 1024
# Samples on each axis where lobes are wide: ten to a lobe, within what a picture can show.
_SAMPLES = (301, 1201)


def has_narrow_lobes(problem: Problem) -> bool:
    """Whether a picture that samples the pattern, or averages it, would lose lobes."""
    return max(sides(problem)) > _WIDEST_RESOLVED


def _raise_pixels(pixels: Reals, u: Reals, v: Reals, values: Reals) -> None:
    """Raise each pixel to the highest of the ``values`` on u × v that are nearest to it."""
    reached = []
    for axis, directions in enumerate((u, v)):
        nearest = np.rint((directions + 1) * (PIXELS - 1) / 2).astype(int)
        indices, firsts = np.unique(nearest, return_index=True)
        values = np.maximum.reduceat(values, firsts, axis=axis)
        reached.append(indices)
    cells = np.ix_(*reached)
    pixels[cells] = np.maximum(pixels[cells], values)


def highest(grid: Grid, values: Reals) -> Reals:
    """Values on a grid finer than the pixels, as the highest in each pixel, or else 0."""
    pixels = np.zeros((PIXELS, PIXELS))
    _raise_pixels(pixels, grid.axis, grid.axis, values)
    return pixels


def along_a_line(design: Design, axis: int, size: int) -> Reals:
    """The magnitude of a line's array factor at an odd number of cosines, evenly from −1 to 1."""
    x = design.problem.phase_sign * design.positions[:, axis]
    if design.backend != "numba":
        layout = np.column_stack([x, 0 * x])
        far_field = get_backend(design.backend).far_field
        cosines = np.linspace(-1, 1, size)
        return np.abs(far_field(layout, design.currents, cosines, 0 * cosines, phase_sign=1))
    from .._fourier.line import LineWaves

    waves = LineWaves(2 / (size - 1), size // 2, len(x))
    waves.locate(x - x.mean())
    field = np.empty(size, complex)
    waves.field(np.array(design.currents, complex), field)
    return np.abs(field)


def _highest_of_a_line(design: Design, axis: int) -> Reals:
    count = max(int(2 * _SAMPLES_A_WAVELENGTH * max(sides(design.problem))), 2 * PIXELS) | 1
    cosines = np.linspace(-1, 1, count)
    row = np.zeros(PIXELS)
    nearest = np.rint((cosines + 1) * (PIXELS - 1) / 2).astype(int)
    np.maximum.at(row, nearest, along_a_line(design, axis, count))
    centres = Grid(PIXELS).axis
    gains = gains_at(design.problem, centres[:, None] + 1j * centres)
    return (row if axis else row[:, None]) * np.sqrt(gains)


def highest_field(design: Design) -> Reals:
    """The highest |y| in each pixel, from a grid no finer than the design's own figures took."""
    problem = design.problem
    if (axis := line_axis(problem)) is not None:
        return _highest_of_a_line(design, axis)
    wanted = int(_SAMPLES_A_WAVELENGTH * max(sides(problem)))
    grid = Grid(max(min(wanted, grid_sizes(problem)[1]), 2 * PIXELS) | 1)
    grid_field = get_backend(design.backend).grid_field
    pixels = np.zeros((PIXELS, PIXELS))
    for tile in grid.tiles(_TILE):
        field = grid_field(design.positions, design.currents, tile, problem.phase_sign)
        _raise_pixels(pixels, tile.u, tile.v, np.abs(field) * tile.factor(problem))
    return pixels


def samples_across(problem: Problem) -> int:
    """Of a picture that resolves the lobes."""
    return int(np.clip(20 * max(sides(problem)), *_SAMPLES)) | 1


def over_the_disk(design: Design) -> tuple[Grid, Reals]:
    """A grid, and |y| on it; or the highest |y| around each sample, if the lobes are narrow."""
    problem = design.problem
    if has_narrow_lobes(problem):
        return Grid(PIXELS), highest_field(design)
    grid = Grid(samples_across(problem))
    field = get_backend(design.backend).grid_field(
        design.positions, design.currents, grid, problem.phase_sign
    )
    return grid, np.abs(field) * grid.factor(problem)


def on_rings(pixels: Reals, sine: Reals, phi: Reals) -> Reals:
    """The pixels at even steps of sin θ from 0 to 1, and of φ round the circle: [ring, φ].

    A point takes the pixel that it is in, and any higher one to which it is the nearest point.
    """
    u, v = np.outer(sine, np.cos(phi)), np.outer(sine, np.sin(phi))
    rows, columns = np.rint((np.array([u, v]) + 1) * (PIXELS - 1) / 2).astype(int)
    levels = pixels[rows, columns]
    axis = np.linspace(-1, 1, PIXELS)
    centres = axis[:, None] + 1j * axis
    ring = np.rint(np.minimum(np.abs(centres), 1) / sine[1]).astype(int)
    turn = np.rint(np.angle(centres) / phi[1]).astype(int) % (len(phi) - 1)
    np.maximum.at(levels, (ring, turn), pixels)
    levels[:, -1] = levels[:, 0]
    return levels
