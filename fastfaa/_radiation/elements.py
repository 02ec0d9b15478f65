"""The element factor: the ideal dipole's, an isotropic one, a real wire's, or a table over θ and φ.

A user's function becomes a table of one degree, so that a design can store it.
"""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Indices, Reals, Tabulated
from .interpolation import SAME_ANGLE, Interpolant, Steps, phi_steps, theta_steps
from .wires import Wire

ELEMENTS = ("dipole", "isotropic")
SCALES = ("field", "power", "dB")
# Two values for one direction may differ by this share of the peak, as a measurement's ends do.
AGREEMENT = 0.03
# A function is sampled this many degrees off the poles, where formulas tend to give 0/0.
_OFF_THE_POLE = 1e-4
# No element changes by this share of its peak in most steps of one degree.
_ROUGH = 0.05
# The interval of a step is halved so often, to 1/64 of a degree. Closer angles count as one.
_HALVINGS = 6
# A jump is a true step if this share of it is still there in so short an interval.
_SHARP = 0.5


def dipole_factor(sine: Reals) -> Reals:
    """cos(π/2·cosθ)/sinθ from |sinθ|, written so that it goes smoothly to 0 at θ = 0."""
    ratio = sine / (1 + np.sqrt(1 - np.minimum(sine, 1) ** 2))
    return np.pi / 2 * ratio * np.sinc(sine * ratio / 2)


def in_usual_ranges(theta: Reals, phi: Reals) -> tuple[Reals, Reals]:
    """The same directions, with θ in 0…180 and φ in 0…360."""
    turned = theta % 360
    return np.where(turned > 180, 360 - turned, turned), (phi + 180 * (turned > 180)) % 360


def magnitudes(values: ArrayLike, scale: object) -> Reals:
    """The field's magnitude, from values on one of the `SCALES`."""
    scale = checks.word("scale", scale, SCALES)
    array = checks.converted("values", values, np.complex128)
    if scale != "field" and array.imag.any():
        raise ValueError(
            f"values are complex, so they cannot be in {scale}; if they are the field, "
            "use scale='field'"
        )
    if scale == "dB":
        levels = checks.reals("values", np.maximum(array.real, -1e4), 1e4)  # −inf is a null
        return 10 ** ((levels - levels.max(initial=-1e4)) / 20) * (levels > -1e4)
    array = checks.complexes("values", array)
    if not array.imag.any() and array.real.min(initial=0) < 0:
        raise ValueError(
            f"values go down to {array.real.min():g}, and a {scale} pattern cannot be negative; "
            "use scale='dB' if they are decibels, or give the complex field if they are its "
            "real part"
        )
    return np.abs(array) if scale == "field" else np.sqrt(array.real)


def ordered(name: str, angles: Reals) -> Indices:
    """The order of angles, of which none may come twice."""
    order = np.argsort(angles)
    same = np.flatnonzero(np.diff(angles[order]) < 1e-9)
    if len(same):
        raise ValueError(f"{name} has {angles[order[same[0]]]:g} twice")
    return order


def require_from_the_zenith(theta: Reals) -> None:
    """Raise ValueError unless a table's θ spans the upper hemisphere."""
    if not (abs(theta.min()) <= SAME_ANGLE and 90 - SAME_ANGLE <= theta.max() <= 180 + SAME_ANGLE):
        raise ValueError(
            f"theta runs from {theta.min():g} to {theta.max():g}; it must run from 0, along "
            "+z, to between 90 and 180 degrees"
        )


def gap_in_turn(phi: Reals) -> tuple[float, float] | None:
    """Two neighbours, among φ in order over one turn, that are too far apart to interpolate."""
    gaps = np.diff(phi, append=phi[0] + 360)
    if gaps.max() <= min(90 + SAME_ANGLE, max(3 * np.median(gaps), 30)):
        return None
    return phi[gaps.argmax()], phi[gaps.argmax()] + gaps.max()


def over_one_turn(phi: Reals) -> tuple[Reals, Indices]:
    """φ from 0 to 360, in order, and that order."""
    turn = phi % 360 % 360
    order = ordered("phi, taken over one turn,", turn)
    return turn[order], order


