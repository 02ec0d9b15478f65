"""Programs that host fastfaa: ``python -m tests.programs EXPECTED.npz NAME ...``.

The exit status is 0 only if every answer matches the reference's `results`, which are in that file.
fastfaa is imported late, on purpose.
"""

import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np


def results(backend="numba"):
    """Something from every kernel of the dense route that has a parallel driver."""
    import fastfaa

    from .builders import fit, layout, small_problem

    api, rng = fastfaa if backend == "numba" else fastfaa.reference, np.random.default_rng(0)
    positions, (u, v) = layout(rng, 150), rng.uniform(-1, 1, (2, 6001))
    problem = small_problem(n_antennas=70, aperture=3, max_voltage=5)
    design = fastfaa.design(problem, fastfaa.Adam(2), backend=backend)
    return [
        api.mutual_impedance(np.abs(u)),
        api.impedance_matrix(positions),
        api.coupling_gradient(positions, u[:150], v[:150]),
        api.gram_matrix(positions, np.round(u, 1), np.round(v, 1), 1),
        api.response_matrix(positions, u[:99], v[:99]),
        api.far_field(positions, u[:150], u[:999], v[:999]),
        api.far_field(positions, u[:150], u, v),
        api.retrieve_phase(layout(rng, 200), np.abs(u[:99]), u[:99], v[:99], iterations=3),
        api.far_field(positions.reshape(25, 6, 2), u[:6], u[:9], v[:9]),
        api.innovation_scores(*fit(rng, layout(rng, 270))[2], np.arange(9)),
        api.solve_currents(*fit(rng, layout(rng, 53, 0.7))[2], 0.1, solver="eigen").currents,
        design.positions,
        design.currents,
    ]


def matrix_free_results():
    """The same for the iterative route."""
    import fastfaa

    problem = fastfaa.Problem.paper(18, solver="iterative")
    start = 0.5 * np.argwhere(np.ones((18, 18)))
    design = fastfaa.design(problem, fastfaa.Adam(2), start=start)
    wires = fastfaa.NetworkOperator(1.1 * start, tolerance=1e-3, coupling=fastfaa.Dipole(axis=30))
    return [design.positions, design.currents, wires @ design.currents]


def shared_results():
    """The same for several beams on one layout."""
    import fastfaa

    from .builders import SCANNED

    problems = [SCANNED, SCANNED.steered(30, 0), SCANNED.steered(30, 120)]
    shared = fastfaa.design_shared(problems, fastfaa.Minimax(0, iterations=300))
    return [shared.positions, *(design.voltages for design in shared.designs)]


def spread_everything(set_attribute=setattr):
    """Make all work count as large enough for threads, and most picks for FFTs."""
    from fastfaa._arrays import response
    from fastfaa._runtime import threads as _threads
    from fastfaa._selection import pursuit
    from fastfaa.kernels import buffers

    set_attribute(_threads, "_PARALLEL_NANOSECONDS", 0)
    set_attribute(_threads, "_BRISK_NANOSECONDS", 0)
    set_attribute(_threads, "_LONGEST_PAUSE", 0)
    set_attribute(_threads, "_paused_until", 0)
    set_attribute(response, "_MOST_SMALL_WAVES", 0)
    set_attribute(buffers, "_MAPPED_BYTES", 0)
    set_attribute(pursuit, "direct_picks", lambda rows, count: 40)


def spread_results(_=None):
    spread_everything()
    return results()


def check(*answers):
    from .builders import error

    with np.load(sys.argv[1]) as archive:
        expected = list(archive.values())
    assert all(len(answer) == len(expected) for answer in answers)
    for answer in answers:
        assert max(map(error, answer, expected)) < 1e-8


def settings():
    import numba
    import scipy.linalg  # noqa: F401
    import threadpoolctl

    # By path: threadpoolctl's order is a set's, which can change when another library loads.
    pools = threadpoolctl.threadpool_info()
    counts = {pool["filepath"]: pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}
    return counts, numba.get_num_threads(), dict(os.environ)


def threads():
    """Several Python threads from the very first call, which also share one `Objective`."""
    import numba

    import fastfaa

    from .builders import layout, small_problem

    before = settings()
    with ThreadPoolExecutor(4) as pool:
        check(*pool.map(spread_results, range(8)))
        objective = fastfaa.Objective(small_problem(max_voltage=3))
        layouts = [layout(np.random.default_rng(seed), 14) for seed in range(200)]
        together = [value for value, _ in pool.map(objective, layouts)]
    assert together == [objective(positions)[0] for positions in layouts]
    assert settings() == before, (before[:2], settings()[:2])
    assert numba.threading_layer() == os.environ["NUMBA_THREADING_LAYER"]


def _pool(method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        return pool.map_async(spread_results, range(2), 1).get(200)


def fork():
    check(spread_results(), *_pool("fork"), spread_results())


def spawn():
    check(spread_results(), *_pool("spawn"))


def fork_before_import():
    """The parent has run a parallel loop of its own, and only the children import fastfaa."""
    import numba

    @numba.njit(parallel=True)
    def total(count):
        value = 0
        for k in numba.prange(count):
            value += k
        return value

    assert total(10) == 45
    assert "fastfaa" not in sys.modules
    check(*_pool("fork"))


if __name__ == "__main__":
    for name in sys.argv[2:]:
        globals()[name]()
