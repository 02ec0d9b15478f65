"""The far fields that HFSS, CST, FEKO and GRASP export: rows of plain numbers, under a header."""

import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._checks import checks
from ...._checks.checks import show
from ...._checks.text import counted
from ...._checks.types import Reals
from ...._radiation.elements import ElementPattern
from ..names import name_of
from .columns import field_from, power_sum_for
from .pattern import Block, PatternHints, PortField, gridded, gridded_port, tells_of_scattering

# Fortran runs numbers together, and drops the E from an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDd]([-+]?\d+)|([-+]\d{3})(?![\d.]))?")
_SEPARATORS = str.maketrans(",;", "  ")
_THETA_AND_PHI = ("Etheta", "Ephi")


def _cells_on(line: str) -> list[str]:
    """Between blanks, commas or semicolons."""
    return line.translate(_SEPARATORS).split()


def numbers_on(line: str) -> list[float]:
    """The numbers on a line, or none if it has anything else."""
    try:
        return [float(cell) for cell in _cells_on(line)]
    except ValueError:
        text = " ".join(_cells_on(line))
        if _FORTRAN.sub("", text).strip():
            return []
        return [float(f"{m[1]}e{m[2] or m[3] or 0}") for m in _FORTRAN.finditer(text)]


def rows_of(lines: Sequence[str], numbers: Sequence[int], width: int) -> Reals:
    """The lines of these numbers, counted from 1, as an array."""
    rows = [numbers_on(lines[number - 1]) for number in numbers]
    for number, row in zip(numbers, rows, strict=True):
        if len(row) != width:
            raise ValueError(
                f"line {number}: {show(lines[number - 1].strip())} is not a row of "
                f"{counted(width, 'number')}; the file is damaged or cut short"
            )
    return np.array(rows, float).reshape(-1, width)


def _require_rows(found: int, stated: float, line: int) -> None:
    """Raise ValueError unless a block has the rows that the file announces on that line."""
    if found != stated:
        cause = "cut short" if found < stated else "damaged"
        raise ValueError(
            f"line {line} announces {stated:,.0f} directions, but {found:,} follow; "
            f"the file is {cause}"
        )


def _is_count(value: float) -> bool:
    """Whether a number can count samples."""
    return value >= 1 and value.is_integer()


def _parts(components: Sequence[str]) -> dict[int, str]:
    """The titles of columns with the real and the imaginary part of each of these."""
    return dict(enumerate(f"{part}({name})" for name in components for part in ("Re", "Im")))


def pattern_from(
    angles: Reals, titles: Mapping[int, str], values: Reals, hints: PatternHints, lines: list[int]
) -> ElementPattern:
    """From θ and φ, (2, rows), and those columns of ``values`` that have titles."""
    power_sum = power_sum_for({k: name_of(title) for k, title in titles.items()}, hints)
    used = [values[:, term.place] for term in power_sum]
    is_sound = (abs(angles) < 1e30).all(axis=0) & np.less(used, 1e30).all(axis=0)  # −inf is a null
    if not is_sound.all():
        raise ValueError(f"line {lines[int(is_sound.argmin())]} has a number that is not finite")
    magnitude = field_from(power_sum, used, hints.scale, lines)
    return gridded(angles[0], angles[1], magnitude, lines, hints)


def _turned_axis(axes: Mapping[str, Sequence[float]]) -> tuple[str, str] | None:
    """A name and a remark, if the file's angles are about other axes than its model's."""
    for name, axis in axes.items():
        if axis and axis["xyz".index(name)] < 0.9999 * np.linalg.norm(axis):
            direction = ", ".join(f"{value:.3g}" for value in axis)
            return name, f"the pattern's {name} axis lies along ({direction}) of the solver's model"
    return None


def _warn_of_frame(axes: Mapping[str, Sequence[float]]) -> None:
    if turned := _turned_axis(axes):
        name, remark = turned
        warnings.warn(
            f"{remark}; it is read in its own frame, so that axis becomes the array's {name}",
            stacklevel=2,
        )


