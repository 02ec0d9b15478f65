"""A whole evaluation by the dense route in one call: the currents of a layout, F and its gradient.

For some hundred antennas, Python would take a fifth of the time between the kernels. This does only
what an iteration of Adam mostly needs: one thread, the tables, and one factor near the right μ.
Where that is not enough it gives up, and `DenseRoute` takes the same steps with all their ways out.

Each stage takes a tuple of the arrays that its engine owns.
"""

import math
from typing import Any

from numba import int64

from ..coupling import impedance
from ..dense import QUAD, inner
from ..fourier import grid, gridding, table
from ..runtime.jit import Complexes, Reals, kernel, stage
from ..runtime.simd import at
from . import cholesky, subspace
from .subspace import CORRELATION, CURRENTS, RESIDUAL, VOLTAGES

Arrays = tuple[Any, ...]

# What `evaluate` returns in place of μ.
GIVEN_UP = -1.0


@stage
def _fill_network(pairs: Arrays, positions: Reals, network: Complexes) -> float:
    """Return the least distance."""
    values, _, guide, diagonal, rows, _, nearest = pairs
    count = len(positions)
    for n in range(count + QUAD):
        rows[0, n] = complex(positions[min(n, count - 1), 0], positions[min(n, count - 1), 1])
    distances = at(nearest, 0)
    for k in range(nearest.size):
        distances[k] = math.inf
    impedance.matrix(int64(0), int64(1), values, guide, rows[0], diagonal, network, nearest)
    least = math.inf
    for k in range(nearest.size):
        least = min(least, distances[k])
    return least


@stage
def _add_coupling(pairs: Arrays, state: Complexes, multiplier: float, gradient: Reals) -> None:
    _, slopes, guide, _, rows, blocks, nearest = pairs
    for n in range(len(gradient)):
        rows[1, n] = state[VOLTAGES, n]
        rows[2, n] = state[CURRENTS, n]
    for block in range(len(blocks)):
        for n in range(blocks.shape[1]):
            blocks[block, n] = 0.0
    impedance.coupling(int64(0), int64(1), slopes, guide, rows, blocks, nearest)
    for block in range(len(blocks)):
        for n in range(len(gradient)):
            gradient[n, 0] += 2.0 * multiplier * blocks[block, n].real
            gradient[n, 1] += 2.0 * multiplier * blocks[block, n].imag


