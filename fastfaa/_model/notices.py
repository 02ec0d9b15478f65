"""What to tell the user of a beam that cannot be formed as meant, or of an element's coupling."""

import math
from collections.abc import Iterator

import numpy as np

from .._checks.errors import warn_the_user
from .._checks.types import Reals
from .._coupling.laws import is_chosen
from .._geometry.region import outline_of
from .._radiation.elements import AGREEMENT, element_factor
from .._radiation.wires import Dipole
from .problem import AnyBeam, Beam, Problem, has_shaped_beam, patterns_of, sides, wire_of
from .samples import angles_of, around_cones, gains_at, points_of
from .sampling import region_samples, sampling_of
from .shaped_beam import ShapedBeam
from .zones import EVERYWHERE, MAINLOBE, Zones, core_of, radius_at

# A direction is in an element's null if its field is under this share of its peak: 23 dB down.
_NULL_LEVEL = 0.07
# For a dipole, that is inside this θ, in degrees.
_NULL_THETA = 5.0
# A beam that ends within so many degrees of θ = 0 is a wedge if it is under half as wide as long.
_NEAR_THE_ZENITH = 10.0
# A region is searched on a grid of this size, with at least so many steps across it,
_GRID = 61
_LEAST_STEPS = 8
# and a cone in this many directions.
_AROUND_A_CONE = 31
# Coupling moves a port's phase centre by up to this share of the layout's spread, and wavelengths.
_MISPLACED_SHARE = 0.5
_MISPLACED = 0.15
_DIPOLES_NULL = (
    "reaches into the element's null at theta = 0: the dipoles point along z "
    "and radiate nothing along their axis, so no layout can fill that part of the beam"
)
_IN_A_NULL = "is in the element's null: its pattern is over 23 dB down there"
# A region of directions that reaches this far was probably given in degrees.
_LIKE_DEGREES = 5
# For a line along x, and along y.
_WHOLE_CONES = (
    "Region.band(u_min, u_max), or Region.cone(90, 0, half_angle)",
    "Region.box(-inf, inf, v_min, v_max), or Region.cone(90, 90, half_angle)",
)
_LONG_WIRES = (
    "on wires this long the neighbours induce currents of another shape, which the model leaves "
    "out: the field can be 10 % off or more, so check the design with 'fastfaa verify'"
)
_DIPOLES_COUPLING = (
    "the element does not set the coupling, which is still that of half-wave dipoles along z, and "
    "so are the currents, the SNR and the VSWR; give the element's own as coupling, from "
    'read_coupling or read_touchstone, or choose coupling="none", or coupling="dipole" to keep it'
)


def _strength(problem: Problem, theta: Reals, phi: Reals) -> Reals:
    """The element's field; or that of all embedded patterns, the most that they can give."""
    if patterns := patterns_of(problem):
        return patterns._strength(theta, phi)
    return element_factor(problem.element, theta, phi)


def _null_level(problem: Problem) -> float:
    """The `_strength` under which a direction is in a null. A table's peak is 1."""
    if not (wire_of(problem) or patterns_of(problem)):
        return _NULL_LEVEL
    theta, phi = np.reshape(np.meshgrid(np.arange(91.0), np.arange(0.0, 360, 10)), (2, -1))
    return _NULL_LEVEL * float(_strength(problem, theta, phi).max())


def require_formable(problem: Problem) -> None:
    """Raise ValueError for a beam that lies wholly in a null of real wires or embedded patterns."""
    if not (wire_of(problem) or patterns_of(problem)):
        return
    null_level = _null_level(problem)
    can_turn = isinstance(problem.element, Dipole)
    for index, beam in enumerate(problem.beams):
        core = region_samples(problem, core_of(beam), _GRID, _LEAST_STEPS)
        if _strength(problem, *angles_of(*core.cosines)).max() < null_level:
            raise ValueError(
                f"{problem.element!r} cannot form beams[{index}], which {_IN_A_NULL}; move the "
                f"beam{', or change the axis or the height' if can_turn else ''}"
            )


def _of_a_beam(problem: Problem, beam: Beam) -> str | None:
    element = problem.element
    if element == "dipole" and beam.theta < max(beam.half_width_theta, _NULL_THETA):
        return _DIPOLES_NULL
    if isinstance(element, str):
        return None
    at_its_centre = _strength(problem, np.array([beam.theta]), np.array([beam.phi]))
    return _IN_A_NULL if at_its_centre < _null_level(problem) else None


def _is_wedge(beam: Beam) -> bool:
    """Whether its width in φ, which shrinks with sinθ, pinches it near the z axis."""
    core = radius_at(beam, MAINLOBE)
    if core * beam.half_width_phi >= 180:
        return False
    across = math.sin(math.radians(beam.theta)) * beam.half_width_phi
    is_near = beam.theta - beam.half_width_theta < _NEAR_THE_ZENITH
    is_on_the_axis = beam.theta <= core * beam.half_width_theta
    return is_on_the_axis or (is_near and across < beam.half_width_theta / 2)


