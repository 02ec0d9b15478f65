"""The coupling-aware OMP."""

import math

import numpy as np

from .._checks import errors
from .._checks.conventions import ENERGY_FLOOR, SINGULAR, SPACING_SLACK, TIE
from .._checks.types import Complexes, Indices, Mask, Reals, Tick
from .._runtime.threads import IN_A_RUN, in_parallel
from ..kernels.buffers import aligned, padded
from ..kernels.dense import QUAD
from ..kernels.selection import pursuit as kernels
from ..kernels.selection import sums
from ..kernels.selection.pursuit import OVERLAP
from ..kernels.selection.sums import direct
from .rows import ENTRY_TIME, Rows, convolution_time, dense_rows, direct_picks, plan

# Picks that there is room for at first. The room doubles whenever it is full.
_FIRST_ROOM = 32


def select(
    rows: Rows,
    correlation: Complexes,
    count: int,
    ridge: float,
    positions: Reals,
    spacing: float,
    tick: Tick,
    usable: Mask | None = None,
) -> Indices:
    """`select_ports` on checked arguments, which gives fewer ports if no more are free.

    It picks only the ``usable`` ones. The loop stays in Python, where Ctrl-C is heard.
    """
    omp = Pursuit(rows, correlation, count, ridge)
    candidates = first_candidates(rows, positions)
    if usable is not None:
        candidates[kernels.SCORE, rows.slots[~usable]] = -1
    energy = 0.0
    reach = max(spacing - SPACING_SLACK, 0.0)
    for k in range(count):
        tick("selecting ports", k, count)
        kernels.update_scores(omp.sums, omp.correlation, ridge, energy, candidates)
        slot = kernels.pick(TIE, reach, candidates)
        if slot < 0:
            count = k
            break
        energy = omp.add(slot, k, last=k + 1 == count)
    return np.searchsorted(rows.slots, omp.ports[kernels.SLOTS, :count]).astype(np.int64)


class Pursuit:
    """The support so far, with the triangles and the sums that its kernels describe."""

    def __init__(self, rows: Rows, correlation: Complexes, count: int, ridge: float) -> None:
        size = padded(count, QUAD)
        slots = QUAD * len(rows.blocks)
        self._rows = rows
        self._ridge = ridge
        self._symmetric = rows.lattice is not None
        self.correlation = np.zeros(slots, complex)
        self.sums = aligned((5, slots))
        self._places = np.zeros((3, slots), np.int64)
        self.ports = np.zeros((3, size), np.int64)
        self.correlation[rows.slots] = correlation
        self._places[:, rows.slots] = rows.slots, rows.offsets, rows.origins
        self._vectors = vectors = aligned((kernels.VECTORS, size))
        self._triangles = t = aligned((2 if self._symmetric else 3, size * (size + QUAD) // 2))
        self._inverse = (t[0], t[0] if self._symmetric else t[2])
        self._factor = t[1]
        self._direct = direct_picks(rows, count)
        self._network = aligned((padded(self._direct, QUAD),) * 2)
        self._origins = self.ports[kernels.ORIGINS]
        self._over_gram = rows.blocks, vectors[:OVERLAP], self.sums[:OVERLAP]
        self._over_network = rows.blocks, vectors[OVERLAP:], self.sums[OVERLAP:]
        if rows.lattice and self._direct < count:
            self._plan = plan(rows, rows.lattice)
            self._fft_time = convolution_time(rows.lattice)

    def take_over(self, smaller: "Pursuit") -> None:
        """Go on from a pursuit of the same dense rows, which had room for fewer picks."""
        self.sums[:] = smaller.sums
        for own, earlier in (
            (self.ports, smaller.ports),
            (self._vectors, smaller._vectors),
            (self._triangles, smaller._triangles),
            (self._network, smaller._network),
        ):
            own[: earlier.shape[0], : earlier.shape[1]] = earlier

    def add(self, slot: int, k: int, last: bool) -> float:
        """Take ``slot`` as pick k, form the sums for the next, and return its ‖q_s‖²."""
        rows = self._rows
        ports = self.ports
        network = self._network
        vectors = self._vectors
        kernels.border(rows.network, self._places, slot, k, ports, network, vectors)
        if k >= self._direct and not last:
            return self._by_fft(k)
        if not kernels.grow_network(k, SINGULAR, self._symmetric, *self._inverse, vectors):
            raise errors.singular_network()
        if last:
            return 0.0
        fit = (self.correlation, self._ridge, network, self._factor, vectors)
        if not kernels.grow_fit(rows.gram, ports, k, *fit):
            raise errors.indefinite_gram()
        time = IN_A_RUN * ENTRY_TIME * k * len(self.correlation)
        chosen = (self._origins, k + 1)
        in_parallel(direct, 2 * time, rows.gram, *chosen, *self._over_gram)
        energy = kernels.overlap_weights(self.sums, ports, k, *self._inverse, vectors)
        in_parallel(direct, 3 * time, rows.network, *chosen, *self._over_network)
        return energy

    def _by_fft(self, k: int) -> float:
        outcomes = np.empty(2)
        time = IN_A_RUN * (7 * self._fft_time + k * k)
        system = (self._rows.gram, self.ports, k, self.correlation, self._ridge, SINGULAR)
        state = (self._network, self._triangles, self._vectors, self.sums, outcomes)
        in_parallel(sums.step, time, *self._plan, *system, *state)
        if math.isnan(outcomes[0]):
            raise errors.singular_network()
        if math.isnan(outcomes[1]):
            raise errors.indefinite_gram()
        return float(outcomes[0])


def first_candidates(rows: Rows, positions: Reals) -> Reals:
    """The kernels' ``candidates`` before the first pick. Slots that hold no port are not free."""
    table = np.zeros((5, QUAD * len(rows.blocks)))
    table[kernels.SCORE] = -1
    diagonal = rows.gram[rows.origins + rows.offsets].real
    table[:, rows.slots] = [diagonal, ENERGY_FLOOR * diagonal, 0 * diagonal, *positions.T]
    return table


class Selector:
    """OMP's scores after each port that the caller adds. After an error in `add` it is useless."""

    def __init__(
        self, gram: Complexes, correlation: Complexes, network: Complexes, ridge: float
    ) -> None:
        self._rows = dense_rows(gram, network)
        self._correlation = correlation
        self._ridge = ridge
        self._count = 0
        self._room = min(_FIRST_ROOM, len(correlation))
        self._pursuit = Pursuit(self._rows, correlation, self._room, ridge)
        self._candidates = first_candidates(self._rows, np.zeros((len(correlation), 2)))
        self._update_scores(0.0)

    def scores(self) -> Reals:
        """A new array."""
        squares = self._candidates[kernels.SCORE].take(self._rows.slots)
        return np.sqrt(np.maximum(squares, 0.0))

    def add(self, port: int) -> None:
        """A port that is not yet in the support."""
        if self._count == self._room:
            self._double_the_room()
        slot = self._rows.slots.item(port)
        energy = self._pursuit.add(slot, self._count, last=False)
        self._candidates[kernels.SCORE, slot] = -1
        self._update_scores(energy)
        self._count += 1

    def _update_scores(self, energy: float) -> None:
        pursuit = self._pursuit
        kernels.update_scores(
            pursuit.sums, pursuit.correlation, self._ridge, energy, self._candidates
        )

    def _double_the_room(self) -> None:
        self._room = min(2 * self._room, len(self._correlation))
        larger = Pursuit(self._rows, self._correlation, self._room, self._ridge)
        larger.take_over(self._pursuit)
        self._pursuit = larger
