"""Block selection: the rule of its rounds, for which each backend supplies solves and scores.

A round solves the currents of the support under the voltage budget, scores every candidate by how
far it would lower F, and takes the best ones that lie apart.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from .._checks.conventions import SPACING_SLACK
from .._checks.types import CurrentSolution, Indices, Mask, Reals, Tick

# The rounds that would place all antennas. In a sparse aperture, 16 left the refined F 7 % higher,
# and 32 left it the same.
_ROUNDS = 24
# The least distance between the ports of one round, in wavelengths, since closer ones mend the
# same error twice. From 1.1 to 1.6 the refined F is the same, and outside that it rises.
_SEPARATION = 1.5
# The widest step of a grid that has no grating lobe, in wavelengths.
_GRID_STEP = 0.5
# A grid serves down to this step. At 0.4 and at 0.3 it needed as much voltage as single picks.
_LEAST_GRID_STEP = 0.45
# The share of the antennas in a first block on that grid, where they would fill half of it or less
# and where they would fill it. The former gave the lowest refined F, and the latter brings F at the
# start down to the uniform array's.
_GRID_SHARES = {0.5: 0.3, 1.0: 0.75}
# That block must hold this share of the grid's scores. Above it, the block lowered the refined F by
# up to 18 %. Under it, it mostly raised it, by up to 10 %.
_LEAST_HELD = 0.95
# Scores closer than this share are tied. It stands well above the error of a dense solve.
_TIE = 1e-6
# The cap on the squared correlation of two ports' fields, which is 1 for a port with itself.
_MOST_OVERLAP = 0.99


class Ports(NamedTuple):
    """The lattice of candidate ports, with index ix·ny + iy, and what is to be chosen from it."""

    positions: Reals
    usable: Mask  # whether each is in the aperture
    shape: tuple[int, int]
    step: float
    n_antennas: int
    min_spacing: float


class Candidates(Protocol):
    """The solves and the scores of those ports."""

    def solve(self, support: Indices, earlier: CurrentSolution) -> CurrentSolution:
        """The currents under the budget. ``earlier`` has those of the support's first ports."""

    def scores(self, support: Indices, solution: CurrentSolution) -> Reals:
        """|s_c|²/d_c − μ·|w_c|² for each candidate c: about how far it would lower F.

        w_c = C_cS·i is the voltage that the support induces in it, which counts in the budget.
        s_c = a_cᴴr − μ·(C_Scᴴ·v_s + C_cc*·w_c) is the Lagrangian's slope in its current.
        d_c = G_cc/√(1 + Σ_s crowding_cs) + μ·|C_cc|² stands for the curvature there. In sparse
        apertures the refined F was 2 to 4 % higher without the root, and without the sum.
        """


def crowding(correlation: Reals) -> Reals:
    """ρ²/(1 − ρ²), for ρ = |G_cs|/G_cc. For one port s, G_cc/(1 + this) is the Schur complement."""
    overlap = np.minimum(correlation**2, _MOST_OVERLAP)
    return overlap / (1 - overlap)


def select_in_blocks(lattice: Ports, candidates: Candidates, tick: Tick) -> Indices:
    """A usable port for each antenna while any is free, in the order of their taking."""
    count = lattice.n_antennas
    block_size = math.ceil(count / _ROUNDS)
    taken = _Exclusion(lattice, lattice.min_spacing)
    support = np.empty(0, np.int64)
    solution = CurrentSolution(np.empty(0, complex), np.empty(0, complex), 0.0)
    while len(support) < count:
        tick("selecting ports", len(support), count)
        free = taken.free_ports()
        free = free[lattice.usable[free]]
        if not len(free):
            break
        if len(support):
            solution = candidates.solve(support, solution)
        scores = candidates.scores(support, solution)
        ranked = _ranked(scores, free)
        block = support[:0] if len(support) else _grid_block(lattice, scores, ranked)
        if not len(block):
            block = _separated_block(lattice, ranked, min(block_size, count - len(support)))
        taken.exclude_around(block)
        support = np.concatenate([support, block])
    return support


def _ranked(scores: Reals, ports: Indices) -> Indices:
    """The ports from the best score down. Of tied ones, the lowest index comes first."""
    order = ports[np.argsort(-scores[ports])]
    falling = scores[order]
    is_lower = -np.diff(falling, prepend=falling[:1]) > _TIE * np.abs(falling)
    rank = np.cumsum(is_lower)
    return np.sort(rank * len(scores) + order, kind="stable") % len(scores)


def _grid_block(lattice: Ports, scores: Reals, ranked: Indices) -> Indices:
    """The best ports of a half-wave grid, or none if they would not cover the strong currents.

    Those need the least voltage on a regular grid, which single picks never find.
    """
    stride = math.floor((_GRID_STEP + SPACING_SLACK) / lattice.step)
    least = max(_LEAST_GRID_STEP, lattice.min_spacing) - SPACING_SLACK
    if stride * lattice.step < least:
        return ranked[:0]
    ix, iy = np.divmod(ranked, lattice.shape[1])
    grid = ranked[(ix % stride == 0) & (iy % stride == 0)]
    filling = lattice.n_antennas / max(len(grid), 1)
    share = np.interp(filling, list(_GRID_SHARES), list(_GRID_SHARES.values()))
    block = grid[: int(share * lattice.n_antennas)]
    return block if scores[block].sum() >= _LEAST_HELD * scores[grid].sum() else block[:0]


def _separated_block(lattice: Ports, ranked: Indices, size: int) -> Indices:
    """The best ``size`` ports that lie apart, or fewer if even min_spacing leaves no more."""
    separation = _SEPARATION
    while True:
        block = _Exclusion(lattice, max(separation, lattice.min_spacing)).take(ranked, size)
        if len(block) == size or separation <= lattice.min_spacing:
            return block
        separation /= 2


class _Exclusion:
    """Which ports are still a given distance from all that were taken.

    Its cells are the lattice's with a rim, so that the disk around any port lies within them.
    """

    def __init__(self, lattice: Ports, distance: float) -> None:
        nx, ny = lattice.shape
        radius = (distance - SPACING_SLACK) / lattice.step
        rim_x, rim_y = (min(int(radius), n - 1) for n in (nx, ny))
        row = ny + 2 * rim_y
        dx, dy = np.ogrid[-rim_x : rim_x + 1, -rim_y : rim_y + 1]
        self._disk = (dx * row + dy)[np.hypot(dx, dy) < radius]
        self._cells = ((np.arange(nx)[:, None] + rim_x) * row + np.arange(ny) + rim_y).ravel()
        self._is_free = np.ones((nx + 2 * rim_x) * row, bool)

    def free_ports(self) -> Indices:
        """In the order of their indices."""
        return np.flatnonzero(self._is_free[self._cells])

    def exclude_around(self, ports: Indices) -> None:
        """Strike out these ports, and all that are too close to one."""
        self._is_free[self._cells[ports, None] + self._disk] = False

    def take(self, ranked: Indices, most: int) -> Indices:
        """Go down the ranking, and take each port that is still free."""
        places = []
        for place, cell in enumerate(self._cells[ranked].tolist()):
            if self._is_free[cell]:
                self._is_free[cell + self._disk] = False
                places.append(place)
                if len(places) == most:
                    break
        return ranked[places]