def _port_from(
    angles: Reals, parts: Reals, lines: list[int], axes: Mapping[str, Sequence[float]]
) -> PortField:
    """From θ and φ, (2, rows), and the real and imaginary parts of Eθ and Eφ, (rows, 4)."""
    if turned := _turned_axis(axes):
        raise ValueError(f"{turned[1]}; export every port's pattern in the model's own axes")
    return gridded_port(angles, np.ascontiguousarray(parts).view(complex).T, lines)


# HFSS's far-field data.

_COUNT = re.compile(r"\s*frequencies[\s,;]+(\d+)", re.IGNORECASE)
_FREQUENCY = re.compile(r"\s*frequency[\s,;]+([^,;]+)", re.IGNORECASE)


def hfss_ffd(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each frequency, or one with no frequency.

    Two lines give the first angle, the last and the count, of θ and of φ. Each frequency then has a
    row for each direction, with φ running fastest: the real and imaginary parts of Eθ and of Eφ.
    The file does not state the source. A modal port is exported at 1 W.
    """
    head = list(itertools.islice(filter(str.strip, lines), 3))
    sweeps = [numbers_on(line) for line in head[:2]]
    if len(head) < 3 or not all(len(row) == 3 and _is_count(row[2]) for row in sweeps):
        return None
    announced = _COUNT.match(head[2])
    if not (announced or _FREQUENCY.match(head[2]) or len(numbers_on(head[2])) == 4):
        return None
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    groups: list[tuple[float | None, list[int]]] = []
    for number in filled[3 if announced else 2 :]:
        if frequency := _FREQUENCY.match(lines[number - 1]):
            with checks.naming(f"line {number}"):
                groups.append((checks.frequency(frequency[1]), []))
        elif groups:
            groups[-1][1].append(number)
        else:
            groups.append((None, [number]))
    if announced and int(announced[1]) != len(groups):
        raise ValueError(
            f"line {filled[2]} announces {announced[1]} frequencies, but {len(groups)} follow; "
            "the file is damaged or cut short"
        )

    def table(rows: list[int]) -> tuple[Reals, Reals]:
        _require_rows(len(rows), sweeps[0][2] * sweeps[1][2], filled[0])
        axes = [np.linspace(first, last, int(count)) for first, last, count in sweeps]
        return np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1)), rows_of(lines, rows, 4)

    def read(rows: list[int]) -> ElementPattern:
        angles, parts = table(rows)
        return pattern_from(angles, _parts(_THETA_AND_PHI), parts, hints, rows)

    def read_port(rows: list[int]) -> PortField:
        return _port_from(*table(rows), rows, {})._replace(watts=1.0)

    return [
        Block(
            hertz,
            f"from line {min(rows, default=len(lines))}",
            partial(read, rows),
            read_port=partial(read_port, rows),
        )
        for hertz, rows in groups
    ]


# CST's far-field source.

_CST_HEAD = 200  # lines searched for its marks
_CST_COMMENT = re.compile(r"(?i)\s*//.*(CST Farfield Source|Total #phi samples)")
_VERSION_AND_TYPE = re.compile(r"(?i)\s*\d[.\d]*[\s,;]+(farfield|multipole)")
_NUMERIC = re.compile(r"\s*[-+.\d]")
# A smaller number is the version or the count of frequencies.
_LOWEST_HERTZ = 1e3


def cst_ffs(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each frequency.

    The comments are free text, so only the order of the lines counts: the version and the type; the
    position, the z axis and the x axis; and three powers and the frequency, for each frequency in
    turn. Each then has its counts of φ and θ, and rows of φ, θ and the parts of Eθ and Eφ.
    """
    start = "\n".join(line.partition("//")[0] for line in lines[:_CST_HEAD])
    if not (_VERSION_AND_TYPE.match(start) or any(map(_CST_COMMENT.match, lines[:_CST_HEAD]))):
        return None
    if "multipole" in start.lower():
        raise ValueError("is a CST source of multipoles, not of directions; export it as Farfield")
    lines = [line.partition("//")[0] for line in lines]
    filled = [number for number, line in enumerate(lines, 1) if _NUMERIC.match(line)]
    starts = [k for k, number in enumerate(filled) if len(_cells_on(lines[number - 1])) == 2]
    if not starts:
        raise ValueError("is a CST far-field source, but a table is missing; it may be cut short")
    tables = [filled[start:end] for start, end in itertools.pairwise([*starts, len(filled)])]
    head = [numbers_on(lines[number - 1]) for number in filled[: starts[0]]]
    vectors = [row for row in head if len(row) == 3]
    singles = [value for row in head if len(row) != 3 for value in row]
    frequencies = [value for value in reversed(singles[::-4]) if value >= _LOWEST_HERTZ]
    if frequencies and len(frequencies) != len(tables):
        raise ValueError(
            f"lists {len(frequencies)} frequencies, but has the field at {len(tables)}; the file "
            "is damaged or cut short"
        )

    axes = dict(zip("zx", vectors[1:], strict=False))
    # The last of a frequency's three powers is the stimulated one. An unknown one is negative.
    stimulated = {hertz: watts for watts, hertz in itertools.pairwise(singles) if watts > 0}

    def table(counts: int, rows: list[int]) -> tuple[Reals, Reals]:
        _require_rows(len(rows), float(rows_of(lines, [counts], 2).prod()), counts)
        values = rows_of(lines, rows, 6)
        return values[:, [1, 0]].T, values[:, 2:]

    def read(counts: int, rows: list[int]) -> ElementPattern:
        angles, parts = table(counts, rows)
        _warn_of_frame(axes)
        return pattern_from(angles, _parts(_THETA_AND_PHI), parts, hints, rows)

    def read_port(counts: int, rows: list[int], hertz: float) -> PortField:
        port = _port_from(*table(counts, rows), rows, axes)
        return port._replace(watts=stimulated.get(hertz), origin=next(iter(vectors), ()))

    return [
        Block(
            hertz,
            f"from line {counts}",
            partial(read, counts, rows),
            read_port=partial(read_port, counts, rows, hertz),
        )
        for (counts, *rows), hertz in itertools.zip_longest(tables, frequencies)
    ]


# FEKO's far field.

_FEKO_HEAD = 20  # lines searched for the file's type
_FILE_TYPE = re.compile(r"\s*##\s*File Type\s*:\s*(.*)", re.IGNORECASE)
_KEY = re.compile(r'\s*#([^#:"]+):(.*)')
_IN_DECIBELS = re.compile(r"gain|directivity", re.IGNORECASE)


@dataclass
class _Solution:
    line: int
    keys: dict[str, str] = field(default_factory=dict)  # in lower case
    titles: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def numbers(self, key: str, count: int) -> list[float]:
        if key not in self.keys:
            return []
        found = numbers_on(self.keys[key].strip("()"))
        if len(found) != count:
            raise ValueError(f"the block from line {self.line} has a damaged {key!r}")
        return found

    @property
    def counts(self) -> list[float]:
        """Of θ and of φ, where they are stated."""
        found = (self.numbers(f"no. of {angle} samples", 1) for angle in ("theta", "phi"))
        return [count[0] for count in found if count]

    @property
    def axes(self) -> dict[str, list[float]]:
        return {"x": self.numbers("u-vector", 3), "y": self.numbers("v-vector", 3)}

    @property
    def label(self) -> str:
        names = (self.keys.get(f"{kind} name") for kind in ("configuration", "request"))
        return ", ".join([*filter(None, names), f"from line {self.line}"])


def _solutions(lines: Sequence[str]) -> list[_Solution]:
    solutions: list[_Solution] = []
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not text or text.startswith(("##", "**")):
            continue
        if not solutions or (text.startswith("#") and solutions[-1].rows):
            solutions.append(_Solution(number))
        solution = solutions[-1]
        if not text.startswith("#"):
            solution.rows.append(number)
        elif key := _KEY.match(text):
            solution.keys[key[1].strip().lower()] = key[2].strip()
        elif not solution.titles:
            solution.titles = re.findall(r'"([^"]*)"', text)
    return solutions


def _ffe_titles(titles: Sequence[str], values: Reals) -> dict[int, str]:
    """The columns that hold something, by their places, with the unit that the format implies.

    Other programs that write it leave the gains at zero, or the fields. With no field beside it and
    no negative value, a gain may as well be linear.
    """
    gains = [k for k, title in enumerate(titles) if _IN_DECIBELS.search(title)]
    fields = [k for k in range(2, len(titles)) if k not in gains]
    if values[:, fields].any():
        filled = [k for k in gains if values[:, k].any()]
        return {k: titles[k] for k in fields} | {k: f"{titles[k]} [dBi]" for k in filled}
    unit = " [dBi]" if (values[:, gains] < 0).any() else ""
    return {k: titles[k] + unit for k in gains or fields}


def _ffe_values(lines: Sequence[str], solution: _Solution) -> Reals:
    titles = solution.titles
    if [title.lower().strip("'") for title in titles[:2]] != ["theta", "phi"]:
        raise ValueError(
            f"the block from line {solution.line} does not start with the columns Theta and Phi; "
            "request the far field in spherical coordinates"
        )
    if len(solution.counts) == 2:
        _require_rows(len(solution.rows), solution.counts[0] * solution.counts[1], solution.line)
    return rows_of(lines, solution.rows, len(titles))


def _read_ffe(lines: Sequence[str], solution: _Solution, hints: PatternHints) -> ElementPattern:
    values = _ffe_values(lines, solution)
    _warn_of_frame(solution.axes)
    used = _ffe_titles(solution.titles, np.nan_to_num(values))
    return pattern_from(values[:, :2].T, used, values, hints, solution.rows)


def _read_ffe_port(lines: Sequence[str], solution: _Solution) -> PortField:
    """The file does not state the source, which is taken as 1 V."""
    values = _ffe_values(lines, solution)
    keys = [name_of(title).key for title in solution.titles]
    wanted = (name_of(title).key for title in _parts(_THETA_AND_PHI).values())
    parts = values[:, [keys.index(key) for key in wanted if key in keys]]
    if parts.shape[1] != 4 or not parts.any():
        raise ValueError(
            f"the block from line {solution.line} has no complex Etheta and Ephi, and gains have "
            "no phase; export the fields"
        )
    port = _port_from(values[:, :2].T, parts, solution.rows, solution.axes)
    return port._replace(volts=1, origin=solution.numbers("origin", 3))


def feko_ffe(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each configuration, request and frequency.

    Each has lines of "#key: value", a line of quoted names, and its rows. The gains and
    directivities are in dBi, which the names do not say.
    """
    stated = next(filter(None, map(_FILE_TYPE.match, lines[:_FEKO_HEAD])), None)
    if stated is None:
        return None
    kind = stated[1].strip()
    if "far" not in kind.lower():
        raise ValueError(f"is FEKO's {show(kind)}, not a far field; export an .ffe file")
    solutions = _solutions(lines)
    if not solutions:
        raise ValueError("is FEKO's far field, but has no rows; it may be cut short")
    return [
        Block(
            hertz=next(iter(solution.numbers("frequency", 1)), None),
            label=solution.label,
            read=partial(_read_ffe, lines, solution, hints),
            is_cut=1 in solution.counts,
            is_scattered=tells_of_scattering(" ".join([*solution.keys, *solution.titles])),
            read_port=partial(_read_ffe_port, lines, solution),
        )
        for solution in solutions
    ]


# TICRA's spherical cuts, from GRASP or CHAMP.

_POLAR = 1
_CONICAL = 2
# By ICOMP. The axes of the ellipse, 4, are orthogonal as well. The numbers 5 to 8 are ratios.
_COMPONENTS = {
    1: _THETA_AND_PHI,
    2: ("Erhc", "Elhc"),
    3: ("Eco", "Ecx"),
    4: ("Eco", "Ecx"),
    9: ("Etotal",),
}


class _Cut(NamedTuple):
    line: int  # of these parameters
    first: float
    step: float
    samples: int
    constant: float
    polarisation: int
    kind: int
    components: int

    @property
    def angles(self) -> Reals:
        swept = self.first + self.step * np.arange(self.samples)
        fixed = np.full(self.samples, self.constant)
        return np.array([swept, fixed] if self.kind == _POLAR else [fixed, swept])


def _cut_on(lines: Sequence[str], number: int) -> _Cut | None:
    values = numbers_on(lines[number - 1]) if number <= len(lines) else []
    if len(values) not in (6, 7):
        return None
    first, step, samples, constant, polarisation, kind, components = [*values, 2][:7]
    is_valid = (
        np.isfinite(values).all()
        and _is_count(samples)
        and abs(polarisation) in range(1, 10)
        and kind in (_POLAR, _CONICAL)
        and components in (2, 3)
    )
    if not is_valid:
        return None
    whole = (int(abs(polarisation)), int(kind), int(components))
    return _Cut(number, first, step, int(samples), constant, *whole)


def _sets(lines: Sequence[str]) -> list[list[_Cut]]:
    last = max(number for number, line in enumerate(lines, 1) if line.strip())
    sets: list[dict[float, _Cut]] = []
    number = 2
    while number <= last + 1:
        cut = _cut_on(lines, number)
        if cut is None:
            text = show(lines[number - 1].strip()) if number <= last else "the end"
            raise ValueError(
                f"line {number}: a cut's parameters should follow, not {text}; the file is damaged "
                "or cut short"
            )
        _require_rows(min(cut.samples, last - number), cut.samples, number)
        if not sets or cut.constant in sets[-1]:
            sets.append({})
        sets[-1][cut.constant] = cut
        number += cut.samples + 2
    return [list(cuts.values()) for cuts in sets]


def _read_cuts(lines: Sequence[str], cuts: Sequence[_Cut], hints: PatternHints) -> ElementPattern:
    if any(cut.components == 3 for cut in cuts):
        raise ValueError("has three components, so it is GRASP's near field; export the far field")
    polarisation, *others = {cut.polarisation for cut in cuts}
    if others or polarisation not in _COMPONENTS:
        cause = "cuts in several polarisations" if others else "only ratios of polarisations"
        raise ValueError(f"has {cause}; export them all as linear, circular or theta_phi")
    rows = [row for cut in cuts for row in range(cut.line + 1, cut.line + 1 + cut.samples)]
    angles = np.hstack([cut.angles for cut in cuts])
    titles = _parts(_COMPONENTS[polarisation])
    return pattern_from(angles, titles, rows_of(lines, rows, 4), hints, rows)


def grasp_cut(lines: Sequence[str], hints: PatternHints) -> list[Block] | None:
    """A block for each set of cuts. The file names no frequency: a set ends where a C comes again.

    Each cut has a line of text, then V_INI V_INC V_NUM C ICOMP ICUT NCOMP, then V_NUM rows of
    complex components. A polar cut runs along θ at φ = C, and a conical one along φ at θ = C.
    """
    first = _cut_on(lines, 2)
    if first is None or len(lines) < 3 or len(numbers_on(lines[2])) != 2 * first.components:
        return None
    return [
        Block(None, f"from line {cuts[0].line - 1}", partial(_read_cuts, lines, cuts, hints))
        for cuts in _sets(lines)
    ]
