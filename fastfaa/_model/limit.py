"""What became of each limit of a request."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from .._checks.types import STORED_IF_SET

UNITS = ("dB", "V", "VSWR")


@dataclass(frozen=True)
class Limit:
    """One limit of a `Minimax` request, as checked between the samples that it was optimised on.

    Attributes:
        name: Such as "SNR of beams[0]" or "depth of nulls[1]".
        wanted_db, reached_db: The request, and the design's own figure.
        margin_db: By how much it is met; negative if it is not.
        unit: That of `wanted` and `reached`: "dB", "V" or "VSWR". In dB, a voltage is taken over
            1 V, and a VSWR as the reflection |Γ|, which is above 0 dB if a port sends power back.
    """

    name: str
    wanted_db: float
    reached_db: float
    margin_db: float
    unit: str = field(default="dB", metadata=STORED_IF_SET)

    def _in_unit(self, level_db: float) -> float:
        if self.unit == "dB":
            return level_db
        ratio = 10 ** (level_db / 20)
        if self.unit == "V":
            return ratio
        return (1 + ratio) / (1 - ratio) if ratio < 1 else math.inf

    @property
    def wanted(self) -> float:
        """The request, in its `unit`."""
        return self._in_unit(self.wanted_db)

    @property
    def reached(self) -> float:
        """The design's own figure, in that unit."""
        return self._in_unit(self.reached_db)

    @property
    def met(self) -> bool:
        """Whether the design keeps the limit."""
        return self.margin_db >= 0

    def __str__(self) -> str:
        unit = "" if self.unit == "VSWR" else f" {self.unit}"
        reached = f"{self.reached:.2f}{unit}" if math.isfinite(self.reached) else "unbounded"
        text = f"{self.name} is {reached} against the {self.wanted:.4g}{unit} asked"
        if self.met:
            return text
        if self.unit != "dB":
            return f"{text}, missed"
        return f"{text}, missed by {max(-self.margin_db, 0.01):.2f} dB"


def missed(limits: Sequence[Limit]) -> str:
    """The limits that are not met, in words. It is empty if all are."""
    return "; ".join(str(limit) for limit in limits if not limit.met)
