"""A user's function for the element, as a table of one degree, so that a design can store it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import checks
from .._checks.types import Reals
from .steps import Steps, phi_steps, theta_steps

# A function is sampled this many degrees off the poles, where formulas tend to give 0/0.
_OFF_THE_POLE = 1e-4
# No element changes by this share of its peak in most steps of one degree.
_ROUGH = 0.05
# The interval of a step is halved so often, to 1/64 of a degree. Closer angles count as one.
_HALVINGS = 6
# A jump is a true step if this share of it is still there in so short an interval.
_SHARP = 0.5


def _field(function: Callable[..., Any], theta: Reals, phi: Reals) -> Reals:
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


def sampled(function: Callable[..., Any]) -> tuple[Reals, Reals, Reals]:
    """θ, φ and the field: at every degree, and on both sides of each step."""
    theta, phi = np.arange(181.0), np.arange(360.0)
    field = _field(function, theta, phi)
    peak = field.max()
    if max(np.abs(np.diff(field, axis=k)).mean() for k in (0, 1)) > _ROUGH * peak:
        raise ValueError("element swings from one degree to the next; it gets degrees, not radians")
    if not peak:
        return theta, phi, field
    on_rings = functools.partial(_field, function, phi=phi)
    more_theta = _beside_steps(on_rings, theta_steps(theta, field / peak))
    more_phi = _beside_steps(lambda at: _field(function, theta, at).T, phi_steps(phi, field / peak))
    if not (more_theta or more_phi):
        return theta, phi, field
    theta = np.union1d(theta, more_theta)
    phi = np.union1d(phi, np.mod(more_phi, 360))
    return theta, phi, _field(function, theta, phi)
