"""Time every case on both backends: ``pytest benchmarks``."""

import pytest
from threadpoolctl import threadpool_limits

from .cases import CASES

# The reference is timed twice, and compared at whichever BLAS thread count suits it better.
RUNS = {"numba": ("numba", None), "numpy": ("numpy", None), "numpy_1_thread": ("numpy", 1)}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.name}-{case.size}")
def test_speed(benchmark, case, run):
    backend, threads = RUNS[run]
    call = case.build(backend)
    call()  # compiles, or loads from the cache
    benchmark.group = f"{case.name}, {case.axis} = {case.size}"
    benchmark.extra_info["backend"] = backend
    with threadpool_limits(threads, "blas"):
        benchmark(call)
