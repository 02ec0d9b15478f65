"""The TOML problem file: reading one with the files that it names, and what ``init`` writes.

A reader of another kind of file is loaded only when a key points to one.
"""

import contextlib
import inspect
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes, Reals, field_names
from .._coupling.laws import holds_for_one_layout
from .._geometry.apertures import (
    as_complex,
    as_pairs,
    bounds_of,
    checked_aperture,
    distances_outside,
    shape_of,
)
from .._geometry.outline import Outline
from .._methods.registry import OPTIONS
from .._model.design import Options
from .._model.layouts import checked_start, require_start_inside
from .._model.problem import Problem
from .readers.text import read_text
from .records import (
    KEYS,
    impedance_from,
    is_wire_table,
    options_from,
    problem_from,
    require_keys,
    value_from,
)

if TYPE_CHECKING:
    from .._methods.shared.sharing import Sharing

# A point this near a circle, in wavelengths, is on it. A layout is held to a far wider tolerance.
_ON_THE_RIM = 1e-10

FORMAT_VERSION = 1
# Room for several thousand beams.
_MEGABYTES = 1
# What a study file has beside the keys of a problem file.
STUDY_KEYS = ("methods", "sweep", "targets")
# What asks for a shared layout. The last two may stand under [scan], or at the top.
SHARED_KEYS = ("scan", "band", "delays")
_SCAN_KEYS = ("directions", "max_theta", *SHARED_KEYS[1:])
_OWN_KEYS = (*OPTIONS, *SHARED_KEYS, "start", "frequency", "format_version")
_SPELLINGS = {
    **{
        name.replace("_", ""): name
        for name in (*KEYS, *_OWN_KEYS, "half_width", "self_impedance", "source_voltage")
    },
    "center": "centre",
}
# The keys whose values are names, even if those are made of digits.
_TEXT_KEYS = {"file", "touchstone", "patterns", "nec", "start", "sheet", "column", "variable"}

_Read = TypeVar("_Read")


def _circle_through(rim: tuple[complex, ...]) -> tuple[complex, float]:
    """The smallest one through up to three points. Through none, it holds no point."""
    if not rim:
        return 0j, -np.inf
    if len(rim) < 3:
        return (rim[0] + rim[-1]) / 2, abs(rim[0] - rim[-1]) / 2
    a, b = rim[1] - rim[0], rim[2] - rim[0]
    offset = (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * (a.conjugate() * b).imag)
    return rim[0] + offset, abs(offset)


def _enclosing_circle(points: Complexes, rim: tuple[complex, ...] = ()) -> tuple[complex, float]:
    """Welzl's algorithm: a point outside the circle of those before it is on the next circle."""
    centre, radius = _circle_through(rim)
    done = 0
    while len(rim) < 3:
        outside = np.flatnonzero(np.abs(points[done:] - centre) > radius + _ON_THE_RIM)
        if not outside.size:
            break
        first = done + int(outside[0])
        centre, radius = _enclosing_circle(points[:first], (*rim, points[first]))
        done = first + 1
    return centre, radius


def _recentred(positions: Reals, outline: Outline) -> Reals:
    """A layout that is centred by its box; or by its smallest circle, if only that makes it fit.

    The box around a round layout is seldom concentric with it.
    """
    points = as_complex(positions)
    middle = complex(*(positions.min(axis=0) + positions.max(axis=0))) / 2
    # In a random order, the work is linear in the number of points.
    centre, _ = _enclosing_circle(np.random.default_rng(0).permutation(points - middle))
    for layout in (positions, as_pairs(points - centre)):
        if distances_outside(layout, outline).max() <= LAYOUT_TOLERANCE:
            return layout
    return positions


