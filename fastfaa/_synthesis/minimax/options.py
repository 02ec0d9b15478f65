"""What is asked of a minimax design, and what became of each limit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ... import _checks as checks
from ..problem import Beam, set_fields

# Below this the field's rounding shows, and above it powers leave the range of a float.
_MOST_DB = 120.0


@dataclass(frozen=True)
class Null:
    """A region that must lie ``depth_db`` under the pattern's peak. Angles are as for a `Beam`.

    Half widths of 0 give a single direction.
    """

    theta: float
    phi: float
    depth_db: float
    half_width_theta: float = 2.0
    half_width_phi: float = 2.0

    def __post_init__(self) -> None:
        centre = Beam(self.theta, self.phi)
        set_fields(
            self, theta=centre.theta, phi=centre.phi, depth_db=_depth("depth_db", self.depth_db)
        )
        for name in ("half_width_theta", "half_width_phi"):
            set_fields(self, **{name: checks.real(name, getattr(self, name), 0, inf=True)})


def _depth(name: str, value: object) -> float:
    if (depth := checks.real(name, value, high=_MOST_DB)) < 0:
        raise ValueError(
            f"{name} must count downward, so write {-depth:g} for a level of {depth:g} dB"
        )
    return depth


@dataclass(frozen=True)
class Minimax:
    """Ask for the lowest peak sidelobe that these limits allow, with the whole voltage budget.

    Attributes:
        min_snr_db: The least SNR of the strongest beam. Each other beam's is lower by its
            amplitude's share of that beam's, in dB.
        far_depth_db: How far the far sidelobes must lie under the peak sidelobe.
        nulls: Any number of `Null`.
        ripple_db: The most by which the level may vary over each beam's flat top, or None.
        keep_far: With a ``far_depth_db``, go deeper than that where the far sidelobes would else
            end above those of the paper's method, as long as the PSLL stays under that method's.
            False gives the lowest PSLL for the depth alone.
        iterations: The most steps of the search, all its stages together.
    """

    min_snr_db: float
    far_depth_db: float = 0.0
    nulls: Sequence[Null] = ()
    ripple_db: float | None = None
    _: KW_ONLY
    keep_far: bool = True
    iterations: int = 4000

    def __post_init__(self) -> None:
        set_fields(
            self,
            min_snr_db=checks.real("min_snr_db", self.min_snr_db, -_MOST_DB, 2 * _MOST_DB),
            far_depth_db=_depth("far_depth_db", self.far_depth_db),
            nulls=_nulls(self.nulls),
            iterations=checks.integer("iterations", self.iterations, 1),
        )
        if not isinstance(self.keep_far, bool):
            raise ValueError(f"keep_far must be True or False, got {checks.show(self.keep_far)}")
        if self.ripple_db is not None:
            set_fields(self, ripple_db=checks.real("ripple_db", self.ripple_db, 1e-3, _MOST_DB))


def _nulls(value: Any) -> tuple[Null, ...]:
    nulls = tuple(value) if isinstance(value, Iterable) else (value,)
    if not all(isinstance(null, Null) for null in nulls):
        raise ValueError(
            f"nulls must be a list of Null(theta, phi, depth_db), got {checks.show(value)}"
        )
    return nulls


@dataclass(frozen=True)
class Limit:
    """One limit of a `Minimax` request, as judged between the samples that it was optimised on.

    Attributes:
        name: Such as "SNR of beams[0]" or "depth of nulls[1]".
        wanted_db, reached_db: The request, and the design's own figure.
        margin_db: By how much it is met; negative if it is not.
    """

    name: str
    wanted_db: float
    reached_db: float
    margin_db: float

    @property
    def met(self) -> bool:
        """Whether the design keeps the limit."""
        return self.margin_db >= 0

    def __str__(self) -> str:
        missed = "" if self.met else f", missed by {max(-self.margin_db, 0.01):.2f} dB"
        reached = f"{self.reached_db:.2f} dB" if math.isfinite(self.reached_db) else "unbounded"
        return f"{self.name} is {reached} against the {self.wanted_db:.4g} dB asked{missed}"


def missed(limits: Sequence[Limit]) -> str:
    """The limits that are not met, in words. It is empty if all are."""
    return "; ".join(str(limit) for limit in limits if not limit.met)
