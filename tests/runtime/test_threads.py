"""fastfaa inside other people's programs: threads, processes, and their thread settings."""

import importlib
import math
import multiprocessing
import os
import pkgutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import threadpoolctl

import fastfaa
from fastfaa import kernels
from fastfaa._bench.timing import end_pause
from fastfaa._coupling import tables
from fastfaa._fourier import stencils
from fastfaa._runtime import threads as _threads

from .. import programs
from ..builders import ROOT, fit, layout

LAYERS = ["workqueue", "omp", "tbb"]
# Windows has no fork, and the system libraries of macOS do not survive one.
CAN_FORK = "fork" in multiprocessing.get_all_start_methods() and sys.platform != "darwin"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs some of the `programs`, one after another in a new process."""
    expected = tmp_path_factory.mktemp("reference") / "expected.npz"
    np.savez(expected, *programs.results("numpy"))
    # pip puts TBB in the environment's lib folder, where the loader does not look by itself.
    libraries = [f"{sys.prefix}/lib", *filter(None, [os.environ.get("LD_LIBRARY_PATH")])]

    def run(layer, *names):
        environment = {
            **os.environ,
            "NUMBA_THREADING_LAYER": layer,
            "NUMBA_NUM_THREADS": "3",  # divides no work evenly, and is parallel even on one core
            "LD_LIBRARY_PATH": os.pathsep.join(libraries),
        }
        command = [sys.executable, "-m", "tests.programs", expected, *names]
        options = {"cwd": ROOT, "env": environment, "timeout": 300}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        if "No threading layer could be loaded" in done.stderr:
            pytest.skip(f"Numba's {layer} threading layer is not installed")
        assert done.returncode == 0, done.stderr

    return run


def dispatchers():
    """But for `kernels.arrays`, to which users' compiled code brings types of its own."""
    for module in pkgutil.walk_packages(kernels.__path__, "fastfaa.kernels."):
        for member in vars(importlib.import_module(module.name)).values():
            if numba.extending.is_jitted(member) and ".arrays." not in member.__module__:
                yield f"{member.__module__}.{member.__name__}", member


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
def test_threads_change_no_digit_and_each_kernel_has_one_signature_a_precision(monkeypatch):
    def results():
        """They call every parallel driver, whatever other tests have run."""
        return programs.results() + programs.matrix_free_results() + programs.shared_results()

    programs.spread_everything(monkeypatch.setattr)
    spread = results()
    monkeypatch.setattr(_threads, "_BRISK_NANOSECONDS", np.inf)
    monkeypatch.setattr(_threads, "_PARALLEL_NANOSECONDS", np.inf)
    for result, expected in zip(spread, results(), strict=True):
        assert np.array_equal(result, expected)
    for name, kernel in dispatchers():
        takes_real_planes = name.endswith(("cholesky.tile_product", "cholesky._enter"))
        takes_two_widths = name.startswith("fastfaa.kernels.lbfgs.")
        allowed = range(1, 2 + ("cholesky" in name) + takes_real_planes + takes_two_widths)
        assert len(kernel.signatures) in (0, *allowed), name
        assert not hasattr(kernel, "driver") or len(kernel.driver.signatures) in allowed, name


def test_short_passes_leave_the_threads_for_a_while_after_one_stalls(monkeypatch):
    clock = [100.0]
    ran = []

    def spread(*args):
        ran.append("threads")
        clock[0] += args[-1]

    def one_pass(seconds):
        _threads.briskly_in_parallel(lambda *args: ran.append("serial"), 1e5, seconds)

    monkeypatch.setattr(_threads, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(_threads, "in_parallel", spread)
    monkeypatch.setattr(_threads, "_paused_until", 0.0)
    for seconds in (1e-4, 0.01, 1e-4):
        one_pass(seconds)
    clock[0] += 0.5
    one_pass(1e-4)
    assert ran == ["threads", "threads", "serial", "threads"]


@pytest.mark.parametrize("layer", LAYERS)
@pytest.mark.slow
def test_calls_from_several_python_threads_and_then_a_fork(run, layer):
    run(layer, "threads", *["fork"] * CAN_FORK)


@pytest.mark.skipif(not CAN_FORK, reason="needs a fork")
@pytest.mark.slow
def test_a_fork_before_fastfaa_is_imported(run):
    run("omp", "fork_before_import")


@pytest.mark.slow
def test_spawned_workers(run):
    run("default", "spawn")


@pytest.mark.parametrize("count", [1, 2])
def test_the_callers_thread_settings_outlast_calls_and_errors(monkeypatch, count):
    programs.spread_everything(monkeypatch.setattr)
    system = fit(np.random.default_rng(0), layout(np.random.default_rng(0), 9))[2]
    with _threads.at_most(min(count, numba.config.NUMBA_NUM_THREADS)):
        before = programs.settings()
        programs.results()
        fastfaa.solve_currents(*system, 1, solver="eigen")
        fastfaa.innovation_scores(*system, [1, 2])
        with pytest.raises(ValueError, match="singular"):
            fastfaa.solve_currents(*system[:2], np.ones((9, 9)), 1)
        assert programs.settings() == before


def test_the_tables_of_a_process_are_made_on_one_blas_thread(monkeypatch):
    if not programs.settings()[0]:
        pytest.skip("threadpoolctl cannot see this BLAS, as with Apple's Accelerate")
    genuine, seen = np.linalg.solve, []

    def solve(*args):
        seen.extend(programs.settings()[0].values())
        return genuine(*args)

    monkeypatch.setattr(np.linalg, "solve", solve)
    with _threads.at_most(2, with_numba=False):
        for table in (
            tables.dipoles,
            stencils.mesh_stencil,
            stencils.table_stencil,
            stencils._series,
        ):
            table.cache_clear()
            table()
    assert set(seen) == {1}


def test_a_callback_runs_under_the_callers_settings():
    seen, before = [], programs.settings()
    problem, options = fastfaa.Problem.paper(4), fastfaa.Adam(1)
    fastfaa.design(problem, options, callback=lambda _: seen.append(programs.settings()))
    assert seen == [before]


def test_another_thread_can_still_limit_blas_afterwards():
    def limited():
        with threadpoolctl.threadpool_limits(1, "blas"):
            return set(programs.settings()[0].values())

    fastfaa.solve_currents(np.eye(2), [1, 2], np.eye(2), 1, solver="eigen")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() <= {1}


def test_a_stall_cannot_make_a_compared_kernel_serial(monkeypatch):
    monkeypatch.setattr(_threads, "_LONGEST_PAUSE", _threads._LONGEST_PAUSE)  # to be restored
    monkeypatch.setattr(_threads, "_paused_until", math.inf)
    passes = []
    monkeypatch.setattr(_threads, "in_parallel", lambda *args: passes.append(time.sleep(0.01)))
    end_pause(for_good=True)
    for _ in range(2):
        _threads.briskly_in_parallel(lambda *args: None, 1e5)
    assert len(passes) == 2
