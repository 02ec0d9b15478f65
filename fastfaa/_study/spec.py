"""What a study is: a base problem, a sweep, perturbed targets, and the methods to compare.

Its TOML file is a problem file with the last three added.
"""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import field_names, set_fields
from .._coupling.laws import holds_for_one_layout
from .._geometry.region import Region
from .._io.problem_file import SHARED_KEYS, STUDY_KEYS, Sources, read_toml, task_from
from .._io.records import beams_from, build, impedance_from, list_from, value_from
from .._methods.registry import (
    METHODS,
    OPTIONS,
    PAPER_METHODS,
    method_of,
    options_of,
    required_options,
)
from .._model.design import Options
from .._model.problem import Beam, Problem, checked_problem, sides
from .._model.shaped_beam import ShapedBeam
from .sweep import (
    LISTED_OPTIONS,
    TABLE_OPTIONS,
    Axis,
    axes_of,
    can_be_none,
    is_level,
    keys_of,
    places_of,
    require_wire_fields,
    split_key,
)

# Each case is a file, and a few minutes go by before a study of this size has even been counted.
_MOST_CASES = 1_000_000

SHARED = ("theta", "phi", "spread", "half_width")


@dataclass(frozen=True)
class Targets:
    """``count`` perturbed copies of the beams. Each shift is uniform within ± its value in degrees.

    Target k depends only on ``seed`` and k, so a larger ``count`` keeps the earlier targets.

    Attributes:
        count: How many. They are numbered from 1.
        seed: The seed of the draws.
        theta: One shift of every beam's θ.
        phi: One shift of every beam's φ.
        spread: One shift of the outermost beams in φ, away from their middle; the others move in
            proportion.
        half_width: One change of both half widths of every beam.
        jitter: A further shift of each beam's θ and of its φ, each drawn on its own.
    """

    count: int
    _: KW_ONLY
    seed: int = 0
    theta: float = 5.0
    phi: float = 5.0
    spread: float = 5.0
    half_width: float = 1.0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        set_fields(
            self,
            count=checks.integer("count", self.count, 1),
            seed=checks.integer("seed", self.seed, 0, 2**128),
            **{
                name: checks.real(name, getattr(self, name), 0, 180) for name in (*SHARED, "jitter")
            },
        )


def _draws(targets: Targets, number: int, count: int) -> list[float]:
    # From the raw bits, whose stream NumPy promises never to change.
    bits = np.random.PCG64([targets.seed, number]).random_raw(count)
    return ((bits >> np.uint64(11)) * 2.0**-52 - 1).tolist()


def shifts(targets: Targets, number: int) -> list[float]:
    """The draws of `SHARED` for one target, in degrees."""
    draws = _draws(targets, number, len(SHARED))
    return [getattr(targets, name) * draw + 0.0 for name, draw in zip(SHARED, draws, strict=True)]


def _reaches(beams: Sequence[Beam]) -> list[float]:
    """Each beam's place in φ, from −1 to 1 across the shortest arc that holds them all."""
    angles = sorted(beam.phi % 360 for beam in beams)
    first = max(range(len(angles)), key=lambda k: (angles[k] - angles[k - 1]) % 360)
    offsets = [(beam.phi % 360 - angles[first]) % 360 for beam in beams]
    return [2 * offset / max(offsets) - 1 if max(offsets) > 1e-9 else 0.0 for offset in offsets]


def perturbed(beams: Sequence[Any], targets: Targets, number: int) -> tuple[Beam, ...]:
    """The beams of one target. `Study` has seen to it that each is a `Beam`."""
    rise, turn, spread, widen = shifts(targets, number)
    own = iter(_draws(targets, number, len(SHARED) + 2 * len(beams))[len(SHARED) :])
    moved = []
    for beam, reach in zip(beams, _reaches(beams), strict=True):
        theta = beam.theta + rise + targets.jitter * next(own)
        phi = beam.phi + turn + spread * reach + targets.jitter * next(own)
        if not 0 <= theta <= 90:  # through the pole, or through the plane, which is a mirror
            sine = math.sin(math.radians(theta))
            theta = math.degrees(math.asin(abs(sine)))
            phi += 180 if sine < 0 else 0
        moved.append(
            dataclasses.replace(
                beam,
                theta=theta,
                phi=phi,
                half_width_theta=beam.half_width_theta + widen,
                half_width_phi=beam.half_width_phi + widen,
            )
        )
    return tuple(moved)


