"""What became of each limit of a request."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """One limit of a `Minimax` request, as checked between the samples that it was optimised on.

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
        reached = f"{self.reached_db:.2f} dB" if math.isfinite(self.reached_db) else "unbounded"
        text = f"{self.name} is {reached} against the {self.wanted_db:.4g} dB asked"
        return text if self.met else f"{text}, missed by {max(-self.margin_db, 0.01):.2f} dB"


def missed(limits: Sequence[Limit]) -> str:
    """The limits that are not met, in words. It is empty if all are."""
    return "; ".join(str(limit) for limit in limits if not limit.met)
