"""What goes wrong when an array is built: random errors, and the steps of its phase shifters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Mask, Reals, set_fields

# A position error is cut off at this many standard deviations, which one draw in 10⁹ passes.
MOST_DEVIATIONS = 6
_HIGHEST = {"position": 1, "amplitude_db": 40, "phase_degrees": 360, "failure_rate": 1}


@dataclass(frozen=True)
class Errors:
    """The random errors of an array as it is built. They are normal, and independent.

    Attributes:
        position: The standard deviation of each antenna's x and of its y, in wavelengths.
        amplitude_db: That of each source voltage's amplitude.
        phase_degrees: That of its phase.
        failure_rate: The chance that an element has failed.
    """

    position: float = 0.0
    amplitude_db: float = 0.0
    phase_degrees: float = 0.0
    failure_rate: float = 0.0

    def __post_init__(self) -> None:
        for name, highest in _HIGHEST.items():
            set_fields(self, **{name: checks.real(name, getattr(self, name), 0, highest)})


def checked_errors(value: object) -> Errors:
    """``value`` itself, if it is one."""
    if not isinstance(value, Errors):
        example = "Errors(position=0.01, amplitude_db=0.3, phase_degrees=3)"
        raise ValueError(f"errors must be like fastfaa.{example}, got {checks.show(value)}")
    return value


def _of_the_logarithm(errors: Errors) -> tuple[float, float]:
    """The standard deviations of a source voltage's logarithm: in nepers, and in radians."""
    return errors.amplitude_db * math.log(10) / 20, math.radians(errors.phase_degrees)


def source_variance(errors: Errors) -> float:
    """Of a source voltage over its mean, to first order. A failed element's source is dead."""
    rate = errors.failure_rate
    of_failures = rate / (1 - rate) if rate < 1 else math.inf
    return math.hypot(*_of_the_logarithm(errors)) ** 2 + of_failures


def relative_error(errors: Errors) -> float:
    """The RMS error of a lone antenna's field toward the horizon, as a share of that field."""
    return math.sqrt(source_variance(errors) + (2 * math.pi * errors.position) ** 2)


class Draw(NamedTuple):
    """One array as it is built."""

    positions: Reals
    voltages: Complexes
    failed: Mask


def draws_of(
    positions: Reals, voltages: Complexes, errors: Errors, seed: int, ratio: float = 1.0
) -> Iterator[Draw]:
    """Without end, at ``ratio`` times the centre frequency. Each error has a stream of its own."""
    shifts, gains, phases, failures = np.random.default_rng(seed).spawn(4)
    count = len(voltages)
    nepers, radians = _of_the_logarithm(errors)
    while True:
        shift = shifts.standard_normal((count, 2)).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        factor = np.exp(
            nepers * gains.standard_normal(count) + 1j * radians * phases.standard_normal(count)
        )
        failed = failures.random(count) < errors.failure_rate
        yield Draw(positions + ratio * errors.position * shift, voltages * factor * ~failed, failed)


def checked_bits(value: object) -> int | None:
    """Of a phase shifter, or None."""
    return None if value is None else checks.integer("phase_bits", value, 1, 32)


def nearest_steps(voltages: Complexes, bits: int) -> Complexes:
    """The unit phasor nearest to each that a phase shifter of so many bits can give."""
    step = 2 * np.pi / 2**bits
    return np.exp(1j * step * np.rint(np.angle(voltages) / step))


def on_steps(voltages: Complexes, bits: int | None) -> Complexes:
    """With each phase rounded, unless ``bits`` is None."""
    return voltages if bits is None else np.abs(voltages) * nearest_steps(voltages, bits)
