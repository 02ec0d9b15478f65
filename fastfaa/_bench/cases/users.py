"""The calls from users' code: small arrays, batches, own loops, and gradients in JAX or PyTorch."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastfaa

from . import arrays, inputs
from .inputs import Call, api

# Items in a batch, and draws in a loop.
DRAWS = 2000
# Directions of a small call.
FEW = 10
# The reference takes a millisecond or more for each item of these, so they have fewer.
_SLOW_DRAWS = 400


def few_directions() -> tuple[inputs.Reals, inputs.Reals]:
    """u and v, as the columns of one array."""
    k = np.random.default_rng(2).uniform(-0.7, 0.7, (FEW, 2))
    return k[:, 0], k[:, 1]


def layouts(count: int, draws: int = DRAWS) -> inputs.Reals:
    """Each up to 0.12 off the uniform grid."""
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, (draws, count, 2))
    return inputs.square(count, 0.5) + shifts


def radiation(name: str, place: Callable[[int], inputs.Reals], count: int, backend: str) -> Call:
    """An array function in a few directions, of the layout or the batch that ``place`` gives."""
    arguments = {
        "response_matrix": few_directions(),
        "far_field": (inputs.currents(count), *few_directions()),
        "gram_matrix": (*few_directions(), 1.0),
    }
    return partial(getattr(api(backend), name), place(count), *arguments[name])


def impedance_batch(count: int, backend: str) -> Call:
    """The network of each layout."""
    return partial(api(backend).impedance_matrix, layouts(count), inputs.LOADING)


def coupling_batch(count: int, backend: str) -> Call:
    """The coupling gradient of each layout."""
    currents = inputs.currents(count)
    return partial(api(backend).coupling_gradient, layouts(count), currents[::-1], currents)


def currents_batch(count: int, backend: str) -> Call:
    """One fit, on the network of each layout."""
    gram, correlation, _, limit = inputs.limited_system(count)
    networks = fastfaa.impedance_matrix(layouts(count, _SLOW_DRAWS), inputs.LOADING)
    return partial(api(backend).solve_currents, gram, correlation, networks, limit)


def repair_batch(count: int, backend: str) -> Call:
    """The repair of each layout."""
    return arrays.repair(layouts(count, _SLOW_DRAWS), inputs.aperture(count), backend)


def compiled_loop(count: int, backend: str) -> Call:
    """A loop over layouts, with the network and field of each. The reference's is in Python."""
    network_of, field_of = api(backend).impedance_matrix, api(backend).far_field

    def gains(positions: Any, currents: Any, u: Any, v: Any) -> Any:
        out = np.empty(len(positions))
        for k in range(len(positions)):
            resistance = network_of(positions[k])[0, 1].real
            out[k] = resistance * abs(field_of(positions[k], currents, u, v)[0])
        return out

    loop: Callable[..., Any] = gains
    if backend == "numba":
        import numba

        loop = numba.njit(gains)
    u, v = map(np.ascontiguousarray, few_directions())
    return partial(loop, layouts(count), inputs.currents(count), u, v)


def candidates(count: int) -> tuple[inputs.Complexes, ...]:
    """The system of the lattice of `Problem.paper`."""
    return inputs.system(inputs.square((2 * math.isqrt(count) - 1) ** 2, 0.25), count)


def greedy_loop(count: int, backend: str) -> Call:
    """A whole OMP through `PortSelector`. It gives the best score of each step."""
    system = candidates(count)

    def call() -> inputs.Reals:
        selector = api(backend).PortSelector(*system)
        best = np.empty(count)
        for k in range(count):
            scores = selector.scores
            best[k] = scores.max()
            selector.add(np.argmax(scores >= (1 - 1e-9) * best[k]))
        return best

    return call


def refinement(count: int, backend: str) -> Call:
    """A hundred iterations of `refine_positions`, on an objective that costs next to nothing."""
    start = inputs.off_grid(count)
    centre = start.mean(axis=0)

    def crowding(positions: inputs.Reals) -> tuple[float, inputs.Reals]:
        offsets = positions - centre
        return float(np.vdot(offsets, offsets)), 2 * offsets

    limits: dict[str, Any] = {
        "aperture": inputs.aperture(count),
        "min_spacing": 0.2,
        "max_travel": 0.3,
    }
    return partial(fastfaa.refine_positions, crowding, start, **limits)


def _loss_arguments(count: int) -> tuple[Any, ...]:
    """Positions, currents, u and v."""
    return inputs.off_grid(count), inputs.currents(count), *inputs.directions(count)


def _loss(module: Any, positions: Any, currents: Any, u: Any, v: Any) -> Any:
    """The power in the directions, over the power taken in, by any module's two functions."""
    field = module.far_field(positions, currents, u, v)
    network = module.impedance_matrix(positions, inputs.LOADING)
    taken = (currents.conj() @ (network @ currents)).real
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


def jitted(module: Any, count: int) -> Call:
    """JAX's value and gradient in the positions, in double precision."""
    import jax

    jax.config.update("jax_enable_x64", True)
    on_device = jax.device_put(_loss_arguments(count))
    compiled = jax.jit(jax.value_and_grad(partial(_loss, module))).lower(*on_device).compile()
    return lambda: tuple(map(np.asarray, compiled(*on_device)))


def in_jax(count: int, backend: str) -> Call:
    """Under ``jit``."""
    if backend == "numpy":
        return partial(_by_hand, *_loss_arguments(count))
    return jitted(fastfaa.jax, count)


def in_torch(count: int, backend: str) -> Call:
    """By autograd."""
    if backend == "numpy":
        return partial(_by_hand, *_loss_arguments(count))
    import torch

    positions, *others = map(torch.tensor, _loss_arguments(count))
    positions.requires_grad_()

    def call() -> tuple[float, inputs.Reals]:
        value = _loss(fastfaa.torch, positions, *others)
        return value.item(), torch.autograd.grad(value, positions)[0].numpy()

    return call
