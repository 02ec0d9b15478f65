"""One evaluation as the reference's equations in JAX: a jitted program in double precision."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import sici

from .._checks.types import Reals
from .._model.layouts import lattice_axes, lattice_points
from .._model.problem import Problem, network_of, phase_options
from .._model.sampling import sampling_of
from ..reference import mutual_impedance, retrieve_phase

_K = 2 * np.pi
# Enough to reach rounding; a fixed count lets JAX compile the loop.
_BISECTIONS = 64


def _e(x: Any) -> Any:
    si, ci = sici(x)
    return ci - 1j * si


def dipole_impedance(d: Any) -> Any:
    """z at distances above 0."""
    s = jnp.sqrt(d**2 + 0.25)
    return 30 * (2 * _e(_K * d) - _e(_K * (s + 0.5)) - _e(_K * d**2 / (s + 0.5)))


def objective(problem: Problem, threaded: bool) -> Callable[[Reals], tuple[float, Reals]]:
    """A function like `Objective`, for a problem whose voltage limit is finite."""
    jax.config.update("jax_enable_x64", True)
    target = sampling_of(problem).target()
    n = problem.n_antennas
    sign = problem.phase_sign
    visible = target.grid.visible
    u, v = target.grid.directions(visible)
    ports = lattice_points(*lattice_axes(problem))
    amplitude = target.amplitude[visible]
    phased = retrieve_phase(ports, amplitude, u, v, phase_sign=sign, **phase_options(problem))
    constants = np.sqrt(target.weights[visible]) * phased, target.gain[visible], np.array([u, v])
    own = mutual_impedance(0) + network_of(problem).loading
    limit = problem.max_voltage
    first, second = np.triu_indices(n, 1)

    def evaluate(positions: Any, goal: Any, gain: Any, cosines: Any) -> tuple[Any, Any]:
        phase = sign * _K * (cosines.T @ positions.T)
        a = gain[:, None] * jax.lax.complex(jnp.cos(phase), jnp.sin(phase))
        offset = positions[first] - positions[second]
        d = jnp.hypot(offset[:, 0], offset[:, 1])
        s = jnp.sqrt(d**2 + 0.25)
        z = dipole_impedance(d)
        network = (own * jnp.eye(n)).at[first, second].set(z).at[second, first].set(z)

        inverse = jnp.linalg.inv(network)
        hessian = a.conj().T @ a + problem.current_regularization * jnp.eye(n)
        values, vectors = jnp.linalg.eigh(inverse.conj().T @ hessian @ inverse)
        modes = vectors.conj().T @ (inverse.conj().T @ (goal.conj() @ a).conj())
        power = jnp.abs(modes) ** 2

        def halve(_: int, bounds: tuple[Any, Any]) -> tuple[Any, Any]:
            middle = (bounds[0] + bounds[1]) / 2
            over = power @ (values + middle) ** -2 > limit**2
            return jnp.where(over, middle, bounds[0]), jnp.where(over, bounds[1], middle)

        bounds = (0.0, jnp.sqrt(power.sum()) / limit)
        multiplier = jax.lax.fori_loop(0, _BISECTIONS, halve, bounds)[0]
        voltages = vectors @ (modes / (values + multiplier))
        i = inverse @ voltages

        error = a @ i - goal
        value = jnp.vdot(error, error) + problem.current_regularization * jnp.vdot(i, i)
        gradient = 2 * (1j * sign * _K * ((error.conj() * cosines) @ a) * i).real.T
        slope = 60 * (jnp.exp(-1j * _K * d) + jnp.exp(-1j * _K * s)) / d
        both = voltages[first].conj() * i[second] + voltages[second].conj() * i[first]
        force = (2 * multiplier * (slope * both).real / d)[:, None] * offset
        return value.real, gradient.at[first].add(force).at[second].add(-force)

    compiled = jax.jit(evaluate, compiler_options={"xla_cpu_multi_thread_eigen": threaded})
    on_device = jax.device_put(constants)

    def call(positions: Reals) -> tuple[float, Reals]:
        value, gradient = compiled(positions, *on_device)
        return float(value), np.asarray(gradient)

    return call
