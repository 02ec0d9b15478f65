"""A change of variables under which deep nulls are no stiffer than the sidelobes.

A null 40 dB under the sidelobes is 10⁴ times as sensitive to the few patterns of current that
radiate into it, and the search would creep. So those patterns are shrunk. Deep sidelobes are
in turn far stiffer than a shaped beam's ripple, and can be shrunk likewise.
"""

import numpy as np

from ..._checks.types import Complexes, Reals
from .mask import PEAK, SampledMask

# Samples of each null that stand for it: its patterns are far fewer.
_MOST_SAMPLES = 300
# A pattern with a singular value under this would be shrunk by under 5 %, and is left alone.
_LEAST_STIFFNESS = 0.3
# The sidelobes' patterns are as many as the antennas, and take so many samples for each.
_SAMPLES_AN_ANTENNA = 6
# Their stiffness is this over their field ratio. From 0.1 to 1, flat tops ended within 0.05 dB.
_SIDELOBE_STIFFNESS = 0.3
# A field ratio under this counts as this, which keeps the map well within double precision.
_LEAST_SIDELOBE = 1e-8


class NullPreconditioner:
    """The Hermitian map from the search's variables to the currents, for one layout.

    It serves the mask's groups that have a depth, and the sidelobes if ``with_sidelobes``.
    ``sidelobe`` is the peak sidelobe's field ratio.
    """

    def __init__(
        self,
        mask: SampledMask,
        positions: Reals,
        phase_sign: int,
        sidelobe: float,
        with_sidelobes: bool = False,
    ) -> None:
        lobes = mask.groups[: PEAK + 1]
        highest_gain = max(lobe.directions.gains.max(initial=0) for lobe in lobes)
        rows = []
        for (cosines, gains), _, depth_db, _ in mask.groups:
            if depth_db is None:
                continue
            step = len(gains) // _MOST_SAMPLES + 1
            turns = phase_sign * cosines[:, ::step].T @ positions.T
            relative_gains = gains[::step] / highest_gain
            weights = sidelobe**2 * 10 ** (depth_db / 10) * relative_gains / turns.size
            rows.append(np.sqrt(weights)[:, None] * np.exp(2j * np.pi * turns))
        if with_sidelobes:
            cosines, gains = map(
                np.hstack, zip(*(lobe.directions for lobe in lobes[:PEAK]), strict=True)
            )
            step = len(gains) // (_SAMPLES_AN_ANTENNA * len(positions)) + 1
            turns = phase_sign * cosines[:, ::step].T @ positions.T
            weights = gains[::step] / highest_gain / len(turns)
            rows.append(np.sqrt(weights)[:, None] * np.exp(2j * np.pi * turns))
            rows = [
                max(_SIDELOBE_STIFFNESS / max(sidelobe, _LEAST_SIDELOBE), 1) * row for row in rows
            ]
        _, stiffness, patterns = np.linalg.svd(np.vstack(rows), full_matrices=False)
        is_stiff = stiffness > _LEAST_STIFFNESS
        self._patterns = patterns[is_stiff]
        self._adjoint = self._patterns.conj().T.copy()
        self._scales = (1 + stiffness[is_stiff] ** 2) ** -0.5

    def _scaled(self, vector: Complexes, scales: Reals) -> Complexes:
        return vector + self._adjoint @ ((scales - 1) * (self._patterns @ vector))

    def apply(self, variables: Complexes) -> Complexes:
        """The currents."""
        return self._scaled(variables, self._scales)

    def undo(self, currents: Complexes) -> Complexes:
        """The variables."""
        return self._scaled(currents, self._scales**-1)
