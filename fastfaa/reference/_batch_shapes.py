"""Which axes of an argument belong to a batch. It reads only shapes, as under JAX's ``jit``."""

import numpy as np

from .._checks import checks

Shape = tuple[int, ...]


def _with_leading_axes(own: Shape) -> str:
    return f"{own}, or (..., {', '.join(map(str, own))}) for a batch"


def antenna_count(positions: Shape) -> int:
    """N, of positions with the shape (..., N, 2)."""
    if len(positions) < 2 or positions[-1] != 2 or not positions[-2]:
        raise ValueError(
            "positions must have shape (N, 2), one row of x and y for each antenna, or (..., N, 2) "
            f"for a batch, got {positions}"
        )
    return positions[-2]


def leading_axes(name: str, shape: Shape, own: Shape) -> Shape:
    """The axes of an argument before those of one item, which must be ``own``."""
    split = len(shape) - len(own)
    if split < 0 or shape[split:] != own:
        raise ValueError(f"{name} must have shape {_with_leading_axes(own)}, got {shape}")
    return shape[:split]


def common(what: str, shapes: dict[str, Shape]) -> Shape:
    """The shape to which all of them broadcast."""
    distinct = set(shapes.values()) - {()}
    try:
        return np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"these {what} must broadcast together: {listed}") from None


def of_batch(**leading: Shape) -> Shape:
    """The shape of the batch, from each argument's leading axes."""
    return common("leading axes, which hold the batch,", leading)


def _fits(shape: Shape, batch: Shape) -> bool:
    """Whether it broadcasts to the batch, and leaves that as it is."""
    pairs = zip(reversed(shape), reversed(batch), strict=False)
    return len(shape) <= len(batch) and all(own in (1, whole) for own, whole in pairs)


def require_one_each(name: str, shape: Shape, batch: Shape) -> None:
    """A number may differ between the items, but makes no batch by itself."""
    if not _fits(shape, batch):
        each = f", or one for each item of the batch {batch}" if batch else ""
        raise ValueError(f"{name} must be one number{each}, got shape {shape}")


def _require_one_reading(directions: Shape, batch: Shape) -> None:
    for count in range(min(len(directions), len(batch)), 0, -1):
        leading = directions[:count]
        if _fits(leading, batch) and (max(leading) > 1 or leading == batch):
            raise ValueError(
                f"directions of shape {directions} can be read two ways beside a batch of shape "
                f"{batch}: pass direction_axes={len(directions) - count} if each item has its own, "
                f"or direction_axes={len(directions)} if all items share them"
            )


def split_directions(
    shapes: dict[str, Shape], batch: Shape, direction_axes: object
) -> tuple[Shape, Shape]:
    """The shape of the batch, which the directions may enlarge, and of one item's directions.

    ``shapes`` are those of u, v and what goes with them. Their last ``direction_axes`` axes hold an
    item's directions. With None all do, unless the first ones could be the batch's.
    """
    directions = common("shapes", shapes)
    if direction_axes is None:
        _require_one_reading(directions, batch)
        return batch, directions
    split = len(directions) - checks.integer("direction_axes", direction_axes, 0, len(directions))
    return of_batch(antennas=batch, directions=directions[:split]), directions[split:]
