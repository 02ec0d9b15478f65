"""The laws of the step dx + j·dy, which run on the kernels: those of real wires, and of a map."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.errors import WiresTouch
from .._checks.types import Complexes, Mask, Reals
from .._radiation.wires import Wire
from .interface import OVERHANG, CompiledLaw
from .maps import CouplingMap

if TYPE_CHECKING:
    from .tables import LawTables

# The limits of a layout are tried on steps at so many angles in half a turn, and so many lengths.
_TRIAL_ANGLES = 720
_TRIAL_LENGTHS = 32


class LawOfStep(CompiledLaw):
    """It is known at all steps but some short ones, and up to some reach in x and in y."""

    has_span = True
    reach = (np.inf, np.inf)

    def is_too_short(self, steps: Complexes) -> Mask:
        """Whether it is not known at each of these steps, of which none is beyond its reach."""
        raise NotImplementedError

    def refusal(self, why: str, step: str) -> ValueError:
        """For a step that is too short."""
        raise NotImplementedError

    def mutual(self, dx: Reals, dy: Reals) -> Complexes:
        return self.tables.at_steps(dx + 1j * dy)

    def slopes(self, dx: Reals, dy: Reals) -> tuple[Complexes, Complexes]:
        in_x, in_y = self.tables.at_steps(dx + 1j * dy, derivative=True)
        return in_x, in_y

    def reaches(self, spans: Reals) -> bool:
        return bool((spans <= np.add(self.reach, OVERHANG)).all())

    def _require_reach(self, spans: Reals, why: str) -> None:
        if not self.reaches(spans):
            raise ValueError(
                f"the coupling map reaches to dx={self.reach[0]:g} and dy={self.reach[1]:g} "
                f"wavelengths, but {why} {spans[0]:.6g} and {spans[1]:.6g} apart; extend the map, "
                "which is never extrapolated"
            )

    def require_known_at(self, steps: Complexes, why: str) -> None:
        self._require_reach(np.abs([steps.real, steps.imag]).max(axis=1, initial=0), why)
        short = steps[np.abs(steps) < self.span[0]]
        if (unknown := short[self.is_too_short(short)]).size:
            step = unknown[np.abs(unknown).argmax()]
            raise self.refusal(why, f"dx={step.real:.6g} and dy={step.imag:.6g}")

    def require_known_within(self, low: float, high: float, sides: Reals, why: str) -> None:
        self._require_reach(sides, why)
        turns = np.exp(1j * np.pi * np.arange(_TRIAL_ANGLES) / _TRIAL_ANGLES).round(15)
        steps = np.outer(np.linspace(low, max(low, self.span[0]), _TRIAL_LENGTHS), turns)
        fits = (np.abs(steps.real) <= sides[0]) & (np.abs(steps.imag) <= sides[1])
        self.require_known_at(steps[fits], why)

    def require_known_for(self, positions: Reals, least: float | None = None) -> None:
        if self.reach[0] < np.inf:
            self._require_reach(np.ptp(positions, axis=0), "the antennas are")
        if least is None or least < self.span[0] - LAYOUT_TOLERANCE:
            from scipy.spatial import KDTree

            m, n = KDTree(positions).query_pairs(self.span[0], output_type="ndarray").T
            self.require_known_at((positions[m] - positions[n]) @ [1, 1j], "two antennas are")


class WireLaw(LawOfStep):
    """The reaction between two like wires, times a ``factor``."""

    name = "wires"
    passivity_advice = None

    def __init__(self, wire: Wire, factor: complex = 1) -> None:
        self.wire = wire
        self.factor = factor
        self.span = (wire._least_spacing, np.inf)

    @property
    def self_impedance(self) -> complex:
        return self.wire.self_impedance

    @functools.cached_property
    def scattering(self) -> complex:  # type: ignore[override]
        return self.wire._scattering

    def scaled(self, factor: complex) -> "WireLaw":
        return _wire_law(self.wire, factor)

    @functools.cached_property
    def tables(self) -> "LawTables":
        from .patches import scaled_tables, wire_tables

        return scaled_tables(wire_tables(self.wire), self.factor)

    def is_too_short(self, steps: Complexes) -> Mask:
        return self.wire._touches(steps)

    def refusal(self, why: str, step: str) -> ValueError:
        return WiresTouch(
            f"{why} {step} apart, where the wires touch; they touch in no direction from a "
            f"spacing of {self.span[0]:.6g} wavelengths on"
        )


_wire_law = functools.lru_cache(maxsize=32)(WireLaw)


class MapLaw(LawOfStep):
    """The spline through a `CouplingMap`."""

    name = "map"
    passivity_advice = "check the map and its self impedance, or add that much to passivity_loading"

    def __init__(self, table: CouplingMap) -> None:
        self.table = table
        x, y, z = table._plane
        rows, columns = np.nonzero(np.isnan(z))
        corners = [np.maximum(-at[k - 1], at[k + 1]) for at, k in ((x, rows), (y, columns))]
        self.span = (float(np.hypot(*corners).max(initial=0)), np.inf)
        self.reach = (x[-1], y[-1])

    @property
    def self_impedance(self) -> complex:
        return self.table.self_impedance

    @functools.cached_property
    def tables(self) -> "LawTables":
        from .patches import plane_tables

        x, y, _ = self.table._plane
        edges = x, np.append(0, y[y > OVERHANG])
        return plane_tables(self.table._at, *edges, 4, self.self_impedance)

    def is_too_short(self, steps: Complexes) -> Mask:
        return self.table._lacks(steps)

    def refusal(self, why: str, step: str) -> ValueError:
        return ValueError(
            f"{why} {step} apart, where the coupling map has no values; it has them in every "
            f"direction from a spacing of {self.span[0]:.6g} wavelengths on"
        )
