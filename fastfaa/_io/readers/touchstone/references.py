"""The impedances to which each frequency's parameters refer.

The header states them, unless each frequency is followed by a comment ``! Port Impedance`` with a
real and an imaginary part for each port. HFSS and scikit-rf write those. HFSS wraps them over
further comment lines, and for terminals it gives a whole matrix. Any other comment is a remark.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...._checks.types import Complexes
from .header import Header
from .lines import numbers_of
from .sweep import Point

# By the specification, where a file states none.
_DEFAULT_OHMS = 50
# Impedances within this share of each other are one. HFSS writes 50 as 49.99999998.
_SAME = 1e-6
# HFSS leaves no space before the first number.
_LABEL = re.compile(r"(?i)port\s+impedance\s*[:=]?([^!]*)")
_DEFINITION = re.compile(r"(?i)S-parameter uses the (power|pseudo|traveling) definition")
_RENORMALISE = "export S-parameters that are renormalised to 50 ohms"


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
    if np.abs(impedances - np.diag(own)).max() > _SAME * np.abs(own).max():
        raise ValueError(
            f"line {point.line}: the port impedances at this frequency couple the terminals; "
            + _RENORMALISE
        )
    return own


class References:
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
        return not np.isclose(numbers[:, None], known, rtol=_SAME).any(axis=1).all()

    def _are_stated(self, values: Complexes) -> bool:
        stated = self._stated if values.ndim == 1 else np.diag(self._stated)
        return bool(np.abs(values - stated).max() <= _SAME * np.abs(stated).max())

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
