"""A `Motion` as CSV: a row for each antenna at each of its times. docs/motion.md has the format."""

from pathlib import Path

import numpy as np

from .._checks import checks
from .._checks.conventions import LIGHT
from .._checks.types import Complexes
from .._geometry.apertures import as_complex, as_pairs, outline_around
from .._model.layouts import as_built
from .._motion.curves import leaves, pieces_of
from .._motion.motion import Motion
from .exports.csv import write_blocks

FORMAT_VERSION = 1
# A piece that bends by less than this share of the coordinates' size is straight.
_ROUNDING = 1e-14


def _as_built(motion: Motion) -> Complexes:
    """Its points, reflected as the designs' layouts are. A lopsided aperture may not hold those."""
    points = motion._points
    if motion._problem is None or motion._problem.phase_sign > 0:
        return points
    pairs = as_built(motion._problem, as_pairs(points.ravel()))
    reflected = as_complex(pairs).reshape(points.shape)
    curves = map(np.ravel, pieces_of(reflected))
    outside = np.flatnonzero(leaves(outline_around(motion._aperture), *curves))
    if len(outside):
        raise ValueError(
            f"under phase_sign=-1 the array is built reflected, and the path of antenna "
            f"{outside[0] % points.shape[1]} then leaves the aperture; design with phase_sign=1"
        )
    return reflected


def write(motion: Motion, path: Path, frequency: object) -> None:
    """See `Motion.to_csv`."""
    unit, scale = "wavelengths", 1.0
    if frequency is not None:
        unit, scale = "m", LIGHT / checks.frequency(frequency)
    curves = scale * _as_built(motion)
    first, middle, last = pieces_of(curves)
    lengths = np.diff(motion.times)[:, None] if motion.duration else np.inf
    bends = first - 2 * middle + last
    bends[np.abs(bends) < _ROUNDING * np.abs(curves).max()] = 0
    at_rest = ((0, 1), (0, 0))  # from the last time on
    vectors = {
        f"{{}}_{unit}": curves[::2],
        f"v{{}}_{unit}_per_s": np.pad(2 * (middle - first) / lengths, at_rest),
        f"a{{}}_{unit}_per_s2": np.pad(2 * bends / lengths**2, at_rest),
    }
    rows = slice(None if motion.duration else 1)
    blocks = []
    for antenna, place in enumerate(motion.order.tolist()):
        columns = {"port": antenna + 1, "to_port": place + 1, "time_s": motion.times[rows]}
        for name, values in vectors.items():
            columns[name.format("x")] = values[rows, antenna].real
            columns[name.format("y")] = values[rows, antenna].imag
        blocks.append(columns | {"format_version": FORMAT_VERSION})
    write_blocks(path, blocks)
