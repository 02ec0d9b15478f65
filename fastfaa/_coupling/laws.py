"""The kinds of coupling, and `coupling_of`: the one place that tells them apart."""

import functools
import importlib
from typing import TYPE_CHECKING

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._radiation.wires import Wire
from .interface import CompiledLaw, Coupling
from .maps import CouplingMap
from .measured import CouplingLaw, NPort, passivity_deficit
from .steps import MapLaw, WireLaw

if TYPE_CHECKING:
    from .tables import LawTables

# The words of `Problem.coupling`, each with its class in this folder.
_WORDS = {
    "dipole": "laws.Dipoles",
    "none": "laws.Uncoupled",
}
# What a user can give as a law for any layout, and as the coupling of a problem.
AnyLaw = str | CouplingLaw | CouplingMap | Wire
AnyCoupling = AnyLaw | NPort


class LawOfDistance(CompiledLaw):
    """The fastest case, in which z depends on the distance alone."""

    passivity_advice: str | None = None

    @property
    def self_impedance(self) -> complex:
        return self.tables.own

    def mutual(self, dx: Reals, dy: Reals) -> Complexes:
        return self.tables.look_up(np.hypot(dx, dy))

    def slopes(self, dx: Reals, dy: Reals) -> tuple[Complexes, Complexes]:
        distance = np.hypot(dx, dy)
        slope = self.tables.look_up(distance, derivative=True) / distance
        return slope * dx, slope * dy

    def between_ports(self, dx: Reals, dy: Reals, least: float) -> Complexes:
        return self.tables.look_up(np.maximum(np.hypot(dx, dy), least))


class Dipoles(LawOfDistance):
    """The paper's parallel half-wave dipoles, side by side."""

    @functools.cached_property
    def tables(self) -> "LawTables":
        from .tables import dipoles

        return dipoles()


class Uncoupled(LawOfDistance):
    """No coupling, and the self impedance of a ``wire``, or else of the ideal dipoles."""

    name = "none"
    is_coupled = False

    def __init__(self, wire: Wire | None = None) -> None:
        self.wire = wire

    @functools.cached_property
    def tables(self) -> "LawTables":
        from .tables import dipoles, spline_tables

        own = self.wire.self_impedance if self.wire else dipoles().own
        zeros = spline_tables(np.arange(4.0), np.zeros(4, complex), own)
        return zeros._replace(span=self.span)


class Spline(LawOfDistance):
    """The spline through the rows of a `CouplingLaw`."""

    name = "spline"
    passivity_advice = (
        "check the table and its self impedance, or add that much to passivity_loading"
    )

    def __init__(self, rows: CouplingLaw) -> None:
        self.rows = rows
        self.span = (float(rows.distance[0]), float(rows.distance[-1]))

    @functools.cached_property
    def tables(self) -> "LawTables":
        from .tables import spline_tables

        return spline_tables(self.rows.distance, self.rows.impedance, self.rows.self_impedance)


class FixedNetwork(Coupling):
    """The matrix of an `NPort`, whatever the positions."""

    name = "measured"
    passivity_advice = "check the measurement's calibration"

    def __init__(self, network: NPort) -> None:
        self._impedance = network.impedance
        self.ports = len(network.impedance)
        self.frequency = network.frequency

    @functools.cached_property
    def deficit(self) -> float:  # type: ignore[override]
        z = self._impedance
        return passivity_deficit((z + z.conj().T) / 2, np.abs(z).max())

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> None:
        count = len(positions)
        out[:count, :count] = self._impedance
        out[np.diag_indices(count)] += loading

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        return np.zeros(positions.shape)


class UnchosenCoupling(str):
    """The default of `Problem.coupling`: that word in every way, but one that nobody chose."""


DEFAULT_COUPLING = UnchosenCoupling("dipole")


def is_chosen(value: AnyCoupling) -> bool:
    """Whether a `Problem.coupling` is the user's choice, and not the default."""
    return not isinstance(value, UnchosenCoupling)


def checked_coupling(value: object) -> AnyCoupling:
    """`Problem.coupling` in the form that it is kept in."""
    if isinstance(value, CouplingLaw | CouplingMap | Wire | NPort | UnchosenCoupling):
        return value
    others = "a Dipole, a Monopole, or what read_coupling or read_touchstone gives"
    return checks.word("coupling", value, tuple(_WORDS), others)


def checked_law(value: object) -> Coupling:
    """The argument ``coupling`` of a function that takes any layout."""
    if isinstance(value, CouplingLaw | CouplingMap | Wire):
        return coupling_of(value)
    others = "a Dipole, a Monopole, a CouplingMap or a CouplingLaw"
    return coupling_of(checks.word("coupling", value, tuple(_WORDS), others))


def holds_for_one_layout(value: object) -> bool:
    """`Coupling.is_fixed`, of any value that a user gave."""
    return isinstance(value, NPort)


@functools.lru_cache(maxsize=32)
def coupling_of(value: AnyCoupling, wire: Wire | None = None) -> Coupling:
    """The object for a checked value. Equal values share it, and with it its tables.

    If the antennas are a ``wire``, the words "dipole" and "none" mean its own impedances.
    """
    if wire and value in ("dipole", "none"):
        return coupling_of(wire) if value == "dipole" else Uncoupled(wire)
    if isinstance(value, Wire):
        return WireLaw(value)
    if isinstance(value, CouplingMap):
        return MapLaw(value)
    if isinstance(value, NPort):
        return FixedNetwork(value)
    if isinstance(value, CouplingLaw):
        return Spline(value)
    module, kind = _WORDS[value].split(".")
    law = getattr(importlib.import_module(f".{module}", __package__), kind)()
    law.name = value
    if not isinstance(law, CompiledLaw):  # whose tables would load Numba
        law.require_consistent()
    return law
