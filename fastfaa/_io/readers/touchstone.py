"""The network in a Touchstone file, of versions 1.0 to 2.1. scikit-rf parses and converts it.

The header states the impedances to which the parameters refer, unless each frequency is followed by
a comment ``! Port Impedance`` with a real and an imaginary part for each port. HFSS and scikit-rf
write those. HFSS wraps them over further comment lines, and for terminals it gives a whole matrix.
Any other comment is a remark.

A study knows a network by its digits. So keep the order of the arithmetic here, or its cases would
be computed again.
"""

import os
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes
from ..._coupling.measured import NPort
from .text import from_extra, read_text
from .touchstone_text import (
    HERTZ,
    Header,
    Point,
    lines_of,
    numbers_of,
    plain_file,
    read_header,
    read_sweep,
)

# By the specification, where a file states none.
_DEFAULT_OHMS = 50
# Impedances within this share of each other are one. HFSS writes 50 as 49.99999998.
_SAME_OHMS = 1e-6
# HFSS leaves no space before the first number.
_LABEL = re.compile(r"(?i)port\s+impedance\s*[:=]?([^!]*)")
_DEFINITION = re.compile(r"(?i)S-parameter uses the (power|pseudo|traveling) definition")
_RENORMALISE = "export S-parameters that are renormalised to 50 ohms"

_MISSING = "Touchstone files need scikit-rf, the 'rf' extra of fastfaa: pip install scikit-rf"
# A hundred ports at 200 frequencies take 80 MB.
_MEGABYTES = 1000
# Frequencies within this share of each other are one. Messages give enough digits to meet it.
_SAME_FREQUENCY = 1e-9
# Between two points whose S differs by this much, a straight line can be 1 % off a resonance.
_LARGEST_STEP = 0.1
# A port is open if 1 - S has a singular value under this.
_OPEN = 1e-9


def _starts_impedances(comment: str, ports: int) -> list[float]:
    """The numbers after the label, if they stand alone: pairs, or one for each port."""
    label = _LABEL.match(comment)
    numbers = (numbers_of(label[1]) if label else None) or []
    return numbers if len(numbers) % 2 == 0 or len(numbers) == ports > 1 else []


def _labelled_numbers(point: Point) -> list[list[list[float]]]:
    """For each label that has numbers alone, those of its line and of the lines that go on."""
    blocks: list[list[list[float]]] = []
    next_line = None
    for line in point.comments:
        label = _LABEL.match(line.comment)
        numbers = numbers_of(label[1] if label else line.comment)
        if label and numbers is not None:
            blocks.append([numbers])
            next_line = line.number + 1
        elif numbers and line.number == next_line:
            blocks[-1].append(numbers)
            next_line = line.number + 1
    return blocks


def _port_impedances(point: Point, ports: int) -> Complexes | None:
    """Those under a point, as a vector or a matrix, or None."""
    for block in _labelled_numbers(point):
        line_ends = np.cumsum([len(numbers) for numbers in block])
        # Lines beyond the last impedance are remarks, such as data that was commented out.
        for shape in ((ports, ports), (ports,)):
            count = 2 * np.prod(shape)
            if count in line_ends:
                return np.concatenate(block)[:count].view(complex).reshape(shape)
    return None


def _diagonal(impedances: Complexes, point: Point) -> Complexes:
    if impedances.ndim == 1:
        return impedances
    own = np.diag(impedances)
    if np.abs(impedances - np.diag(own)).max() > _SAME_OHMS * np.abs(own).max():
        raise ValueError(
            f"line {point.line}: the port impedances at this frequency couple the terminals; "
            + _RENORMALISE
        )
    return own


