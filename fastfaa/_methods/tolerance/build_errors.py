"""What can go wrong in a built array, and seeded draws of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes, Mask, Reals, set_fields
from ..._model.design import Design

FAILURES = ("dead", "open")
# A position error is cut off at this many standard deviations, which one draw in 10⁹ passes.
MOST_DEVIATIONS = 6


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The arguments of `tolerance` that say what goes wrong."""

    position: float = 0.0
    amplitude_db: float = 0.0
    phase_degrees: float = 0.0
    phase_bits: int | None = None
    failure_rate: float = 0.0
    failure: str = "dead"

    def __post_init__(self) -> None:
        highest = {"position": 1, "amplitude_db": 40, "phase_degrees": 360, "failure_rate": 1}
        set_fields(
            self,
            **{
                name: checks.real(name, getattr(self, name), 0, top)
                for name, top in highest.items()
            },
            failure=checks.word("failure", self.failure, FAILURES),
        )
        if self.phase_bits is not None:
            set_fields(self, phase_bits=checks.integer("phase_bits", self.phase_bits, 1, 32))


class Draw(NamedTuple):
    """One array as it is built."""

    positions: Reals
    voltages: Complexes
    failed: Mask


def draws_of(design: Design, wrong: Errors, seed: int) -> Iterator[Draw]:
    """Without end. Each kind of error has a stream of its own."""
    shifts, gains, phases, failures = np.random.default_rng(seed).spawn(4)
    voltages = design.voltages
    count = len(voltages)
    if wrong.phase_bits:
        step = 2 * np.pi / 2**wrong.phase_bits
        voltages = np.abs(voltages) * np.exp(1j * step * np.rint(np.angle(voltages) / step))
    nepers = wrong.amplitude_db * np.log(10) / 20
    radians = 1j * np.radians(wrong.phase_degrees)
    while True:
        shift = shifts.standard_normal((count, 2)).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        factor = np.exp(
            nepers * gains.standard_normal(count) + radians * phases.standard_normal(count)
        )
        failed = failures.random(count) < wrong.failure_rate
        yield Draw(design.positions + wrong.position * shift, voltages * factor * ~failed, failed)