@dataclass(frozen=True)
class Study:
    """Many designs: one case for each combination of swept values, target and method.

    Attributes:
        problem: The base, which gives whatever is not swept.
        sweep: Keys, each with a list of values. A key is a field of `Problem`; ``"side"``, for
            side² antennas in an aperture of (side − 1)/2; ``"filling"``, which scales the aperture
            until the antennas are that share of those on a half-wave grid in it;
            ``"adam.learning_rate"``, ``"minimax.min_snr_db"`` and the like; ``"element.height"``
            and the other fields of a `Dipole`;
            ``"beams.theta"`` for every beam, or ``"beams.0.theta"`` for one, and likewise
            ``"minimax.ceilings.0.level_db"``. Keys joined by commas, as in
            ``"n_antennas, aperture"``, vary together and take a list of pairs.
        targets: Perturbed copies of the beams, which must each be a `Beam`; or None for the beams
            as they are.
        methods: Any of "uniform", "steered", "omp", "adam" (or an `Adam`) and a `Minimax`. The
            tables have each one's gains over the first two, if those are among them.
        start: Positions, (N, 2), that replace the selected layout, as in `design`.
    """

    problem: Problem
    _: KW_ONLY
    sweep: Mapping[Any, Iterable[Any]] = field(default_factory=dict)
    targets: Targets | None = None
    methods: Sequence[str | Options] = PAPER_METHODS
    start: ArrayLike | None = None

    def __post_init__(self) -> None:
        problem = checked_problem(self.problem)
        methods = _methods(self.methods)
        if self.targets is not None and not isinstance(self.targets, Targets):
            raise ValueError(
                f"targets must be like fastfaa.Targets(20), got {checks.show(self.targets)}"
            )
        with checks.naming("sweep"):
            axes = axes_of(self.sweep)
            _require_effect(keys_of(axes), problem, methods)
        if self.targets:
            _require_plain_beams(problem, axes)
        sweep = {a.name: a.points if a.keys[1:] else tuple(p[0] for p in a.points) for a in axes}
        set_fields(self, sweep=sweep, methods=methods)
        if self.start is not None:
            set_fields(self, start=tuple(map(tuple, checks.points("start", self.start).tolist())))
            networks = [
                problem.coupling,
                *(v for axis in axes for point in axis.points for v in point),
            ]
            if any(holds_for_one_layout(value) for value in networks):
                _require_the_start_alone(methods)
        sizes = [*map(len, sweep.values()), self.targets.count if self.targets else 1, len(methods)]
        if math.prod(sizes) > _MOST_CASES:
            raise ValueError(
                f"the study has {' x '.join(map(str, sizes))} cases, more than {_MOST_CASES:,}; "
                "split it into several"
            )


def _methods(value: Any) -> tuple[str | Options, ...]:
    methods = tuple(value) if isinstance(value, list | tuple) else (value,)
    names = [method_of(method).name for method in methods]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"methods must name one or more methods, each once, got {checks.show(names)}; "
            "to compare settings of Adam, sweep a key such as 'adam.iterations'"
        )
    return methods


def _require_effect(keys: list[str], problem: Problem, methods: Sequence[str | Options]) -> None:
    options = {method_of(method).name: options_of(method) for method in methods}
    for key in keys:
        method = key.partition(".")[0]
        if method in OPTIONS and method not in options:
            raise ValueError(f"{key} has no effect, since {method!r} is not among the methods")
        if key in ("side", "filling") and isinstance(problem.aperture, Region):
            raise ValueError(
                f"{key} sizes a rectangle, and this aperture is a Region; "
                "sweep aperture, with a Region for each size"
            )
        listed, _, name = split_key(key)
        if listed in keys:  # each of its values has other items, so each case is judged alone
            continue
        if listed == "element":
            require_wire_fields(problem.element, [name])
        elif listed == "beams":
            places_of(key, problem.beams)
        elif listed in LISTED_OPTIONS:
            places_of(key, getattr(options[method], listed.partition(".")[2]))


