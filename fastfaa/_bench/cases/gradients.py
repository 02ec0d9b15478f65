"""A loss and its gradient through `impedance_matrix` and `far_field`, in JAX and in PyTorch.

The loss is the power in the directions of the design grid, over the power that the array takes in.
"""

from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import inputs
from .case import Call


def arguments(count: int) -> tuple[Any, ...]:
    """Positions, currents, u and v."""
    return inputs.off_grid(count), inputs.currents(count), *inputs.directions(count)


def loss(api: Any, positions: Any, currents: Any, u: Any, v: Any) -> Any:
    """On any module's two functions."""
    field = api.far_field(positions, currents, u, v)
    taken = (currents.conj() @ (api.impedance_matrix(positions, inputs.LOADING) @ currents)).real
    return (field.real**2 + field.imag**2).sum() / taken


def _by_hand(positions: Any, currents: Any, u: Any, v: Any) -> tuple[float, inputs.Reals]:
    """The same on the reference, with the gradient written out."""
    reference = fastfaa.reference
    response = reference.response_matrix(positions, u, v)
    field = response @ currents
    taken = np.vdot(currents, reference.impedance_matrix(positions, inputs.LOADING) @ currents).real
    value = np.vdot(field, field).real / taken
    of_field = 2 * (2j * np.pi * ((field.conj() * [u, v]) @ response) * currents).real.T
    of_taken = reference.coupling_gradient(positions, currents, currents) / 2
    return value, (of_field - value * of_taken) / taken


def jitted(api: Any, count: int) -> Call:
    """JAX's value and gradient in the positions, in double precision."""
    import jax

    jax.config.update("jax_enable_x64", True)
    on_device = jax.device_put(arguments(count))
    compiled = jax.jit(jax.value_and_grad(partial(loss, api))).lower(*on_device).compile()
    return lambda: tuple(map(np.asarray, compiled(*on_device)))


def in_jax(count: int, backend: str) -> Call:
    """Under ``jit``."""
    if backend == "numpy":
        return partial(_by_hand, *arguments(count))
    return jitted(fastfaa.jax, count)


def in_torch(count: int, backend: str) -> Call:
    """By autograd."""
    if backend == "numpy":
        return partial(_by_hand, *arguments(count))
    import torch

    positions, *others = map(torch.tensor, arguments(count))
    positions.requires_grad_()

    def call() -> tuple[float, inputs.Reals]:
        value = loss(fastfaa.torch, positions, *others)
        return value.item(), torch.autograd.grad(value, positions)[0].numpy()

    return call
