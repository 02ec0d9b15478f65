"""The paths of a link: between two arrays, or from one array to several users.

`random_channel` and `random_users` draw them as the literature on movable antennas does.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import checks
from .._checks.errors import warn_the_user
from .._checks.types import Complexes, Reals, Shape, set_fields
from .._runtime.machine import require_memory
from ..reference import _batches

# A cosine may pass 1 by this much, as one that was kept in single precision can.
COSINE_SLACK = 1e-6
# A unit vector's length may be off by this much, as when it was written with three decimals.
_LENGTH_SLACK = 1e-3
# The most that is held for each path while they are drawn.
_PATH_BYTES = 150.0


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def _require_cosines(name: str, cosines: Reals) -> None:
    if (largest := max(cosines.max(initial=0), -cosines.min(initial=0))) > 1 + COSINE_SLACK:
        raise ValueError(
            f"{name} must hold direction cosines, from -1 to 1, but has one of size {largest:g}; "
            "from angles, u = sin(theta)·cos(phi) and v = sin(theta)·sin(phi)"
        )


def _require_unit_vectors(name: str, vectors: Reals) -> None:
    """Or zeros, which pad a list of paths."""
    lengths = np.linalg.norm(vectors, axis=-1)
    wrong = lengths[(lengths > 0) & (np.abs(lengths - 1) > _LENGTH_SLACK)]
    if wrong.size:
        raise ValueError(
            f"{name} must hold unit vectors (u, v, w), but has one of length {wrong[0]:g}; divide "
            "each by its length"
        )


def _directions(name: str, value: ArrayLike, own: tuple[str, ...]) -> Reals:
    """(u, v, w) or (u, v), whose axes after the draws are named by ``own``."""
    array = checks.reals(name, value)
    shape, axes = array.shape, ", ".join(own)
    if len(shape) <= len(own) or shape[-1] not in (2, 3) or 0 in shape[-1 - len(own) :]:
        raise ValueError(
            f"{name} must have shape (..., {axes}, 2), the direction cosines (u, v) of each of L "
            f"paths, or (..., {axes}, 3), their unit vectors (u, v, w); got {shape}"
        )
    (_require_cosines if shape[-1] == 2 else _require_unit_vectors)(name, array)
    return _frozen(array)


def _require_silent_padding(name: str, directions: Reals, gains: Complexes) -> None:
    """The ``gains`` broadcast with the directions' paths."""
    if directions.shape[-1] == 3 and (~directions.any(axis=-1) & (gains != 0)).any():
        raise ValueError(
            f"{name} has (0, 0, 0), which is no direction, for a path whose gain is not 0"
        )


def _cross(first: Shape, second: Shape) -> bool:
    """Whether each is repeated along an axis of the other, and those two axes are equally long."""
    pairs = list(itertools.zip_longest(first[::-1], second[::-1], fillvalue=1))
    return any(a > 1 and b == 1 and (1, a) in pairs for a, b in pairs)


def warn_if_crossed(longer: tuple[str, Shape], shorter: tuple[str, Shape]) -> None:
    """Of two named shapes of draws that seem to count the same links on different axes.

    Shapes with as many axes as each other are taken to be meant as they stand.
    """
    (name, shape), (other, other_shape) = longer, shorter
    if len(shape) > len(other_shape) and _cross(shape, other_shape):
        warn_the_user(
            f"the draws of {name}, of shape {shape}, and those of {other}, {other_shape}, "
            f"broadcast to {np.broadcast_shapes(shape, other_shape)}, so each of one is paired "
            "with each of the other. If they are the same links, drop the axes of length 1. If you "
            "mean every pair, give both the same number of axes"
        )


def _can_broadcast(*shapes: Shape) -> bool:
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        return False
    return True


