"""What to design: the beams, the array, and the constants of the model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol

import numpy as np

from .._checks import checks
from .._checks.conventions import SAME_FREQUENCY
from .._checks.types import STORED_IF_SET, Complexes, Reals, field_names, set_fields
from .._coupling.interface import Coupling
from .._coupling.laws import DEFAULT_COUPLING, AnyCoupling, checked_coupling, coupling_of
from .._coupling.network import Network
from .._geometry.apertures import Aperture as Aperture
from .._geometry.apertures import bounds_of, checked_aperture, require_room, shape_of
from .._geometry.region import Region
from .._radiation.elements import checked_element
from .._radiation.embedded import EmbeddedPatterns
from .._radiation.wires import Wire
from .shaped_beam import ShapedBeam

# Cin(2π) = γ + ln 2π − Ci(2π); thirty times it is the dipole's radiation resistance.
_CIN = 2.4376533930572244
# A spacing must stand well clear of the tolerances to which layouts are checked.
LEAST_SPACING = 1e-6
SOLVERS = ("auto", "dense", "iterative")
SELECTIONS = ("auto", "omp", "block")
# Exact OMP takes most of a minute for this many antennas, and grows as their cube.
_MOST_FOR_OMP = 4096
# Wavelengths by which a layout may outgrow the aperture on each side and still use the tables. An
# optimiser that calls `Objective` without bounds does step outside. A wider one costs far more.
_TABLE_MARGIN = 0.5
# The line impedance where the source has no resistance of its own.
_USUAL_OHMS = 50.0


@dataclass(frozen=True)
class Beam:
    """A wanted beam. Angles are in degrees: θ from +z, in 0…90, and φ from +x.

    The amplitude is flat out to ``flat_top`` (κ) times the half widths, and falls linearly to 0 at
    the half widths. ``half_width_phi=inf`` gives a ring, or a cap around the z axis.
    """

    theta: float
    phi: float
    half_width_theta: float = 8.0
    half_width_phi: float = 8.0
    flat_top: float = 0.45
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        theta = checks.real("theta", self.theta)
        phi = checks.real("phi", self.phi, -1e6, 1e6)
        if not 0 <= theta <= 90:
            raise ValueError(
                f"theta must be between 0 and 90 degrees, got {theta:g}; "
                f"{checks.same_direction(theta, phi)}"
            )
        set_fields(
            self,
            theta=theta,
            phi=phi,
            half_width_theta=checks.positive("half_width_theta", self.half_width_theta, inf=True),
            half_width_phi=checks.positive("half_width_phi", self.half_width_phi, inf=True),
            flat_top=checks.real("flat_top", self.flat_top, 0, 1),
            amplitude=checks.positive("amplitude", self.amplitude),
        )


AnyBeam = Beam | ShapedBeam


class Site(Protocol):
    """All that a layout's limits depend on. A `Problem` is one, and so is an end of a link."""

    @property
    def n_antennas(self) -> int: ...

    @property
    def aperture(self) -> float | tuple[float, float] | Region: ...

    @property
    def min_spacing(self) -> float: ...


