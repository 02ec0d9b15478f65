"""What is asked of a minimax design. This is the list of its limits."""

import dataclasses
import importlib
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any

from ..._checks import checks
from ..._checks.types import STORED_IF_SET, set_fields
from ..._model.build_errors import Errors, checked_bits
from ..._model.design import Options
from ..._model.problem import Problem, has_shaped_beam
from . import as_built
from .constraint import Constraint, checked_depth
from .limits import implied, ripple
from .limits.ceilings import Ceiling
from .limits.nulls import Null
from .variables import FEEDS


def limit(module: str, default: Any = dataclasses.MISSING, items: type | None = None) -> Any:
    """A field of `Minimax` whose limit is the file of that name in ``limits/``.

    The file has ``checked(value)``, which gives the value as it is kept, and
    ``constraints(problem, value)``, which gives a list of `Constraint`. With a default of None,
    that value turns the limit off. For a field that lists dataclasses, ``items`` is their type.
    """
    return dataclasses.field(default=default, metadata={"limit": module, "items": items})


@dataclass(frozen=True)
class Minimax(Options):
    """Ask for the lowest peak sidelobe that these limits allow, at the full voltage.

    Attributes:
        min_snr_db: The least SNR of the strongest beam. Each other beam's is lower by its
            amplitude's share of that beam's, in dB. With None, the beams only keep their shares,
            and any amount of SNR may be given up for lower sidelobes.
        far_depth_db: How far the far sidelobes must lie under the peak sidelobe.
        nulls: Any number of `Null`.
        ripple_db: The most by which the level may vary over each beam's flat top, or about a
            `ShapedBeam`'s ``level``. With None, such a level is held to 1 dB, and no other is held.
        keep_far: With a ``far_depth_db``, go deeper than that where the far sidelobes would else
            end above those of the paper's method, as long as the PSLL stays under that method's.
            False gives the lowest PSLL for the depth alone.
        iterations: The most steps of the search, all its stages together.
        ceilings: Any number of `Ceiling`.
        feed: What the source voltages may be: "free"; "phase", for equal amplitudes; or "uniform",
            for equal amplitudes with phases that only steer to the middle of the one beam.
        max_port_voltage: The most volts of any one source, or None. If it is met before the whole
            budget is used, the rest stays unused.
        max_vswr: The highest active VSWR of any port, or None.
        starts: How many searches to run, on all cores. The best is kept.
        seed: The seed of their starts.
        errors: An `Errors`, or None. The PSLL is then lowered as the array is built, and the SNR,
            the nulls, the ceilings and the VSWR are held as built. The other limits are nominal.
        confidence: With ``errors``, the share of the builds that must meet each of those figures.
        phase_bits: The source voltages' phases lie on the steps of so many bits; or None.
    """

    _minimises_misfit = False

    min_snr_db: float | None = limit("snr", None)
    far_depth_db: float = 0.0
    nulls: Sequence[Null] = limit("nulls", (), items=Null)
    ripple_db: float | None = limit("ripple", None)
    _: KW_ONLY
    keep_far: bool = True
    iterations: int = 4000
    ceilings: Sequence[Ceiling] = limit("ceilings", (), items=Ceiling)
    feed: str = dataclasses.field(default="free", metadata=STORED_IF_SET)
    max_port_voltage: float | None = dataclasses.field(default=None, metadata=STORED_IF_SET)
    max_vswr: float | None = limit("vswr", None)
    starts: int = dataclasses.field(default=1, metadata=STORED_IF_SET)
    seed: int = dataclasses.field(default=0, metadata=STORED_IF_SET)
    errors: Errors | None = dataclasses.field(
        default=None, metadata={**STORED_IF_SET, "table": Errors}
    )
    confidence: float = dataclasses.field(default=0.95, metadata=STORED_IF_SET)
    phase_bits: int | None = dataclasses.field(default=None, metadata=STORED_IF_SET)

    def __post_init__(self) -> None:
        for name, module in _limits_in_use(self):
            set_fields(self, **{name: module.checked(getattr(self, name))})
        set_fields(self, far_depth_db=checked_depth("far_depth_db", self.far_depth_db))
        set_fields(self, iterations=checks.integer("iterations", self.iterations, 1))
        set_fields(self, feed=checks.word("feed", self.feed, FEEDS))
        set_fields(self, starts=checks.integer("starts", self.starts, 1, 10**6))
        set_fields(self, seed=checks.integer("seed", self.seed, 0, 2**128))
        if self.max_port_voltage is not None:
            volts = checks.positive("max_port_voltage", self.max_port_voltage)
            set_fields(self, max_port_voltage=volts)
        set_fields(self, keep_far=checks.flag("keep_far", self.keep_far))
        if self.errors is not None:
            as_built.checked(self.errors)
        set_fields(self, confidence=as_built.checked_confidence(self.confidence))
        set_fields(self, phase_bits=checked_bits(self.phase_bits))


def _limits_in_use(options: Minimax) -> Iterator[tuple[str, ModuleType]]:
    """The name of each field that is a limit and is not turned off, and that limit's module."""
    for field in dataclasses.fields(options):
        is_off = field.default is None and getattr(options, field.name) is None
        if "limit" in field.metadata and not is_off:
            module = f".limits.{field.metadata['limit']}"
            yield field.name, importlib.import_module(module, __package__)


def constraints_of(problem: Problem, options: Minimax) -> list[Constraint]:
    """All those of a request, in the order of its fields, and then those that it implies."""
    constraints = [
        constraint
        for name, module in _limits_in_use(options)
        for constraint in module.constraints(problem, getattr(options, name))
    ]
    if options.ripple_db is None:
        constraints += ripple.of_shaped_levels(problem)
    if options.min_snr_db is None and len(problem.beams) > 1:
        constraints += implied.shares(problem)
    if has_shaped_beam(problem) and options.feed != "uniform":
        constraints.append(implied.Overshoot(problem))
    return constraints
