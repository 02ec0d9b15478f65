"""What a user would write in place of our calls, in NumPy, SciPy, JAX or NEC-2."""

import re
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import sici

import fastfaa
from fastfaa import reference
from fastfaa._checks.types import no_tick
from fastfaa._io import nec, nec_deck

from ..table import cases

# Of the link's search. The tolerance halves the time of SciPy's default, for 0.1 % of the rate.
_PENALTY = 20.0
_TOLERANCE = 1e-5


def radiation(name: str, positions: np.ndarray) -> cases.Call:
    """`response_matrix` or `far_field` as a line of NumPy, for one layout or for a batch."""
    k = np.column_stack(cases.users.few_directions())
    i = cases.inputs.currents(positions.shape[-2])
    transposed = positions.swapaxes(-1, -2)
    if name == "far_field":
        return lambda: np.exp(2j * np.pi * k @ transposed) @ i
    return lambda: np.exp(2j * np.pi * k @ transposed)


def network_by_sici(positions: np.ndarray) -> np.ndarray:
    """C by broadcasting, with the sine and cosine integrals of the pairs m < n alone."""
    m, n = np.triu_indices(positions.shape[-2], 1)
    d = np.linalg.norm(positions[:, m] - positions[:, n], axis=-1)
    s = np.sqrt(d**2 + 0.25)
    si, ci = sici(2 * np.pi * np.array([d, s + 0.5, s - 0.5]))
    e = ci - 1j * si
    own = reference.mutual_impedance(0) + cases.inputs.LOADING
    matrices = np.full((*positions.shape[:-1], positions.shape[-2]), own)
    matrices[:, m, n] = matrices[:, n, m] = 30 * (2 * e[0] - e[1] - e[2])
    return matrices


def gradient_in_jax(count: int) -> cases.Call:
    """The case "jax_gradient" on the plain equations, in the forms that JAX differentiates best."""
    import jax.numpy as jnp

    from fastfaa._bench.jax_peer import dipole_impedance

    def impedance_matrix(positions: Any, loading: complex) -> Any:
        is_own = jnp.eye(len(positions), dtype=bool)
        squares = ((positions[:, None] - positions) ** 2).sum(axis=-1)
        mutual = dipole_impedance(jnp.sqrt(jnp.where(is_own, 1.0, squares)))
        return jnp.where(is_own, reference.mutual_impedance(0) + loading, mutual)

    def far_field(positions: Any, currents: Any, u: Any, v: Any) -> Any:
        x, y = positions.T
        return jnp.exp(2j * np.pi * (u[:, None] * x + v[:, None] * y)) @ currents

    module = SimpleNamespace(impedance_matrix=impedance_matrix, far_field=far_field)
    return cases.users.jitted(module, count)


def omp_by_scores(count: int) -> cases.Call:
    """The case "PortSelector" as a loop over the reference's `innovation_scores`."""
    scores_of = partial(reference.innovation_scores, *cases.users.candidates(count))

    def call() -> np.ndarray:
        support = []
        best = np.empty(count)
        for k in range(count):
            scores = scores_of(support)
            best[k] = scores.max()
            support.append(np.argmax(scores >= (1 - 1e-9) * best[k]))
        return best

    return call


def _rate(layouts: np.ndarray, waves: np.ndarray, gains: np.ndarray) -> tuple[float, np.ndarray]:
    """The capacity in nats and its gradient. ``waves`` is j2π times both ends' directions."""
    sent, taken = np.exp(waves @ layouts.swapaxes(1, 2))
    sent *= gains[:, None]
    left, values, right = np.linalg.svd(taken.T @ sent)
    floors = 1 / np.maximum(values**2, 1e-30)
    level = ((1 + floors.cumsum()) / np.arange(1, len(floors) + 1)).min()
    powers = np.maximum(level - floors, 0)
    slope = (left * (values * powers * floors / level) @ right).conj()
    of_waves = np.array([sent * (taken @ slope), taken * (sent @ slope.T)])
    return np.log1p(powers / floors).sum(), 2 * (of_waves.swapaxes(1, 2) @ waves).real


def _loss(
    x: np.ndarray, waves: np.ndarray, gains: np.ndarray, spacing: float, apart: np.ndarray
) -> tuple[float, np.ndarray]:
    rate, gradient = _rate(x.reshape(2, -1, 2), waves, gains)
    points = x.view(complex).reshape(2, -1)
    steps = points[:, :, None] - points[:, None]
    distances = np.abs(steps) + apart
    overlaps = np.maximum(spacing - distances, 0)
    pushes = (overlaps / distances * steps).sum(axis=2).ravel().view(float)
    return _PENALTY / 4 * np.vdot(overlaps, overlaps) - rate, -gradient.ravel() - _PENALTY * pushes


def best_capacity(
    channel: object, count: int, snr_db: float, aperture: float, spacing: float, starts: int
) -> float:
    """`maximize_capacity` on L-BFGS-B, for one draw with no coupling and a diagonal Σ, in bit/s/Hz.

    It has the exact gradient, bounds for the aperture and a penalty for the spacing. A start that
    may win is repaired, and dropped if that fails.
    """
    waves = 2j * np.pi * np.array([channel.departures, channel.arrivals])
    gains = 10 ** (snr_db / 20) * channel.gains
    arguments = waves, gains, spacing, spacing * np.eye(count) + 1e-12
    settings = {"bounds": [(0, aperture)] * (4 * count), "options": {"ftol": _TOLERANCE}}
    limits = {"aperture": aperture, "min_spacing": spacing, "max_travel": np.inf}
    ends = [
        minimize(_loss, start, arguments, "L-BFGS-B", True, **settings)
        for start in np.random.default_rng(0).uniform(0, aperture, (starts, 4 * count))
    ]
    best = 0.0
    for end in sorted(ends, key=lambda end: end.fun):
        if -end.fun > best:
            layouts = end.x.reshape(2, count, 2)
            try:
                repaired = reference.repair_positions(layouts, layouts, **limits)
            except ValueError:
                continue
            best = max(best, _rate(repaired, waves, gains)[0])
    return best / np.log(2)


def scattering_by_nec(count: int) -> np.ndarray:
    """S of the panel of `wires` on 50 Ω, with its losses. nec2c factors its matrix only once."""
    positions = cases.wires.layout(count)
    problem = cases.inputs.problem(count, aperture=positions.max(), element=cases.wires.dipole())
    design = fastfaa.drive(problem, positions, np.ones(count))
    cards = nec_deck.deck(design, 299.8e6, nec_deck.checked_wires(design, 11, 1e-3), [])
    runs = "".join(f"EX 0 {port} 6 0 1 0\nXQ\n" for port in range(1, count + 1))
    output = nec.run(f"{cards.partition('EX 0')[0]}{runs}EN\n", no_tick)
    tables = output.split("CURRENTS AND LOCATION")[1:]
    row = r"(?m)^ *\d+ +\d+(?: +\S+){4} +(\S+E\S+) +(\S+E\S+)"
    parts = np.array([re.findall(row, table)[5 : 11 * count : 11] for table in tables], float)
    return np.eye(count) - 100 * (parts @ [1, 1j])