@dataclass(frozen=True)
class Problem:
    """A design problem. Lengths are in wavelengths, impedances in ohms, and voltages RMS.

    The defaults are the paper's where it gives a value.

    Attributes:
        beams: One or more `Beam` or `ShapedBeam`.
        n_antennas: N_a.
        aperture: The side L, or a pair (Lx, Ly), from the origin; a side of 0 gives a line. Or a
            `Region`, where it lies.
        candidate_spacing: The step d_cand of the lattice from which OMP picks.
        min_spacing: The least distance d_min between two antennas.
        max_travel: How far, D, each antenna may move from its start; may be 0 or inf.
        max_voltage: The limit V_max on the norm of the source voltages.
        design_grid: Samples N_d on each axis of (u, v); None suits them to the aperture.
        evaluation_grid: Samples N_e for the figures of merit; None is about twice N_d.
        sidelobe_weight: The weight w_side of samples outside the beams.
        beam_balance: The exponent γ that favours beams with fewer samples.
        noise_power: σ_n², the reference of the SNR.
        passivity_loading: ρ_z, added to each self impedance.
        loss_resistance: r_loss of each antenna.
        source_impedance: z_s of each source; may be complex.
        current_regularization: The weight ρ_i of ‖i‖² in the objective.
        voltage_regularization: The ridge on the voltages inside OMP.
        element_scale: The element factor's peak. For ideal dipoles the default makes ∫|f|² dΩ = 1.
            Real wires and embedded patterns are scaled as that dipole's field is.
        phase_sign: The sign in exp(±j2π(xu + yv)). The paper writes −1.
        phase_iterations: Gerchberg–Saxton iterations for each start.
        phase_starts: Starts of phase retrieval; all but the first are random.
        seed: The seed of those starts.
        element: "dipole" for the ideal one, "isotropic", a `Dipole`, a `Monopole`, an
            `ElementPattern`, or a function that gives the field at (theta, phi) in degrees, which
            is kept as a table of one degree. Or, beside an `NPort`, its `EmbeddedPatterns`.
        coupling: "dipole", "none", a `CouplingMap`, a `CouplingLaw`, a `Dipole` or `Monopole`, or
            for one fixed layout an `NPort`. For an element that is a `Dipole` or a `Monopole`,
            "dipole" is its own coupling. `design` warns if another element leaves it unchosen.
        solver: For the currents: "dense" factors a matrix of order N_a, "iterative" stores none,
            and "auto" takes the faster.
        selection: Of the start: "omp" picks one port at a time, and "block" many at a time under
            the voltage budget. "auto" is "omp" up to 4,096 antennas.
    """

    # `sampling_of` keeps its choice outside the fields, where no copy or pickle takes it along.
    __slots__ = ("__dict__", "__weakref__", "_sampling")

    beams: Sequence[AnyBeam]
    _: KW_ONLY
    n_antennas: int = 100
    aperture: float | tuple[float, float] | Region = 4.5
    candidate_spacing: float = 0.25
    min_spacing: float = 0.2
    max_travel: float = 0.3
    max_voltage: float = 35.0
    design_grid: int | None = None
    evaluation_grid: int | None = None
    sidelobe_weight: float = 12.0
    beam_balance: float = 1.2
    noise_power: float = 1e-3
    passivity_loading: float = 0.05
    loss_resistance: float = 1.0
    source_impedance: complex = 50.0
    current_regularization: float = 1e-4
    voltage_regularization: float = 1e-6
    element_scale: float = (math.pi * _CIN) ** -0.5
    phase_sign: int = 1
    phase_iterations: int = 50
    phase_starts: int = 4
    seed: int = 0
    element: str | Callable[..., Any] | EmbeddedPatterns = "dipole"
    coupling: AnyCoupling = DEFAULT_COUPLING
    solver: str = field(default="auto", metadata=STORED_IF_SET)
    selection: str = field(default="auto", metadata=STORED_IF_SET)

    def __post_init__(self) -> None:
        set_fields(
            self,
            beams=checked_beams(self.beams),
            n_antennas=checks.integer("n_antennas", self.n_antennas, 1),
            aperture=checked_aperture(self.aperture),
            max_travel=checks.real("max_travel", self.max_travel, 0, inf=True),
            beam_balance=checks.real("beam_balance", self.beam_balance, 0, 10),
            source_impedance=checked_source_impedance(self.source_impedance),
            phase_sign=checks.sign(self.phase_sign),
            phase_iterations=checks.integer("phase_iterations", self.phase_iterations, 0),
            phase_starts=checks.integer("phase_starts", self.phase_starts, 1),
            seed=checks.integer("seed", self.seed, 0, 2**128),
            element=checked_problem_element(self.element),
            coupling=checked_coupling(self.coupling),
            solver=checks.word("solver", self.solver, SOLVERS),
            selection=checks.word("selection", self.selection, SELECTIONS),
        )
        # The first start stops as soon as it has settled.
        checks.require_few_rounds(
            "(phase_starts - 1) x phase_iterations",
            (self.phase_starts - 1) * max(self.phase_iterations, 1),
            "the defaults are 4 starts of 50 iterations",
        )
        if (ports := coupling_of(self.coupling).ports) is not None:
            _require_match(self, ports)
        require_one_wire(self.element, self.coupling)
        if patterns := patterns_of(self):
            _require_their_network(self, patterns)
        for low, names in (
            (LEAST_SPACING, ("candidate_spacing", "min_spacing")),
            (checks.SMALLEST, ("max_voltage", "noise_power", "element_scale")),
            (0, ("sidelobe_weight", "passivity_loading", "loss_resistance")),
            (0, ("current_regularization", "voltage_regularization")),
        ):
            set_fields(
                self, **{name: checks.real(name, getattr(self, name), low) for name in names}
            )
        for name in ("design_grid", "evaluation_grid"):
            if getattr(self, name) is not None:
                set_fields(self, **{name: checked_grid(name, getattr(self, name), self)})
        require_room(self.n_antennas, aperture_of(self), self.min_spacing)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def steered(self, theta: float, phi: float) -> "Problem":
        """With its beams moved together in (u, v), until the first one's middle is at (θ, φ).

        A `ShapedBeam` keeps its shape. A `Beam` gets the half widths that keep its size in (u, v).
        """
        from .scan import steered_problem

        return steered_problem(self, theta, phi)

    @classmethod
    def paper(cls, side: int = 10, **changes: Any) -> "Problem":
        """The paper's two beams for side² antennas, in an aperture of (side − 1)/2 wavelengths."""
        fields = {"beams": (Beam(45, 20), Beam(45, 70)), "phase_starts": 1, **square_array(side)}
        checks.known_keys(changes, field_names(cls))
        return cls(**{**fields, **changes})