def _is_diagonal(departures: Shape, arrivals: Shape, gains: Shape, asked: bool | None) -> bool:
    """See `Channel`."""
    paths = arrivals[-2], departures[-2]
    fits_diagonal = paths[0] == paths[1] and gains[-1:] == paths[:1]
    fits_matrix = gains[-2:] == paths
    if asked is None and fits_diagonal and fits_matrix:
        draws = departures[:-2], arrivals[:-2]
        as_diagonal = _can_broadcast(*draws, gains[:-1])
        as_matrix = _can_broadcast(*draws, gains[:-2])
        has_fewer_axes = len(gains) < max(len(departures), len(arrivals))
        return has_fewer_axes if as_diagonal == as_matrix else as_diagonal
    is_diagonal = fits_diagonal if asked is None else bool(asked)
    if not (fits_diagonal if is_diagonal else fits_matrix):
        raise ValueError(
            f"gains must have shape (..., {paths[0]}, {paths[1]}), with a row for each arrival and "
            "a column for each departure, or (..., L) if each of L paths has one of both; "
            f"got {gains}" + (f" with diagonal={asked}" if asked is not None else "")
        )
    return is_diagonal


class _SequenceOfDraws:
    """What makes a `Channel` or `Users` a sequence along the first axis of its draws."""

    @property
    def _leading(self) -> dict[str, Shape]:
        """The axes of the draws in each array."""
        raise NotImplementedError

    @property
    def shape(self) -> Shape:
        """That of the draws."""
        return _batches.of_batch(**self._leading)

    def _check_draws(self) -> None:
        self.shape  # noqa: B018  (raises unless the draws broadcast)
        shapes = {shape: name for name, shape in reversed(self._leading.items())}
        for first, second in itertools.permutations(shapes, 2):
            warn_if_crossed((shapes[first], first), (shapes[second], second))

    def __getitem__(self, index: Any) -> Self:
        raise NotImplementedError

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single draw has no axis of draws")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    def _picked(self, array: NDArray[Any], own_axes: int, index: Any) -> NDArray[Any]:
        """Index the draws, and never the axes after them."""
        whole = np.broadcast_to(array, self.shape + array.shape[-own_axes:])
        np.broadcast_to(0, self.shape)[index]  # its IndexError speaks of the draws alone
        return whole[*(index if isinstance(index, tuple) else (index,)), *[slice(None)] * own_axes]


@dataclass(frozen=True, eq=False, repr=False)
class Channel(_SequenceOfDraws):
    """The paths between two arrays, which give H = B_rᵀ·Σ·B_t. ``channel[:10]`` has ten draws.

    Attributes:
        departures: (..., L_t, 3), the unit vectors (u, v, w) along which the paths leave, in the
            array's own axes; w < 0 is behind it. Or (..., L_t, 2), with (u, v) alone.
        arrivals: (..., L_r, 3 or 2), those toward where they come from, seen from the receiver.
        gains: Σ, as (..., L_r, L_t); or as its diagonal (..., L), if path l leaves in direction l
            and arrives from direction l.
        diagonal: Which of the two that is. It matters only for gains that end in (L, L), where
            both readings broadcast. They are then a matrix if they have at least as many axes as
            the directions, and else the diagonals of L draws.
        in_front: Whether directions with no w are known to have w ≥ 0. They are read so either
            way, but unless this is set, an element that differs behind gives a warning.
    """

    departures: Reals
    arrivals: Reals
    gains: Complexes
    _: KW_ONLY
    diagonal: bool | None = None
    in_front: bool = False

    def __post_init__(self) -> None:
        departures = _directions("departures", self.departures, ("L",))
        arrivals = _directions("arrivals", self.arrivals, ("L",))
        gains = _frozen(checks.complexes("gains", self.gains))
        diagonal = _is_diagonal(departures.shape, arrivals.shape, gains.shape, self.diagonal)
        set_fields(self, departures=departures, arrivals=arrivals, gains=gains, diagonal=diagonal)
        self._check_draws()
        leaving = departures if diagonal else departures[..., None, :, :]
        _require_silent_padding("departures", leaving, gains)
        _require_silent_padding("arrivals", arrivals if diagonal else arrivals[..., None, :], gains)

    @property
    def _leading(self) -> dict[str, Shape]:
        return {
            "departures": self.departures.shape[:-2],
            "arrivals": self.arrivals.shape[:-2],
            "gains": self.gains.shape[: -1 if self.diagonal else -2],
        }

    def __getitem__(self, index: Any) -> "Channel":
        return Channel(
            self._picked(self.departures, 2, index),
            self._picked(self.arrivals, 2, index),
            self._picked(self.gains, 1 if self.diagonal else 2, index),
            diagonal=self.diagonal,
            in_front=self.in_front,
        )

    def __repr__(self) -> str:
        paths = f"{self.departures.shape[-2]} departures, {self.arrivals.shape[-2]} arrivals"
        return f"<Channel: {paths}, draws of shape {self.shape}>"