@stage
def _factorise(
    factor: Arrays, gram: Complexes, network: Complexes, order: int, ridge: float, shift: float
) -> float:
    """As `Factor.compute`. Return the scale of the matrix, which is NaN if it has no factor."""
    packed, normal, triangle, _ = factor
    level = abs(network[0, 0])
    panels = (int64(0), len(gram) // cholesky.PANEL)
    if shift:
        cholesky.pack(int64(0), int64(1), network, 1.0 / level, packed)
        cholesky.product(int64(0), int64(1), packed, order, normal)
    scale = 1.0 / (gram[0, 0].real + ridge + shift * level * level)
    weights = (scale, scale * ridge, scale * shift * level * level)
    block = (*panels, *panels)
    cholesky.factorise(int64(0), int64(1), gram, normal, *weights, order, *block, triangle)
    return (
        scale if 0.0 < triangle[len(triangle) - 1, cholesky.PANEL - 1].real < math.inf else math.nan
    )


@stage
def _solve(solver: Arrays, order: int, limit: float, ridge: float, shift: float) -> float:
    """As `Refiner.run`, with no second factor. Return μ, or GIVEN_UP."""
    gram, network, factor, refinement, rules = solver
    _, _, triangle, work = factor
    state, vectors, sums, projected = refinement
    least_ridge, tolerance, most_drift, most_steps = rules
    unit = abs(network[0, 0]) ** 2
    target = residual = math.sqrt(
        inner(at(state, (CORRELATION, 0)), at(state, (CORRELATION, 0)), order).real
    )
    scale = _factorise(factor, gram, network, order, ridge, shift)
    if not (ridge > least_ridge * gram[0, 0].real and target > 0.0 and scale > 0.0):
        return GIVEN_UP
    cholesky.solve(triangle, state[CORRELATION], 1.0 / target, work, vectors[0, 0])
    multiplier = shift
    for step in range(most_steps):
        subspace.products(int64(0), int64(1), gram, network, order, vectors, step, sums)
        multiplier, residual, norm = subspace.extend(
            sums, ridge, limit, multiplier, vectors, step, projected, state
        )
        residual, norm = math.sqrt(residual), math.sqrt(norm)
        is_near = shift / most_drift <= multiplier <= shift * most_drift
        if not ((is_near or step == 0) and multiplier >= 0.0 and 0.0 < norm < math.inf):
            break
        size = cholesky.solve(triangle, state[RESIDUAL], 1.0 / residual, work, vectors[0, step + 1])
        excess = max((ridge + shift * unit) / (ridge + multiplier * unit), 1.0)
        if size * residual * scale * excess <= tolerance * norm and residual <= tolerance * target:
            return multiplier
    return GIVEN_UP


@stage
def _onto_the_limit(state: Complexes, order: int, limit: float, multiplier: float) -> None:
    """As `on_the_limit`."""
    norm = math.sqrt(inner(at(state, (VOLTAGES, 0)), at(state, (VOLTAGES, 0)), order).real)
    if multiplier > 0.0 or norm > limit:
        for n in range(order):
            state[CURRENTS, n] *= limit / norm
            state[VOLTAGES, n] *= limit / norm


@stage
def _transform(sums: Arrays, source: Complexes, out: Complexes) -> None:
    waves, inputs, outputs = sums
    grid.transform(int64(0), int64(1), waves, inputs, outputs, source, out)


@stage
def _misfit(waves: Arrays, goal: Arrays, currents: Complexes) -> float:
    """As `GridWaves.misfit`, whose sums stay in the last array of ``waves``."""
    _, _, corners, weights, grids, sums, gathered = waves
    mesh, middle, values, middle_back = grids
    gain, wanted, _ = goal
    gridding.spread(corners, weights, currents, mesh)
    _transform(sums[0], mesh, middle)
    _transform(sums[1], middle, values)
    misfit = grid.misfit(gain, wanted, values)
    _transform(sums[2], values, middle_back)
    _transform(sums[3], middle_back, mesh)
    gridding.gather(corners, weights, mesh, gathered)
    return misfit


@kernel
def evaluate(
    work: Arrays, positions: Reals, guess: float, solution: Complexes, gradient: Reals
) -> tuple[float, float, float, float, float]:
    """Solve a layout from a ``guess`` at μ.

    Shapes:
        positions, gradient: (N, 2).
        solution: (2, N), for the currents and the voltages.

    Overwrites: solution, gradient, and the scratch in ``work``.
    Returns: μ or GIVEN_UP; the least distance; the misfit; ‖i‖²; and Re(bᴴi).
    """
    limit, ridge, points, pairs, gram_table, waves, goal, solver = work
    frame, stencil, corners, weights, _, _, gathered = waves
    gram, network, _, refinement, _ = solver
    state = refinement[0]
    order = len(positions)
    least = _fill_network(pairs, positions, network)
    for n in range(order):
        points[0, n], points[1, n] = positions[n, 0], positions[n, 1]
    if not gridding.locate(points, frame, stencil, corners, weights):
        return GIVEN_UP, least, 0.0, 0.0, 0.0
    gram_values, gram_stencil, scale_x, scale_y = gram_table
    table.gram(int64(0), int64(1), gram_values, gram_stencil, scale_x, scale_y, points, gram)
    gridding.gather(corners, weights, goal[2], gathered)
    for n in range(order):
        state[CORRELATION, n] = gathered[0, n].conjugate()

    multiplier = _solve(solver, order, limit, ridge, guess)
    if multiplier == GIVEN_UP:
        return GIVEN_UP, least, 0.0, 0.0, 0.0
    _onto_the_limit(state, order, limit, multiplier)
    for n in range(order):
        solution[0, n] = state[CURRENTS, n]
        solution[1, n] = state[VOLTAGES, n]

    misfit = _misfit(waves, goal, solution[0])
    for n in range(order):
        gradient[n, 0] = 2.0 * (gathered[1, n] * solution[0, n]).real
        gradient[n, 1] = 2.0 * (gathered[2, n] * solution[0, n]).real
    if multiplier > 0.0:
        _add_coupling(pairs, state, multiplier, gradient)
    currents = at(state, (CURRENTS, 0))
    power = inner(at(state, (CORRELATION, 0)), currents, order).real
    return multiplier, least, misfit, inner(currents, currents, order).real, power
