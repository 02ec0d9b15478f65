"""The variance of the field of an array that is built with errors, to first order.

The field toward a direction is y = b·i, with i = C⁻¹·v_s. So with the embedded patterns e = b·C⁻¹,
an error that multiplies source n by 1 + ε changes y by e_n·v_n·ε. A step δ of antenna n along one
axis turns its own phase, and changes row and column n of C by the network's slopes S. That gives

    δy = (g_n·i_n − e_n·w_n)·δ,  with g = j2π·u·b + e·S and w = S·i,

where u is the direction's cosine along that axis. The errors are independent, so the squares add.
A gradient in complex numbers is ∂/∂Re + j·∂/∂Im.
"""

import numpy as np

from ..._checks.types import Complexes, Reals
from ..._coupling.driven import Driven
from ..._coupling.laws import coupling_of
from ..._model.build_errors import Errors, source_variance
from ..interface import Context
from .directions import waves

# In wavelengths, over which the slopes of z are differenced for its curvature.
_STEP = 1e-6


def _squared(values: Complexes) -> Reals:
    return values.real**2 + values.imag**2


class NetworkSlopes:
    """S[axis, m, n] = ∂z(r_m − r_n)/∂r_m of one layout at a time. It changes sign with m and n."""

    def __init__(self, context: Context) -> None:
        count = context.problem.n_antennas
        self._coupling = context.backend.network(context.problem).coupling
        self._first, self._second = np.triu_indices(count, 1)
        self._above = self._first * count + self._second
        self._below = self._second * count + self._first
        self.matrices = np.zeros((2, count, count), complex)

    def place(self, positions: Reals) -> None:
        """Fill the `matrices`."""
        self._steps = positions.T.take(self._first, axis=1) - positions.T.take(self._second, axis=1)
        self._slopes = np.array(self._coupling.slopes(*self._steps))
        for matrix, slopes in zip(self.matrices, self._slopes, strict=True):
            matrix.put(self._above, slopes)
            matrix.put(self._below, -slopes)

    def gradient(self, in_network: Complexes, in_slopes: Complexes) -> Reals:
        """In the positions, from those in C and in S."""
        in_pairs = (in_network.take(self._above) + in_network.take(self._below)).conj()
        flat = in_slopes.reshape(2, -1)
        in_their_slopes = (flat.take(self._above, axis=1) - flat.take(self._below, axis=1)).conj()
        count = len(in_network)
        gradient = np.empty((count, 2))
        for axis, shift in enumerate(_STEP * np.eye(2)[..., None]):
            bends = (np.array(self._coupling.slopes(*(self._steps + shift))) - self._slopes) / _STEP
            terms = (in_pairs * self._slopes[axis] + (in_their_slopes * bends).sum(axis=0)).real
            gradient[:, axis] = np.bincount(self._first, terms, count)
            gradient[:, axis] -= np.bincount(self._second, terms, count)
        return gradient