def _of_a_wedge(problem: Problem, beam: Beam) -> str:
    width, height = sides(problem)
    if bool(width) != bool(height):
        instead = f"on a line, ask for a ShapedBeam of {_WHOLE_CONES[height > 0]}"
    else:
        cone = f"{beam.theta:g}, {beam.phi:g}, {min(beam.half_width_theta, 90):g}"
        instead = (
            "for a cap around the z axis set half_width_phi=inf, and for a round beam ask for "
            f"ShapedBeam(Region.cone({cone}), guard)"
        )
    return (
        f"is a wedge: near theta = 0, half_width_phi={beam.half_width_phi:g} spans only a slice of "
        f"the directions around its centre, and the others count as sidelobe; {instead}"
    )


def _has_anothers_coupling(problem: Problem) -> bool:
    """Whether an element that is no dipole along z has been left with the default coupling."""
    if is_chosen(problem.coupling) or problem.element == "dipole" or wire_of(problem):
        return False
    theta, phi = np.meshgrid(np.arange(0.0, 90, 5), np.arange(0.0, 360, 15))
    own, dipoles = (element_factor(each, theta, phi) for each in (problem.element, "dipole"))
    return bool(np.abs(own - dipoles).max() > AGREEMENT)


def _least_gain(problem: Problem) -> float:
    level = _null_level(problem) if wire_of(problem) else _NULL_LEVEL
    return (level * problem.element_scale) ** 2


def _of_a_region(problem: Problem, beam: ShapedBeam) -> str | None:
    """A line's beam is made in the strongest direction of each cone, so a null between is none."""
    outline = outline_of(beam.region)
    has_null = problem.element == "dipole" and sampling_of(problem).fills_the_disk
    if has_null and outline.is_within(np.zeros(1, complex))[0]:
        return _DIPOLES_NULL
    gains = region_samples(problem, outline, _GRID, _LEAST_STEPS).gains
    return _IN_A_NULL if gains.max() < _least_gain(problem) else None


def _finite_reach(beam: ShapedBeam) -> float:
    return max((abs(end) for end in beam.region.bounds if math.isfinite(end)), default=0)


def _spreads_into_sidelobes(problem: Problem, beam: AnyBeam, axis: int) -> bool:
    """Whether the element radiates outside every beam, on any cone through this one."""
    own = region_samples(problem, core_of(beam), _GRID, _LEAST_STEPS)
    points = points_of(around_cones(problem, axis, EVERYWHERE, own, _AROUND_A_CONE))
    outside = points[~Zones(problem).beams.holds(points)]
    return bool((gains_at(problem, outside) >= _least_gain(problem)).any())


def beam_notices(problem: Problem) -> Iterator[str]:
    """For each beam in order, and then for the element.

    Lines with only `Beam`s are the paper's, and have none on cones.
    """
    has_cones = has_shaped_beam(problem) and any(sides(problem))
    axis = sampling_of(problem).line_axis if has_cones else None
    for index, beam in enumerate(problem.beams):
        named = f"beams[{index}]"
        if isinstance(beam, ShapedBeam):
            faults = [_of_a_region(problem, beam)]
        else:
            named += f" (theta={beam.theta:g})"
            wedge = _of_a_wedge(problem, beam) if _is_wedge(beam) else None
            faults = [_of_a_beam(problem, beam), wedge]
        if any(faults):
            yield f"{named} {'. It also '.join(filter(None, faults))}"
        if isinstance(beam, ShapedBeam) and (reach := _finite_reach(beam)) >= _LIKE_DEGREES:
            yield (
                f"{named} reaches to {reach:g}, far outside the visible disk: its region is in "
                "direction cosines, and only Region.cone and Region.sector take degrees"
            )
        if axis is not None and _spreads_into_sidelobes(problem, beam, axis):
            yield (
                f"{named} is not made of whole cones about the line along {'xy'[axis]}: a line "
                "radiates all around each cone, and the rest of it counts as sidelobe; use "
                f"{_WHOLE_CONES[axis]}"
            )
    if _has_anothers_coupling(problem):
        yield _DIPOLES_COUPLING
    wire = wire_of(problem)
    if wire and wire._is_long and problem.n_antennas > 1 and problem.coupling in ("dipole", wire):
        yield _LONG_WIRES


def layout_notice(problem: Problem, positions: Reals) -> str | None:
    """If the ports' patterns do not seem to come from where the layout has those ports."""
    if not (patterns := patterns_of(problem)):
        return None
    misses = patterns._places - positions
    spread, miss = (math.sqrt(each.var(axis=0).sum()) for each in (positions, misses))
    if miss < _MISPLACED_SHARE * spread + _MISPLACED:
        return None
    return (
        f"the phase centres of the embedded patterns lie {miss:.2g} wavelengths RMS from the "
        "layout's antennas; check the order of the ports, the axes, and that the patterns' time "
        "dependence is exp(+jωt), or the beam will point elsewhere"
    )


def warn_of_beams(problem: Problem) -> None:
    """Warn the caller's caller of the `beam_notices`."""
    for notice in beam_notices(problem):
        warn_the_user(notice)
