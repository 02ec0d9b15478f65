"""What a study is: a base problem, a sweep, perturbed targets, and the methods to compare."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import set_fields
from .._coupling.laws import NPort
from .._geometry.region import Region
from .._methods.registry import OPTIONS, PAPER_METHODS, method_of, options_of
from .._model.options import Options
from .._model.problem import Problem, checked_problem
from .._model.shaped_beam import ShapedBeam
from .lists import places_of, split_key
from .sweep import LISTED_OPTIONS, Axis, axes_of
from .targets import Targets

# Each case is a file, and a few minutes go by before a study of this size has even been counted.
_MOST_CASES = 1_000_000


@dataclass(frozen=True)
class Study:
    """Many designs: one case for each combination of swept values, target and method.

    Attributes:
        problem: The base, which gives whatever is not swept.
        sweep: Keys, each with a list of values. A key is a field of `Problem`; ``"side"``, for
            side² antennas in an aperture of (side − 1)/2; ``"filling"``, which scales the aperture
            until the antennas are that share of those on a half-wave grid in it;
            ``"adam.learning_rate"``, ``"minimax.min_snr_db"`` and the like;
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
            _require_effect([key for axis in axes for key in axis.keys], problem, methods)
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
            if any(isinstance(value, NPort) for value in networks):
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
        listed = split_key(key)[0]
        if listed in keys:  # each of its values has other items, so each case is judged alone
            continue
        if listed == "beams":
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
