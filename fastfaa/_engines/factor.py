"""An approximate inverse of G + ρI + μCᴴC, for any μ, from one product CᴴC."""

import math
from typing import Any

from .._common.threads import IN_A_RUN, spread, worth_threads
from .._common.types import Complexes
from ..kernels import cholesky as kernels
from ..kernels.cholesky import GROUP, PANEL
from .buffers import aligned

# Nanoseconds for each row of a tile's product, in single precision.
_ROW_TIME = 5


class Factor:
    """The Cholesky factor in one precision, of matrices that the caller owns and refills.

    They are padded with zeros to whole panels. The factor is that of the scaled matrix, whose
    diagonal is near 1, so single precision neither overflows nor underflows.
    """

    def __init__(self, gram: Complexes, network: Complexes, order: int, dtype: type) -> None:
        self._gram = gram
        self._network = network
        self._order = order
        self._panels = panels = len(gram) // PANEL
        self._packed = aligned((len(gram) * panels, PANEL), dtype)
        self._normal, self._factor = aligned((2, 4 * panels * (panels + 1), PANEL), dtype)
        self._work = aligned((panels + 1, PANEL), dtype)
        self._has_product = False
        self.outdated = False
        self._level = 1.0
        self._scale = 1.0

    @property
    def arrays(self) -> tuple[Any, ...]:
        """For `kernels.evaluation`. After a use of them, `reset` must not keep the product."""
        return self._packed, self._normal, self._factor, self._work

    def reset(self, level: float, keep: bool = False) -> None:
        """Take in a new C, whose columns have about the norm ``level``.

        To ``keep`` the last CᴴC saves most of a factor's cost, and makes the factor `outdated`.
        """
        self._has_product = keep and self._has_product
        self.outdated = self._has_product
        self._level = level

    def compute(self, of_gram: float, ridge: float, shift: float, diagonal: float) -> bool:
        """Factor of_gram·G + ridge·I + shift·CᴴC, whose diagonal is about ``diagonal``.

        False if it is not positive definite in this precision.
        """
        n = self._order
        panels = self._panels
        if shift and not self._has_product:
            args = (self._network, 1 / self._level, self._packed)
            spread(kernels.pack, kernels.pack_parallel, n * n, *args)
            time = _ROW_TIME * n * panels**2 / 2
            spread(kernels.product, kernels.product_parallel, time, self._packed, n, self._normal)
            self._has_product = True
        self._scale = scale = 1 / diagonal
        weights = (scale * of_gram, scale * ridge, scale * shift * self._level**2)
        system = (self._gram, self._normal, weights, n)
        for first in range(0, panels, GROUP):
            rows = (first, min(first + GROUP, panels))
            time = IN_A_RUN * _ROW_TIME * PANEL * rows[1] * GROUP * (panels - rows[1])
            if worth_threads(time):
                # The block on the diagonal comes first: the rest of these rows depend on it.
                kernels.factorise(0, 1, *system, rows, rows, self._factor)
                rest = (*system, rows, (rows[1], panels), self._factor)
                spread(kernels.factorise, kernels.factorise_parallel, time, *rest)
            else:
                kernels.factorise(0, 1, *system, rows, (first, panels), self._factor)
        return 0 < self._factor.item(-1).real < math.inf

    def apply(self, source: Complexes, norm: float, out: Complexes) -> float:
        """out ← a multiple of the inverse times ``source``. Return the norm of that product."""
        return kernels.solve(self._factor, source, 1 / norm, self._work, out) * norm * self._scale
