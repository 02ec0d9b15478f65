"""The cases of a study, made one at a time so that no list of them is ever held."""

import dataclasses
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .._checks.types import Tabulated
from .._coupling.laws import holds_for_one_layout
from .._geometry.region import Region
from .._io.records import to_record
from .._methods.adam import Adam
from .._methods.registry import METHODS, OPTIONS, finest_grid, method_of, options_of
from .._model.build_errors import Errors
from .._model.design import Options
from .._model.problem import Problem
from .._plots.labels import value_text
from .._radiation.wires import Wire
from .spec import Study, perturbed
from .sweep import LISTED_OPTIONS, STAGES, axes_of, changed_fields, changed_items, changed_options

# One point on each of some axes, by the axes' places in the sweep.
Point = dict[int, int]
# A region with a longer description goes by its place in the sweep.
_LONGEST_REGION = 48


class Case(NamedTuple):
    """One design to make. Its ``key`` is a digest of all that decides the result.

    A stored case with the same key is kept. So a change that corrects results must change the key.
    """

    key: str
    problem: Problem
    method: str
    options: Options | None
    name: str  # in notices


class Invalid(NamedTuple):
    """A combination of values that is no problem at all."""

    reason: str
    name: str


def has_own_layout(method: str, problem: Problem) -> bool:
    """Whether the method leaves the start aside. A measured network holds for the start alone."""
    return bool(METHODS[method].own_layout) and not holds_for_one_layout(problem.coupling)


def label(value: Any) -> Any:
    """A swept value as the tables have it: a number, or text such as "6x3" or "disk(0, 0, 2)"."""
    if isinstance(value, Region):
        text = re.sub(r"Region\.|\.0\b", "", repr(value))
        return text[1:-1] if text.startswith("(") else text
    if isinstance(value, Wire | Errors):
        fields = (value_text(own) for own in vars(value).values() if own is not None)
        return f"{type(value).__name__}({', '.join(fields)})"
    if isinstance(value, tuple):
        return "x".join(str(side).removesuffix(".0") for side in value)
    return str(value).strip("()") if isinstance(value, complex) else value


def _cell(key: str, value: Any, number: int) -> Any:
    """What is too long to show goes by its ``number`` in the sweep."""
    if key == "beams" or key in LISTED_OPTIONS:
        return number
    if isinstance(value, Tabulated):
        return f"table {number}"
    if isinstance(value, Region) and len(label(value)) > _LONGEST_REGION:
        return f"region {number}"
    return label(value)


def _without_defaults(value: Any) -> Any:
    """A record without the fields at their defaults, so that a new field changes no key."""
    if dataclasses.is_dataclass(value) and not isinstance(value, Region | Wire):
        fields = ((f, getattr(value, f.name)) for f in dataclasses.fields(value))
        return {f.name: _without_defaults(item) for f, item in fields if item != f.default}
    return (
        [_without_defaults(item) for item in value]
        if isinstance(value, tuple)
        else to_record(value)
    )


class Cases:
    """The combinations of one study, in the table's order or in the order of the work."""

    def __init__(self, study: Study, backend: str) -> None:
        self.study = study
        self.backend = backend
        self.axes = axes_of(study.sweep)
        self.targets = range(1, study.targets.count + 1) if study.targets else range(1)
        self.methods = [method_of(method).name for method in study.methods]
        self._methods = [METHODS[name] for name in self.methods]
        # A study's description has Adam's settings even where they are not used.
        self._options: dict[str, Options] = {"adam": Adam()}
        for name, choice in zip(self.methods, study.methods, strict=True):
            if options := options_of(choice):
                self._options[name] = options
        self._start = "" if study.start is None else json.dumps(study.start)

    def points(self, stages: Sequence[int] = STAGES) -> Iterator[Point]:
        """Every combination along the axes of these stages. The last axis varies fastest."""
        places = [k for k, axis in enumerate(self.axes) if axis.stage in stages]
        for indices in itertools.product(*(range(len(self.axes[k].points)) for k in places)):
            yield dict(zip(places, indices, strict=True))

    def settings(self, point: Point) -> dict[str, Any]:
        """The swept values at a point on all the axes."""
        return {
            key: value
            for k, axis in enumerate(self.axes)
            for key, value in zip(axis.keys, axis.points[point[k]], strict=True)
        }

    def cells(self, point: Point) -> dict[str, Any]:
        """The same as the tables have them."""
        settings = self.settings(point)
        return {
            key: _cell(key, settings[key], point[k] + 1)
            for k, axis in enumerate(self.axes)
            for key in axis.keys
        }

    def _name(self, point: Point, target: int, method: str) -> str:
        """Such as "case 6 (side = 10, target 2, adam)", by its row of the table."""
        row = 0
        for k, axis in enumerate(self.axes):
            row = row * len(axis.points) + point[k]
        row = row * len(self.targets) + self.targets.index(target)
        row = row * len(self.methods) + self.methods.index(method)
        parts = [f"{key} = {value_text(cell)}" for key, cell in self.cells(point).items()]
        parts += [f"target {target}", method] if target else [method]
        return f"case {row + 1} ({', '.join(parts)})"

    def at(self, point: Point, target: int, method: str) -> Case | Invalid:
        """One case."""
        study = self.study
        settings = self.settings(point)
        name = self._name(point, target, method)
        try:
            beams = changed_items("beams", study.problem.beams, settings)
            moved = perturbed(beams, study.targets, target) if study.targets else beams
            fields = changed_fields(study.problem, settings)
            fields["beams"] = moved
            problem = dataclasses.replace(study.problem, **fields)
            grid = finest_grid(problem, self._methods)
            if grid and "evaluation_grid" not in settings:  # to compare all methods alike
                problem = dataclasses.replace(problem, evaluation_grid=grid)
            options = (
                changed_options(self._options[method], settings) if method in OPTIONS else None
            )
        except ValueError as error:
            return Invalid(str(error), name)
        text = json.dumps(_without_defaults((problem, options, self.backend)), sort_keys=True)
        if not has_own_layout(method, problem):
            text += self._start
        digest = hashlib.sha256(text.encode()).hexdigest()[:20]
        return Case(f"{method}-{digest}", problem, method, options, name)

    def __len__(self) -> int:
        points = math.prod(len(axis.points) for axis in self.axes)
        return points * len(self.targets) * len(self.methods)

    def __iter__(self) -> Iterator[Case | Invalid]:
        for point in self.points():
            for target in self.targets:
                for method in self.methods:
                    yield self.at(point, target, method)

    def description(self) -> dict[str, Any]:
        """The study as plain data."""
        study = self.study
        return {
            "problem": to_record(study.problem),
            "sweep": {name: to_record(values) for name, values in study.sweep.items()},
            "targets": to_record(study.targets),
            "methods": self.methods,
            **{name: to_record(options) for name, options in self._options.items()},
            "backend": self.backend,
        } | ({"start": to_record(study.start)} if self._start else {})