class _References:
    """The references of a sweep.

    Attributes:
        definition: Of the waves, as scikit-rf names it. It matters only for a complex reference.
        notice: What to warn of, if anything.
    """

    def __init__(self, header: Header, points: Sequence[Point]) -> None:
        self._header = header
        self._stated = np.broadcast_to(header.references or _DEFAULT_OHMS, header.ports) + 0j
        self._commented: dict[int, Complexes] = {}
        # In version 2, only S-parameters depend on a reference.
        self._matter = header.version == 1 or header.options.parameter == "S"
        if self._matter:
            self._read_comments(points)
        named = _DEFINITION.findall("\n".join(header.remarks))
        usual = "traveling" if self._commented else "power"  # HFSS's, and scikit-rf's own
        self.definition = named[-1].lower() if named and self._matter else usual
        self.notice = self._notice()

    def _read_comments(self, points: Sequence[Point]) -> None:
        """Take the port impedances if every point has them. Else they must make no difference."""
        header = self._header
        kind = header.options.parameter
        left_open = header.options.references == () and not header.references
        found = {point.line: _port_impedances(point, header.ports) for point in points}
        given = {line: values for line, values in found.items() if values is not None}
        lacking = [point for point in points if point.line not in given]
        differ = not all(map(self._are_stated, given.values()))
        if not lacking and (kind == "S" or left_open):
            self._commented = given
        elif not lacking and differ:
            raise ValueError(
                f"has {kind}-parameters that could be normalised to the option line or to the "
                f"'! Port Impedance' comments; {_RENORMALISE}"
            )
        elif lacking and (differ or self._hints_at_others(points)):
            raise ValueError(
                f"line {lacking[0].line}: this frequency is not followed by a '! Port Impedance' "
                "comment with a real and an imaginary part for each port"
            )
        elif left_open:
            raise ValueError(
                "the option line has no value after R, and no '! Port Impedance' comments follow "
                "the frequencies; write after R the ohms to which the data refer"
            )

    def _hints_at_others(self, points: Sequence[Point]) -> bool:
        """Whether a comment that is cut short or out of place may hold the true references."""
        comments = [line.comment for point in points for line in point.comments]
        ports = self._header.ports
        if not self._header.references:
            return any(
                _starts_impedances(text, ports) for text in [*self._header.remarks, *comments]
            )
        numbers = np.array([x for text in comments for x in _starts_impedances(text, ports)])
        known = np.unique([0, *self._stated.real, *self._stated.imag])
        return not np.isclose(numbers[:, None], known, rtol=_SAME_OHMS).any(axis=1).all()

    def _are_stated(self, values: Complexes) -> bool:
        stated = self._stated if values.ndim == 1 else np.diag(self._stated)
        return bool(np.abs(values - stated).max() <= _SAME_OHMS * np.abs(stated).max())

    def _notice(self) -> str | None:
        header = self._header
        unstated = self._matter and not (self._commented or header.references)
        if unstated and any("not renormalized" in remark.lower() for remark in header.remarks):
            return (
                "says that its data is not renormalized, but gives no port impedances, so they are "
                f"taken as {_DEFAULT_OHMS} ohms; if they are not, {_RENORMALISE}"
            )
        return None

    def at(self, point: Point) -> Complexes:
        """Each port's, in ohms."""
        values = _diagonal(self._commented[point.line], point) if self._commented else self._stated
        if not (np.isfinite(values).all() and (values.real > 0).all()):
            raise ValueError(
                f"line {point.line}: at this frequency a port's reference has no finite, positive "
                "resistance"
            )
        return values


class _Scattering(NamedTuple):
    """S-parameters at one frequency, and each port's reference in ohms."""

    s: Complexes
    references: Complexes


def scikit_rf() -> Any:
    """The package, or an ImportError that says how to get it."""
    return from_extra("skrf", _MISSING)


def _scattering(point: Point, header: Header, references: _References) -> _Scattering:
    from skrf.io import Touchstone  # in scikit-rf 1.8, the attribute skrf.io is Python's io

    values = Touchstone(plain_file(point, header)).s[0]
    if not np.isfinite(values).all():
        raise ValueError(f"line {point.line}: this frequency has values that are not finite")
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
    if abs(f[nearest] - wanted) <= _SAME_FREQUENCY * wanted:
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
    points: Sequence[Point], header: Header, references: _References, hertz: float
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
        references = _References(header, points)
        s, ohms = _interpolated(points, header, references, hertz)
        if np.linalg.svd(np.eye(len(s)) - s, compute_uv=False)[-1] < _OPEN:
            raise ValueError("has an open port, so the network has no impedance matrix")
        network = NPort(skrf.network.s2z(s[None], ohms[None], references.definition)[0], hertz)
    if references.notice:
        warnings.warn(f"{file}: {references.notice}", stacklevel=2)
    return network