class FieldVariance:
    """That of the array factor toward some directions, (2, D), for each beam of one frequency.

    ``driven`` is the network, which the caller places before this.
    """

    def __init__(self, context: Context, driven: Driven, errors: Errors, cosines: Reals) -> None:
        self._problem = context.problem
        self._driven = driven
        self._cosines = cosines
        self._of_sources = source_variance(errors)
        self._of_steps = (context.ratio * errors.position) ** 2
        self._turns = 2j * np.pi * context.problem.phase_sign * cosines[..., None]
        coupling = coupling_of(context.problem.coupling)
        has_slopes = coupling.is_coupled and not coupling.is_fixed
        self._slopes = NetworkSlopes(context) if has_slopes else None

    def place(self, positions: Reals) -> None:
        """Take a layout."""
        polarisations = waves(self._problem, positions, self._cosines)
        self._b = b = polarisations.reshape(-1, len(positions))
        self._e = e = self._driven.solve_adjoint(b.conj()).conj()
        self._g = self._turns * b if self._of_steps else np.zeros((2, *b.shape), complex)
        if self._slopes:
            self._slopes.place(positions)
            self._g += e @ self._slopes.matrices
        self._e_squared = _squared(e)
        self._g_squared = _squared(self._g).sum(axis=0)
        self._crossed = self._g * e.conj()

    def __call__(self, currents: Complexes, voltages: Complexes) -> Reals:
        """(beams, D), on the layout last placed."""
        self._currents, self._voltages = currents, voltages
        self._w = w = np.zeros((2, *currents.shape), complex)
        if self._slopes:
            w -= currents @ self._slopes.matrices
        # What multiplies |e|², |g|² and −2·Re(g·ē) for each antenna.
        self._with_e = self._of_sources * _squared(voltages) + self._of_steps * _squared(w).sum(0)
        self._with_g = self._of_steps * _squared(currents)
        self._with_both = self._of_steps * currents * w.conj()
        variances = self._with_e @ self._e_squared.T + self._with_g @ self._g_squared.T
        variances -= 2 * (self._with_both @ self._crossed.swapaxes(1, 2)).real.sum(axis=0)
        return variances.reshape(len(currents), -1, self._cosines.shape[1]).sum(axis=1)

    def of_ports(self) -> tuple[Reals, Reals]:
        """After a call, for each beam and port: how the errors change i/v_s, times |v_s|.

        The first is the standard deviation, as for a field whose b picks one current, less what
        follows the port's own source. The second is the most that one other dead source does.
        """
        count = self._currents.shape[1]
        e = self._driven.solve(np.eye(count, dtype=complex)).T
        g = e @ self._slopes.matrices if self._slopes else np.zeros((2, 1, 1))
        variances, largest = [], []
        for i, v, w in zip(self._currents, self._voltages, self._w.swapaxes(0, 1), strict=True):
            of_sources = _squared(e * v - np.diag(i))
            of_steps = _squared(g * i - e * w[:, None]).sum(axis=(0, 2))
            variances.append(self._of_sources * of_sources.sum(axis=1) + self._of_steps * of_steps)
            np.fill_diagonal(of_sources, 0)
            largest.append(of_sources.max(axis=1))
        return np.sqrt(variances), np.sqrt(largest)

    def gradients(self, factors: Reals, moving: bool) -> tuple[Complexes, Complexes, Reals]:
        """Of Σ factor·variance: in the currents, the voltages, and if ``moving`` the positions."""
        factors = 2 * np.tile(factors, len(self._e) // factors.shape[1])
        currents, w = self._currents, self._w
        e_squared, crossed = factors @ self._e_squared, factors @ self._crossed
        in_voltages = self._of_sources * e_squared * self._voltages
        in_w = self._of_steps * (e_squared * w - crossed * currents)
        in_currents = factors @ self._g_squared * currents - (crossed.conj() * w).sum(axis=0)
        in_currents *= self._of_steps
        if self._slopes:
            in_currents += (in_w.conj() @ self._slopes.matrices).sum(axis=0).conj()
        in_positions = self._in_positions(factors, in_w) if moving else np.zeros((w.shape[2], 2))
        return in_currents, in_voltages, in_positions

    def _in_positions(self, factors: Reals, in_w: Complexes) -> Reals:
        """Back through g and e to b, C and S."""
        e, g = self._e, self._g
        with_both = factors.T @ self._with_both
        in_g = factors.T @ self._with_g * g - with_both.conj() * e
        in_e = factors.T @ self._with_e * e - (with_both * g).sum(axis=0)
        if self._slopes:
            in_e -= (in_g.conj() @ self._slopes.matrices).sum(axis=0).conj()
        through_e = self._driven.solve(in_e.conj()).conj()
        in_b = through_e + (self._turns.conj() * in_g).sum(axis=0)
        gradient = (in_b.conj() * self._b * self._turns).real.sum(axis=1).T
        if self._slopes:
            in_slopes = e.conj().T @ in_g + in_w.swapaxes(1, 2) @ self._currents.conj()
            gradient += self._slopes.gradient(-e.conj().T @ through_e, in_slopes)
        return gradient
