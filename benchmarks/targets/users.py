"""The calls from inside users' code, against what those users would write themselves."""

import importlib.util
from functools import partial

import numpy as np
from scipy.special import sici

import fastfaa
from fastfaa._bench.cases import gradients, inputs, users
from fastfaa._runtime.machine import resident_bytes

from ..table import CASES
from .ratios import Call, against_theirs, ready, show, show_ratio, sizes_or_small
from .watch import in_new_process, peak_bytes

# A call of a few microseconds is timed this many at a time, or reading the clock would count.
_REPEATS = 100


def _agree(ours: object, theirs: object) -> None:
    if not np.abs(np.subtract(ours, theirs)).max() <= 1e-8 * np.abs(theirs).max():
        raise ArithmeticError("the two calls that were to be timed give different results")


def _show_gain(what: str, ours: Call, theirs: Call, rounds: int = 5) -> None:
    _agree(ours(), theirs())
    fast, slow = against_theirs(ours, theirs, rounds=rounds)
    show_ratio(what, slow, fast)


def _repeated(call: Call) -> Call:
    def many() -> object:
        for _ in range(_REPEATS - 1):
            call()
        return call()

    return many


def _radiation(positions: np.ndarray) -> dict[str, tuple[Call, Call]]:
    """Ours and NumPy's, for one layout or for a batch. Ours takes u and v as columns of k."""
    k = np.column_stack(users.few_directions())
    i = inputs.currents(positions.shape[-2])
    transposed = positions.swapaxes(-1, -2)
    return {
        "response_matrix": (
            lambda: fastfaa.response_matrix(positions, k[:, 0], k[:, 1]),
            lambda: np.exp(2j * np.pi * k @ transposed),
        ),
        "far_field": (
            lambda: fastfaa.far_field(positions, i, k[:, 0], k[:, 1]),
            lambda: np.exp(2j * np.pi * k @ transposed) @ i,
        ),
    }


def small() -> None:
    """One small call, against the line of NumPy."""
    for count in sizes_or_small(4, 16, 100):
        for name, calls in _radiation(inputs.off_grid(count)).items():
            _show_gain(f"NumPy over {name}, {count} x 10, {_REPEATS} calls", *map(_repeated, calls))


def _by_sici(positions: np.ndarray) -> np.ndarray:
    """Z by broadcasting, with the sine and cosine integrals of the pairs m < n alone."""
    m, n = np.triu_indices(positions.shape[-2], 1)
    d = np.linalg.norm(positions[:, m] - positions[:, n], axis=-1)
    s = np.sqrt(d**2 + 0.25)
    si, ci = sici(2 * np.pi * np.array([d, s + 0.5, s - 0.5]))
    e = ci - 1j * si
    matrices = np.full((*positions.shape[:-1], positions.shape[-2]), fastfaa.mutual_impedance(0))
    matrices[:, m, n] = matrices[:, n, m] = 30 * (2 * e[0] - e[1] - e[2])
    return matrices


def batches() -> None:
    """A batch against NumPy's broadcasting."""
    for name, calls in _radiation(users.layouts(4)).items():
        _show_gain(f"NumPy over {name}, {users.DRAWS} x 4 x 10", *calls)
    positions = users.layouts(9)[:, :8].copy()
    calls = partial(fastfaa.impedance_matrix, positions), partial(_by_sici, positions)
    _show_gain(f"sici over impedance_matrix, {users.DRAWS} x 8", *calls)


def _gradient_call(is_ours: bool, count: int) -> Call:
    from fastfaa._bench import jax_peer

    return gradients.jitted(fastfaa.jax if is_ours else jax_peer, count)


def _gradient_bytes(is_ours: bool, count: int) -> int:
    """How far a compiled call raises the peak of a process that has made a small one."""
    _gradient_call(is_ours, 16)()
    call = _gradient_call(is_ours, count)
    before = resident_bytes()
    call()
    return peak_bytes() - before


def autodiff() -> None:
    """A value and its gradient, against the same equations in JAX."""
    if not importlib.util.find_spec("jax"):
        show("JAX", "is not installed")
        return
    sizes = sizes_or_small(100, 1024)
    for count in sizes:
        ours, theirs = (_gradient_call(is_ours, count) for is_ours in (True, False))
        calls = (lambda call=call: call()[1] for call in (ours, theirs))
        _show_gain(f"plain JAX over fastfaa.jax, N_a = {count}", *calls)
    theirs, ours = (in_new_process(_gradient_bytes, each, sizes[-1]) for each in (False, True))
    figures = f"{theirs / max(ours, 1):8.2f}            {theirs / 1e6:.4g} / {ours / 1e6:.4g} MB"
    show(f"their peak memory over ours, N_a = {sizes[-1]}", figures)


def _omp_by_scores(system: tuple, count: int) -> np.ndarray:
    """As `users.greedy_loop`."""
    support = []
    best = np.empty(count)
    for k in range(count):
        scores = fastfaa.reference.innovation_scores(*system, support)
        best[k] = scores.max()
        support.append(np.argmax(scores >= (1 - 1e-9) * best[k]))
    return best


def greedy() -> None:
    """The reference over `PortSelector`, `innovation_scores` and the eigen solver."""
    for count in sizes_or_small(100):
        theirs = partial(_omp_by_scores, users.candidates(count), count)
        what = f"loop of innovation_scores over PortSelector, N_a = {count}"
        _show_gain(what, ready("PortSelector_N_a", count), theirs)
    for key in ("innovation_scores_N_a", "solve_currents_eigen_N_a"):
        for size in sizes_or_small(100, 400):
            ours, theirs = against_theirs(
                ready(key, size), CASES[key].build(size, "numpy"), rounds=5
            )
            show_ratio(f"reference over {key} = {size}", theirs, ours)
