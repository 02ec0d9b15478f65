"""The layouts, directions, matrices and problems that the cases work on. All are seeded."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fastfaa

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
# The work that is timed.
Call = Callable[[], Any]
# How good a result is, by the names "F", "PSLL" and "shortfall". Lower is better.
Figures = dict[str, float]

# ρ_z + r_loss + z_s of the paper's problem, in ohms.
LOADING = 51.05
# Up to this many antennas, the default solver is the dense one.
_DENSE_BY_DEFAULT = 1024


def api(backend: str) -> Any:
    """The module that has a backend's functions."""
    return fastfaa if backend == "numba" else fastfaa.reference


def aperture(count: int) -> float:
    """The side of `Problem.paper` with ``count`` antennas."""
    return (math.isqrt(count) - 1) / 2


def square(count: int, pitch: float) -> Reals:
    """A square lattice of ``count`` points."""
    return pitch * np.column_stack(np.divmod(np.arange(count), math.isqrt(count))).astype(float)


def off_grid(count: int) -> Reals:
    """Antennas in the aperture of their `Problem.paper`, each up to 0.12 off the uniform grid."""
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, (count, 2))
    return np.clip(square(count, 0.5) + shifts, 0, aperture(count))


def currents(count: int) -> Complexes:
    """Unit currents with scattered phases."""
    return np.exp(2j * np.pi * np.random.default_rng(1).random(count))


def design_axis(count: int) -> Reals:
    """An axis of the design grid of `Problem.paper` with ``count`` antennas."""
    return np.linspace(-1, 1, 2 * math.ceil(10 * (math.isqrt(count) - 1) / 3) + 1)


def directions(count: int) -> tuple[Reals, Reals]:
    """u and v on the visible part of that grid."""
    u, v = np.meshgrid(design_axis(count), design_axis(count), indexing="ij")
    visible = np.hypot(u, v) <= 1
    return u[visible], v[visible]


def beam(u: Reals, v: Reals) -> Reals:
    """The amplitude of one conical beam."""
    return np.maximum(1 - np.hypot(u - 0.6, v - 0.3) / 0.15, 0)


def system(positions: Reals, count: int) -> tuple[Complexes, Complexes, Complexes]:
    """The Gram matrix, correlation and network of that beam, on the grid of ``count`` antennas."""
    u, v = directions(count)
    amplitude = beam(u, v)
    lit = amplitude > 0
    x, y = (positions.mean(axis=0) - positions).T
    correlation = fastfaa.far_field(np.column_stack([u[lit], v[lit]]), amplitude[lit], x, y)
    gram = fastfaa.gram_matrix(positions, u, v, 1)
    return gram, correlation, fastfaa.impedance_matrix(positions, LOADING)


def limited_system(count: int) -> tuple[Complexes, Complexes, Complexes, float]:
    """The arguments of `solve_currents`, with half the voltage that the fit would like."""
    matrices = system(off_grid(count), count)
    unlimited = fastfaa.solve_currents(*matrices, np.inf)
    return *matrices, float(np.linalg.norm(unlimited.voltages)) / 2


def dense_route(count: int) -> dict[str, Any]:
    """The fields that hold a problem to the dense route. A commit with no ``solver`` needs none."""
    has_choice = count > _DENSE_BY_DEFAULT and hasattr(fastfaa.Problem, "solver")
    return {"solver": "dense"} if has_choice else {}


def problem(count: int, **changes: Any) -> fastfaa.Problem:
    """`Problem.paper` with ``count`` antennas."""
    return fastfaa.Problem.paper(math.isqrt(count), **changes)


def limited_problem(count: int, **changes: Any) -> fastfaa.Problem:
    """That problem, with a lower budget only if its own would not bind on `off_grid`."""
    usual = problem(count, **changes)
    solved = fastfaa.design(usual, "omp", start=off_grid(count))
    if solved.multiplier > 0:
        return usual
    return problem(count, max_voltage=np.linalg.norm(solved.voltages) / 2, **changes)
