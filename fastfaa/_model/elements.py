"""The element factor: the dipole's, an isotropic one, or a table over θ and φ."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .._common.types import Indices, Reals
from .tabulated import Tabulated

ELEMENTS = ("dipole", "isotropic")
SCALES = ("field", "power", "dB")
# Degrees by which an angle may miss the end of its range, as when it was rounded from radians.
_SLACK = 0.01
# A function is sampled this many degrees off the poles, where formulas tend to give 0/0.
_OFF_THE_POLE = 1e-4
# No element changes by this share of its peak in most steps of one degree.
_ROUGH = 0.05
# The most by which a cubic may magnify its values. With even steps it is 1.25, or 1.63 at an end.
_MOST_SWING = 1.8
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
        raise ValueError(f"values are complex, so they cannot be in {scale}; use scale='field'")
    if scale == "dB":
        levels = checks.reals("values", np.maximum(array.real, -1e4), 1e4)  # −inf is a null
        return 10 ** ((levels - levels.max(initial=-1e4)) / 20) * (levels > -1e4)
    array = checks.complexes("values", array)
    if not array.imag.any() and array.real.min(initial=0) < 0:
        raise ValueError(
            f"values go down to {array.real.min():g}, and a {scale} pattern cannot be negative; "
            "use scale='dB' if they are decibels, or else give magnitudes"
        )
    return np.abs(array) if scale == "field" else np.sqrt(array.real)


def _ordered(name: str, angles: Reals) -> Indices:
    order = np.argsort(angles)
    same = np.flatnonzero(np.diff(angles[order]) < 1e-9)
    if len(same):
        raise ValueError(f"{name} has {angles[order[same[0]]]:g} twice")
    return order


def _around(phi: Reals, field: Reals) -> tuple[Reals, Reals]:
    """One turn of φ from 0, in order. A last column that repeats the first is merged into it."""
    order = _ordered("phi", phi)
    phi = phi[order]
    field = field[:, order]
    if abs(phi[-1] - phi[0] - 360) <= _SLACK:
        if np.abs(field[:, 0] - field[:, -1]).max() > AGREEMENT * field.max():
            raise ValueError(f"values differ at phi = {phi[0]:g} and {phi[-1]:g}, one direction")
        phi = phi[:-1]
        field = np.column_stack([field[:, [0, -1]].mean(axis=1), field[:, 1:-1]])
    turn = phi % 360 % 360
    order = _ordered("phi, taken over one turn,", turn)
    phi = turn[order]
    field = field[:, order]
    gaps = np.diff(phi, append=phi[0] + 360)
    if len(phi) > 1 and gaps.max() > min(90 + _SLACK, max(3 * np.median(gaps), 30)):
        start = phi[gaps.argmax()]
        raise ValueError(
            f"phi has no value between {start:g} and {start + gaps.max():g}; it must go all the "
            "way round, in degrees, or be left out for a pattern that does not depend on it"
        )
    return (np.zeros(1), field[:, :1]) if (field == field[:, :1]).all() else (phi, field)


def _lagrange(nodes: Reals, x: Reals) -> Reals:
    weights = np.ones(nodes.shape)
    for k in range(len(nodes)):
        for other in nodes[np.arange(len(nodes)) != k]:
            weights[k] *= (x - other) / (nodes[k] - other)
    return weights


def _stencil(nodes: Reals, x: Reals) -> tuple[Indices, Reals]:
    """The four nodes around each x, or all if there are fewer, and the weight of each.

    They are a cubic's, but a straight line's in a step so unlike the next that a cubic would swing.
    """
    width = min(len(nodes), 4)
    starts = np.arange(len(nodes) - 1)
    around = np.clip(starts - 1, 0, len(nodes) - width) + np.arange(width)[:, None]
    overshoots = (
        np.abs(_lagrange(nodes[around], (nodes[:-1] + nodes[1:]) / 2)).sum(axis=0) > _MOST_SWING
    )
    step = np.clip(np.searchsorted(nodes, x) - 1, 0, len(starts) - 1)
    indices = around[:, step]
    weights = _lagrange(nodes[indices], x)
    if overshoots.any():
        share = (x - nodes[step]) / np.diff(nodes)[step]
        line = (indices == step) * (1 - share) + (indices == step + 1) * share
        weights = np.where(overshoots[step], line, weights)
    return indices, weights


class ElementPattern(Tabulated):
    """An element's pattern as a table, which is interpolated by local cubics.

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
        if not (abs(polar.min()) <= _SLACK and 90 - _SLACK <= polar.max() <= 180 + _SLACK):
            raise ValueError(
                f"theta runs from {polar.min():g} to {polar.max():g}; it must run from 0, along "
                "+z, to between 90 and 180 degrees"
            )
        order = _ordered("theta", polar)
        azimuth, field = _around(azimuth, field[order])
        if not field[polar[order] <= 90 + _SLACK].any():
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
        rows, down = _stencil(self.theta, polar)
        count = len(self.phi)
        if count == 1:
            values = self.field[rows, 0]
        else:
            nodes = np.concatenate([self.phi[-2:] - 360, self.phi, self.phi[:2] + 360])
            columns, across = _stencil(nodes, azimuth)
            columns = (columns - 2) % count
            values = np.array(
                [(self.field.take(r * count + columns) * across).sum(0) for r in rows]
            )
        field = np.maximum((down * values).sum(axis=0), 0) * (polar <= self.theta[-1] + _SLACK)
        return field.reshape(shape)[()]