def require_all_round(phi: Reals, alternative: str = "") -> None:
    """Raise ValueError if φ, in order over one turn, has a gap."""
    if gap := gap_in_turn(phi):
        raise ValueError(
            f"phi has no value between {gap[0]:g} and {gap[1]:g}; it must go all the way round, "
            f"in degrees{alternative}"
        )


def _around(phi: Reals, field: Reals) -> tuple[Reals, Reals]:
    """One turn of φ from 0, in order. A last column that repeats the first is merged into it."""
    order = ordered("phi", phi)
    phi = phi[order]
    field = field[:, order]
    if abs(phi[-1] - phi[0] - 360) <= SAME_ANGLE:
        if np.abs(field[:, 0] - field[:, -1]).max() > AGREEMENT * field.max():
            raise ValueError(f"values differ at phi = {phi[0]:g} and {phi[-1]:g}, one direction")
        phi = phi[:-1]
        field = np.column_stack([field[:, [0, -1]].mean(axis=1), field[:, 1:-1]])
    phi, order = over_one_turn(phi)
    field = field[:, order]
    if len(phi) > 1:
        require_all_round(phi, ", or be left out for a pattern that does not depend on it")
    return (np.zeros(1), field[:, :1]) if (field == field[:, :1]).all() else (phi, field)


class ElementPattern(Tabulated):
    """An element's pattern as a table, which is interpolated by local cubics between its steps.

    Only the magnitude is kept, and scaled to a peak of 1: a phase that all elements share changes
    no level, and the peak is the problem's ``element_scale``.

    Args:
        theta: Degrees, from 0 to at least 90. The element radiates nothing beyond the last.
        phi: Degrees, all the way round; or None for a pattern that does not depend on φ.
        values: Indexed [θ, φ].
        scale: What the values are: "field", "power" or "dB".

    Attributes:
        theta, phi, field: The table, in order.
    """

    NAMES = ("theta", "phi", "field")
    theta: Reals
    phi: Reals
    field: Reals

    def __init__(
        self, theta: ArrayLike, phi: ArrayLike | None, values: ArrayLike, *, scale: str
    ) -> None:
        polar = checks.reals("theta", theta)
        field = magnitudes(values, scale)
        azimuth = np.zeros(1) if phi is None else checks.reals("phi", phi)
        field = field[:, None] if phi is None and field.ndim == 1 else field
        if field.shape != polar.shape + azimuth.shape or polar.ndim != 1 or not field.size:
            raise ValueError(
                "values must have a row for each theta and a column for each phi, but their shapes "
                f"are {np.shape(values)}, {polar.shape} and {azimuth.shape}"
            )
        require_from_the_zenith(polar)
        order = ordered("theta", polar)
        azimuth, field = _around(azimuth, field[order])
        if not field[polar[order] <= 90 + SAME_ANGLE].any():
            raise ValueError("values are 0 everywhere above the array's plane")
        self._hold(polar[order], azimuth, field / field.max())

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        return cls(*values, scale="field")

    def __repr__(self) -> str:
        return f"<ElementPattern: {len(self.theta)} x {len(self.phi)} angles>"

    def __call__(self, theta: ArrayLike, phi: ArrayLike) -> Reals:
        """The field, at angles in degrees that broadcast."""
        angles = {"theta": checks.reals("theta", theta), "phi": checks.reals("phi", phi)}
        shape, flat = checks.broadcast(**angles)
        polar, azimuth = in_usual_ranges(*flat)
        radiates = polar <= self.theta[-1] + SAME_ANGLE
        return (self._interpolant(polar, azimuth) * radiates).reshape(shape)[()]

    @functools.cached_property
    def _interpolant(self) -> Interpolant:
        return Interpolant(self.theta, self.phi, self.field)


