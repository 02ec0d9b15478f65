"""The asv benchmarks: a class for each case of the table, and a few that span cases."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any

import numba

import fastfaa

from . import launch
from .kernel_times import kernel_times
from .table import CASES, SMALL, timing

# The figures of whole designs, which a faster commit must not raise.
TRACKED_FIGURES = {
    "design": ("F", "PSLL"),
    "short_design": ("F", "PSLL"),
    "iterative_design": ("F", "PSLL"),
    "minimax": ("PSLL",),
    "minimax_fixed": ("PSLL",),
}
# The kernels inside the two stages of a design. Each of the others has a case to itself.
EVALUATION_KERNELS = (
    "cholesky.factorise",
    "cholesky.pack",
    "cholesky.product",
    "cholesky.solve",
    "grid.misfit",
    "grid.transform",
    "gridding.gather",
    "gridding.locate",
    "gridding.spread",
    "impedance.coupling",
    "impedance.matrix",
    "subspace.extend",
    "subspace.products",
    "table.gram",
)
ITERATIVE_KERNELS = (
    "grid.misfit",
    "grid.transform",
    "gridding.gather",
    "gridding.locate",
    "gridding.spread",
    "impedance.law",
    "impedance.mutual_voltages",
    "mesh.convolve_y",
    "mesh.gather",
    "mesh.restore_x",
    "mesh.spread",
    "mesh.transform_x",
    "neighbours.add_product",
    "neighbours.find",
    "neighbours.gradient",
    "sparse_inverse.apply",
    "sparse_inverse.build",
    "sparse_inverse.collect",
)
# A design by OMP also retrieves the phase, and evaluates its layout.
SELECTION_KERNELS = (
    *EVALUATION_KERNELS,
    "impedance.law",
    "pursuit.border",
    "pursuit.grow_fit",
    "pursuit.grow_network",
    "pursuit.overlap_weights",
    "pursuit.pick",
    "pursuit.update_scores",
    "sums.direct",
    "sums.step",
    "waves.matrix",
    "waves.with_phase",
)


# The threads of this process. asv gives each benchmark a process, and sets up again before every
# sample. It takes a slow set-up as a reason to time single calls, so both steps below are cached.
THREADS_IN_USE = contextlib.ExitStack()


@functools.lru_cache(maxsize=1)
def _use(threads: str) -> None:
    """asv.conf.json has asv spawn its processes: in a forked one the kernels keep to one thread."""
    count = 1 if threads == "one" else numba.config.NUMBA_NUM_THREADS
    THREADS_IN_USE.enter_context(timing.on_threads(count))


@functools.lru_cache(maxsize=1)
def _ready(key: str, size: int) -> Callable[[], object]:
    return timing.ready(CASES[key], size)


def _require(name: str) -> None:
    if not hasattr(fastfaa, name):
        raise NotImplementedError  # asv's sign to skip a commit


class _Benchmark:
    timeout = 1800
    # asv would hash the source, and drop the history at any edit. Raise this if the work changes.
    version = "1"


def _track_figure(key: str, figure: str) -> Callable[..., float]:
    def track(self: Any, size: int, threads: str) -> float:
        return CASES[key].figures(self.call())[figure]

    track.unit = "dB" if figure == "PSLL" else "misfit"
    track.params = (CASES[key].sizes, ("all",))
    track.__name__ = f"track_{figure}"
    return track


def _for_case(key: str) -> type:
    case = CASES[key]

    class Benchmark(_Benchmark):
        params = (case.sizes, ("one", "all"))
        param_names = (case.axis, "threads")
        repeat = (2, 10, 3.0)

        def setup(self, size: int, threads: str) -> None:
            _require(case.needs)
            _use(threads)
            self.call = _ready(key, size)

        def time_call(self, size: int, threads: str) -> None:
            self.call()

        def track_peak_memory(self, size: int, *_: str) -> int:
            return timing.peak_bytes(case.build(size, "numba"))  # with its work space

        track_peak_memory.unit = "bytes"
        track_peak_memory.params = (case.sizes, ("all",))

    for figure in TRACKED_FIGURES.get(case.name, ()):
        setattr(Benchmark, f"track_{figure}", _track_figure(key, figure))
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
        for key in ("Objective_N_a", "iterative_Objective_N_a", "selection_N_a", "selection_N_p"):
            if not hasattr(fastfaa, CASES[key].needs):
                continue
            for size in CASES[key].sizes:
                call = _ready(key, size)
                runs = [kernel_times(call) for _ in range(2 if size > 1000 else 15)]
                best |= {(key, size, name): min(run[name] for run in runs) for name in runs[0]}
        return best


def _track(key: str, kernels: tuple[str, ...]) -> Callable[..., float]:
    def track(self: Kernels, best: dict, size: int, kernel: str) -> float:
        return best.get((key, size, kernel), math.nan)  # not every size runs every kernel

    track.params = (CASES[key].sizes, kernels)
    track.param_names = (CASES[key].axis, "kernel")
    track.__name__ = f"track_{key}"
    return track


Kernels.track_Objective_N_a = _track("Objective_N_a", EVALUATION_KERNELS)
Kernels.track_iterative_Objective_N_a = _track("iterative_Objective_N_a", ITERATIVE_KERNELS)
Kernels.track_selection_N_a = _track("selection_N_a", SELECTION_KERNELS)
Kernels.track_selection_N_p = _track("selection_N_p", SELECTION_KERNELS)


class ProcessMemory(_Benchmark):
    """The whole process's peak over three iterations, with what NumPy does not count."""

    params = ((16,) if SMALL else (100, 1024, 2500),)
    param_names = ("N_a",)

    def setup_cache(self) -> None:
        self.peakmem_design(self.params[0][-1])  # compiles in a process whose peak does not count

    def peakmem_design(self, size: int) -> None:
        fastfaa.design(fastfaa.Problem.paper(math.isqrt(size)), fastfaa.Adam(iterations=3))


class Study(_Benchmark):
    """Two hundred designs of the paper's size, from the start of the workers to the tables."""

    unit = "seconds"
    params = ((1, 2),)
    param_names = ("workers",)

    def setup(self, workers: int) -> None:
        _require("run_study")
        launch.study(1, 1)

    def track_cases(self, workers: int) -> float:
        return timing.samples(lambda: launch.study(workers, 2 if SMALL else 200))[0]


class Process(_Benchmark):
    """``fastfaa design`` from start to exit."""

    unit = "seconds"

    def setup_cache(self) -> tuple[float, float]:
        with launch.empty_cache() as cache:
            call = functools.partial(launch.design_command, cache)
            return timing.samples(call)[0], min(timing.samples(call, 0 if SMALL else 4))

    def track_cold_compile(self, seconds: tuple[float, float]) -> float:
        return seconds[0]

    def track_warm_start(self, seconds: tuple[float, float]) -> float:
        return seconds[1]
