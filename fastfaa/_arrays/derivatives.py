"""The differentiable functions on NumPy arrays, with their derivatives in both modes.

The directions are flat, the phase sign is in the positions, and there is no element factor: JAX and
PyTorch differentiate those themselves. A wave e = exp(j2π(xu + yv)) has de = j2π·e·d(xu + yv), and
Re(j·z) = −Im z. So each real gradient is −2π times an imaginary part.
"""

import functools
import uuid
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._checks.conventions import COINCIDENT
from .._checks.types import Array, Complexes, Reals
from .._coupling.interface import Coupling
from .._coupling.laws import AnyLaw, checked_law
from .._coupling.network import radiating_matrix
from .._radiation.field import array_factor
from ..kernels.arrays.impedance import weighted_gradient
from ..kernels.arrays.response import antenna_sums
from ..reference import _batches
from .batches import PAIR_TIME, WAVE_TIME, run_rows
from .impedance import impedance_matrix, pairwise_matrix
from .response import far_field, gram_matrix, response_matrix

Flags = tuple[bool, ...]

_TURN = -2 * np.pi
# Entries of B that the Gram matrix's backward pass holds at a time.
_BLOCK = 2**18
# Beyond this many waves, three fields with their threads or tables beat one direct pass (measured).
_MOST_WAVES = 4e6


class Operation(ABC):
    """Its first operand is the positions, (..., N, 2). All have those same leading axes.

    Attributes:
        result: The kind of array that it gives for one layout.
        key: A name that no other operation has, in any process.
    """

    result: _batches.Kind

    def __init__(self, key: str) -> None:
        self.key = key

    @abstractmethod
    def value(self, *operands: Any) -> Array:
        """The result. It checks the operands' values."""

    @abstractmethod
    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        """d(result), where each operand's dx is its step. All arrays have one leading axis."""

    @abstractmethod
    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        """For each operand x, the g with d(Re Σ weights·result) = Re Σ g·dx.

        All arrays have one leading axis. A gradient that is not ``wanted`` may be None.
        """


def _axes(positions: Reals) -> int | None:
    """``direction_axes``, which one layout is quicker without."""
    return 1 if positions.ndim > 2 else None


class Impedance(Operation):
    """C from the positions and the loading. For real wires, dC = T·dM·T with T = (I + s·M)⁻¹."""

    result = _batches.MATRIX

    def __init__(self, key: str, coupling: AnyLaw) -> None:
        super().__init__(key)
        self._coupling = coupling

    @functools.cached_property
    def _law(self) -> Coupling:
        return checked_law(self._coupling)

    def value(self, *operands: Any) -> Array:
        positions, loading = operands
        return impedance_matrix(positions, loading[()], coupling=self._coupling)

    def _scattered(self, positions: Reals, matrices: Complexes) -> Complexes:
        """T·matrices·T."""
        law = self._law
        if not law.scattering:
            return matrices
        radiating = radiating_matrix(law, pairwise_matrix(law, positions, 0))
        return radiating @ matrices @ radiating

    def _slopes(self, positions: Reals) -> Complexes:
        """∂M[m, n]/∂r_m, with x and y on a first axis."""
        dx, dy = np.moveaxis(positions[:, :, None] - positions[:, None], -1, 0)
        own = np.eye(positions.shape[1])
        return np.array(self._law.slopes(dx + own, dy)) * (1 - own)

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        moves, added = steps
        parting = np.moveaxis(moves[:, :, None] - moves[:, None], -1, 0)
        change = self._scattered(operands[0], (self._slopes(operands[0]) * parting).sum(axis=0))
        return change + added[:, None, None] * np.eye(moves.shape[1])

    def _in_positions(self, positions: Reals, weights: Complexes) -> Reals:
        law = self._law.tables
        if law is None:
            both = weights + weights.swapaxes(1, 2)
            return np.moveaxis((both * self._slopes(positions)).real.sum(axis=-1), 0, -1)
        out = np.empty(positions.shape)
        time = law.cost * PAIR_TIME * positions.shape[1] ** 2
        run_rows(
            weighted_gradient, time, (law.slopes, law.guide, COINCIDENT), [positions, weights, out]
        )
        return out

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        positions = operands[0]
        of_positions = None
        if wanted[0]:
            of_positions = self._in_positions(positions, self._scattered(positions, weights))
        return [of_positions, weights.trace(axis1=1, axis2=2)]