def _sampled(function: Callable[..., Any]) -> ElementPattern:
    """A function as a table of one degree, so that a design can store it."""
    theta, phi = np.arange(181.0), np.arange(360.0)
    angles = np.meshgrid(theta.clip(_OFF_THE_POLE, 180 - _OFF_THE_POLE), phi, indexing="ij")
    with np.errstate(all="ignore"):
        try:
            values = function(*(angle.copy() for angle in angles))
        except (TypeError, ValueError):  # it may be written for one direction at a time
            try:
                values = np.vectorize(function, otypes=[complex])(*angles)
            except TypeError as error:
                raise ValueError(f"element must take theta and phi in degrees: {error}") from error
    signed = checks.converted("the result of element", values, np.complex128)
    field = np.abs(signed)
    levels = signed.real[np.isfinite(signed)]
    if not signed.imag.any() and levels.min(initial=0) < -2 * levels.max(initial=1):
        raise ValueError(
            f"element goes down to {levels.min():.3g}, so it may be in dB; it must give the field, "
            "as in 10 ** (decibels / 20)"
        )
    if field.shape not in ((), angles[0].shape):
        raise ValueError(f"element must give one value for each direction, got shape {field.shape}")
    field = np.broadcast_to(field, angles[0].shape)
    bad = np.argwhere(~np.isfinite(field))
    if len(bad):
        raise ValueError(f"element is not finite at theta={bad[0, 0]}, phi={bad[0, 1]} degrees")
    if max(np.abs(np.diff(field, axis=k)).mean() for k in (0, 1)) > _ROUGH * field.max():
        raise ValueError("element swings from one degree to the next; it gets degrees, not radians")
    return ElementPattern(theta, phi, field, scale="field")


def checked_element(value: object) -> str | ElementPattern:
    """`Problem.element` in the form that it is kept in."""
    if isinstance(value, ElementPattern):
        return value
    if callable(value):
        return _sampled(value)
    return checks.word("element", value, ELEMENTS, "a function, or a table from read_element")


def element_factor(element: object, theta: Reals, phi: Reals) -> Reals:
    """The element's field with a peak of 1, at angles in degrees of one shape."""
    if isinstance(element, ElementPattern):
        return element(theta, phi)
    if element == "isotropic":
        return np.ones(theta.shape)
    return dipole_factor(np.abs(np.sin(np.radians(theta))))
