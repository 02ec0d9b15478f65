"""Touchstone files, of versions 1.0 to 2.1.

The text is read here, since scikit-rf takes some comments for data, and its releases differ in the
syntax that they know. It converts the parameters, and is optional.

A study knows a network by its digits. So keep the order of the arithmetic here, or its cases would
be computed again.
"""

import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.types import Complexes
from ...._coupling.laws import NPort
from ..text import read_text
from .header import Header, read_header
from .lines import lines_of
from .options import HERTZ
from .references import References
from .sweep import Point, matrix, read_sweep

MISSING = "Touchstone files need scikit-rf, the 'rf' extra of fastfaa: pip install scikit-rf"
# A hundred ports at 200 frequencies take 80 MB.
_MEGABYTES = 1000
# Frequencies within this share of each other are one. Messages give enough digits to meet it.
_SAME = 1e-9
# Between two points whose S differs by this much, a straight line can be 1 % off a resonance.
_LARGEST_STEP = 0.1
# A port is open if 1 - S has a singular value under this.
_OPEN = 1e-9


class _Scattering(NamedTuple):
    """S-parameters at one frequency, and each port's reference in ohms."""

    s: Complexes
    references: Complexes


def scikit_rf() -> Any:
    """The package, or an ImportError that says how to get it."""
    try:
        import skrf
    except ImportError:
        raise ImportError(MISSING) from None
    return skrf


def _scattering(point: Point, header: Header, references: References) -> _Scattering:
    values = matrix(point, header)
    ohms = references.at(point)
    kind = header.options.parameter
    if kind == "S":
        return _Scattering(values, ohms)
    convert = getattr(scikit_rf().network, f"{kind.lower()}2s")
    scale = ohms
    if header.version == 1 and kind == "Z" and (ohms == ohms[0].real).all():
        values = values * ohms[0]
    elif header.version == 1:  # which has them normalised, as if every reference were 1 ohm
        scale = np.ones_like(ohms)
    try:
        with np.errstate(all="raise", under="ignore"):
            return _Scattering(convert(values[None], scale[None])[0], ohms)
    except (np.linalg.LinAlgError, FloatingPointError):
        raise ValueError(
            f"line {point.line}: these {kind}-parameters are singular, and give no impedance matrix"
        ) from None


def _neighbours(points: Sequence[Point], wanted: float, unit: str) -> Sequence[Point]:
    """The point at a frequency, or the two around it."""
    f = np.array([point.frequency for point in points])
    nearest = int(np.abs(f - wanted).argmin())
    if abs(f[nearest] - wanted) <= _SAME * wanted:
        return [points[nearest]]
    if not f[0] < wanted < f[-1]:
        span = f"only {f[0]:.12g}" if len(f) == 1 else f"{f[0]:.12g} {unit} to {f[-1]:.12g}"
        raise ValueError(f"has {span} {unit}, so not the frequency {wanted:.12g} {unit}")
    above = int(np.searchsorted(f, wanted))
    return points[above - 1 : above + 1]


def _step(low: _Scattering, high: _Scattering) -> float:
    """The largest change in S. That of a reference counts as the reflection between the two."""
    reflections = (high.references - low.references) / (high.references + low.references)
    return float(max(np.abs(high.s - low.s).max(), np.abs(reflections).max()))


def _interpolated(
    points: Sequence[Point], header: Header, references: References, hertz: float
) -> _Scattering:
    unit = header.options.unit
    wanted = hertz / HERTZ[unit]
    near = _neighbours(points, wanted, unit)
    if len(near) == 1:
        return _scattering(near[0], header, references)
    low, high = (_scattering(point, header, references) for point in near)
    below, above = (point.frequency for point in near)
    if _step(low, high) > _LARGEST_STEP:
        raise ValueError(
            f"changes too much between {below:.12g} {unit} and {above:.12g} {unit} to be "
            f"interpolated at {wanted:.12g} {unit}; choose one of those, or sweep in finer steps"
        )
    first, last = below * HERTZ[unit], above * HERTZ[unit]
    share = (hertz - first) / (last - first)
    pairs = zip(low, high, strict=True)
    return _Scattering(*(np.tensordot([1 - share, share], np.array(pair), 1) for pair in pairs))


def read_touchstone(path: str | os.PathLike[str], frequency: float | str) -> NPort:
    """The network of a fixed layout, for `Problem.coupling`, from Touchstone version 1 or 2.

    ``frequency`` is in hertz, or text such as "3.5GHz". Between two points of the sweep, the
    S-parameters are interpolated. Needs scikit-rf.
    """
    file = checks.path("path", path)
    hertz = checks.frequency(frequency)
    skrf = scikit_rf()
    with checks.naming(file), np.errstate(all="ignore"):  # `NPort` refuses what overflows
        header, data = read_header(lines_of(read_text(file, _MEGABYTES)), file.suffix)
        points = read_sweep(data, header)
        references = References(header, points)
        s, ohms = _interpolated(points, header, references, hertz)
        if np.linalg.svd(np.eye(len(s)) - s, compute_uv=False)[-1] < _OPEN:
            raise ValueError("has an open port, so the network has no impedance matrix")
        network = NPort(skrf.network.s2z(s[None], ohms[None], references.definition)[0], hertz)
    if references.notice:
        warnings.warn(f"{file}: {references.notice}", stacklevel=2)
    return network
