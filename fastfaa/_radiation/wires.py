"""`Dipole` and `Monopole`: real wires, whose pattern and coupling follow from their current."""

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import FIELD_OF_AN_AMPERE
from .._checks.types import Complexes, Mask, Reals, set_fields
from .moments import LoneWire, lone_wire

# The wire's direction in the plane, as x + jy. An upright one has none.
_BEARINGS = {"x": 1 + 0j, "y": 1j, "z": 0j}
# A dipole's length, in wavelengths. Under the first, its resistance drowns in rounding.
_LENGTHS = (0.02, 5.0)
# Within this of a whole wavelength, the feed lies in a null of the current.
_NEAR_A_WHOLE = 0.1
# A wire is thin up to this radius, in wavelengths and as a share of a dipole's length.
_THICKEST = (0.005, 1 / 80)
_THINNEST = 1e-7
_HIGHEST = 10.0
# From this length of a dipole on, one shape of current no longer serves for the neighbours' too.
_LONG = 0.8
# Wires count as touching, each other or the ground, if their surfaces are closer than this.
LEAST_GAP = 0.005


class Wire(ABC):
    """What the two share. Lengths are in wavelengths, angles in degrees, impedances in ohms."""

    # Its impedances over those of the wire that `_lone` solves.
    _share: ClassVar[float]
    length: float
    radius: float

    @property
    @abstractmethod
    def _bearing(self) -> complex:
        """Its direction in the plane, as x + jy; or 0 if it is upright."""

    @property
    @abstractmethod
    def _ends(self) -> Reals:
        """(2, 3), for a wire at the origin."""

    @property
    @abstractmethod
    def _has_ground(self) -> bool:
        """Whether a perfect conductor fills z < 0."""

    @property
    @abstractmethod
    def _lone(self) -> LoneWire:
        """The solved wire."""

    def _check_shape(self) -> None:
        """A monopole is held to the limits of the dipole that it forms with its image."""
        length = checks.real("length", self.length, *(self._share * end for end in _LENGTHS))
        whole = round(length / self._share) * self._share
        margin = self._share * _NEAR_A_WHOLE
        if whole and abs(length - whole) < margin - 1e-12:
            raise ValueError(
                f"length={length:g} is too near {whole:g} wavelengths: the feed then lies in a "
                "null of the current, and its impedance depends on how it is built; stay "
                f"{margin:g} away from that"
            )
        radius = checks.real("radius", self.radius, _THINNEST)
        most = min(_THICKEST[0], _THICKEST[1] * length / self._share)
        if radius > most:
            raise ValueError(
                f"radius={radius:g} is too thick for the model of a thin wire, which holds up to "
                f"{most:.3g} wavelengths at this length; use a solver's CouplingMap and pattern"
            )
        set_fields(self, length=length, radius=radius)

    def _scaled(self: Any, ratio: float) -> "Wire":
        """The same wire, at so many times the frequency."""
        lengths = {name: vars(self).get(name) for name in ("length", "radius", "height")}
        return replace(self, **{name: ratio * each for name, each in lengths.items() if each})

    @property
    def self_impedance(self) -> complex:
        """At the feed of one such antenna alone, without losses."""
        return self._share * self._lone.impedance

    def mutual_impedance(self, dx: ArrayLike, dy: ArrayLike) -> Complexes:
        """Between two such antennas that are this far apart. The arguments broadcast.

        A step of (0, 0) gives the self impedance. One at which they would touch is an error.
        """
        given = {"dx": dx, "dy": dy}
        shape, (x, y) = checks.broadcast(
            **{name: checks.reals(name, value, checks.FARTHEST) for name, value in given.items()}
        )
        steps = x + 1j * y
        if (touching := steps[self._touches(steps) & (steps != 0)]).size:
            step = touching[0]
            raise ValueError(f"wires would touch at dx={step.real:g}, dy={step.imag:g}")
        return np.where(steps == 0, self.self_impedance, self._reaction(steps)).reshape(shape)[()]

    @property
    def _is_long(self) -> bool:
        return self.length > self._share * _LONG

    def _in_own_frame(self, steps: Complexes) -> Complexes:
        """Steps dx + j·dy, as the part along the wire + j·that across it."""
        return steps * self._bearing.conjugate() if self._bearing else 1j * np.abs(steps)

    @property
    def _shadow(self) -> float:
        """Its length as seen from above."""
        return self.length if self._bearing else 0.0

    @property
    def _least_spacing(self) -> float:
        """From which on two of them touch in no direction."""
        return self._shadow + 2 * self.radius + LEAST_GAP

    def _touches(self, steps: Complexes) -> Mask:
        own = self._in_own_frame(steps)
        gap = np.hypot(np.maximum(np.abs(own.real) - self._shadow, 0), own.imag)
        return gap < 2 * self.radius + LEAST_GAP - 1e-8

    def _reaction(self, steps: Complexes) -> Complexes:
        own = self._in_own_frame(steps.ravel())
        return self._share * self._lone.reaction(own.real, np.abs(own.imag)).reshape(steps.shape)

    def _reaction_slopes(self, steps: Complexes) -> tuple[Complexes, Complexes]:
        """In dx and in dy."""
        flat = steps.ravel()
        own = self._in_own_frame(flat)
        along, across = self._share * self._lone.reaction_slopes(own.real, np.abs(own.imag))
        bearing = self._bearing
        away = 1j * bearing * np.sign(own.imag) if bearing else flat / np.abs(flat)
        in_x = along * bearing.real + across * away.real
        in_y = along * bearing.imag + across * away.imag
        return in_x.reshape(steps.shape), in_y.reshape(steps.shape)

    @property
    def _scattering(self) -> complex:
        """See `Coupling.scattering`. It is the one value with which no power is lost or gained."""
        return (self._lone.phase.conjugate() - 1) / (2 * self.self_impedance.real)

    def _field(self, theta: Reals, phi: Reals) -> Complexes:
        """r·Eθ and r·Eφ on a first axis, in volts for 1 A. The origin lies on any ground."""
        polar = np.radians(theta)
        vertical, sine = np.cos(polar), np.sin(polar)
        turned = self._bearing * np.exp(-1j * np.radians(phi))
        cosine = sine * turned.real if self._bearing else vertical
        across = [vertical * turned.real if self._bearing else -sine, turned.imag]
        volts = -1j * FIELD_OF_AN_AMPERE * self._lone.radiation(cosine, vertical)
        return np.array(across) * (volts * (vertical > -1e-12) if self._has_ground else volts)

    def __call__(self, theta: ArrayLike, phi: ArrayLike) -> Reals:
        """The size of its field for 1 A, over the ideal dipole's peak. The angles broadcast."""
        shape, angles = checks.broadcast(
            theta=checks.reals("theta", theta), phi=checks.reals("phi", phi)
        )
        field = np.linalg.norm(self._field(*angles), axis=0)
        return (field / FIELD_OF_AN_AMPERE).reshape(shape)[()]


