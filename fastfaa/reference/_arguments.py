"""The argument lists of the array functions, checked once for both backends."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import checks
from .._checks.conventions import SKEW_ALLOWED, SKEW_IGNORED
from .._checks.types import Complexes, Indices, Reals
from .._geometry.apertures import Aperture, checked_aperture, require_inside, require_room, shape_of
from .._runtime.machine import require_memory

SOLVERS = ("auto", "eigen")
# Rows compared with their columns at a time, so that the temporaries stay in cache.
_ROWS = 64


def distances(distance: ArrayLike) -> Reals:
    """Separations, in wavelengths."""
    return checks.non_negative("distance", distance, checks.FARTHEST)


def layout(positions: ArrayLike, bytes_per_pair: int) -> Reals:
    """Positions of which an N × N matrix will be made."""
    array = checks.points("positions", positions)
    require_memory(
        bytes_per_pair * len(array) ** 2, f"a matrix of {len(array):,} positions", "use fewer"
    )
    return array


def excitation(voltages: ArrayLike, currents: ArrayLike, count: int) -> tuple[Complexes, Complexes]:
    """A voltage and a current for each of ``count`` antennas."""
    v = checks.complexes("voltages", voltages, (count,))
    return v, checks.complexes("currents", currents, (count,))


def directions(
    u: ArrayLike, v: ArrayLike, factor: ArrayLike | None
) -> tuple[Reals, Reals, Complexes | None, tuple[int, ...]]:
    """Directions with an optional complex element factor: flat u, v and f, and their shape."""
    arrays: dict[str, NDArray[Any]] = {"u": checks.reals("u", u), "v": checks.reals("v", v)}
    if factor is not None:
        arrays["factor"] = checks.complexes("factor", factor)
    shape, (us, vs, *values) = checks.broadcast(**arrays)
    return us, vs, values[0] if values else None, shape


def weighted_directions(
    u: ArrayLike, v: ArrayLike, name: str, weights: ArrayLike
) -> tuple[Reals, Reals, Reals, tuple[int, ...]]:
    """Directions with a real, non-negative number each: u, v, those numbers, and the shape."""
    shape, (us, vs, values) = checks.broadcast(
        u=checks.reals("u", u), v=checks.reals("v", v), **{name: checks.non_negative(name, weights)}
    )
    return us, vs, values, shape


def require_response(samples: int, count: int, bytes_per_entry: int) -> None:
    """Refuse a response matrix that cannot fit in memory."""
    require_memory(
        bytes_per_entry * samples * count,
        f"the response of {count:,} positions in {samples:,} directions",
        "use fewer of either; far_field needs no such matrix",
    )


def phase_options(iterations: int, starts: int, seed: int) -> dict[str, int]:
    """The settings of phase retrieval."""
    iterations = checks.integer("iterations", iterations, 0)
    starts = checks.integer("starts", starts, 1)
    usual = "the defaults are 4 starts of 50 iterations"
    checks.require_few_rounds("starts x iterations", starts * max(iterations, 1), usual)
    seed = checks.integer("seed", seed, 0, 2**128)
    return {"iterations": iterations, "starts": starts, "seed": seed}


def _require_not_faint(name: str, array: Complexes, whole: str) -> None:
    if abs(array.flat[0]) >= checks.FAINTEST:  # the usual case, without a pass over a matrix
        return
    if 0 < (largest := np.abs(array).max()) < checks.FAINTEST:
        raise ValueError(
            f"{name} must be 0 or reach {checks.FAINTEST:g}, but its largest entry is "
            f"{largest:.3g}; scale the {whole} up"
        )


def system(
    gram: ArrayLike, correlation: ArrayLike, network: ArrayLike, regularization: object
) -> tuple[Complexes, Complexes, Complexes, float]:
    """A Hermitian Gram matrix, with a correlation and a network of the same order."""
    matrix = checks.complexes("gram", gram)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"gram must be a square matrix, got shape {matrix.shape}")
    vector = checks.complexes("correlation", correlation, matrix.shape[:1])
    coupling = checks.complexes("network", network, matrix.shape)
    _require_not_faint("correlation", vector, "fit")
    _require_not_faint("network", coupling, "impedances")
    diagonal = matrix.diagonal().real
    if diagonal.min() < 0:
        raise ValueError(f"gram must be A^H A, but its diagonal holds {diagonal.min():g}")
    skew = max(
        np.abs((matrix[k : k + _ROWS, k:] - matrix[k:, k : k + _ROWS].T.conj()).ravel()).max()
        for k in range(0, len(matrix), _ROWS)
    )
    if skew > SKEW_ALLOWED * diagonal.max():
        raise ValueError(
            f"gram must be Hermitian (A^H A), but differs from its adjoint by {skew:.3g}"
        )
    if skew > SKEW_IGNORED * diagonal.max():
        matrix = np.ascontiguousarray((matrix + matrix.T.conj()) / 2)
    return matrix, vector, coupling, checks.real("regularization", regularization, 0)


def support(indices: ArrayLike, size: int) -> Indices:
    """Distinct port indices."""
    values = checks.reals("support", indices)
    if values.ndim != 1 or np.asarray(indices).dtype == bool or (values % 1).any():
        raise ValueError(f"support must be a list of port indices, got {checks.show(indices)}")
    if values.size and not 0 <= values.min() <= values.max() < size:
        raise ValueError(f"support must lie in 0..{size - 1}, got {checks.show(indices)}")
    if len(np.unique(values)) < len(values):
        raise ValueError(f"support must not repeat a port, got {checks.show(indices)}")
    return values.astype(np.int64)


def new_port(port: object, chosen: Collection[int], size: int) -> int:
    """The index of a port that is not yet among those ``chosen``."""
    index = checks.integer("port", port, 0, size - 1)
    if index in chosen:
        raise ValueError(f"port {index} is already in the support")
    return index


def selection(
    size: int, count: int, positions: ArrayLike | None, min_spacing: float
) -> tuple[int, Reals, float]:
    """How many of ``size`` candidates to pick, where they are, and how far apart to keep them."""
    count = checks.integer("count", count, 0)
    if count > size:
        raise ValueError(f"count must be at most the {size} candidate ports, got {count}")
    spacing = checks.real("min_spacing", min_spacing, 0)
    if positions is None:
        if spacing:
            raise ValueError(f"min_spacing={spacing:g} needs the candidates' positions")
        return count, np.zeros((size, 2)), 0.0
    return count, checks.points("positions", positions, size), spacing


def repair(
    positions: ArrayLike,
    anchors: ArrayLike,
    aperture: object,
    min_spacing: object,
    max_travel: object,
) -> tuple[Reals, Reals, Aperture, float, float]:
    """A layout, its anchors, and the three limits."""
    points = checks.points("positions", positions)
    centres = checks.points("anchors", anchors, len(points))
    shape = shape_of(checked_aperture(aperture))
    spacing = checks.real("min_spacing", min_spacing, 0)
    travel = checks.real("max_travel", max_travel, 0, inf=True)
    require_inside("anchors", centres, shape)
    require_room(len(points), shape, spacing)
    return points, centres, shape, spacing, travel
