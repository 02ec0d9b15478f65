"""Other libraries on the same work, each with its error against an independent answer."""

import importlib.metadata
import importlib.util
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fastfaa

from .. import reference
from .._checks.types import Complexes, Indices, Reals
from .cases import ANTENNAS, LARGE, inputs
from .timing import TimedCall, on_threads, time_in_turns

MODULES = {
    "jax": "JAX",
    "cvxpy": "CVXPY",
    "finufft": "FINUFFT",
    "phased_array": "phased-array-modeling",
}
# Entries of a large result that are checked.
_CHECKED = 500
# Entries of a response matrix that fit the cache.
_BLOCK = 2**18
# From this version on, phased-array-modeling cuts its own blocks, and factors a lattice's sum.
_CUTS_ITS_OWN = (1, 7)
# Rows of a product that are checked.
_CHECKED_ROWS = 100
# A small product of ours is a direct sum, whose error no transform can match.
_LEAST_ERROR = 1e-10

# From a thread count to the call to be timed.
Maker = Callable[[int], Callable[[], Any]]


class Task(NamedTuple):
    """One piece of work, the tools that do it, and the error of a result."""

    tools: dict[str, Maker]
    error: Callable[[Any], float]


class Entry(NamedTuple):
    """One tool on one task, at the thread count that suited it better."""

    task: str
    size: int
    tool: str
    threads: int
    seconds: float
    median_seconds: float
    error: float


def missing() -> list[str]:
    """The peers that are not installed."""
    return [name for module, name in MODULES.items() if not importlib.util.find_spec(module)]


def _any_threads(function: Callable[..., Any], *args: Any) -> Maker:
    return lambda threads: partial(function, *args)


def relative_error(actual: Any, expected: Any) -> float:
    """The largest difference, as a share of the largest entry."""
    return float(np.abs(actual - expected).max() / np.abs(expected).max())


def _impedance(count: int) -> Task:
    """Checked against the induced-EMF integral, by Gauss–Legendre quadrature."""
    positions = inputs.off_grid(count)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    m, step = np.random.default_rng(0).integers(1, count, (2, _CHECKED))
    n = (m + step) % count
    height = (nodes + 1) / 8
    d = np.hypot(*(positions[m] - positions[n]).T)[:, None]
    field = sum(
        np.exp(-2j * np.pi * r) / r for r in np.hypot(d, [[height - 0.25], [height + 0.25]])
    )
    exact = 7.5j * (field * np.cos(2 * np.pi * height)) @ weights
    tools = {"fastfaa": fastfaa.impedance_matrix, "scipy.special.sici": reference.impedance_matrix}
    makers = {name: _any_threads(function, positions) for name, function in tools.items()}
    return Task(makers, lambda matrix: relative_error(matrix[m, n], exact))


def _evaluation(count: int) -> Task:
    """Checked against the reference's gradient."""
    problem = inputs.limited_problem(count)
    positions = inputs.off_grid(count)
    exact = fastfaa.Objective(problem, "numpy")(positions)[1]

    def with_jax(threads: int) -> Callable[[], Any]:
        from .jax_peer import objective

        return partial(objective(problem, threads > 1), positions)

    tools: dict[str, Maker] = {
        "fastfaa": _any_threads(fastfaa.Objective(problem), positions),
        "JAX": with_jax,
    }
    return Task(tools, lambda result: relative_error(result[1], exact))


def _currents(count: int) -> Task:
    """Checked against the reference's eigen-bisection. CVXPY's model is built once, untimed."""
    gram, correlation, network, limit = system = inputs.limited_system(count)
    exact = reference.solve_currents(*system).currents

    def with_cvxpy(threads: int) -> Callable[[], Any]:
        import cvxpy

        def real(matrix: Complexes) -> Reals:
            return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])

        x = cvxpy.Variable(2 * count)
        hessian = real(gram + 1e-4 * np.eye(count))
        cost = cvxpy.quad_form(x, hessian, assume_PSD=True)
        cost -= 2 * np.concatenate([correlation.real, correlation.imag]) @ x
        model = cvxpy.Problem(cvxpy.Minimize(cost), [cvxpy.norm(real(network) @ x) <= limit])

        def solve() -> Any:
            model.solve(cvxpy.CLARABEL, max_threads=threads)
            return x.value[:count] + 1j * x.value[count:]

        return solve

    ours = _any_threads(lambda: fastfaa.solve_currents(*system).currents)
    return Task({"fastfaa": ours, "CVXPY": with_cvxpy}, lambda i: relative_error(i, exact))


