"""Time the table's cases on both backends with pytest-benchmark: ``pytest benchmarks``."""

import pytest
from threadpoolctl import threadpool_limits

from .table import CASES

# The reference is timed twice, and compared at whichever BLAS thread count suits it better.
RUNS = {"numba": ("numba", None), "numpy": ("numpy", None), "numpy_1_thread": ("numpy", 1)}
POINTS = [
    pytest.param(case, size, *RUNS[run], id=f"{key}-{size}-{run}")
    for key, case in CASES.items()
    for size in case.sizes
    for run in RUNS
    if run == "numba" or size <= case.reference_up_to
]


@pytest.mark.usefixtures("record_time")
@pytest.mark.parametrize(("case", "size", "backend", "threads"), POINTS)
def test_speed(benchmark, case, size, backend, threads):
    call = case.build(size, backend)
    call()  # compiles, or loads from the cache
    benchmark.group = f"{case.name}, {case.axis} = {size}"
    benchmark.extra_info["backend"] = backend
    with threadpool_limits(threads, "blas"):
        benchmark(call)
