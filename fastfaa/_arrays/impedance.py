"""Mutual impedance, the network matrix and the coupling gradient."""

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Reals
from .._coupling.matrix import coupling, dipoles, fill_network, look_up
from ..kernels.buffers import unset_matrix
from ..reference import _arguments, _batch_arguments
from . import batches, small
from .in_numba import callable_from_numba, forms


@callable_from_numba(forms.mutual_impedance)
def mutual_impedance(distance: ArrayLike) -> Complexes:
    """Mutual impedance z(d), in ohms, of two parallel half-wave dipoles side by side.

    ``distance`` is in wavelengths, of any shape. z(0) is the self impedance.
    """
    return look_up(dipoles(), _arguments.distances(distance))


@callable_from_numba(forms.mutual_impedance_derivative)
def mutual_impedance_derivative(distance: ArrayLike) -> Complexes:
    """The derivative z′(d) of `mutual_impedance`, in ohms per wavelength."""
    return look_up(dipoles(), _arguments.distances(distance), True)


@callable_from_numba(forms.impedance_matrix)
def impedance_matrix(positions: ArrayLike, loading: ArrayLike = 0) -> Complexes:
    """Z + loading·I, (N, N), for dipoles at ``positions``, (N, 2).

    With loading = ρ_z + r_loss + z_s this is the network matrix C, which maps currents to source
    voltages. Coincident antennas raise ValueError. Leading axes of ``positions`` are a batch.
    """
    if (matrix := small.impedance_matrix(positions, loading)) is not None:
        return matrix
    if batch := _batch_arguments.impedance_matrix(positions, loading):
        return batches.impedance_matrix(batch, impedance_matrix)
    points = _arguments.layout(positions, 16)
    out = unset_matrix(len(points))
    fill_network(dipoles(), points, checks.complex_number("loading", loading), out)
    return out


@callable_from_numba(forms.coupling_gradient)
def coupling_gradient(positions: ArrayLike, voltages: ArrayLike, currents: ArrayLike) -> Reals:
    """2·Re{vᴴ·∂C/∂p·i} for each coordinate p of each antenna, (N, 2).

    Times the multiplier μ, this is the coupling term of the reduced gradient. Leading axes are a
    batch.
    """
    if (gradient := small.coupling_gradient(positions, voltages, currents)) is not None:
        return gradient
    if batch := _batch_arguments.coupling_gradient(positions, voltages, currents):
        return batches.coupling_gradient(batch, coupling_gradient)
    points = checks.points("positions", positions)
    v = checks.complexes("voltages", voltages, (len(points),))
    i = checks.complexes("currents", currents, (len(points),))
    return coupling(dipoles(), points, v, i)
