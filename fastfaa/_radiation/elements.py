"""The element factor: the dipole's, an isotropic one, or a table over θ and φ."""

import functools
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.tabulated import Tabulated
from .._checks.types import Indices, Reals
from .element_function import sampled
from .interpolation import Interpolant
from .steps import SAME_ANGLE

ELEMENTS = ("dipole", "isotropic")
SCALES = ("field", "power", "dB")
# Two values for one direction may differ by this share of the peak, as a measurement's ends do.
AGREEMENT = 0.03


def dipole_factor(sine: Reals) -> Reals:
    """cos(π/2·cosθ)/sinθ from |sinθ|, written so that it goes smoothly to 0 at θ = 0."""
    ratio = sine / (1 + np.sqrt(1 - np.minimum(sine, 1) ** 2))
    return np.pi / 2 * ratio * np.sinc(sine * ratio / 2)


def folded(theta: Reals, phi: Reals) -> tuple[Reals, Reals]:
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


def _ordered(name: str, angles: Reals) -> Indices:
    order = np.argsort(angles)
    same = np.flatnonzero(np.diff(angles[order]) < 1e-9)
    if len(same):
        raise ValueError(f"{name} has {angles[order[same[0]]]:g} twice")
    return order


def gap_in_turn(phi: Reals) -> tuple[float, float] | None:
    """Two neighbours, among φ in order over one turn, that are too far apart to interpolate."""
    gaps = np.diff(phi, append=phi[0] + 360)
    if gaps.max() <= min(90 + SAME_ANGLE, max(3 * np.median(gaps), 30)):
        return None
    return phi[gaps.argmax()], phi[gaps.argmax()] + gaps.max()


def _around(phi: Reals, field: Reals) -> tuple[Reals, Reals]:
    """One turn of φ from 0, in order. A last column that repeats the first is merged into it."""
    order = _ordered("phi", phi)
    phi = phi[order]
    field = field[:, order]
    if abs(phi[-1] - phi[0] - 360) <= SAME_ANGLE:
        if np.abs(field[:, 0] - field[:, -1]).max() > AGREEMENT * field.max():
            raise ValueError(f"values differ at phi = {phi[0]:g} and {phi[-1]:g}, one direction")
        phi = phi[:-1]
        field = np.column_stack([field[:, [0, -1]].mean(axis=1), field[:, 1:-1]])
    turn = phi % 360 % 360
    order = _ordered("phi, taken over one turn,", turn)
    phi = turn[order]
    field = field[:, order]
    if len(phi) > 1 and (gap := gap_in_turn(phi)):
        raise ValueError(
            f"phi has no value between {gap[0]:g} and {gap[1]:g}; it must go all the way round, "
            "in degrees, or be left out for a pattern that does not depend on it"
        )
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
        if not (
            abs(polar.min()) <= SAME_ANGLE and 90 - SAME_ANGLE <= polar.max() <= 180 + SAME_ANGLE
        ):
            raise ValueError(
                f"theta runs from {polar.min():g} to {polar.max():g}; it must run from 0, along "
                "+z, to between 90 and 180 degrees"
            )
        order = _ordered("theta", polar)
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
        polar, azimuth = folded(*flat)
        radiates = polar <= self.theta[-1] + SAME_ANGLE
        return (self._interpolant(polar, azimuth) * radiates).reshape(shape)[()]

    @functools.cached_property
    def _interpolant(self) -> Interpolant:
        return Interpolant(self.theta, self.phi, self.field)


def checked_element(value: object) -> str | ElementPattern:
    """`Problem.element` in the form that it is kept in."""
    if isinstance(value, ElementPattern):
        return value
    if callable(value):
        return ElementPattern(*sampled(value), scale="field")
    return checks.word("element", value, ELEMENTS, "a function, or a table from read_element")


def element_factor(element: object, theta: Reals, phi: Reals) -> Reals:
    """The element's field with a peak of 1, at angles in degrees of one shape."""
    if isinstance(element, ElementPattern):
        return element(theta, phi)
    if element == "isotropic":
        return np.ones(theta.shape)
    return dipole_factor(np.abs(np.sin(np.radians(theta))))


def step_angles(element: object) -> tuple[Reals, Reals]:
    """The θ and the φ at which the element's field can jump, in degrees."""
    if not isinstance(element, ElementPattern):
        return np.empty(0), np.empty(0)
    table = element._interpolant
    return np.append(table.theta_steps.angles, element.theta[-1]), table.phi_steps.angles
