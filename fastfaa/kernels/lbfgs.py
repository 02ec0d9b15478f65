"""The two-loop recursion of L-BFGS, for Minimax's search and for a link's.

Vectors are padded with zeros to a multiple of ``lanes``, which must be a constant. It sets the
order in which a product is summed: wide for long vectors, and narrow for short ones.
"""

from .runtime.jit import inline
from .runtime.simd import Pointer, at, fma, load, mul, store, total, zeros


@inline
def dot(x: Pointer, y: Pointer, size: int, lanes: int) -> float:
    """xᵀy."""
    sums = zeros(x, lanes)
    for k in range(0, size, lanes):
        sums = fma(load(x, k, lanes), load(y, k, lanes), sums)
    return total(sums)


@inline
def _add(weight: float, x: Pointer, y: Pointer, size: int, lanes: int) -> None:
    for k in range(0, size, lanes):
        store(y, k, fma(weight, load(x, k, lanes), load(y, k, lanes)))


@inline
def two_loop(
    pairs: Pointer,
    scalars: Pointer,
    memory: int,
    count: int,
    scale: float,
    vector: Pointer,
    size: int,
    lanes: int,
) -> None:
    """vector ← the inverse Hessian times it, which is ``scale`` where nothing is known.

    ``pairs`` is a ring (memory, 2, size), into which ``count`` steps s and changes y of the
    gradient have been put. ``scalars`` is (2, memory): each 1/sᵀy, and scratch.
    """
    shares = at(scalars, memory)
    oldest = max(count - memory, 0)
    for number in range(count - 1, oldest - 1, -1):
        k = number % memory
        step = at(pairs, 2 * k * size)
        shares[k] = scalars[k] * dot(step, vector, size, lanes)
        _add(-shares[k], at(step, size), vector, size, lanes)
    for k in range(0, size, lanes):
        store(vector, k, mul(scale, load(vector, k, lanes)))
    for number in range(oldest, count):
        k = number % memory
        step = at(pairs, 2 * k * size)
        weight = shares[k] - scalars[k] * dot(at(step, size), vector, size, lanes)
        _add(weight, step, vector, size, lanes)