def _field(
    positions: Reals, u: Reals, v: Reals, with_finufft: Callable[..., Any], **others: Maker
) -> Task:
    """Checked against the direct sum, in a sample of the directions."""
    i = inputs.currents(len(positions))
    sample = np.random.default_rng(0).integers(u.size, size=_CHECKED)
    exact = reference.far_field(positions, i, u.flat[sample], v.flat[sample])
    x, y = 2 * np.pi * positions.T.copy()
    tools: dict[str, Maker] = {
        "fastfaa": _any_threads(fastfaa.far_field, positions, i, u, v),
        "FINUFFT": lambda threads: partial(with_finufft, x, y, i, eps=1e-12, nthreads=threads),
    }
    return Task(tools | others, lambda field: relative_error(field.flat[sample], exact))


def _field_on_grid(count: int) -> Task:
    """The whole square evaluation grid: a type-1 transform for FINUFFT."""
    size = 2 * len(inputs.design_axis(count)) - 1
    axis = np.linspace(-1, 1, size)
    step = 2 / (size - 1)

    def with_finufft(x: Reals, y: Reals, i: Complexes, **options: Any) -> Any:
        import finufft

        return finufft.nufft2d1(step * x, step * y, i, (size, size), isign=1, **options)

    u, v = np.meshgrid(axis, axis, indexing="ij")
    return _field(inputs.off_grid(count), u, v, with_finufft)


def _in_blocks(function: Callable[..., Any], width: int, *directions: Reals) -> Callable[[], Any]:
    """For a function that forms a matrix with ``width`` entries for each direction."""
    count = math.ceil(len(directions[0]) * width / _BLOCK)
    blocks = list(zip(*(np.array_split(each, count) for each in directions), strict=True))
    return lambda: np.concatenate([function(*block) for block in blocks])


def _phased_array(positions: Reals, theta: Reals, phi: Reals) -> Callable[[], Any]:
    from phased_array import array_factor_vectorized

    x, y = positions.T.copy()
    i = inputs.currents(len(positions))
    factor = partial(array_factor_vectorized, x=x, y=y, weights=i, k=2 * np.pi)
    version = importlib.metadata.version(MODULES["phased_array"]).split(".")
    if (int(version[0]), int(version[1])) >= _CUTS_ITS_OWN:
        return partial(factor, theta, phi)
    return _in_blocks(factor, len(positions), theta, phi)


def _factored_sum(lattice: Reals, u: Reals, v: Reals) -> Callable[[], Any]:
    """Σ_m exp(j2π·u·x_m)·Σ_n i_mn·exp(j2π·v·y_n), on a square lattice."""
    axis = np.unique(lattice)
    i = inputs.currents(len(lattice)).reshape(len(axis), len(axis))

    def field(u: Reals, v: Reals) -> Any:
        across, along = (np.exp(2j * np.pi * np.outer(cosines, axis)) for cosines in (u, v))
        return np.einsum("dn,dn->d", across @ i, along)

    return _in_blocks(field, 2 * len(axis), u, v)


def _field_on_angles(count: int, on_lattice: bool = False) -> Task:
    """On 181 × 361 directions of the upper half space: a type-3 transform for FINUFFT."""
    positions = inputs.square(count, 0.5) if on_lattice else inputs.off_grid(count)
    degrees = np.meshgrid(np.linspace(0, 90, 181), np.linspace(0, 360, 361), indexing="ij")
    theta, phi = np.radians(degrees).reshape(2, -1)
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)

    def with_finufft(x: Reals, y: Reals, i: Complexes, **options: Any) -> Any:
        import finufft

        return finufft.nufft2d3(x, y, i, u, v, isign=1, **options)

    others: dict[str, Maker] = {
        "phased-array-modeling": lambda threads: _phased_array(positions, theta, phi)
    }
    if on_lattice:
        others["factored sum"] = lambda threads: _factored_sum(positions, u, v)
    return _field(positions, u, v, with_finufft, **others)


