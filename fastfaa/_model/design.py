"""A finished design: what its sources see, and what it records of its method."""

import dataclasses
import functools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import FIELD_OF_AN_AMPERE, IDEAL_RADIUS
from .._checks.types import STORED_IF_SET, Complexes, Reals
from .._radiation.elements import element_factor, step_angles
from .converged import converged_powers
from .directivity import directivity_dbi
from .embedded import embedded_far_field, embedded_fields, embedded_watts
from .metrics import FarField, Metrics, decibels, figures
from .problem import Problem, network_of, patterns_of, reference_resistance, wire_of
from .samples import cosines_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UNITS = ("dB", "V", "VSWR")
# `Design.method` of the user's own sources; and of all whose sources are set, and not fitted.
DRIVEN = "driven"
DRIVEN_METHODS = ("steered", DRIVEN)


class Options:
    """The base of a method's options, which are a frozen dataclass. Their type names the method."""

    # Whether a design's objective and history are the misfit F. If not, they are the peak sidelobe,
    # as a share of the peak's field.
    _minimises_misfit: ClassVar[bool] = True
    __dataclass_fields__: ClassVar[dict[str, Any]]


def listed_types(kind: type) -> dict[str, type]:
    """For each field that lists dataclasses, their type. Files and sweeps then reach inside them.

    A field says so by ``metadata={"items": type}``.
    """
    fields = dataclasses.fields(kind)
    return {field.name: field.metadata["items"] for field in fields if field.metadata.get("items")}


def table_types(kind: type) -> dict[str, type]:
    """The same for each field that holds one dataclass or None, by ``metadata={"table": type}``."""
    fields = dataclasses.fields(kind)
    return {field.name: field.metadata["table"] for field in fields if "table" in field.metadata}


@dataclass(frozen=True)
class Limit:
    """One limit of a `Minimax` request, as checked between the samples that it was optimised on.

    Attributes:
        name: Such as "SNR of beams[0]" or "depth of nulls[1]".
        wanted_db, reached_db: The request, and the design's own figure.
        margin_db: By how much it is met; negative if it is not.
        unit: That of `wanted` and `reached`: "dB", "V" or "VSWR". In dB, a voltage is taken over
            1 V, and a VSWR as the reflection |Γ|, which is above 0 dB if a port sends power back.
    """

    name: str
    wanted_db: float
    reached_db: float
    margin_db: float
    unit: str = dataclasses.field(default="dB", metadata=STORED_IF_SET)

    def _in_unit(self, level_db: float) -> float:
        if self.unit == "dB":
            return level_db
        ratio = 10 ** (level_db / 20)
        return ratio if self.unit == "V" else float(standing_wave_ratio(1.0, ratio))

    @property
    def wanted(self) -> float:
        """The request, in its `unit`."""
        return self._in_unit(self.wanted_db)

    @property
    def reached(self) -> float:
        """The design's own figure, in that unit."""
        return self._in_unit(self.reached_db)

    @property
    def met(self) -> bool:
        """Whether the design keeps the limit."""
        return self.margin_db >= 0

    def __str__(self) -> str:
        unit = "" if self.unit == "VSWR" else f" {self.unit}"
        reached = f"{self.reached:.2f}{unit}" if math.isfinite(self.reached) else "unbounded"
        text = f"{self.name} is {reached} against the {self.wanted:.4g}{unit} asked"
        if self.met:
            return text
        if self.unit != "dB":
            return f"{text}, missed"
        return f"{text}, missed by {max(-self.margin_db, 0.01):.2f} dB"


