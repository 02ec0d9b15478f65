"""`EmbeddedPatterns`: the complex field of each port of one built or simulated array."""

import functools
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import FREE_SPACE_OHMS
from .._checks.types import Complexes, Reals, Tabulated
from .elements import (
    AGREEMENT,
    in_usual_ranges,
    ordered,
    over_one_turn,
    require_all_round,
    require_from_the_zenith,
)
from .interpolation import HORIZON, SAME_ANGLE

# Of the splines between the samples. A cubic would fill a deep null.
_DEGREE = 5
# Samples that are repeated at each end of an angle, so that the spline closes.
_WRAP = 12
# A pattern whose sixth differences are this many times its size is interpolated to about 0.3 %.
_ROUGH = 4.0
# The patterns may radiate this share more than the network takes, for a solver's errors;
_MOST_EXCESS = 0.05
# and each port must radiate this share of what it takes.
_LEAST_EFFICIENCY = 0.1
_CAUSES = (
    "they must be r·E for 1 V behind source_impedance, with the other ports loaded by it, about "
    "one origin, in the order of the network's ports, and with the time dependence exp(+jωt)"
)


def _unit_vectors(theta: Reals, phi: Reals) -> Reals:
    """On a last axis, for degrees that broadcast."""
    polar, azimuth = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    sine = np.sin(polar)
    return np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)], axis=-1)


def _one_turn(phi: Reals, fields: Complexes) -> tuple[Reals, Complexes]:
    """φ from 0, in order, with the last axis of the fields. A repeated direction is dropped."""
    first, last = phi.argmin(), phi.argmax()
    kept = np.arange(len(phi))
    if abs(phi[last] - phi[first] - 360) <= SAME_ANGLE:
        if np.abs(fields[..., first] - fields[..., last]).max() > AGREEMENT * np.abs(fields).max():
            raise ValueError(
                f"the fields differ at phi = {phi[first]:g} and {phi[last]:g}, one direction"
            )
        kept = np.delete(kept, last)
    turn, order = over_one_turn(phi[kept])
    require_all_round(turn)
    return turn, fields[..., kept[order]]


