"""A step of projected Adam: the running means, the cap, and the repair."""

import math

from .repair import FAILED, REPAIRED, Limits, repair
from .runtime.jit import Indices, Reals, strict_kernel
from .runtime.simd import at

# What `step` returns, unless the repair's list of pairs is too short.
MOVED, STAYED = 0, -1


@strict_kernel
def step(
    rule: tuple[float, float, float, float, float, float],
    first_sweeps: int,
    halvings: int,
    positions: Reals,
    gradient: Reals,
    mean: Reals,
    square: Reals,
    anchors: Reals,
    pieces: Reals,
    limits: Limits,
    scratch: Reals,
    cells: Indices,
    pairs: Indices,
    out: Reals,
) -> tuple[int, bool]:
    """out ← the repair of positions − rate·m/(√(s/weight) + ε), and the new means m and s.

    ``rule`` holds β₁, β₂, the rate, the weight, ε and the cap on any antenna's step. The step is
    halved up to ``halvings`` times, until its repair succeeds. ``limits`` holds the numbers that
    `kernels.repair.repair` takes, but the whole step may take ``first_sweeps``.

    Shapes:
        positions, gradient, mean, square, anchors: (N, 2).
        pieces, cells, pairs: as the repair takes them.
        scratch: (3, N, 2).
        out: (3, N, 2).

    Overwrites: out, scratch, cells and pairs.
    Returns: MOVED, STAYED, or how many rows ``pairs`` needs; and whether the step was halved.
    """
    beta1, beta2, rate, weight, epsilon, cap = rule
    before, slopes = at(positions, 0), at(gradient, 0)
    after, means, squares = at(out, (0, 0, 0)), at(out, (1, 0, 0)), at(out, (2, 0, 0))
    steps = at(scratch, (2, 0, 0))
    for k in range(positions.size):
        means[k] = beta1 * at(mean, 0)[k] + (1.0 - beta1) * slopes[k]
        squares[k] = beta2 * at(square, 0)[k] + (1.0 - beta2) * (slopes[k] * slopes[k])
        steps[k] = rate * means[k] / (math.sqrt(squares[k] / weight) + epsilon)
    longest = 0.0
    for k in range(0, positions.size, 2):
        longest = max(longest, math.hypot(steps[k], steps[k + 1]))
    share = cap / longest if longest > cap else 1.0

    lengths = limits[:7]
    usual_sweeps, travel_halvings = limits[7:]
    outcome = FAILED
    is_halved = False
    for _ in range(halvings + 1):
        for k in range(positions.size):
            after[k] = before[k] - steps[k] * share
        sweeps = usual_sweeps if is_halved else first_sweeps
        own: Limits = (*lengths, sweeps, travel_halvings)
        outcome = repair(out[0], anchors, pieces, *own, scratch[0], scratch[1], cells, pairs)
        if outcome != FAILED:
            break
        share *= 0.5
        is_halved = True
    if outcome != REPAIRED and outcome != FAILED:
        return outcome, is_halved
    has_moved = False
    for k in range(positions.size):
        if outcome == FAILED:
            after[k] = before[k]
        has_moved |= after[k] != before[k]
    return MOVED if has_moved else STAYED, is_halved