class Response(Operation):
    """B from the positions, u and v."""

    result = _batches.RESPONSE

    def value(self, *operands: Any) -> Array:
        return response_matrix(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        positions, u, v = operands
        turns = np.stack([u, v], axis=-1) @ steps[0].swapaxes(1, 2)
        turns += np.stack(steps[1:], axis=-1) @ positions.swapaxes(1, 2)
        return 2j * np.pi * turns * self.value(*operands)

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        positions, u, v = operands
        terms = self.value(*operands)
        terms *= weights
        of_phases = _TURN * terms.imag  # (items, M, N)
        of_cosines = of_phases @ positions
        of_positions = of_phases.swapaxes(1, 2) @ np.stack([u, v], axis=-1)
        return [of_positions, of_cosines[..., 0], of_cosines[..., 1]]


class Field(Operation):
    """B·i from the positions, the currents, u and v."""

    result = _batches.PATTERN

    def value(self, *operands: Any) -> Array:
        return far_field(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        positions, currents, u, v = operands
        change = self.value(positions, steps[1], u, v)
        for axis, cosines in enumerate((u, v)):
            for of_directions, of_antennas in (cosines, steps[0]), (steps[2 + axis], positions):
                moments = self.value(positions, currents * of_antennas[..., axis], u, v)
                change += 2j * np.pi * of_directions * moments
        return change

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        positions, currents, u, v = operands
        gradients: list[Any] = [None] * 4
        if wanted[0] or wanted[1]:
            sums = self._antenna_sums(positions, u, v, weights)
            gradients[0] = _TURN * (currents[..., None] * sums[..., 1:]).imag
            gradients[1] = sums[..., 0]
        for axis in range(2):
            if wanted[2 + axis]:
                moments = self.value(positions, currents * positions[..., axis], u, v)
                gradients[2 + axis] = _TURN * (weights * moments).imag
        return gradients

    def _antenna_sums(self, positions: Reals, u: Reals, v: Reals, weights: Complexes) -> Complexes:
        """Σ_l weights[l]·(1, u_l, v_l)·exp(j2π(x_n·u_l + y_n·v_l)), as (items, N, 3)."""
        out = np.empty((*positions.shape[:2], 3), complex)
        waves = positions.shape[1] * u.shape[1]
        if waves <= _MOST_WAVES:
            run_rows(antenna_sums, 1.5 * WAVE_TIME * waves, (), [positions, u, v, weights, out])
            return out
        for k in range(len(out)):  # the phase is symmetric, so the directions can play the antennas
            x, y = positions[k].T.copy()
            directions = np.array([u[k], v[k]])
            for column, cosine in enumerate((1, u[k], v[k])):
                out[k, :, column] = array_factor(directions, weights[k] * cosine, x, y)
        return out


class Gram(Operation):
    """G[m, n] = Σ_l w_l·conj(B[l, m])·B[l, n] from the positions, u, v and w."""

    result = _batches.MATRIX

    def value(self, *operands: Any) -> Array:
        return gram_matrix(*operands, direction_axes=_axes(operands[0]))

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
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


IMPEDANCE = Impedance("impedance", "dipole")
RESPONSE = Response("response")
FIELD = Field("field")
GRAM = Gram("gram")
# Each operation that lives, by its key, since an operator of PyTorch's takes no Python object.
OPERATIONS: weakref.WeakValueDictionary[str, Operation] = weakref.WeakValueDictionary(
    {each.key: each for each in (IMPEDANCE, RESPONSE, FIELD, GRAM)}
)


@functools.cache
def _impedance_under(coupling: AnyLaw) -> Operation:
    operation = Impedance(f"impedance {uuid.uuid4()}", coupling)
    return OPERATIONS.setdefault(operation.key, operation)


def impedance_key(coupling: AnyLaw) -> str:
    """That of the operation for a user's ``coupling``, which equal ones share."""
    checked_law(coupling)
    return IMPEDANCE.key if coupling == "dipole" else _impedance_under(coupling).key


class Reduced(Operation):
    """F from the positions of so many ``antennas``, by a `fastfaa.Objective`.

    An evaluation's gradient is kept for the backward pass.
    """

    result = _batches.NUMBER

    def __init__(self, objective: Callable[..., tuple[float, Reals]], antennas: int) -> None:
        super().__init__(f"objective {uuid.uuid4()}")
        self._objective = objective
        self.antennas = antennas
        self._latest: tuple[bytes, list[Array]] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy is another operation, which may outlive this one."""
        vars(self).update(state, key=f"objective {uuid.uuid4()}")

    def _evaluated(self, positions: Reals) -> list[Array]:
        """F and its gradient."""
        latest = self._latest
        if latest and latest[0] == positions.tobytes():
            return latest[1]
        if batch := _batches.batch_in("Objective", positions):
            results = batch.map(self._objective)
        else:
            results = list(map(np.asarray, self._objective(positions)))
        self._latest = positions.tobytes(), results
        return results

    def value(self, *operands: Any) -> Array:
        positions = operands[0].copy()  # the library may free its own
        return self._evaluated(positions)[0].reshape(positions.shape[:-2]).copy()

    def tangent(self, steps: Sequence[Array], *operands: Any) -> Array:
        (positions,) = operands
        return (steps[0] * self._evaluated(positions)[1].reshape(positions.shape)).sum(axis=(1, 2))

    def gradients(self, wanted: Flags, weights: Array, *operands: Any) -> list[Any]:
        (positions,) = operands
        return [weights[:, None, None] * self._evaluated(positions)[1].reshape(positions.shape)]