def _require_plain_beams(problem: Problem, axes: Sequence[Axis]) -> None:
    swept = [p[a.keys.index("beams")] for a in axes if "beams" in a.keys for p in a.points]
    if any(isinstance(beam, ShapedBeam) for beams in swept or [problem.beams] for beam in beams):
        raise ValueError(
            "targets shift each beam's theta and phi, which a beam with a region does not have; "
            "leave them out, and sweep beams.region or beams"
        )


def _require_the_start_alone(methods: Sequence[str | Options]) -> None:
    for method in map(method_of, methods):
        if not method.takes_start:
            raise ValueError(
                f"a measured network holds for the start alone; drop method {method.name!r}"
            )


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``adam.iterations`` as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _value(sources: Sources, key: str, value: Any) -> Any:
    if key in ("element", "coupling"):
        return getattr(sources, key)(value)
    if key == "beams":
        if not isinstance(value, list):
            raise ValueError("each value of beams must be a list: [[{theta = 45, phi = 20}], ...]")
        return beams_from(sources.beams(value))
    if key in LISTED_OPTIONS:
        if not isinstance(value, list):
            raise ValueError(f"each value of {key} must be a list of tables: [[], [{{...}}], ...]")
        return list_from(LISTED_OPTIONS[key], value, *key.split("."))
    if value == "none" and can_be_none(key):  # TOML has no null
        return None
    if key in TABLE_OPTIONS:
        return build(TABLE_OPTIONS[key], value, f"each value of {key}")
    if is_level(key):
        return sources.level(value)
    if key == "source_impedance":
        return impedance_from(value)
    return value_from(key.rpartition(".")[2], value)


def _values(sources: Sources, name: str, values: Any) -> Any:
    """TOML's values as Python's. What has the wrong shape is left for `Study` to refuse."""
    keys = [key.strip() for key in name.split(",")]
    if not isinstance(values, list):
        return values
    if len(keys) == 1:
        return [_value(sources, keys[0], value) for value in values]
    return [
        list(map(partial(_value, sources), keys, item))
        if isinstance(item, list) and len(item) == len(keys)
        else item
        for item in values
    ]


def _sweep(table: Any, sources: Sources) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"write [sweep] above keys with lists of values, got {checks.show(table)}")
    sweep = {}
    for name, values in _flat(table):
        if name in sweep:
            raise ValueError(f"{name} is swept twice")
        sweep[name] = _values(sources, name, values)
    return sweep


def _study(table: dict[str, Any], sources: Sources) -> Study:
    own = {key: table.pop(key) for key in STUDY_KEYS if key in table}
    for key in set(field_names(Targets)) - {"seed", "theta", "phi"}:
        if key in table:
            raise ValueError(f"key {key!r} belongs under [targets]")
    is_centred = isinstance(table.get("start"), dict) and table["start"].get("centre")
    if shared := [key for key in SHARED_KEYS if key in table]:
        raise ValueError(
            f"key {shared[0]!r} asks for a shared layout, which a study does not sweep; run such a "
            "problem with 'fastfaa design'"
        )
    problem, options, start, _ = task_from(table, sources, STUDY_KEYS)
    with checks.naming("sweep"):
        sweep = _sweep(own.get("sweep", {}), sources)
    swept = {key.strip() for name in sweep for key in name.split(",")}
    if is_centred and swept & {"aperture", "side", "filling"}:
        width, height = sides(problem)
        warnings.warn(
            f"the start is centred once, in the aperture of {width:g} x {height:g} at the top of "
            "the file, and keeps its place in every swept one; give the smallest aperture there",
            stacklevel=1,
        )
    usual = ["adam"] if holds_for_one_layout(problem.coupling) else PAPER_METHODS
    methods = own.get("methods", list(dict.fromkeys([*usual, *options])))
    words = methods if isinstance(methods, list) else [methods]
    names = [checks.word("method", word, METHODS) for word in words]
    for name in names:
        if name not in options and required_options(name):
            needed = " and ".join(required_options(name))
            raise ValueError(f"method {name!r} needs a table [{name}], with {needed}")
    return Study(
        problem,
        sweep=sweep,
        targets=build(Targets, own["targets"], "[targets]") if "targets" in own else None,
        methods=[options.get(name) or options_of(name) or name for name in names],
        start=start,
    )


def read_study(path: Path) -> Study:
    """The study in a file. A ValueError names the file."""
    return read_toml(path, _study)
