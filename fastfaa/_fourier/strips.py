"""The order in which the matrix-free route takes the antennas: strip after strip, in blocks.

Antennas that follow each other are then close, so the mesh stays in the cache. And each block has
its earlier neighbours on one side, which preconditions better than a random order does.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.types import Indices, Reals
from ..kernels.currents.sparse_inverse import BLOCK


class StripOrder:
    """Strips along the layout's longer side, of equal counts, and as wide as a square block.

    Attributes:
        order: The antennas, as they are taken.
        positions: In that order.
    """

    def __init__(self, positions: Reals) -> None:
        count = len(positions)
        spans = np.ptp(positions, axis=0)
        self._along = int(spans[1] >= spans[0])
        blocks = -(-count // BLOCK)
        strips = max(round(math.sqrt(blocks * spans.min() / max(spans.max(), 1e-300))), 1)
        self._starts = np.minimum(BLOCK * (blocks * np.arange(strips + 1) // strips), count)
        across = np.argsort(positions[:, 1 - self._along], kind="stable")
        self.order: Indices = np.concatenate(
            [
                strip[np.argsort(positions[strip, self._along], kind="stable")]
                for strip in np.split(across, self._starts[1:-1])
            ]
        )
        self.positions: Reals = positions[self.order]

    def restored(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values in the sweep's order, put back into the layout's."""
        out = np.empty(values.shape, values.dtype)
        out[self.order] = values
        return out

    def _candidates(self, strip: int, firsts: Indices, middles: Reals, wanted: int) -> Indices:
        """Earlier antennas around some blocks of one strip, or N where there is none."""
        depth = math.ceil(math.sqrt(wanted / BLOCK))  # strips that a half disk of them crosses
        ranges = [(firsts - wanted, wanted, strip)]
        for earlier in range(max(strip - depth, 0), strip):
            low, high = self._starts[earlier : earlier + 2]
            abreast = low + np.searchsorted(self.positions[low:high, self._along], middles)
            reach = BLOCK * depth
            ranges.append(
                (np.clip(abreast - reach, low, max(high - 2 * reach, low)), 2 * reach, earlier)
            )
        parts = []
        for begins, length, within in ranges:
            indices = begins[:, None] + np.arange(length)
            inside = (indices >= self._starts[within]) & (indices < self._starts[within + 1])
            parts.append(np.where(inside, indices, len(self.order)))
        return np.hstack(parts)

    def patches(self, size: int) -> Indices:
        """For each block, the nearest earlier antennas and then its own: (blocks, size).

        An empty place holds N.
        """
        count = len(self.order)
        wanted = size - BLOCK
        points = np.append(self.positions.view(complex)[:, 0], np.inf)
        out = np.empty((-(-count // BLOCK), size), np.int64)
        out[:, wanted:] = np.minimum(np.arange(len(out) * BLOCK), count).reshape(-1, BLOCK)
        firsts = np.arange(0, count, BLOCK)
        middles = np.add.reduceat(points[:-1], firsts) / np.diff(firsts, append=count)
        along = middles.imag if self._along else middles.real
        for strip in range(len(self._starts) - 1):
            own = slice(self._starts[strip] // BLOCK, -(-self._starts[strip + 1] // BLOCK))
            candidates = self._candidates(strip, firsts[own], along[own], wanted)
            steps = points[candidates] - middles[own, None]
            nearest = np.argpartition(steps.real**2 + steps.imag**2, wanted - 1)[:, :wanted]
            out[own, :wanted] = np.sort(np.take_along_axis(candidates, nearest, 1))
        return out
