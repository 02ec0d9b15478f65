"""Seeded perturbations of a problem's beams."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.types import set_fields
from .._model.problem import Beam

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