def _field_of(function: Callable[..., Any], theta: Reals, phi: Reals) -> Reals:
    """|f|, indexed [θ, φ]."""
    polar = theta.clip(_OFF_THE_POLE, 180 - _OFF_THE_POLE)
    angles = np.meshgrid(polar, phi % 360, indexing="ij")
    with np.errstate(all="ignore"):
        try:
            values = function(*(angle.copy() for angle in angles))
        except (TypeError, ValueError):  # it may be written for one direction at a time
            try:
                values = np.vectorize(function, otypes=[complex])(*angles)
            except TypeError as error:
                raise ValueError(f"element must take theta and phi in degrees: {error}") from error
    signed = checks.converted("the result of element", values, np.complex128)
    levels = signed.real[np.isfinite(signed)]
    if not signed.imag.any() and levels.min(initial=0) < -2 * levels.max(initial=1):
        raise ValueError(
            f"element goes down to {levels.min():.3g}, so it may be in dB; it must give the field, "
            "as in 10 ** (decibels / 20)"
        )
    if signed.shape not in ((), angles[0].shape):
        raise ValueError(
            f"element must give one value for each direction, got shape {signed.shape}"
        )
    field = np.broadcast_to(np.abs(signed), angles[0].shape)
    bad = np.argwhere(~np.isfinite(field))
    if len(bad):
        row, column = bad[0]
        raise ValueError(
            f"element is not finite at theta={theta[row]:g}, phi={phi[column]:g} degrees"
        )
    return field


def _beside_steps(field_at: Callable[[Reals], Reals], steps: Steps) -> list[float]:
    """Angles just before and just beyond each step that a table of one degree would misplace."""
    angles = []
    for after, assumed in zip(*steps, strict=True):
        ends = np.array([after, after + 1.0])
        before, beyond = field_at(ends)
        whole_jump = np.abs(beyond - before).max()
        for _ in range(_HALVINGS):
            low, middle, high = field_at(np.linspace(ends[0], ends[1], 3))
            jumps = np.abs([middle - low, high - middle]).max(axis=1)
            ends[1 - jumps.argmax()] = ends.mean()
        is_sharp = whole_jump > 0 and jumps.max() > _SHARP * whole_jump
        if is_sharp and not ends[0] <= assumed <= ends[1]:
            angles += list(ends)
    return angles


def _sampled(function: Callable[..., Any]) -> tuple[Reals, Reals, Reals]:
    """θ, φ and the field: at every degree, and on both sides of each step."""
    theta, phi = np.arange(181.0), np.arange(360.0)
    field = _field_of(function, theta, phi)
    peak = field.max()
    if max(np.abs(np.diff(field, axis=k)).mean() for k in (0, 1)) > _ROUGH * peak:
        raise ValueError("element swings from one degree to the next; it gets degrees, not radians")
    if not peak:
        return theta, phi, field
    on_rings = functools.partial(_field_of, function, phi=phi)
    more_theta = _beside_steps(on_rings, theta_steps(theta, field / peak))
    more_phi = _beside_steps(
        lambda at: _field_of(function, theta, at).T, phi_steps(phi, field / peak)
    )
    if not (more_theta or more_phi):
        return theta, phi, field
    theta = np.union1d(theta, more_theta)
    phi = np.union1d(phi, np.mod(more_phi, 360))
    return theta, phi, _field_of(function, theta, phi)


def checked_element(value: object) -> str | ElementPattern | Wire:
    """An element that all antennas share, in the form that it is kept in."""
    if isinstance(value, ElementPattern | Wire):
        return value
    if callable(value) and not isinstance(value, type):
        return ElementPattern(*_sampled(value), scale="field")
    return checks.word(
        "element",
        value,
        ELEMENTS,
        "Dipole(...), Monopole(...), a function, or a table from read_element",
    )


def element_factor(element: object, theta: Reals, phi: Reals) -> Reals:
    """The element's field at angles in degrees of one shape. Its peak is 1, but for a `Wire`.

    Embedded patterns have 1, since they are part of the array's own sum.
    """
    if isinstance(element, ElementPattern | Wire):
        return element(theta, phi)
    if element == "dipole":
        return dipole_factor(np.abs(np.sin(np.radians(theta))))
    return np.ones(theta.shape)


def has_null_overhead(element: object) -> bool:
    """Whether it is an upright wire, ideal or real."""
    return not element._bearing if isinstance(element, Wire) else element == "dipole"


def step_angles(element: object) -> tuple[Reals, Reals]:
    """The θ and the φ at which the element's field can jump, in degrees."""
    if not isinstance(element, ElementPattern):
        return np.empty(0), np.empty(0)
    table = element._interpolant
    return np.append(table.theta_steps.angles, element.theta[-1]), table.phi_steps.angles
