"""Time the table's cases on both backends with pytest-benchmark: ``pytest benchmarks``."""

import numba
import pytest

from .table import CASES, timing

# The reference is timed twice, and compared at whichever BLAS thread count suits it better.
_ALL = numba.config.NUMBA_NUM_THREADS
RUNS = {"numba": ("numba", _ALL), "numpy": ("numpy", _ALL), "numpy_1_thread": ("numpy", 1)}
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
    call = timing.ready(case, size) if backend == "numba" else case.build(size, backend)
    benchmark.group = f"{case.name}, {case.axis} = {size}"
    benchmark.extra_info["backend"] = backend
    with timing.on_threads(threads):
        benchmark(call)
