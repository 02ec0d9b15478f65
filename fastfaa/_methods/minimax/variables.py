"""The real vector that one stage of the search varies, and the array that it stands for.

The ``feed`` says what may vary of each antenna's excitation. That is its current for a free feed
at one frequency, and else its source's voltage. Excitations have a row for each beam.
"""

import math

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._model.build_errors import nearest_steps
from ..._model.problem import network_of
from ..states import States
from ..steering import steered
from .directions import waves
from .mask import PEAK, SampledMask, StateMask

# Vectors are padded to a multiple of this, for the compiled two-loop recursion.
_PADDING = 16
# Moving an antenna by d turns its phase by about this times d. Positions are scaled to match.
_RADIANS_A_WAVELENGTH = 3.0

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


def _stiff_rows(
    mask: StateMask, positions: Reals, sidelobe: float, with_sidelobes: bool
) -> Complexes:
    """Each takes the currents to a field that one state presses down, weighted by how hard."""
    lobes = mask.groups[: PEAK + 1]
    highest_gain = max(lobe.directions.gains.max(initial=0) for lobe in lobes)
    rows = []
    for (cosines, gains), _, depth_db, *_ in mask.groups:
        if depth_db is None:
            continue
        step = len(gains) // _MOST_SAMPLES + 1
        fields = waves(mask.problem, positions, cosines[:, ::step])
        relative_gains = gains[::step] / highest_gain
        weights = sidelobe**2 * 10 ** (depth_db / 10) * relative_gains / fields[0].size
        rows += list(np.sqrt(weights)[:, None] * fields)
    if not with_sidelobes:
        return np.vstack(rows)
    cosines, gains = map(np.hstack, zip(*(lobe.directions for lobe in lobes[:PEAK]), strict=True))
    step = len(gains) // (_SAMPLES_AN_ANTENNA * len(positions)) + 1
    fields = waves(mask.problem, positions, cosines[:, ::step])
    weights = gains[::step] / highest_gain / fields.shape[1]
    rows += list(np.sqrt(weights)[:, None] * fields)
    return max(_SIDELOBE_STIFFNESS / max(sidelobe, _LEAST_SIDELOBE), 1) * np.vstack(rows)


class NullPreconditioner:
    """The Hermitian map from the search's variables to one beam's excitations, for one layout.

    A null 40 dB under the sidelobes is 10⁴ times as sensitive to the few patterns of current that
    radiate into it, and the search would creep. So those patterns are shrunk. Deep sidelobes are
    in turn far stiffer than a shaped beam's ripple, and can be shrunk likewise.

    It serves the mask's groups that have a depth, and the sidelobes if ``with_sidelobes``.
    ``sidelobe`` is the peak sidelobe's field ratio. With ``phasors``, the excitations are real
    amplitudes of source voltages that have those phases, and the map is real.
    """

    def __init__(
        self,
        mask: SampledMask,
        positions: Reals,
        sidelobe: float,
        with_sidelobes: bool = False,
        phasors: Complexes | None = None,
    ) -> None:
        mask.place(positions)
        are_voltages = len(mask.frequencies) > 1 or phasors is not None
        rows = []
        for frequency in mask.frequencies:
            network, (state,) = frequency.network, frequency.beams
            own = _stiff_rows(state, network.positions, sidelobe, with_sidelobes)
            if are_voltages:
                own = abs(network_of(state.problem).diagonal) * network.of_voltages(own)
            if phasors is not None:
                own = np.vstack([(own * phasors).real, (own * phasors).imag])
            rows.append(own / math.sqrt(len(mask.frequencies)))
        _, stiffness, patterns = np.linalg.svd(np.vstack(rows), full_matrices=False)
        is_stiff = stiffness > _LEAST_STIFFNESS
        self._patterns = patterns[is_stiff].T.copy()
        self._adjoint = patterns[is_stiff].conj()
        self._scales = (1 + stiffness[is_stiff] ** 2) ** -0.5

    def _scaled(self, vector: Complexes, scales: Reals) -> Complexes:
        return vector + ((scales - 1) * (vector @ self._patterns)) @ self._adjoint

    def apply(self, variables: Complexes) -> Complexes:
        """The excitations."""
        return self._scaled(variables, self._scales)

    def undo(self, excitations: Complexes) -> Complexes:
        """The variables."""
        return self._scaled(excitations, self._scales**-1)


class Feed:
    """Excitations, of any scale in each row, against the variables that stand for them.

    This is the uniform feed, which has none: its sources are all alike, but for the steering.

    Attributes:
        shape: Of the excitations: the beams, and the antennas.
    """

    sets_voltages = True
    variables_each = 0  # for each excitation

    def __init__(self, states: States) -> None:
        self.shape = len(states.centres), states.problems[0].n_antennas

    def pack(self, excitations: Complexes) -> Reals:
        """The variables of the nearest that this feed allows."""
        return np.empty(0)

    def unpack(self, variables: Reals) -> Complexes:
        """The excitations."""
        return np.ones(self.shape, complex)

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        """In the variables, from that in the excitations."""
        return np.empty(0)


