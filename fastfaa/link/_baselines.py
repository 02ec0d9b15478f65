"""The fixed arrays that moving antennas are compared with."""

import numpy as np

from .._checks import checks
from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Reals
from .._geometry.apertures import as_complex, distances_outside
from .._model.problem import Site, aperture_of, corner, middle

HALF_WAVE = 0.5
_MOST = 10**4


def half_wave_grid(columns: int, rows: int) -> Reals:
    """(columns·rows, 2): a grid from the origin, along x and y, in steps of half a wavelength."""
    shape = checks.integer("rows", rows, 1, _MOST), checks.integer("columns", columns, 1, _MOST)
    y, x = np.indices(shape, float).reshape(2, -1)
    return np.column_stack([HALF_WAVE * x, HALF_WAVE * y])


def half_wave_line(n_antennas: int) -> Reals:
    """(N, 2): a line from the origin, along x, in steps of half a wavelength."""
    return half_wave_grid(checks.integer("n_antennas", n_antennas, 1, _MOST), 1)


def baselines_in(site: Site) -> Complexes:
    """Each half-wave line and full grid that keeps the limits, from the line along x on.

    A shift changes the phases between the paths, and so the rate. So each is tried from the origin,
    from the corner of the aperture's box, and around its middle.
    """
    count = site.n_antennas
    if count > 1 and site.min_spacing > HALF_WAVE + SPACING_SLACK:
        return np.empty((0, count), complex)
    found = []
    for rows in (rows for rows in range(1, count + 1) if count % rows == 0):
        grid = half_wave_grid(count // rows, rows)
        for shift in dict.fromkeys([(0, 0), corner(site), tuple(middle(site) - grid[-1] / 2)]):
            if distances_outside(grid + shift, aperture_of(site)).max() <= SPACING_SLACK:
                found.append(as_complex(grid + shift))
    return np.array(found, complex).reshape(-1, count)