@dataclass(frozen=True, eq=False, repr=False)
class Users(_SequenceOfDraws):
    """The paths from one array to K users with one fixed antenna each. It is indexed as `Channel`.

    Attributes:
        departures: (..., K, L, 3 or 2), the directions in which each user's paths leave.
        gains: (..., K, L). A user with fewer paths has zeros for the rest.
        in_front: As in `Channel`.
    """

    departures: Reals
    gains: Complexes
    _: KW_ONLY
    in_front: bool = False

    def __post_init__(self) -> None:
        departures = _directions("departures", self.departures, ("K", "L"))
        gains = _frozen(checks.complexes("gains", self.gains))
        _batches.leading_axes("gains", gains.shape, departures.shape[-3:-1])
        set_fields(self, departures=departures, gains=gains)
        self._check_draws()
        _require_silent_padding("departures", departures, gains)

    @property
    def _leading(self) -> dict[str, Shape]:
        return {"departures": self.departures.shape[:-3], "gains": self.gains.shape[:-2]}

    def __getitem__(self, index: Any) -> "Users":
        departures = self._picked(self.departures, 3, index)
        return Users(departures, self._picked(self.gains, 2, index), in_front=self.in_front)

    def __repr__(self) -> str:
        users, paths = self.gains.shape[-2:]
        return f"<Users: {users} users with {paths} paths each, draws of shape {self.shape}>"


def _checked_shape(draws: object, *own: int) -> Shape:
    lengths = draws if isinstance(draws, tuple | list) else (draws,)
    shape = (*(checks.integer("draws", length, 0) for length in lengths), *own)
    remedy = "draw fewer at a time, each lot with a seed of its own"
    count = max(math.prod(shape), own[-1])  # even no draw has a power for each path
    require_memory(_PATH_BYTES * count, f"a set of {count:,} paths", remedy)
    return shape


def _streams(seed: object) -> list[np.random.Generator]:
    """One for each quantity, so that a draw does not depend on how many follow it."""
    return np.random.default_rng(checks.integer("seed", seed, 0, 2**128)).spawn(3)


def _random_directions(random: np.random.Generator, shape: Shape) -> Reals:
    angles = random.uniform(0, np.pi, (*shape, 2))
    theta, phi = angles[..., 0], angles[..., 1]
    return np.stack([np.sin(theta) * np.cos(phi), np.cos(theta)], axis=-1)


def _random_gains(random: np.random.Generator, shape: Shape, first_path_share: object) -> Complexes:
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
    shape = _checked_shape(draws, checks.integer("paths", paths, 1))
    leaving, arriving, weighing = _streams(seed)
    gains = _random_gains(weighing, shape, first_path_share)
    departures, arrivals = _random_directions(leaving, shape), _random_directions(arriving, shape)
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
    shape = _checked_shape(
        draws, checks.integer("users", users, 1), checks.integer("paths", paths, 1)
    )
    leaving, _, weighing = _streams(seed)
    gains = _random_gains(weighing, shape, first_path_share)
    return Users(_random_directions(leaving, shape), gains, in_front=True)