def _require_match(problem: Problem, ports: int) -> None:
    """Raise ValueError unless the problem suits a measured network of that many ports."""
    if ports != problem.n_antennas:
        raise ValueError(f"coupling has {ports} ports, but n_antennas={problem.n_antennas}")
    if problem.phase_sign < 0:
        raise ValueError(
            "a measured network belongs to a real layout, which phase_sign=-1 would mirror; "
            "use phase_sign=1"
        )
    if problem.solver == "iterative":
        raise ValueError(
            'a measured network is a matrix already, so solver="iterative" cannot serve; '
            "leave solver out"
        )


def require_one_wire(element: object, coupling: object) -> None:
    """Raise ValueError if the pattern is that of one wire, and the coupling that of another."""
    is_wire = isinstance(element, Wire) or element == "dipole"
    if isinstance(coupling, Wire) and is_wire and element != coupling:
        raise ValueError(
            f"coupling is that of {coupling!r}, but element is {element!r}; give the wire as "
            "element, and leave coupling out"
        )


def _require_their_network(problem: Problem, patterns: EmbeddedPatterns) -> None:
    """Raise ValueError unless the coupling is that of the array which has these patterns."""
    coupling = coupling_of(problem.coupling)
    if not (coupling.ports and coupling.frequency):
        raise ValueError(
            "embedded patterns need their array's own network as coupling: an NPort, from "
            "read_touchstone or read_nec_network"
        )
    if len(patterns.e_theta) != coupling.ports:
        raise ValueError(
            f"element has {len(patterns.e_theta)} patterns, but coupling has {coupling.ports} ports"
        )
    if patterns.frequency and abs(patterns.frequency / coupling.frequency - 1) > SAME_FREQUENCY:
        raise ValueError(
            f"the embedded patterns are for {patterns.frequency:.9g} Hz, but the network is for "
            f"{coupling.frequency:.9g} Hz"
        )
    patterns._require_balance(port_impedances(problem))


def checked_problem_element(value: object) -> Any:
    """`Problem.element` in the form that it is kept in."""
    return value if isinstance(value, EmbeddedPatterns) else checked_element(value)


def patterns_of(problem: Problem) -> EmbeddedPatterns | None:
    """Each port's own pattern, unless all share one element's."""
    return problem.element if isinstance(problem.element, EmbeddedPatterns) else None


def wire_of(problem: Problem) -> Wire | None:
    """The element, if it is a real wire."""
    return problem.element if isinstance(problem.element, Wire) else None


def port_impedances(problem: Problem) -> Complexes:
    """The matrix of its measured network."""
    return coupling_of(problem.coupling).matrix(np.zeros((problem.n_antennas, 2)), 0)


def square_array(side: int) -> dict[str, Any]:
    """The size fields of side × side antennas at half a wavelength."""
    side = checks.integer("side", side, 1, 10**6)
    return {"n_antennas": side**2, "aperture": (side - 1) / 2}


def checked_beams(value: Any) -> tuple[AnyBeam, ...]:
    """One or more beams, as a tuple."""
    beams = tuple(value) if isinstance(value, Iterable) else (value,)
    if not beams or not all(isinstance(beam, AnyBeam) for beam in beams):
        raise ValueError(
            "beams must be one or more Beam(theta, phi) or ShapedBeam(region, guard), "
            f"got {checks.show(value)}"
        )
    return beams


