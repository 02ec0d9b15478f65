"""The paths of a link: between two arrays, or from one array to several users."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common import batch_shapes, checks
from .._common.batch_shapes import Shape
from .._common.fields import set_fields
from .._common.types import Complexes, Reals

# A cosine may pass 1 by this much, as one that was kept in single precision can.
COSINE_SLACK = 1e-6


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def _directions(name: str, value: ArrayLike, own: tuple[str, ...]) -> Reals:
    """Direction cosines, whose axes after the draws are named by ``own``."""
    array = checks.reals(name, value)
    if array.ndim <= len(own) or array.shape[-1] != 2 or 0 in array.shape[-1 - len(own) :]:
        raise ValueError(
            f"{name} must have shape (..., {', '.join(own)}, 2), the direction cosines (u, v) of "
            f"each of L paths, got {array.shape}"
        )
    if (largest := max(array.max(initial=0), -array.min(initial=0))) > 1 + COSINE_SLACK:
        raise ValueError(
            f"{name} must hold direction cosines, from -1 to 1, but has one of size {largest:g}; "
            "from angles, u = sin(theta)·cos(phi) and v = sin(theta)·sin(phi)"
        )
    return _frozen(array)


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


class _Draws:
    """What makes a `Channel` or `Users` a sequence along the first axis of its draws."""

    @property
    def shape(self) -> Shape:
        raise NotImplementedError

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
class Channel(_Draws):
    """The paths between two arrays, which give H = B_rᵀ·Σ·B_t. ``channel[:10]`` has ten draws.

    Attributes:
        departures: (..., L_t, 2), the direction cosines (u, v) in which the paths leave.
        arrivals: (..., L_r, 2), those toward where they come from, seen from the receiver.
        gains: Σ, as (..., L_r, L_t); or as its diagonal (..., L), if path l leaves in direction l
            and arrives from direction l.
        diagonal: Which of the two that is. It matters only for gains that end in (L, L), where
            both readings broadcast. They are then a matrix if they have at least as many axes as
            the directions, and else the diagonals of L draws.
    """

    departures: Reals
    arrivals: Reals
    gains: Complexes
    _: KW_ONLY
    diagonal: bool | None = None

    def __post_init__(self) -> None:
        departures = _directions("departures", self.departures, ("L",))
        arrivals = _directions("arrivals", self.arrivals, ("L",))
        gains = _frozen(checks.complexes("gains", self.gains))
        diagonal = _is_diagonal(departures.shape, arrivals.shape, gains.shape, self.diagonal)
        set_fields(self, departures=departures, arrivals=arrivals, gains=gains, diagonal=diagonal)
        self.shape  # noqa: B018  (raises unless the draws broadcast)

    @property
    def shape(self) -> Shape:
        """That of the draws."""
        return batch_shapes.of_batch(
            departures=self.departures.shape[:-2],
            arrivals=self.arrivals.shape[:-2],
            gains=self.gains.shape[: -1 if self.diagonal else -2],
        )

    def __getitem__(self, index: Any) -> "Channel":
        return Channel(
            self._picked(self.departures, 2, index),
            self._picked(self.arrivals, 2, index),
            self._picked(self.gains, 1 if self.diagonal else 2, index),
            diagonal=self.diagonal,
        )

    def __repr__(self) -> str:
        paths = f"{self.departures.shape[-2]} departures, {self.arrivals.shape[-2]} arrivals"
        return f"<Channel: {paths}, draws of shape {self.shape}>"


@dataclass(frozen=True, eq=False, repr=False)
class Users(_Draws):
    """The paths from one array to K users with one fixed antenna each. It is indexed as `Channel`.

    Attributes:
        departures: (..., K, L, 2), the direction cosines (u, v) in which each user's paths leave.
        gains: (..., K, L). A user with fewer paths has zeros for the rest.
    """

    departures: Reals
    gains: Complexes

    def __post_init__(self) -> None:
        departures = _directions("departures", self.departures, ("K", "L"))
        gains = _frozen(checks.complexes("gains", self.gains))
        batch_shapes.leading_axes("gains", gains.shape, departures.shape[-3:-1])
        set_fields(self, departures=departures, gains=gains)
        self.shape  # noqa: B018  (raises unless the draws broadcast)

    @property
    def shape(self) -> Shape:
        """That of the draws."""
        leading = {"departures": self.departures.shape[:-3], "gains": self.gains.shape[:-2]}
        return batch_shapes.of_batch(**leading)

    def __getitem__(self, index: Any) -> "Users":
        departures = self._picked(self.departures, 3, index)
        return Users(departures, self._picked(self.gains, 2, index))

    def __repr__(self) -> str:
        users, paths = self.gains.shape[-2:]
        return f"<Users: {users} users with {paths} paths each, draws of shape {self.shape}>"
