"""Run each asv benchmark once, as asv would but in one process, so that none rots."""

import itertools
import math

import pytest

from fastfaa._runtime.threads import at_most

from . import suite
from .table import SMALL

BENCHMARKS = [
    pytest.param(kind, method, id=f"{name}.{method}")
    for name, kind in vars(suite).items()
    if isinstance(kind, type) and not name.startswith("_")
    for method in dir(kind)
    if method.startswith(("time_", "track_", "peakmem_"))
]
_CACHES = {}


@pytest.mark.skipif(not SMALL, reason="set FASTFAA_BENCH_SMALL, or it takes as long as asv")
@pytest.mark.parametrize(("kind", "method"), BENCHMARKS)
def test_asv_benchmark_runs(kind, method):
    instance = kind()
    run = getattr(instance, method)
    with at_most(1):  # undoes what the benchmark sets
        if kind not in _CACHES:
            _CACHES[kind] = getattr(instance, "setup_cache", lambda: None)()
        cache = [_CACHES[kind]] * (_CACHES[kind] is not None)
        values = []
        for params in itertools.product(*getattr(run, "params", getattr(kind, "params", ()))):
            getattr(instance, "setup", lambda *_: None)(*cache, *params)
            values.append(run(*cache, *params))
    assert values
    if method == "track_PSLL":
        assert all(-math.inf < value <= 0 for value in values)
    elif method.startswith("track_"):
        assert any(0 < value < math.inf for value in values)
