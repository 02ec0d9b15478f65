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
_DEFINITION = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")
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


def _hints_at_others(header: Header, points: Sequence[Point], stated: Complexes) -> bool:
    """Whether a comment that is cut short or out of place may hold the true references."""
    comments = [line.comment for point in points for line in point.comments]
    if not header.references:
        return any(_starts_impedances(text, header.ports) for text in [*header.remarks, *comments])
    numbers = np.array([x for text in comments for x in _starts_impedances(text, header.ports)])
    known = np.unique([0, *stated.real, *stated.imag])
    return not np.isclose(numbers[:, None], known, rtol=_SAME_OHMS).any(axis=1).all()


def _agree(values: Complexes, ohms: Complexes) -> bool:
    """Whether a vector of impedances is ``ohms``, or a matrix has just those on its diagonal."""
    expected = ohms if values.ndim == 1 else np.diag(ohms)
    return bool(np.abs(values - expected).max() <= _SAME_OHMS * np.abs(ohms).max())


def _commented(header: Header, points: Sequence[Point]) -> dict[int, Complexes]:
    """The port impedances by each point's line, if all have them. Else they must change nothing."""
    kind = header.options.parameter
    left_open = header.options.references == () and not header.references
    found = {point.line: _port_impedances(point, header.ports) for point in points}
    given = {line: values for line, values in found.items() if values is not None}
    lacking = [point for point in points if point.line not in given]
    if not lacking and (kind == "S" or left_open):
        return given
    stated = _stated(header)
    differ = not all(_agree(values, stated) for values in given.values())
    if not lacking and differ:
        raise ValueError(
            f"has {kind}-parameters that could be normalised to the option line or to the "
            f"'! Port Impedance' comments; {_RENORMALISE}"
        )
    if lacking and (differ or _hints_at_others(header, points, stated)):
        raise ValueError(
            f"line {lacking[0].line}: this frequency is not followed by a '! Port Impedance' "
            "comment with a real and an imaginary part for each port"
        )
    if left_open:
        raise ValueError(
            "the option line has no value after R, and no '! Port Impedance' comments follow "
            "the frequencies; write after R the ohms to which the data refer"
        )
    return {}


def _stated(header: Header) -> Complexes:
    return np.broadcast_to(header.references or _DEFAULT_OHMS, header.ports) + 0j


def _references(point: Point, header: Header, commented: dict[int, Complexes]) -> Complexes:
    """Each port's, in ohms."""
    values = commented[point.line] if commented else _stated(header)
    own = values if values.ndim == 1 else np.diag(values)
    if values.ndim > 1 and np.abs(values - np.diag(own)).max() > _SAME_OHMS * np.abs(own).max():
        raise ValueError(
            f"line {point.line}: the port impedances at this frequency couple the terminals; "
            + _RENORMALISE
        )
    if not (np.isfinite(own).all() and (own.real > 0).all()):
        raise ValueError(
            f"line {point.line}: at this frequency a port's reference has no finite, positive "
            "resistance"
        )
    return own


class _Scattering(NamedTuple):
    """S-parameters at one frequency, and each port's reference in ohms."""

    s: Complexes
    references: Complexes


def scikit_rf() -> Any:
    """The package, or an ImportError that says how to get it."""
    return from_extra("skrf", _MISSING)


def _scattering(point: Point, header: Header, commented: dict[int, Complexes]) -> _Scattering:
    from skrf.io import Touchstone  # in scikit-rf 1.8, the attribute skrf.io is Python's io

    values = Touchstone(plain_file(point, header)).s[0]
    if not np.isfinite(values).all():
        raise ValueError(f"line {point.line}: this frequency has values that are not finite")
    ohms = _references(point, header, commented)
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


def _interpolated(
    points: Sequence[Point], header: Header, commented: dict[int, Complexes], hertz: float
) -> _Scattering:
    """At a point of the sweep, or on the straight line between two."""
    unit = header.options.unit
    wanted = hertz / HERTZ[unit]
    f = np.array([point.frequency for point in points])
    nearest = int(np.abs(f - wanted).argmin())
    if abs(f[nearest] - wanted) <= _SAME_FREQUENCY * wanted:
        return _scattering(points[nearest], header, commented)
    if not f[0] < wanted < f[-1]:
        span = f"only {f[0]:.12g}" if len(f) == 1 else f"{f[0]:.12g} {unit} to {f[-1]:.12g}"
        raise ValueError(f"has {span} {unit}, so not the frequency {wanted:.12g} {unit}")
    k = int(np.searchsorted(f, wanted))
    low, high = (_scattering(point, header, commented) for point in points[k - 1 : k + 1])
    # A change of reference counts as the reflection between the two.
    reflections = (high.references - low.references) / (high.references + low.references)
    if max(np.abs(high.s - low.s).max(), np.abs(reflections).max()) > _LARGEST_STEP:
        raise ValueError(
            f"changes too much between {f[k - 1]:.12g} {unit} and {f[k]:.12g} {unit} to be "
            f"interpolated at {wanted:.12g} {unit}; choose one of those, or sweep in finer steps"
        )
    first, last = f[k - 1 : k + 1] * HERTZ[unit]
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
        # In version 2, only S-parameters depend on a reference.
        is_referred = header.version == 1 or header.options.parameter == "S"
        commented = _commented(header, points) if is_referred else {}
        s, ohms = _interpolated(points, header, commented, hertz)
        if np.linalg.svd(np.eye(len(s)) - s, compute_uv=False)[-1] < _OPEN:
            raise ValueError("has an open port, so the network has no impedance matrix")
        remarks = "\n".join(header.remarks).lower() if is_referred else ""
        usual = "traveling" if commented else "power"  # HFSS's waves, and scikit-rf's own
        waves = [usual, *_DEFINITION.findall(remarks)][-1]
        network = NPort(skrf.network.s2z(s[None], ohms[None], waves)[0], hertz)
    if "not renormalized" in remarks and not (commented or header.references):
        warnings.warn(
            f"{file}: says that its data is not renormalized, but gives no port impedances, so "
            f"they are taken as {_DEFAULT_OHMS} ohms; if they are not, {_RENORMALISE}",
            stacklevel=2,
        )
    return network