def missed(limits: Sequence[Limit]) -> str:
    """The limits that are not met, in words. It is empty if all are."""
    return "; ".join(str(limit) for limit in limits if not limit.met)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """An array and its excitation, as `design` and `load` return them.

    Attributes:
        problem: The problem that it answers.
        method: "uniform", "steered", "omp", "adam" or "minimax"; or "driven", from `drive`.
        options: The `Adam` or the `Minimax`, or None for the other methods.
        backend: "numba" or "numpy".
        positions: The best layout visited, (N, 2), in wavelengths.
        start: The layout from which the antennas moved.
        currents: Feed currents i, in amperes RMS.
        voltages: Open-circuit source voltages v_s = C·i, in volts RMS.
        multiplier: μ, which is 0 unless the voltage limit is active.
        objective: F at ``positions``: the least value in ``history``.
        history: F at the start and after each iteration.
        metrics: The figures of merit on a grid, as the paper takes them. See `converged_metrics`.
        grid: The grid on which they were evaluated, or None for the problem's own.
        limits: A `Limit` for each part of a `Minimax` request.
        built_metrics: For a `Minimax` with ``errors``, the figures that its ``confidence`` of the
            builds meet, each for itself. They are from draws that the search has not seen.

    For a minimax, steered or driven design, ``objective`` and ``history`` are the peak sidelobe on
    its own samples, as a share of the peak's field, and ``multiplier`` is 0. With ``errors``, that
    sidelobe includes what they are expected to add.
    """

    problem: Problem
    method: str
    options: Any
    backend: str
    positions: Reals
    start: Reals
    currents: Complexes
    voltages: Complexes
    multiplier: float
    objective: float
    history: Reals
    metrics: Metrics
    grid: int | None = None
    limits: tuple[Limit, ...] = ()
    built_metrics: Metrics | None = None

    def __repr__(self) -> str:
        misfit = f"F = {self.objective:.6g}, " if has_misfit(self) else ""
        built = f" ({self.built_metrics.psll_db:.2f} as built)" if self.built_metrics else ""
        unmet = ", limits NOT met" if missed(self.limits) else ""
        return (
            f"<Design: {self.method}, {len(self.positions)} antennas, {misfit}"
            f"SNR {self.metrics.snr_db:.2f} dB, PSLL {self.metrics.psll_db:.2f} dB{built}{unmet}>"
        )

    @property
    def _radiating_currents(self) -> Complexes:
        """Those of real wires differ from the feed currents by what an open antenna scatters."""
        return network_of(self.problem).radiating_currents(self.currents, self.voltages)

    def _array_factor(self, theta: ArrayLike, phi: ArrayLike) -> tuple[list[Reals], Complexes]:
        """The checked angles and the sum in their directions, all in the shape that they take."""
        shape, angles = checks.broadcast(
            theta=checks.reals("theta", theta), phi=checks.reals("phi", phi)
        )
        if patterns_of(self.problem):
            field = embedded_fields(self.problem, self.currents, *angles).T.reshape(2, *shape)
        else:
            far_field = _far_field_of(self)
            u, v = cosines_of(np.array(angles))
            array = self.positions, self._radiating_currents
            field = far_field(*array, u, v, phase_sign=self.problem.phase_sign).reshape(shape)
        return [each.reshape(shape) for each in angles], field

    def pattern(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The complex field y, with the element factor, at angles in degrees that broadcast.

        With `EmbeddedPatterns` it is the magnitude of the total field, and `field` has the phases.
        """
        p = self.problem
        angles, field = self._array_factor(theta, phi)
        if patterns_of(p):
            field = np.linalg.norm(field, axis=0) + 0j
        return (p.element_scale * element_factor(p.element, *angles) * field)[()]

    def field(self, theta: ArrayLike, phi: ArrayLike) -> tuple[Complexes, Complexes]:
        """r·Eθ and r·Eφ, in volts RMS, at angles in degrees that broadcast.

        It needs an element that has them: "dipole", a `Dipole`, a `Monopole` or `EmbeddedPatterns`.
        """
        p = self.problem
        (polar, azimuth), field = self._array_factor(theta, phi)
        if wire := wire_of(p):
            field = field * wire._field(polar, azimuth)
        elif p.element == "dipole":
            own = element_factor(p.element, polar, azimuth) * np.sign(np.sin(np.radians(polar)))
            field = FIELD_OF_AN_AMPERE * np.array([1j * own * field, 0 * field])
        elif patterns_of(p):
            field = FIELD_OF_AN_AMPERE * field
        else:
            raise ValueError(
                "this design's element has only a magnitude, which pattern gives; field needs "
                '"dipole", a Dipole, a Monopole or EmbeddedPatterns'
            )
        return field[0][()], field[1][()]

    @functools.cached_property
    def converged_metrics(self) -> Metrics:
        """The figures of merit that no finer grid would change by 0.05 dB. Quote these.

        A grid misses the tops of lobes and the edges of beams, so ``metrics`` flatter the PSLL.
        """
        array = self.positions, self._radiating_currents
        powers = converged_powers(self.problem, _far_field_of(self), *array)
        return figures(self.problem, powers, self.voltages)

    @property
    def _terminal_voltages(self) -> Complexes:
        return self.voltages - self.problem.source_impedance * self.currents

    def _taken_and_lost(self) -> tuple[float, float]:
        """The watts that go into the antennas, and those that their loss resistances take."""
        resistance = self.problem.loss_resistance + self.problem.passivity_loading
        taken = np.vdot(self.currents, self._terminal_voltages).real
        if patterns_of(self.problem):  # which say what is radiated
            return float(taken), max(taken - embedded_watts(self.problem, self.currents), 0.0)
        lost = resistance * np.vdot(self.currents, self.currents).real
        return float(taken), float(lost)

    @property
    def active_impedance(self) -> Complexes:
        """Ohms at each antenna's terminals while all are driven: v_s/i − z_s."""
        out = np.full(len(self.currents), complex(np.inf))
        return np.divide(self._terminal_voltages, self.currents, out, where=self.currents != 0)

    @property
    def vswr(self) -> Reals:
        """The active VSWR of each port against its source; inf where a port sends power back."""
        return standing_wave_ratio(*np.abs(power_waves(self.problem, self.currents, self.voltages)))

    @functools.cached_property
    def directivity_dbi(self) -> float:
        """The pattern's peak over its mean on the whole sphere."""
        return directivity_dbi(self.pattern, self.positions, step_angles(self.problem.element))

    @property
    def gain_dbi(self) -> float:
        """The realised gain at the pattern's peak: the directivity, less mismatch and loss."""
        return self.directivity_dbi + decibels(self.radiated_share)

    @property
    def radiation_efficiency(self) -> float:
        """The share of the power into the antennas that their loss resistances leave, 0 to 1."""
        taken, lost = self._taken_and_lost()
        return 1 - lost / taken if taken > lost else 0.0

    @property
    def radiated_share(self) -> float:
        """The radiated power over that which the sources have available, Σ|v_s|²/(4·Re z_s).

        A source with no resistance has no bound on its power. As for `vswr`, the power that goes
        forward on a line of 50 Ω then stands for it.
        """
        taken, lost = self._taken_and_lost()
        forward, _ = power_waves(self.problem, self.currents, self.voltages)
        available = float(np.vdot(forward, forward).real) / (4 * reference_resistance(self.problem))
        return (taken - lost) / available if taken > lost else 0.0

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the layout with its movements, and the pattern in dB over the (u, v) disk.

        A line with a `ShapedBeam` gets level against angle, under its mask.

        Draws on ``figure``, or on a new pyplot figure, and returns it. Needs Matplotlib.
        """
        from .._plots import design as plots

        return plots.overview(self, figure)

    def plot_layout(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the antennas, with an arrow from where each one started.

        This and the other ``plot_`` methods draw on ``ax``, or on a new pyplot figure, and return
        the axes. They need Matplotlib, but no display.
        """
        from .._plots import design as plots

        return plots.layout(self, ax)

    def plot_pattern(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the pattern over the (u, v) disk, in dB under its peak, with the target.

        A line with a `ShapedBeam` gets level against angle, under its mask.
        """
        from .._plots import design as plots

        return plots.pattern(self, ax)

    def plot_pattern_3d(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the same pattern as a surface. ``ax`` must have ``projection="3d"``."""
        from .._plots import design as plots

        return plots.surface(self, ax)

    def plot_cut(
        self,
        ax: "Axes | None" = None,
        *,
        theta: float | None = None,
        phi: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw the pattern against the target, along φ at one ``theta`` or along θ at one ``phi``.

        The default is the first beam's θ. Several designs can share the axes.
        """
        from .._plots import design as plots

        return plots.cut(self, ax, theta, phi, label)

    def plot_convergence(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draw F, or a minimax design's PSLL, against the iteration, and mark what was kept."""
        from .._plots import design as plots

        return plots.convergence(self, ax, label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design, its problem and its settings to one ``.npz`` file, for `load`.

        A file already at ``path`` is replaced, and only once the new one is complete. If another
        program holds it open, the design goes to a numbered name, which a PermissionError gives.
        """
        from .._io import saved_design

        saved_design.save(self, path)

    def to_nec(
        self,
        path: str | os.PathLike[str],
        frequency: float | str,
        *,
        segments: int = 11,
        radius: float = IDEAL_RADIUS,
        deck: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write a NEC-2 deck in metres: the wires, with their loads and peak source voltages.

        ``frequency`` is in hertz, or text such as "3.5GHz". ``segments`` is odd. ``radius``, in
        wavelengths, is for ideal dipoles: a `Dipole` or a `Monopole` has its own. A design from
        `EmbeddedPatterns` needs the ``deck`` that gave those, whose sources are then replaced.

        Every export gives the layout as it must be built, which under ``phase_sign=-1`` is the
        point reflection of ``positions``. A comment card says so if the deck has more sources than
        4nec2's engine may take.
        """
        from .._io import exports

        exports.export("nec", self, path, frequency, segments=segments, radius=radius, deck=deck)

    def to_touchstone(
        self,
        path: str | os.PathLike[str],
        frequency: float | str,
        *,
        reference: float | None = None,
    ) -> None:
        """Write the antennas' N-port, with their losses, to a file that ends in ``.sNp``.

        The ``reference`` resistance is by default the source's, or else 50 Ω. Needs scikit-rf.
        """
        from .._io import exports

        exports.export("touchstone", self, path, frequency, reference=reference)

    def to_csv(self, path: str | os.PathLike[str], frequency: float | str | None = None) -> None:
        """Write a row for each port, with every digit. A ``frequency`` adds positions in metres."""
        from .._io import exports

        exports.export("csv", self, path, frequency)

    def to_mat(self, path: str | os.PathLike[str], frequency: float | str | None = None) -> None:
        """Write the same as `to_csv` as MATLAB variables."""
        from .._io import exports

        exports.export("mat", self, path, frequency)


def _far_field_of(design: Design) -> FarField:
    """Only the backend that is asked for is loaded."""
    if patterns_of(design.problem):
        return functools.partial(embedded_far_field, design.problem)
    if design.backend == "numba":
        from .._arrays import response as compiled

        return compiled.far_field
    from ..reference import response as plain

    return plain.far_field


def power_waves(
    problem: Problem, currents: Complexes, voltages: Complexes
) -> tuple[Complexes, Complexes]:
    """To each port and back, in volts. The forward one is v_s, if Re z_s > 0."""
    line = complex(reference_resistance(problem), problem.source_impedance.imag)
    across = voltages - problem.source_impedance * currents
    return across + line * currents, across - line.conjugate() * currents


def standing_wave_ratio(forward: Reals | float, back: Reals | float) -> Reals:
    """From the amplitudes of those waves; inf unless the forward one is the stronger."""
    out = np.full(np.shape(back), np.inf)
    return np.divide(forward + back, forward - back, out, where=forward > back)


def reflection(design: Design) -> Complexes:
    """Γ = (Z − z̄_s)/(Z + z_s) of each port, or inf where its source is off."""
    forward, back = power_waves(design.problem, design.currents, design.voltages)
    is_driven = design.voltages != 0 if design.problem.source_impedance.real else forward != 0
    return np.divide(back, forward, np.full(len(back), complex(np.inf)), where=is_driven)


def has_misfit(design: Design) -> bool:
    """Whether its objective and history are the misfit F, and not a peak sidelobe."""
    if design.options is None:
        return design.method not in DRIVEN_METHODS
    return bool(design.options._minimises_misfit)
