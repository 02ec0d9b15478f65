"""C·i and G·i as one would write them with FINUFFT and SciPy, with all set-up done beforehand.

A band-limited kernel is applied by a type-1 transform, a multiplication and a type-2 transform.
G's kernel is one as it stands. C's splits as z·χ + z·(1 − χ), where χ is a smooth step from 0 at
d = 0 to 1 at a radius: the first part is nearly band-limited, and the second a sparse matrix.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import finufft
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import erfc

from .. import reference
from .._checks.types import Complexes, Reals
from .timing import TimedCall, time_in_turns

Product = Callable[[Complexes], Complexes]


class Settings(NamedTuple):
    """The free choices of one product."""

    length: float  # in wavelengths: the radius of χ, and the margin over which a kernel is tapered
    sharpness: float  # length × (band − 1), which sets the error
    eps: float  # FINUFFT's tolerance
    threads: int
    planning: int  # FFTW's flag

    @property
    def band(self) -> float:
        """Of the modes that are kept, in cycles a wavelength."""
        return 1 + self.sharpness / self.length


# The lengths that are tried. A longer one trades neighbours, or margin, for a narrower band.
RADII = (4.0, 5.0, 6.0, 8.0)
MARGINS = (15.0, 20.0, 30.0)
# From the cheapest on. The errors run from about 1e-7 to 1e-10.
_SHARPNESSES = (7.0, 7.5, 8.0, 8.5, 9.0, 9.5, 10.0, 10.5, 11.0)
_TOLERANCES = (1e-6, 1e-7, 1e-8)
# The FFTs dominate, and this upsampfac took about half the time of 1.5 or 2.
_UPSAMPLING = 1.25
_FFTW_ESTIMATE = 64
_FFTW_MEASURE = 0
# For each length.
_TRIAL_SECONDS = 0.1
# For fewer antennas nobody would take a transform, and the tightest settings serve.
_TUNED_FROM = 400


def _step(x: Reals, length: float, band: float) -> Reals:
    """From 0 at x = 0 to 1 at ``length``. It errs as much at its ends as beyond the band."""
    width = math.sqrt(length / (2 * math.pi * (band - 1)))
    return erfc((length / 2 - x) / width) / 2


def _convolution(
    positions: Reals, kernel: Callable[[Reals], Complexes], settings: Settings
) -> Product:
    """``kernel`` gives its values on the square grid with an axis of offsets."""
    band = settings.band
    margin = settings.length
    side = float(np.ptp(positions, axis=0).max())
    period = 2 * side + margin
    half = math.ceil(band * period)
    pitch = 1 / (2 * band + 1)
    reach = math.ceil((side + margin) / pitch)
    offsets = pitch * np.arange(-reach, reach + 1, dtype=float)
    taper = _step(side + margin - np.abs(offsets), margin, band)
    waves = np.exp(-2j * np.pi / period * np.outer(np.arange(-half, half), offsets))
    waves *= taper * pitch / period
    spectrum = waves @ kernel(offsets) @ waves.T

    options = {
        "eps": settings.eps,
        "upsampfac": _UPSAMPLING,
        "nthreads": settings.threads,
        "fftw": settings.planning,
    }
    forward = finufft.Plan(1, spectrum.shape, isign=-1, **options)
    backward = finufft.Plan(2, spectrum.shape, isign=1, **options)
    x, y = 2 * np.pi / period * (positions - positions.mean(axis=0)).T.copy()
    forward.setpts(x, y)
    backward.setpts(x, y)
    modes = np.empty_like(spectrum)

    def times(currents: Complexes) -> Complexes:
        forward.execute(currents, modes)
        return backward.execute(np.multiply(modes, spectrum, modes))

    return times


def network_product(positions: Reals, loading: complex, settings: Settings) -> Product:
    """For dipoles. Re z is band-limited, so only Im z is split, and the sparse part is real."""

    def near(distance: Reals) -> Reals:
        step = _step(distance, settings.length, settings.band)
        return reference.mutual_impedance(distance).imag * (1 - step)

    def far(offsets: Reals) -> Complexes:
        distance = np.hypot(offsets[:, None], offsets)
        return reference.mutual_impedance(distance) - 1j * near(distance)

    tree = KDTree(positions)
    pairs = tree.sparse_distance_matrix(tree, settings.length, output_type="ndarray")
    places = (pairs["i"].astype(np.int32), pairs["j"].astype(np.int32))
    sparse = csr_array((near(pairs["v"]), places))
    convolve = _convolution(positions, far, settings)

    def times(currents: Complexes) -> Complexes:
        reactive = sparse @ currents.real + 1j * (sparse @ currents.imag)
        return convolve(currents) + 1j * reactive + loading * currents

    return times


def gram_product(positions: Reals, axis: Reals, weights: Reals, settings: Settings) -> Product:
    """For ``weights`` on the square grid of directions with this axis."""

    def kernel(offsets: Reals) -> Complexes:
        waves = np.exp(-2j * np.pi * np.outer(offsets, axis))
        return waves @ weights @ waves.T

    return _convolution(positions, kernel, settings)


def fastest(
    make: Callable[[Settings], Product],
    lengths: Sequence[float],
    currents: Complexes,
    is_accurate: Callable[[Complexes], bool],
    threads: int,
) -> Callable[[], Complexes]:
    """The product with the currents, at the loosest accurate settings and the quickest length."""

    def first_accurate(trials: list[Settings]) -> Settings:
        return next((trial for trial in trials if is_accurate(make(trial)(currents))), trials[-1])

    best = Settings(lengths[0], _SHARPNESSES[-1], _TOLERANCES[-1], 1, _FFTW_ESTIMATE)
    if len(currents) < _TUNED_FROM:
        return partial(make(best._replace(threads=threads)), currents)
    best = first_accurate([best._replace(sharpness=sharpness) for sharpness in _SHARPNESSES])
    best = first_accurate([best._replace(eps=eps) for eps in _TOLERANCES])
    calls = {}
    for length in lengths:
        product = make(best._replace(length=length, threads=threads, planning=_FFTW_MEASURE))
        calls[length] = TimedCall(partial(product, currents), threads)
    times = time_in_turns(calls, _TRIAL_SECONDS)
    return calls[min(lengths, key=lambda length: times[length].best)].call