class Sources:
    """Reads what one problem file names, with paths taken from its folder, at its one frequency."""

    def __init__(self, folder: Path, frequency: object) -> None:
        self._folder = folder
        self._hertz = None if frequency is None else checks.frequency(frequency)

    def _path(self, value: object) -> Path:
        if isinstance(value, str) and not value.isprintable():
            raise ValueError(f"the path {value!r} has an escape in it; write / in place of \\")
        path = self._folder / checks.path("file", value).expanduser()
        return path if path.exists() else Path(str(path).replace("\\", "/"))

    def _read(self, where: str, reader: Callable[..., Any], table: Any, key: str = "file") -> Any:
        """Call a reader with the table's keys as its arguments."""
        with checks.naming(where):
            if not isinstance(table, dict):
                raise ValueError(f"expected a table of keys, got {checks.show(table)}")
            _, *arguments = inspect.signature(reader).parameters.values()
            options = {name: value for name, value in table.items() if name != key}
            if "frequency" in options:
                raise ValueError("key 'frequency' belongs at the top, above the first table")
            checks.known_keys(options, [key, *(a.name for a in arguments)])
            if self._hertz and any(a.name == "frequency" for a in arguments):
                options["frequency"] = self._hertz
            for name in (key, *(a.name for a in arguments if a.default is a.empty)):
                if name not in {**table, **options}:
                    hint = ", at the top" if name == "frequency" else ""
                    raise ValueError(f"missing key {name!r}{hint}")
            for name in {"self_impedance", "source_impedance"} & set(options):
                options[name] = impedance_from(options[name], name)
            if key in ("patterns", "nec") and isinstance(table[key], list):
                return reader(list(map(self._path, table[key])), **options)
            return reader(self._path(table[key]), **options)

    def element(self, value: Any) -> Any:
        """`Problem.element`, from a word or from a table of keys.

        A solver's sweep need not have the array's frequency. So the table can name its own, and a
        file with one frequency alone is read, with a warning, at any other.
        """
        if not isinstance(value, dict) or is_wire_table(value):
            return value_from("element", value)
        if "patterns" in value:
            from .readers.embedded import read_embedded_patterns

            return self._read("[element]", read_embedded_patterns, value, "patterns")
        table = dict(value)
        if "frequency" in table:
            with checks.naming("[element]"):
                hertz = checks.frequency(table.pop("frequency"))
            return self._element_at(hertz, table)
        try:
            return self._element_at(self._hertz, table)
        except ValueError as refusal:
            if self._hertz is None:
                raise
            try:
                element = self._element_at(None, table)
            except ValueError:
                raise refusal from None
            remedy = "that one is used, and a key frequency under [element] accepts it"
            warnings.warn(f"{refusal}; {remedy}", stacklevel=1)
            return element

    def _element_at(self, hertz: float | None, table: dict[str, Any]) -> Any:
        from .readers.element import read_element

        return Sources(self._folder, hertz)._read("[element]", read_element, table)

    def coupling(self, value: Any) -> Any:
        """`Problem.coupling`, from a word or from a table of keys."""
        from .readers.coupling import read_coupling
        from .readers.touchstone import read_touchstone

        if not isinstance(value, dict) or is_wire_table(value):
            return value_from("coupling", value)
        if "nec" in value:
            from .readers.embedded import read_nec_network

            return self._read("[coupling]", read_nec_network, value, "nec")
        if "touchstone" in value:
            return self._read("[coupling]", read_touchstone, value, "touchstone")
        return self._read("[coupling]", read_coupling, value)

    def level(self, value: Any) -> Any:
        """`ShapedBeam.level`, from a file or from a table of numbers."""
        from .readers.level import level_from, read_level

        table = {"file": value} if isinstance(value, str) else value
        if isinstance(table, dict) and "file" in table:
            return self._read("level", read_level, table)
        with checks.naming("level"):
            return level_from(table)

    def beams(self, tables: Any) -> Any:
        """The tables of the beams, with their levels read. The rest is for `beams_from`."""
        if not isinstance(tables, list):
            return tables
        read = list(tables)
        for index, table in enumerate(tables):
            if isinstance(table, dict) and "level" in table:
                with checks.naming(f"beams[{index}]"):
                    read[index] = {**table, "level": self.level(table["level"])}
        return read

    def start(self, value: Any, middle: tuple[float, float]) -> Reals:
        """The start layout. ``centre = true`` puts it about the aperture's ``middle``."""
        from .readers.layout import read_layout

        table = {"file": value} if isinstance(value, str) else value
        if isinstance(table, dict) and "centre" in table:
            is_centred = checks.flag("[start]: centre", table["centre"])
            table = {**table, "centre": middle if is_centred else None}
        return self._read("[start]", read_layout, table)


class Task(NamedTuple):
    """What a problem file asks for."""

    problem: Problem
    options: dict[str, Options]  # of each method that has a table in the file
    start: Reals | None = None
    sharing: "Sharing | None" = None  # if the layout is to serve several states


def template(name: str = "problem.toml") -> bytes:
    """The paper's problem, or ``study.toml``, with every key explained."""
    return Path(__file__).with_name(name).read_bytes()


def _spelled(match: re.Match[str]) -> str:
    words = re.split(r"[\s_-]+", match[0].lower())
    return _SPELLINGS.get("".join(words), "_".join(words))


def _unquoted(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text)


def _tidy(value: Any) -> Any:
    """With each key in its one spelling, and with no number in quotes."""
    if isinstance(value, str):
        return _unquoted(value)
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        name = re.sub(r"\w+(?:[ -]+\w+)*", _spelled, key.strip())
        if name in table:
            raise ValueError(f"key {name!r} is there twice, in two spellings")
        table[name] = item if name in _TEXT_KEYS and isinstance(item, str) else _tidy(item)
    return table