@dataclass(frozen=True)
class Dipole(Wire):
    """A straight wire that is fed at its centre. Lengths are in wavelengths.

    Attributes:
        length: From end to end.
        radius: Of the wire.
        axis: "x", "y", "z", or its degrees from +x toward +y in the array's plane.
        height: Of its centre over a perfect ground plane; None is free space.
    """

    _share = 1.0

    length: float = 0.5
    radius: float = 1e-3
    _: KW_ONLY
    axis: str | float = "z"
    height: float | None = None

    def __post_init__(self) -> None:
        self._check_shape()
        if isinstance(self.axis, str):
            set_fields(self, axis=checks.word("axis", self.axis, _BEARINGS, "or degrees from +x"))
        else:
            set_fields(self, axis=checks.real("axis", self.axis, -360, 360))
        if self.height is not None:
            height = checks.real("height", self.height, high=_HIGHEST)
            least = (0 if self._bearing else self.length / 2) + self.radius + LEAST_GAP
            if height < least - 1e-12:
                raise ValueError(
                    f"at height={height:g} the wire reaches the ground; its centre must be at "
                    f"least {least:.6g} wavelengths over it. A Monopole stands on the ground"
                )
            set_fields(self, height=height)

    @property
    def _bearing(self) -> complex:
        if isinstance(self.axis, str):
            return _BEARINGS[self.axis]
        return cmath.rect(1, math.radians(self.axis))

    @property
    def _ends(self) -> Reals:
        along = [self._bearing.real, self._bearing.imag, not self._bearing]
        return np.outer([-self.length / 2, self.length / 2], along) + np.array(
            [0, 0, self.height or 0]
        )

    @property
    def _has_ground(self) -> bool:
        return self.height is not None

    @property
    def _lone(self) -> LoneWire:
        return lone_wire(self.length, self.radius, not self._bearing, self.height)


@dataclass(frozen=True)
class Monopole(Wire):
    """An upright wire on a perfect ground plane, which is fed at its foot.

    Attributes:
        length, radius: In wavelengths.
    """

    _share = 0.5
    _bearing = 0j
    _has_ground = True

    length: float = 0.25
    radius: float = 1e-3

    def __post_init__(self) -> None:
        self._check_shape()

    @property
    def _ends(self) -> Reals:
        return np.array([[0, 0, 0], [0, 0, self.length]])

    @property
    def _lone(self) -> LoneWire:
        return lone_wire(2 * self.length, self.radius, True, None)


WIRES: dict[str, type[Dipole | Monopole]] = {"dipole": Dipole, "monopole": Monopole}