class FreeFeed(Feed):
    """Any excitations. The variables are their real and imaginary parts, at a norm of 1 in all."""

    variables_each = 2

    def __init__(self, states: States, preconditioner: NullPreconditioner | None = None) -> None:
        super().__init__(states)
        self.sets_voltages = states.has_band
        self._preconditioner = preconditioner

    def pack(self, excitations: Complexes) -> Reals:
        norms = np.linalg.norm(excitations, axis=1, keepdims=True)
        scaled = excitations / (math.sqrt(len(norms)) * norms)
        if self._preconditioner:
            scaled = self._preconditioner.undo(scaled)
        return scaled.ravel().view(float)

    def unpack(self, variables: Reals) -> Complexes:
        scaled = variables.view(complex).reshape(self.shape)
        return self._preconditioner.apply(scaled) if self._preconditioner else scaled

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        if self._preconditioner:  # it is Hermitian, and so its own adjoint
            gradient = self._preconditioner.apply(gradient)
        return gradient.ravel().view(float)


class PhaseFeed(Feed):
    """Sources of one amplitude. The variables are their phases, scaled to match a free feed's."""

    variables_each = 1

    def pack(self, excitations: Complexes) -> Reals:
        return np.angle(excitations).ravel() / math.sqrt(excitations.size)

    def unpack(self, variables: Reals) -> Complexes:
        return np.exp(1j * math.sqrt(len(variables)) * variables).reshape(self.shape)

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        return math.sqrt(excitations.size) * (gradient * excitations.conj()).imag.ravel()


class SteppedFeed(Feed):
    """Another feed, with a ``share`` of each beam's phases held on the steps of so many ``bits``.

    That feed's variables count from the phases of the given voltages, or from their nearest steps.
    The last variable of each source turns its phase, and so is held at 0. Those are held first
    that are strong and near a step, so the last, for which little can make up, are weak.
    """

    def __init__(self, free: Feed, voltages: Complexes, bits: int, share: float) -> None:
        self.shape = free.shape
        self.variables_each = free.variables_each
        self._free = free
        steps = nearest_steps(voltages, bits)
        misses = np.abs(np.angle(voltages * steps.conj())) / (np.abs(voltages) + 1e-150)
        is_held = misses.argsort().argsort() < share * self.shape[1]
        self._phasors = np.where(is_held, steps, np.exp(1j * np.angle(voltages)))
        is_varied = np.ones((*self.shape, self.variables_each))
        is_varied[is_held, -1:] = 0
        self._is_varied = is_varied.ravel()

    def pack(self, excitations: Complexes) -> Reals:
        return self._is_varied * self._free.pack(excitations * self._phasors.conj())

    def unpack(self, variables: Reals) -> Complexes:
        return self._phasors * self._free.unpack(variables)

    def gradient(self, excitations: Complexes, gradient: Complexes) -> Reals:
        turn = self._phasors.conj()
        return self._is_varied * self._free.gradient(turn * excitations, turn * gradient)


FEEDS: dict[str, type[Feed]] = {"free": FreeFeed, "phase": PhaseFeed, "uniform": Feed}


class Variables:
    """Those of the feed and then, if the antennas move, their moves.

    Args:
        anchors: From where the antennas move.
        held: The layout of a stage in which they do not move, or else None.
        feed: What may vary of the excitations.
        slopes: For each beam, a steering that its excitations keep as the antennas move; or None.
        axes: Those of x and y along which they move.
    """

    def __init__(
        self,
        anchors: Reals,
        held: Reals | None,
        feed: Feed,
        slopes: Reals | None = None,
        axes: slice = slice(None),
    ) -> None:
        self.anchors = anchors
        self.held = held
        self.feed = feed
        self._slopes = slopes if slopes is not None and slopes.any() else None
        self._axes = axes
        self._of_feed = slice(0, feed.variables_each * math.prod(feed.shape))
        moves = anchors[:, self._axes].size if held is None else 0
        self._of_positions = slice(self._of_feed.stop, self._of_feed.stop + moves)
        self._unit = math.sqrt(len(anchors)) / _RADIANS_A_WAVELENGTH
        self._length = self._of_positions.stop + -self._of_positions.stop % _PADDING

    def pack(self, excitations: Complexes, positions: Reals) -> Reals:
        """The vector of an array, whose excitations it scales."""
        if self._slopes is not None:
            excitations = excitations * steered(positions, -self._slopes)
        vector = np.zeros(self._length)
        vector[self._of_feed] = self.feed.pack(excitations)
        if self.held is None:
            moves = (positions - self.anchors)[:, self._axes]
            vector[self._of_positions] = moves.ravel() / self._unit
        return vector

    def _positions(self, vector: Reals) -> Reals:
        if self.held is not None:
            return self.held
        positions = self.anchors.copy()
        moves = self._unit * vector[self._of_positions]
        positions[:, self._axes] += moves.reshape(len(positions), -1)
        return positions

    def unpack(self, vector: Reals) -> tuple[Complexes, Reals]:
        """The excitations and the positions."""
        positions = self._positions(vector)
        excitations = self.feed.unpack(vector[self._of_feed])
        if self._slopes is not None:
            excitations = excitations * steered(positions, self._slopes)
        return excitations, positions

    def gradient(
        self,
        excitations: Complexes,
        positions: Reals,
        in_excitations: Complexes,
        in_positions: Reals,
    ) -> Reals:
        """The gradient in the vector, from those in the array that `unpack` gave."""
        if self._slopes is not None:
            in_phases = (in_excitations * excitations.conj()).imag
            in_positions = in_positions + in_phases.T @ self._slopes
            unsteering = steered(positions, -self._slopes)
            excitations = excitations * unsteering
            in_excitations = in_excitations * unsteering
        gradient = np.zeros(self._length)
        gradient[self._of_feed] = self.feed.gradient(excitations, in_excitations)
        if self.held is None:
            gradient[self._of_positions] = (self._unit * in_positions[:, self._axes]).ravel()
        return gradient