def _product(
    count: int,
    operator: Any,
    matrix: Complexes,
    rows_times: Callable[[Indices, Complexes], Complexes],
    with_finufft: Callable[[Any], tuple[Any, Sequence[float]]],
) -> Task:
    """Checked against a sample of rows, summed directly. FINUFFT is tuned to our error."""
    i = inputs.currents(count)
    rows = np.random.default_rng(0).permutation(count)[:_CHECKED_ROWS]
    exact = rows_times(rows, i)

    def error(product: Complexes) -> float:
        return relative_error(product[rows], exact)

    def tuned(threads: int) -> Callable[[], Any]:
        from . import finufft_peer

        allowed = max(error(operator @ i), _LEAST_ERROR)
        form = with_finufft(finufft_peer)
        return finufft_peer.fastest(*form, i, lambda product: error(product) <= allowed, threads)

    tools: dict[str, Maker] = {
        "fastfaa": _any_threads(operator.matvec, i),
        "FINUFFT": tuned,
        "stored matrix": _any_threads(matrix.dot, i),
    }
    return Task(tools, error)


def _network_product(count: int) -> Task:
    """FINUFFT has SciPy's sparse product beside it."""
    positions = inputs.off_grid(count)
    arguments = (positions, inputs.LOADING)

    def rows_times(rows: Indices, i: Complexes) -> Complexes:
        distances = np.linalg.norm(positions[rows, None] - positions, axis=2)
        return reference.mutual_impedance(distances) @ i + inputs.LOADING * i[rows]

    return _product(
        count,
        fastfaa.NetworkOperator(*arguments),
        fastfaa.impedance_matrix(*arguments),
        rows_times,
        lambda peer: (partial(peer.network_product, *arguments), peer.RADII),
    )


def _gram_product(count: int) -> Task:
    """On the design grid, over whose axes the direct sums separate."""
    positions = inputs.off_grid(count)
    axis = inputs.design_axis(count)
    u, v = np.meshgrid(axis, axis, indexing="ij")
    visible = np.hypot(u, v) <= 1
    weights = (1 + u) * visible
    arguments = (positions, u[visible], v[visible], weights[visible])

    def rows_times(rows: Indices, i: Complexes) -> Complexes:
        across = reference.response_matrix(positions, axis, 0 * axis)
        along = reference.response_matrix(positions, 0 * axis, axis)
        field = weights * ((across * i) @ along.T)
        return (across[:, rows].conj() * (field @ along[:, rows].conj())).sum(axis=0)

    return _product(
        count,
        fastfaa.GramOperator(*arguments),
        fastfaa.gram_matrix(*arguments),
        rows_times,
        lambda peer: (partial(peer.gram_product, positions, axis, weights), peer.MARGINS),
    )


# The name, the sizes at which it is compared, and the task.
TASKS = (
    ("impedance matrix", (1024,), _impedance),
    ("evaluation", (100,), _evaluation),
    ("currents", (100,), _currents),
    ("far field, evaluation grid", (100, 4096), _field_on_grid),
    ("far field, 181 x 361 angles", (100, 4096), _field_on_angles),
    ("far field, angles, lattice", (100, 4096), partial(_field_on_angles, on_lattice=True)),
    ("network product", (10_000,), _network_product),
    ("Gram product", (10_000,), _gram_product),
)


def compare(
    largest: int,
    threads: int,
    seconds: float,
    between: Callable[[], None] = lambda: None,
    tasks: Sequence[tuple[str, tuple[int, ...], Callable[[int], Task]]] = TASKS,
) -> Iterator[Entry]:
    """Every installed tool on every task, with at most ``largest`` antennas."""
    absent = missing()
    cap = max(size for size in (*ANTENNAS, *LARGE) if size <= largest)
    for name, sizes, build in tasks:
        for size in sorted({min(size, cap) for size in sizes}):
            task = build(size)
            timed_calls = {}
            errors = {}
            for tool in (tool for tool in task.tools if tool not in absent):
                for count in sorted({1, threads}):
                    between()
                    with on_threads(count):
                        timed_calls[tool, count] = timed = TimedCall(task.tools[tool](count), count)
                        errors[tool, count] = task.error(timed.call())
            times = time_in_turns(timed_calls, seconds, between=between)
            for tool in dict.fromkeys(tool for tool, _ in timed_calls):
                count = min((1, threads), key=lambda n: times[tool, n].best)
                yield Entry(name, size, tool, count, *times[tool, count], errors[tool, count])