class EmbeddedPatterns(Tabulated):
    """Each port's own far field in the whole array, with all that stands around it.

    Args:
        theta: Degrees, from 0 to at least 90. Nothing is radiated beyond the last.
        phi: Degrees, all the way round.
        e_theta, e_phi: Complex, indexed [port, θ, φ]: r·E in volts, for a source of 1 V at that
            port, about one origin for all ports.
        source_impedance: That of the source, and of the loads on the other ports, in ohms.
        frequency: At which they hold, in hertz or like "3.5GHz". It is then held to the network's.

    Attributes:
        frequency: Is 0 if it was not given.
    """

    NAMES = ("theta", "phi", "e_theta", "e_phi", "source_impedance", "frequency")
    theta: Reals
    phi: Reals
    e_theta: Complexes
    e_phi: Complexes
    source_impedance: complex
    frequency: float

    def __init__(
        self,
        theta: ArrayLike,
        phi: ArrayLike,
        e_theta: ArrayLike,
        e_phi: ArrayLike,
        *,
        source_impedance: complex = 50,
        frequency: float | str | None = None,
    ) -> None:
        polar, azimuth = checks.reals("theta", theta), checks.reals("phi", phi)
        first = checks.complexes("e_theta", e_theta)
        if first.ndim != 3 or first.shape[1:] != polar.shape + azimuth.shape or not first.size:
            raise ValueError(
                "e_theta must be indexed [port, theta, phi], but their shapes are "
                f"{first.shape}, {polar.shape} and {azimuth.shape}"
            )
        require_from_the_zenith(polar)
        order = ordered("theta", polar)
        fields = np.array([first, checks.complexes("e_phi", e_phi, first.shape)])[:, :, order]
        polar = polar[order]
        azimuth, fields = _one_turn(azimuth, fields)
        is_above = polar <= HORIZON + SAME_ANGLE
        if not fields[:, :, ~is_above].any() and polar[is_above][-1] >= HORIZON - SAME_ANGLE:
            polar, fields = polar[is_above], fields[:, :, is_above]  # no spline spans a ground
        if (silent := np.flatnonzero(~fields.any(axis=(0, 2, 3)))).size:
            raise ValueError(f"the pattern of port {silent[0] + 1} is 0 everywhere")
        source = checks.complex_number("source_impedance", source_impedance)
        checks.real("the real part of source_impedance", source.real, 0)
        hertz = 0.0 if frequency is None else checks.frequency(frequency)
        self._hold(polar, azimuth, fields[0], fields[1], source, hertz)
        self._require_resolved()

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        *tables, source, hertz = values
        return cls(*tables, source_impedance=source, frequency=hertz or None)

    def __repr__(self) -> str:
        ports, rings, cuts = self.e_theta.shape
        return f"<EmbeddedPatterns: {ports} ports, {rings} x {cuts} angles>"

    def _phase_centre(self, ports: slice) -> Reals:
        """The point about which their phases change the least between neighbouring samples."""
        directions = _unit_vectors(self.theta[:, None], self.phi)
        steps, turns = [], []
        for before, after in (np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:]):
            products = sum(
                np.einsum("nij,nij->ij", field[ports, *before].conj(), field[ports, *after])
                for field in (self.e_theta, self.e_phi)
            )
            weights = np.sqrt(np.abs(products))
            steps.append(weights[..., None] * (directions[after] - directions[before]))
            turns.append(weights * np.angle(products) / (2 * np.pi))
        matrix = np.concatenate([each.reshape(-1, 3) for each in steps])
        return np.linalg.lstsq(matrix, np.concatenate(turns, axis=None), rcond=None)[0]

    @functools.cached_property
    def _centre(self) -> Reals:
        return self._phase_centre(slice(None))

    @functools.cached_property
    def _places(self) -> Reals:
        """The x and y of each port's own phase centre."""
        return np.array([self._phase_centre(slice(n, n + 1))[:2] for n in range(len(self.e_phi))])

    def _shift(self, theta: Reals, phi: Reals) -> Complexes:
        """From the phase about that centre to the phase about the origin."""
        return np.exp(2j * np.pi * (_unit_vectors(theta, phi) * self._centre).sum(axis=-1))

    def _centred(self) -> Complexes:
        """The samples about that centre, indexed [θ, φ, polarisation, port]."""
        fields = np.array([self.e_theta, self.e_phi]) / self._shift(self.theta[:, None], self.phi)
        return fields.transpose(2, 3, 0, 1)

    def _require_resolved(self) -> None:
        fields = self._centred()
        power = np.mean(np.abs(fields) ** 2, axis=(0, 1, 2))
        for axis, (name, angles) in enumerate({"theta": self.theta, "phi": self.phi}.items()):
            ripple = np.abs(np.diff(fields, _DEGREE + 1, axis)) ** 2
            if not ripple.size or (ripple.mean(axis=(0, 1, 2)) > _ROUGH**2 * power).any():
                raise ValueError(
                    f"steps of {np.diff(angles).max():g} degrees in {name} are too coarse for "
                    "these patterns; export them with steps under 12/r degrees, where r is the "
                    "wavelengths from the middle of the array to its farthest part"
                )

    @functools.cached_property
    def _splines(self) -> tuple[tuple[Reals, Reals], Complexes]:
        """The knots in θ and φ, and the coefficients, which are indexed as the centred samples."""
        from scipy.interpolate import make_interp_spline

        turns, columns = np.divmod(np.arange(-_WRAP, len(self.phi) + _WRAP + 1), len(self.phi))
        phi = self.phi[columns] + 360 * turns
        theta, rings = self.theta, self._centred()[:, columns]
        opposite = -make_interp_spline(phi, rings, _DEGREE, axis=1)((phi + 180) % 360)
        # Each cut goes on over the poles, since a spline is poor at its ends.
        beyond = np.s_[-2 : -2 - _WRAP : -1] if theta[-1] > 180 - SAME_ANGLE else np.s_[:0]
        theta = np.concatenate([-theta[_WRAP:0:-1], theta, 360 - theta[beyond]])
        rings = np.concatenate([opposite[_WRAP:0:-1], rings, opposite[beyond]])
        around = make_interp_spline(phi, rings, _DEGREE, axis=1)
        down = make_interp_spline(theta, around.c, _DEGREE, axis=1)
        return (down.t, around.t), np.ascontiguousarray(down.c)

    def _fields(self, theta: Reals, phi: Reals, voltages: Complexes) -> Complexes:
        """r·Eθ and r·Eφ of sources with these ``voltages``, (N,) or (N, K), at flat angles.

        The result is (angles, 2), or (angles, 2, K).
        """
        from scipy.interpolate import NdBSpline

        knots, coefficients = self._splines
        rings, cuts, _, ports = coefficients.shape
        summed = (coefficients.reshape(-1, ports) @ voltages).reshape(rings, cuts, -1)
        polar, azimuth = in_usual_ranges(theta, phi)
        places = np.column_stack([polar, (azimuth - self.phi[0]) % 360 + self.phi[0]])
        fields = NdBSpline(knots, summed.view(float), _DEGREE)(places).view(complex)
        sense = np.where(theta % 360 > 180, -1, 1)  # past a pole, both unit vectors turn over
        is_tabulated = polar <= self.theta[-1] + SAME_ANGLE
        fields *= (sense * is_tabulated * self._shift(theta, phi))[:, None]
        return fields.reshape(len(theta), 2, *voltages.shape[1:])

    def _strength(self, theta: Reals, phi: Reals) -> Reals:
        """The root of all ports' powers, in the nearest sampled direction to each of these."""
        ring = np.abs(theta[:, None] - self.theta).argmin(axis=1)
        cut = np.abs((phi[:, None] - self.phi + 180) % 360 - 180).argmin(axis=1)
        return np.linalg.norm([*self.e_theta[:, ring, cut], *self.e_phi[:, ring, cut]], axis=0)

    @functools.cached_property
    def _radiation(self) -> Complexes:
        """The matrix P for which sources v radiate vᴴ·P·v watts."""
        from scipy.interpolate import BSpline

        nodes, shares = np.polynomial.legendre.leggauss(len(self.theta))
        half = self.theta[-1] / 2
        phi = np.linspace(0, 360, len(self.phi), endpoint=False)
        knots, coefficients = self._splines
        rings = BSpline(knots[0], coefficients, _DEGREE)(half * (nodes + 1))
        fields = BSpline(knots[1], rings.swapaxes(0, 1), _DEGREE)(phi + self.phi[0])
        areas = np.radians(half) * shares * np.sin(np.radians(half * (nodes + 1)))
        fields *= np.sqrt(areas * 2 * np.pi / len(phi) / FREE_SPACE_OHMS)[:, None, None]
        rows = fields.reshape(-1, len(self.e_theta))
        return rows.conj().T @ rows

    def _drive(self, impedance: Complexes) -> Complexes:
        """From the currents of a network, to the voltages of the sources that these are for."""
        return impedance + self.source_impedance * np.eye(len(impedance))

    def _require_balance(self, impedance: Complexes) -> None:
        """Raise ValueError unless they radiate what a network with this matrix takes, less loss."""
        admittance = np.linalg.pinv(self._drive(impedance))
        taken = admittance.conj().T @ (impedance + impedance.conj().T) @ admittance / 2
        each = taken.diagonal().real
        excess = np.linalg.eigvalsh(self._radiation - taken)[-1]
        if not excess <= _MOST_EXCESS * each.max():
            raise ValueError(
                "the patterns contradict the network: for some sources they radiate more than it "
                f"takes, by {100 * excess / max(each.max(), 1e-300):.3g} % of a port's power; "
                f"{_CAUSES}"
            )
        radiated = self._radiation.diagonal().real
        if (faint := np.flatnonzero(radiated < _LEAST_EFFICIENCY * each)).size:
            port = faint[0]
            raise ValueError(
                f"the patterns contradict the network: that of port {port + 1} radiates only "
                f"{100 * radiated[port] / each[port]:.2g} % of the power that it takes; {_CAUSES}"
            )
