"""The asv benchmarks: a class for each case of the table, and a few that span cases."""

import contextlib
import dataclasses
import functools
import math
import tempfile
import tracemalloc
from collections.abc import Callable

import numba
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

import fastfaa

from . import own_data
from .kernel_times import kernel_times
from .process import design_seconds
from .study import study_seconds
from .table import CASES, SMALL

# The kernels inside the two stages of a design. Each of the others has a case to itself.
EVALUATION_KERNELS = (
    "cholesky.factorise",
    "cholesky.pack",
    "cholesky.product",
    "cholesky.solve",
    "currents.extend",
    "currents.products",
    "grid.misfit",
    "grid.transform",
    "gridding.gather",
    "gridding.locate",
    "gridding.spread",
    "impedance.coupling",
    "impedance.matrix",
    "table.gram",
)
SELECTION_KERNELS = (
    "impedance.law",
    "lattice.step",
    "response.matrix",
    "selection.border",
    "selection.grow_fit",
    "selection.grow_network",
    "selection.overlap_weights",
    "selection.pick",
    "sums.direct",
)


# asv sets up again before every sample, and takes a slow set-up as a reason to time single calls.
@functools.lru_cache(maxsize=1)
def _use(threads: str) -> None:
    """Set the threads for good: asv gives each benchmark a process.

    asv.conf.json has it spawn them, since in a forked process the kernels keep to one thread.
    """
    count = 1 if threads == "one" else numba.config.NUMBA_NUM_THREADS
    numba.set_num_threads(count)
    threadpool_limits(count, "blas")


@functools.lru_cache(maxsize=1)
def _ready(key: str, size: int) -> Callable[[], object]:
    call = CASES[key].build(size, "numba")
    call()  # compiles, so that no sample does
    return call


class _Benchmark:
    timeout = 1800
    # asv would hash the source, and drop the history at any edit. Raise this if the work changes.
    version = "1"


def _for_case(key: str) -> type:
    case = CASES[key]

    class Benchmark(_Benchmark):
        params, param_names = (case.sizes, ("one", "all")), (case.axis, "threads")
        repeat = (2, 10, 3.0)

        def setup(self, size: int, threads: str) -> None:
            _use(threads)
            self.call = _ready(key, size)

        def time_call(self, size: int, threads: str) -> None:
            self.call()

        def track_peak_memory(self, size: int, *_: str) -> int:
            call = case.build(size, "numba")  # its first call allocates its work space too
            tracemalloc.start()  # not `timing.peak_bytes`, which an older commit lacks
            call()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            return peak

        track_peak_memory.unit = "bytes"
        track_peak_memory.params = (case.sizes, ("all",))

    Benchmark.__name__ = key
    return Benchmark


for _key in CASES:
    globals()[_key] = _for_case(_key)


class Kernels(_Benchmark):
    """The time in each kernel, on one thread."""

    unit = "seconds"

    def setup_cache(self) -> dict[tuple[str, int, str], float]:
        _use("one")
        best = {}
        for key in ("Objective_N_a", "selection_N_a", "selection_N_p"):
            for size in CASES[key].sizes:
                runs = [kernel_times(_ready(key, size)) for _ in range(2 if size > 1000 else 15)]
                best |= {(key, size, name): min(run[name] for run in runs) for name in runs[0]}
        return best


def _track(key: str, kernels: tuple[str, ...]) -> Callable[..., float]:
    def track(self: Kernels, best: dict, size: int, kernel: str) -> float:
        return best.get((key, size, kernel), math.nan)  # not every size runs every kernel

    track.params, track.param_names = (CASES[key].sizes, kernels), (CASES[key].axis, "kernel")
    track.__name__ = f"track_{key}"
    return track


Kernels.track_Objective_N_a = _track("Objective_N_a", EVALUATION_KERNELS)
Kernels.track_selection_N_a = _track("selection_N_a", SELECTION_KERNELS)
Kernels.track_selection_N_p = _track("selection_N_p", SELECTION_KERNELS)


class ShortDesign(_Benchmark):
    """Three iterations, which reach sizes where a hundred would take too long."""

    params, param_names = ((16,) if SMALL else (100, 1024, 2500),), ("N_a",)
    number, repeat, rounds, warmup_time = 1, (1, 3, 10.0), 1, 0

    def setup_cache(self) -> None:
        self.time_design(self.params[0][-1])  # compiles in a process whose peak does not count

    def setup(self, size: int) -> None:
        self.time_design(16)  # loads the kernels

    def time_design(self, size: int) -> None:
        fastfaa.design(fastfaa.Problem.paper(math.isqrt(size)), fastfaa.Adam(iterations=3))

    def peakmem_design(self, size: int) -> None:
        self.time_design(size)


class OwnData(_Benchmark):
    """A design with an element pattern, a coupling law or a network of the user's."""

    params, param_names = ((16,) if SMALL else (100, 400), own_data.KINDS), ("N_a", "data")

    def setup(self, size: int, kind: str) -> None:
        if not hasattr(fastfaa, "CouplingLaw"):
            raise NotImplementedError  # asv's sign to skip a commit
        self._call = own_data.calls(size)[kind][0]
        self._call()

    def time_design(self, size: int, kind: str) -> None:
        self._call()


class Minimax(_Benchmark):
    """Minimax designs of at most 300 steps, and a hundred draws of their tolerance."""

    params, param_names = ((16,) if SMALL else (100, 400, 1024),), ("N_a",)
    number, repeat, rounds, warmup_time = 1, (1, 5, 20.0), 1, 0

    def setup(self, size: int) -> None:
        if not hasattr(fastfaa, "Minimax"):
            raise NotImplementedError  # asv's sign to skip a commit
        self._problem = fastfaa.Problem.paper(math.isqrt(size))
        self._request = fastfaa.Minimax(0, iterations=300)
        self._design = fastfaa.design(self._problem, "omp")
        self.time_tolerance(size)
        self._solve(self._problem, fastfaa.Minimax(-100, iterations=7))

    def _solve(self, problem: fastfaa.Problem, request: object) -> None:
        with contextlib.suppress(fastfaa.LimitsNotMet):
            fastfaa.design(problem, request, start=self._design.start)

    def time_moving(self, size: int) -> None:
        self._solve(self._problem, self._request)

    def time_fixed(self, size: int) -> None:
        self._solve(dataclasses.replace(self._problem, max_travel=0), self._request)

    def time_tolerance(self, size: int) -> None:
        fastfaa.tolerance(self._design, position=0.01, phase_degrees=5, draws=100)


class Study(_Benchmark):
    """Two hundred designs of the paper's size, from the start of the workers to the tables."""

    unit, params, param_names = "seconds", ((1, 2),), ("workers",)

    def setup(self, workers: int) -> None:
        if not hasattr(fastfaa, "run_study"):
            raise NotImplementedError  # asv's sign to skip a commit
        study_seconds(1, 1)

    def track_cases(self, workers: int) -> float:
        return study_seconds(workers, 2 if SMALL else 200)


class Process(_Benchmark):
    """``fastfaa design`` from start to exit."""

    unit = "seconds"

    def setup_cache(self) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as cache:
            return design_seconds(cache), min(design_seconds(cache) for _ in range(3))

    def track_cold_compile(self, seconds: tuple[float, float]) -> float:
        return seconds[0]

    def track_warm_start(self, seconds: tuple[float, float]) -> float:
        return seconds[1]