def _parse(text: str) -> dict[str, Any]:
    import tomllib  # here, since a design without a file can spare it

    # TOML allows spaces in a key only inside quotes.
    text = re.sub(
        r"(?m)^[ \t]*([A-Za-z][\w.]*(?: +\w+)+)(?=[ \t]*=)", lambda m: "_".join(m[1].split()), text
    )
    try:
        table = _tidy(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1 if at else -1].partition("#")[0]
        hints = {
            r"=\s*-?\d+,\d": "write decimals with a point",
            r"=\s*[\d.]+\s*[A-DF-Za-df-z]|[“”‘’]": 'put text in straight quotes, as in "3.5GHz"',
            r"\\": "write / in place of \\ in a path",
            r"^[^=\[\]]*\w[^=\[\]]*$": "a title or a remark needs a # before it",
        }
        hint = next((f"; {words}" for sign, words in hints.items() if re.search(sign, line)), "")
        raise ValueError(f"not valid TOML: {error}{hint}") from None
    version = checks.integer("format_version", table.pop("format_version", 1), 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version {version} is newer than this fastfaa reads; upgrade it")
    return table


def read_toml(path: Path, interpret: Callable[[dict[str, Any], Sources], _Read]) -> _Read:
    """What ``interpret`` makes of a problem or study file. A ValueError names the file."""
    with checks.naming(path):
        table = _parse(read_text(path, _MEGABYTES))
        return interpret(table, Sources(path.parent, table.pop("frequency", None)))


def _start(keys: Any, aperture: object, sources: Sources) -> Reals:
    """The start is held to the aperture first, since it tells what aperture is needed."""
    shape = shape_of(checked_aperture(aperture))
    x_min, x_max, y_min, y_max = bounds_of(shape)
    start = sources.start(keys, ((x_min + x_max) / 2, (y_min + y_max) / 2))
    is_centred = isinstance(keys, dict) and keys.get("centre")
    if is_centred and isinstance(shape, Outline):
        start = _recentred(start, shape)
    with checks.naming("[start]"):
        require_start_inside(start, shape, None if is_centred else "with centre = true")
    return start


def _steered_to(problem: Problem, directions: object) -> list[Problem]:
    """Each direction is [theta, phi], or a table of those two."""
    example = "directions must be a list of [theta, phi], as in [[0, 0], [45, 90]]"
    if not isinstance(directions, list):
        raise ValueError(f"{example}; got {checks.show(directions)}")
    problems = []
    for index, each in enumerate(directions):
        is_table = isinstance(each, dict) and set(each) == {"theta", "phi"}
        if not (is_table or (isinstance(each, list) and len(each) == 2)):
            raise ValueError(f"{example}; directions[{index}] is {checks.show(each)}")
        with checks.naming(f"directions[{index}]"):
            problems.append(problem.steered(**each) if is_table else problem.steered(*each))
    return problems


def _sharing(problem: Problem, keys: dict[str, Any]) -> "Sharing":
    """From those of the `SHARED_KEYS` that the file has."""
    from .._methods.shared.sharing import Sharing

    scan = keys.get("scan", {})
    problems = [problem]
    with checks.naming("[scan]"):
        if not isinstance(scan, dict):
            raise ValueError(f"expected a table of keys, got {checks.show(scan)}")
        require_keys(scan, list(_SCAN_KEYS))
        if twice := scan.keys() & keys.keys():
            raise ValueError(f"key {twice.pop()!r} is there twice: here, and at the top")
        if "directions" in scan and "max_theta" in scan:
            raise ValueError("give either directions or max_theta, not both")
        if "scan" in keys and "max_theta" not in scan:
            problems = _steered_to(problem, scan.get("directions", []))
    keys = {"band": (1, 1), "delays": False, "max_theta": None, **keys, **scan}
    return Sharing.checked(problems, keys["band"], keys["delays"], keys["max_theta"])


def task_from(table: dict[str, Any], sources: Sources, others: Sequence[str] = ()) -> Task:
    """What a file's table says, once the ``others`` of its keys have been taken out."""
    if any(key in table for key in STUDY_KEYS):
        raise ValueError("this is a study file; run it with 'fastfaa study'")
    require_keys(table, [*field_names(Problem), *_OWN_KEYS, *others])
    options = {name: options_from(name, table.pop(name)) for name in OPTIONS if name in table}
    shared = {key: table.pop(key) for key in SHARED_KEYS if key in table}
    start = None
    for name in ("element", "coupling", "beams"):
        if name in table:
            table[name] = getattr(sources, name)(table[name])
    if "start" in table:
        aperture = value_from("aperture", table.get("aperture", Problem.aperture))
        start = _start(table.pop("start"), aperture, sources)
        table.setdefault("n_antennas", len(start))
    measured = holds_for_one_layout(table.get("coupling"))
    if measured and (start is None or table.setdefault("max_travel", 0) != 0):
        raise ValueError(
            "a measured network holds for one fixed layout; give that under [start], and leave "
            "out max_travel"
        )
    problem = problem_from(table)
    if start is not None:
        with checks.naming("[start]"):
            start = checked_start(problem, start)
    sharing = _sharing(problem, shared) if shared else None
    if sharing and sharing.is_one_state:
        return Task(sharing.problems[0], options, start)
    return Task(problem, options, start, sharing)


def read_problem(path: Path) -> Task:
    """The task in a problem file."""
    return read_toml(path, task_from)
