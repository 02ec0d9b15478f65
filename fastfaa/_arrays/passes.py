"""The array functions as `Operation`s, with their derivatives.

The directions are flat, the phase sign is in the positions, and there is no element factor: the
libraries differentiate those themselves. A wave e = exp(j2π(xu + yv)) has de = j2π·e·d(xu + yv),
and Re(j·z) = −Im z. So each real gradient is −2π times an imaginary part.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks.types import Complexes, Reals
from ..reference._batch_shapes import Shape
from . import adjoints
from .impedance import impedance_matrix, mutual_impedance_derivative
from .operation import Array, Flags, Operation
from .response import far_field, gram_matrix, response_matrix

_TURN = -2 * np.pi
# Entries of B that the Gram matrix's backward pass holds at a time.
_BLOCK = 2**18


def _axes(positions: Reals) -> int | None:
    """``direction_axes``, which one layout is quicker without."""
    return 1 if positions.ndim > 2 else None


class Impedance(Operation):
    """C from the positions and the loading."""

    def own_shape(self, *shapes: Shape) -> Shape:
        """See `Operation`."""
        return (shapes[0][-2],) * 2

    def value(self, *operands: Any) -> Array:
        """See `Operation`."""
        positions, loading = operands
        return impedance_matrix(positions, loading[()])

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """See `Operation`."""
        moves, added = steps
        apart, parting = (r[:, :, None] - r[:, None] for r in (operands[0], moves))
        distance = np.linalg.norm(apart, axis=-1)
        own = np.eye(distance.shape[-1])
        stretch = (apart * parting).sum(axis=-1) / (distance + own)
        return mutual_impedance_derivative(distance) * stretch + added[:, None, None] * own

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """See `Operation`."""
        of_positions = adjoints.network_gradients(operands[0], weights) if wanted[0] else None
        return [of_positions, weights.trace(axis1=1, axis2=2)]


class Response(Operation):
    """B from the positions, u and v."""

    def own_shape(self, *shapes: Shape) -> Shape:
        """See `Operation`."""
        return shapes[1][-1], shapes[0][-2]

    def value(self, *operands: Any) -> Array:
        """See `Operation`."""
        return response_matrix(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """See `Operation`."""
        positions, u, v = operands
        turns = np.stack([u, v], axis=-1) @ steps[0].swapaxes(1, 2)
        turns += np.stack(steps[1:], axis=-1) @ positions.swapaxes(1, 2)
        return 2j * np.pi * turns * self.value(*operands)

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """See `Operation`."""
        positions, u, v = operands
        terms = self.value(*operands)
        terms *= weights
        of_phases = _TURN * terms.imag  # (items, M, N)
        of_cosines = of_phases @ positions
        of_positions = of_phases.swapaxes(1, 2) @ np.stack([u, v], axis=-1)
        return [of_positions, of_cosines[..., 0], of_cosines[..., 1]]


class Field(Operation):
    """B·i from the positions, the currents, u and v."""

    def own_shape(self, *shapes: Shape) -> Shape:
        """See `Operation`."""
        return shapes[2][-1:]

    def value(self, *operands: Any) -> Array:
        """See `Operation`."""
        return far_field(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """See `Operation`."""
        positions, currents, u, v = operands
        change = self.value(positions, steps[1], u, v)
        for axis, cosines in enumerate((u, v)):
            for of_directions, of_antennas in (cosines, steps[0]), (steps[2 + axis], positions):
                moments = self.value(positions, currents * of_antennas[..., axis], u, v)
                change += 2j * np.pi * of_directions * moments
        return change

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """See `Operation`."""
        positions, currents, u, v = operands
        gradients: list[Any] = [None] * 4
        if wanted[0] or wanted[1]:
            sums = adjoints.antenna_sums(positions, u, v, weights)
            gradients[0] = _TURN * (currents[..., None] * sums[..., 1:]).imag
            gradients[1] = sums[..., 0]
        for axis in range(2):
            if wanted[2 + axis]:
                moments = self.value(positions, currents * positions[..., axis], u, v)
                gradients[2 + axis] = _TURN * (weights * moments).imag
        return gradients


class Gram(Operation):
    """G[m, n] = Σ_l w_l·conj(B[l, m])·B[l, n] from the positions, u, v and w."""

    def own_shape(self, *shapes: Shape) -> Shape:
        """See `Operation`."""
        return (shapes[0][-2],) * 2

    def value(self, *operands: Any) -> Array:
        """See `Operation`."""
        return gram_matrix(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """See `Operation`."""
        positions, u, v, w = operands

        def signed(own_weights: Reals) -> Complexes:
            above, below = own_weights.clip(min=0), (-own_weights).clip(min=0)
            return self.value(positions, u, v, above) - self.value(positions, u, v, below)

        change = signed(steps[3])
        for axis, cosines in enumerate((u, v)):
            for of_directions, of_antennas in (cosines, steps[0]), (steps[1 + axis], positions):
                apart = of_antennas[:, None, :, axis] - of_antennas[:, :, None, axis]
                change += 2j * np.pi * apart * signed(w * of_directions)
        return change

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """See `Operation`."""
        # G is Hermitian, so only that part of the weights counts. Antenna n enters by column n.
        both = weights + weights.swapaxes(1, 2).conj()
        of_positions = self._in_positions(both, *operands) if wanted[0] else None
        of_directions = self._in_directions(both, *operands) if any(wanted[1:]) else [None] * 3
        return [of_positions, *of_directions]

    def _in_positions(
        self, both: Complexes, positions: Reals, u: Reals, v: Reals, w: Reals
    ) -> Reals:
        """∂G/∂x is a Gram matrix with the weights w·u. An offset keeps them from being negative."""

        def columns(own_weights: Reals) -> Reals:
            return _TURN * (both * self.value(positions, u, v, own_weights)).imag.sum(axis=1)

        plain = columns(w)
        gradient = np.empty(positions.shape)
        for axis, cosines in enumerate((u, v)):
            least = cosines.min(axis=1, keepdims=True, initial=0)
            gradient[..., axis] = columns(w * (cosines - least)) + least * plain
        return gradient

    def _in_directions(
        self, both: Complexes, positions: Reals, u: Reals, v: Reals, w: Reals
    ) -> list[Reals]:
        """In u, v and w, a block of directions at a time. It costs M·N²."""
        of_u, of_v, of_w = np.empty((3, *u.shape))
        length = max(2 * _BLOCK // max(positions.size, 1), 1)
        for first in range(0, u.shape[1], length):
            block = np.s_[:, first : first + length]
            waves = response_matrix(positions, u[block], v[block], direction_axes=1)
            terms = (waves.conj() @ both) * waves
            of_cosines = _TURN * w[block][..., None] * (terms.imag @ positions)
            of_u[block], of_v[block] = of_cosines[..., 0], of_cosines[..., 1]
            of_w[block] = terms.real.sum(axis=2) / 2
        return [of_u, of_v, of_w]


IMPEDANCE = Impedance("impedance")
RESPONSE = Response("response")
FIELD = Field("field")
GRAM = Gram("gram")
