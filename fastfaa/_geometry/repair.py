"""Repair of the aperture, travel and spacing limits, alone or in a step of projected Adam."""

import numpy as np

from .._checks.conventions import MAX_SWEEPS, SPACING_SLACK, STEP_HALVINGS, TRAVEL_HALVINGS
from .._checks.types import Indices, Reals, Step, StepRule
from ..kernels.geometry import repair as kernels
from .apertures import Aperture, bounds_of
from .outline import Outline

# Left, bottom, width and height.
Box = tuple[float, float, float, float]
_NO_PIECES = np.empty((0, 8))
# Pairs on the list of neighbours, for each antenna. The kernel says when it needs more.
USUAL_PAIRS = 4


class PackedOutline:
    """`Outline.nearest`, compiled. ``pieces`` is the table that the kernel describes."""

    def __init__(self, outline: Outline) -> None:
        rows = np.ascontiguousarray(outline.rows)
        self.pieces: Reals = np.hstack([rows.view(float)[:, :6], rows[:, 3:].real])

    def nearest(self, points: Reals) -> Reals:
        """The region's nearest point to each of (N, 2), which inside it is that point itself."""
        out = np.empty(points.shape)
        kernels.nearest(self.pieces, np.require(points, float, ("C", "A", "W")), out)
        return out


def packed(aperture: Aperture) -> tuple[Reals, Box]:
    """As the kernels take it: its pieces, of which a rectangle has none, and its box."""
    pieces = PackedOutline(aperture).pieces if isinstance(aperture, Outline) else _NO_PIECES
    x_min, x_max, y_min, y_max = map(float, bounds_of(aperture))
    return pieces, (x_min, y_min, x_max - x_min, y_max - y_min)


def packed_limits(
    aperture: Aperture, spacing: float, travel: float
) -> tuple[Reals, kernels.Limits]:
    """The pieces, and the numbers that follow them among the arguments of the kernel."""
    pieces, box = packed(aperture)
    lengths = float(spacing), SPACING_SLACK, float(travel)  # an int would compile the kernel again
    return pieces, (*box, *lengths, MAX_SWEEPS, TRAVEL_HALVINGS)


def room_for_cells(antennas: int) -> Indices:
    """The kernel's ``cells``."""
    return np.empty(6 * antennas + 9, np.int64)


def room_for_pairs(needed: int) -> Indices:
    """The kernel's ``pairs``, with as many to spare."""
    return np.empty((2 * needed, 3), np.int64)


def repair(
    points: Reals, anchors: Reals, aperture: Aperture, spacing: float, travel: float
) -> Reals | None:
    """`repair_positions` on checked arguments; None if it does not succeed."""
    pieces, limits = packed_limits(aperture, spacing, travel)
    scratch = (np.zeros(points.shape), np.empty(points.shape), room_for_cells(len(points)))
    needed = USUAL_PAIRS * len(points)
    while True:
        out = points.copy()
        needed = kernels.repair(out, anchors, pieces, *limits, *scratch, room_for_pairs(needed))
        if needed in (kernels.REPAIRED, kernels.FAILED):
            return out if needed == kernels.REPAIRED else None


class Stepper:
    """The limits of one descent, and the repair's scratch. One thread at a time may use it."""

    def __init__(
        self,
        anchors: Reals,
        aperture: Aperture,
        spacing: float,
        travel: float,
        sweeps: int = MAX_SWEEPS,
    ) -> None:
        self._sweeps = sweeps
        count = len(anchors)
        pieces, limits = packed_limits(aperture, spacing, travel)
        scratch = np.zeros((3, count, 2))
        self._fixed = (
            np.ascontiguousarray(anchors),
            pieces,
            limits,
            scratch,
            room_for_cells(count),
        )
        self._pairs = room_for_pairs(USUAL_PAIRS * count)

    def __call__(
        self, rule: StepRule, positions: Reals, gradient: Reals, mean: Reals, square: Reals
    ) -> Step:
        """The step, scaled to its cap, and halved until its repair succeeds."""
        out = np.empty((3, *positions.shape))
        layout = (np.ascontiguousarray(positions), np.ascontiguousarray(gradient))
        means = (np.ascontiguousarray(mean), np.ascontiguousarray(square))
        # Numba takes longer to recognise a named tuple.
        given = (rule[:], self._sweeps, STEP_HALVINGS, *layout, *means, *self._fixed)
        while True:
            outcome, is_cut_short = kernels.step(*given, self._pairs, out)
            if outcome in (kernels.MOVED, kernels.STAYED):
                return Step(out[0], out[1], out[2], outcome == kernels.MOVED, is_cut_short)
            self._pairs = room_for_pairs(outcome)