def checked_source_impedance(value: object) -> complex:
    """z_s, as a float if it is real."""
    number = checks.complex_number("source_impedance", value)
    if number.real < 0:
        raise ValueError(
            f"source_impedance must have a real part of 0 or more, got {checks.show(value)}; "
            "a negative resistance can make the network singular"
        )
    return number if number.imag else number.real


def checked_problem(problem: object) -> Problem:
    """``problem`` itself, if it is one."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a fastfaa.Problem, got {checks.show(problem)}")
    return problem


def checked_grid(name: str, value: object, problem: Problem) -> int:
    """A grid size at which the aperture does not alias.

    Samples 2/(n − 1) apart cannot tell positions (n − 1)/2 apart from each other.
    """
    size = checks.integer(name, value, 3)
    longer = max(sides(problem))
    if size - 1 <= 2 * longer:
        raise ValueError(
            f"{name}={size} is so coarse that an aperture of {longer:g} wavelengths aliases; "
            f"leave it out for the default, about 13 samples a wavelength, or use at least "
            f"{math.floor(2 * longer) + 2}"
        )
    return size


def aperture_of(problem: Site) -> Aperture:
    """Where the antennas may be, as repair takes it."""
    return shape_of(problem.aperture)


def sides(problem: Site) -> tuple[float, float]:
    """(Lx, Ly), of the box around the aperture."""
    x_min, x_max, y_min, y_max = bounds_of(aperture_of(problem))
    return x_max - x_min, y_max - y_min


def corner(problem: Site) -> tuple[float, float]:
    """The least x and y of that box."""
    x_min, _, y_min, _ = bounds_of(aperture_of(problem))
    return x_min, y_min


def middle(problem: Site) -> tuple[float, float]:
    """The centre of that box."""
    (x, y), (width, height) = corner(problem), sides(problem)
    return x + width / 2, y + height / 2


def table_extent(problem: Problem) -> Reals:
    """The sides of the box that the tables cover."""
    return np.add(sides(problem), 2 * _TABLE_MARGIN)


def require_coupling_spans(coupling: Coupling, site: Site) -> None:
    """Raise ValueError unless it is known at the distances of every layout in the limits."""
    if site.n_antennas > 1:
        reach = site.min_spacing, math.hypot(*sides(site)), np.array(sides(site))
        coupling.require_known_within(*reach, "under min_spacing and the aperture, antennas can be")


def require_free_to_move(problem: Problem, remedy: str) -> None:
    """Raise ValueError unless the network is known for every layout that keeps the limits."""
    coupling = coupling_of(problem.coupling)
    if coupling.is_fixed:
        raise ValueError(f"a measured network holds for one fixed layout; {remedy}")
    if wire := wire_of(problem):  # they can touch under any coupling
        require_coupling_spans(coupling_of(wire), problem)
    require_coupling_spans(coupling, problem)


def require_wires_apart(problem: Problem, positions: Reals) -> None:
    """Raise ValueError if its elements are wires, and two of them touch in this layout."""
    if wire := wire_of(problem):
        coupling_of(wire).require_known_for(positions)


def has_shaped_beam(problem: Problem) -> bool:
    """Whether any beam is a `ShapedBeam`."""
    return any(isinstance(beam, ShapedBeam) for beam in problem.beams)


def network_of(problem: Problem) -> Network:
    """Its coupling, with what its losses and its sources add."""
    wire = wire_of(problem)
    coupling = coupling_of(problem.coupling, wire) if wire else coupling_of(problem.coupling)
    losses = 0.0 if coupling.is_fixed else problem.passivity_loading + problem.loss_resistance
    return Network.of(
        coupling, complex(losses + problem.source_impedance), problem.source_impedance
    )


def reference_resistance(problem: Problem) -> float:
    """The source's resistance, or 50 Ω for an ideal source."""
    return problem.source_impedance.real or _USUAL_OHMS


def selects_in_blocks(problem: Problem) -> bool:
    """Whether the start comes from block selection, and not from exact OMP."""
    if problem.selection == "auto":
        return problem.n_antennas > _MOST_FOR_OMP
    return problem.selection == "block"


def lattice_shape(problem: Problem) -> tuple[int, int]:
    """Candidate ports along x and along y: as many as fit."""
    nx, ny = (int((side + 1e-10) / problem.candidate_spacing) + 1 for side in sides(problem))
    return nx, ny


def phase_options(problem: Problem) -> dict[str, int]:
    """The problem's settings for phase retrieval."""
    return {
        "iterations": problem.phase_iterations,
        "starts": problem.phase_starts,
        "seed": problem.seed,
    }
