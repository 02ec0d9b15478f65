"""The kinds of coupling, and `coupling_of`: the one place that tells them apart."""

import functools
import importlib
from typing import TYPE_CHECKING

import numpy as np

from .._checks import checks
from .._checks.types import Complexes, Indices, Reals
from .interface import Coupling
from .measured import CouplingLaw, NPort, passivity_deficit

if TYPE_CHECKING:
    from .tables import DistanceTables

# The words of `Problem.coupling`, each with its class in this folder.
_WORDS = {
    "dipole": "laws.Dipoles",
    "none": "laws.Uncoupled",
}


class LawOfDistance(Coupling):
    """The fast case, in which z depends on the distance alone, and kernels do all the work."""

    passivity_advice: str | None = None

    @property
    def tables(self) -> "DistanceTables":
        """Made on first use, since the NumPy backend must do without Numba."""
        raise NotImplementedError(f"{type(self).__name__} must define tables, as Spline does")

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

    def fill(self, positions: Reals, loading: complex, out: Complexes) -> float:
        return self.tables.fill(positions, loading, out)

    def induced_voltages(self, positions: Reals, wanted: Indices, currents: Complexes) -> Complexes:
        return self.tables.induced_voltages(positions, wanted, currents)

    def gradient(self, positions: Reals, voltages: Complexes, currents: Complexes) -> Reals:
        return self.tables.gradient(positions, voltages, currents)


class Dipoles(LawOfDistance):
    """The paper's parallel half-wave dipoles, side by side."""

    @functools.cached_property
    def tables(self) -> "DistanceTables":
        from .tables import dipoles

        return dipoles()


class Uncoupled(LawOfDistance):
    """The dipoles' self impedance, and no coupling."""

    is_coupled = False

    @functools.cached_property
    def tables(self) -> "DistanceTables":
        from .tables import dipoles, spline_tables

        zeros = spline_tables(np.arange(4.0), np.zeros(4, complex), dipoles().own)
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
    def tables(self) -> "DistanceTables":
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


def is_chosen(value: str | CouplingLaw | NPort) -> bool:
    """Whether a `Problem.coupling` is the user's choice, and not the default."""
    return not isinstance(value, UnchosenCoupling)


def checked_coupling(value: object) -> str | CouplingLaw | NPort:
    """`Problem.coupling` in the form that it is kept in."""
    if isinstance(value, CouplingLaw | NPort | UnchosenCoupling):
        return value
    others = "or what read_coupling or read_touchstone gives"
    return checks.word("coupling", value, tuple(_WORDS), others)


def checked_law(value: object) -> Coupling:
    """The argument ``coupling`` of a function that takes any layout."""
    if isinstance(value, CouplingLaw):
        return coupling_of(value)
    return coupling_of(checks.word("coupling", value, tuple(_WORDS), "or a CouplingLaw"))


def holds_for_one_layout(value: object) -> bool:
    """`Coupling.is_fixed`, of any value that a user gave."""
    return isinstance(value, NPort)


@functools.lru_cache(maxsize=8)
def coupling_of(value: str | CouplingLaw | NPort) -> Coupling:
    """The object for a checked value. Equal values share it, and with it its tables."""
    if isinstance(value, NPort):
        return FixedNetwork(value)
    if isinstance(value, CouplingLaw):
        return Spline(value)
    module, kind = _WORDS[value].split(".")
    law = getattr(importlib.import_module(f".{module}", __package__), kind)()
    law.name = value
    if not isinstance(law, LawOfDistance):  # whose tables would load Numba
        law.require_consistent()
    return law
