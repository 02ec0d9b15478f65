"""The random channel of the literature on movable antennas."""

import math

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._runtime.memory import require_memory
from ..reference._batch_shapes import Shape
from ._channels import Channel, Users

# The most that is held for each path while they are drawn.
_PATH_BYTES = 150.0


def _shape(draws: object, *own: int) -> Shape:
    lengths = draws if isinstance(draws, tuple | list) else (draws,)
    shape = (*(checks.integer("draws", length, 0) for length in lengths), *own)
    remedy = "draw fewer at a time, each lot with a seed of its own"
    count = max(math.prod(shape), own[-1])  # even no draw has a power for each path
    require_memory(_PATH_BYTES * count, f"a set of {count:,} paths", remedy)
    return shape


def _streams(seed: object) -> list[np.random.Generator]:
    """One for each quantity, so that a draw does not depend on how many follow it."""
    return np.random.default_rng(checks.integer("seed", seed, 0, 2**128)).spawn(3)


def _directions(random: np.random.Generator, shape: Shape) -> Reals:
    angles = random.uniform(0, np.pi, (*shape, 2))
    theta, phi = angles[..., 0], angles[..., 1]
    return np.stack([np.sin(theta) * np.cos(phi), np.cos(theta)], axis=-1)


def _gains(random: np.random.Generator, shape: Shape, first_path_share: object) -> Complexes:
    paths = shape[-1]
    powers = np.full(paths, 1 / paths)
    if first_path_share is not None:
        share = checks.real("first_path_share", first_path_share, 0 if paths > 1 else 1, 1)
        powers[:] = (1 - share) / max(paths - 1, 1)
        powers[0] = share
    return random.normal(size=(*shape, 2)).view(complex)[..., 0] * np.sqrt(powers / 2)


def random_channel(
    draws: int | Shape, paths: int = 5, *, first_path_share: float | None = None, seed: int = 0
) -> Channel:
    """Draws with a diagonal Σ of circular Gaussian gains, whose mean powers sum to 1.

    Each direction is (u, v) = (sin a·cos b, cos a), with both angles uniform on [0, π], so all are
    in front of the array. This is not Jakes's model: antennas ½ λ apart along x have a correlation
    of 0.22, where his has −0.30. More draws from the same seed begin with the same ones.

    Args:
        draws: Their number, or their shape; () gives one with no axis.
        paths: L.
        first_path_share: Of the mean power; the others share the rest. None makes all equal.
        seed: Of the draws.
    """
    shape = _shape(draws, checks.integer("paths", paths, 1))
    leaving, arriving, weighing = _streams(seed)
    gains = _gains(weighing, shape, first_path_share)
    departures, arrivals = _directions(leaving, shape), _directions(arriving, shape)
    return Channel(departures, arrivals, gains, diagonal=True, in_front=True)


def random_users(
    draws: int | Shape,
    users: int,
    paths: int = 5,
    *,
    first_path_share: float | None = None,
    seed: int = 0,
) -> Users:
    """Draws of so many users, each with paths of its own as in `random_channel`."""
    shape = _shape(draws, checks.integer("users", users, 1), checks.integer("paths", paths, 1))
    leaving, _, weighing = _streams(seed)
    gains = _gains(weighing, shape, first_path_share)
    return Users(_directions(leaving, shape), gains, in_front=True)
