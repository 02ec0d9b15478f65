"""What every array function promises to the code that calls it."""

import importlib
import inspect
import multiprocessing
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import threadpoolctl

import fastfaa
from fastfaa import _threads, kernels, reference

from .builders import error, fit, layout, small_problem

# Small whole numbers, so that every dtype holds them exactly.
POSITIONS = np.array([[0.0, 0], [1, 0], [0, 2], [3, 1]])
VALUES = np.array([1.0, -2, 3, 1])
U, V, WEIGHTS = np.array([[0.0, 1, -1], [1, 0, 0], [1, 2, 3]])
SYSTEM = (np.diag([5.0, 6, 7, 8]) + 1, VALUES, np.diag([9.0, 9, 9, 9]) + np.tri(4))
CALLS = {
    "mutual_impedance": ((POSITIONS,), {}),
    "mutual_impedance_derivative": ((POSITIONS,), {}),
    "impedance_matrix": ((POSITIONS, 1), {}),
    "coupling_gradient": ((POSITIONS, VALUES, VALUES[::-1].copy()), {}),
    "response_matrix": ((POSITIONS, U, V), {}),
    "far_field": ((POSITIONS, VALUES, U, V), {}),
    "gram_matrix": ((POSITIONS, U, V, WEIGHTS), {}),
    "retrieve_phase": ((POSITIONS, WEIGHTS, U, V), {"starts": 1}),
    "innovation_scores": ((*SYSTEM, np.array([2.0])), {}),
    "select_ports": ((*SYSTEM, 3), {}),
    "solve_currents": ((*SYSTEM, 1), {}),
    "repair_positions": (
        (POSITIONS, POSITIONS),
        {"aperture": 3, "min_spacing": 1.2, "max_travel": 1},
    ),
}


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "plain": np.copy,
    "list": np.ndarray.tolist,
    "integer": lambda a: a.astype(np.int32),
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": lambda a: a.copy("F"),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "read-only": read_only,
}


def call(api, name, args):
    result = getattr(api, name)(*args, **CALLS[name][1])
    return result.currents if name == "solve_currents" else result


def test_every_array_function_has_a_twin_with_its_signature():
    assert sorted(CALLS) == sorted(reference.__all__)
    for name in CALLS:
        assert name in dir(fastfaa)
        assert inspect.signature(getattr(fastfaa, name)) == inspect.signature(
            getattr(reference, name)
        )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CALLS)
def test_any_array_like_is_taken_and_left_unchanged(api, name, form):
    originals = CALLS[name][0]
    args = [FORMS[form](a) if isinstance(a, np.ndarray) else a for a in originals]
    result = call(api, name, args)
    assert type(result) is np.ndarray
    assert error(result, call(reference, name, originals)) < 1e-9
    for given, original in zip(args, originals, strict=True):
        assert np.array_equal(given, original)
        assert not np.shares_memory(result, given)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("name", CALLS)
def test_a_bad_entry_in_any_argument_is_named(api, name, bad):
    originals, parameters = CALLS[name][0], inspect.signature(getattr(api, name)).parameters
    for k, parameter in zip(range(len(originals)), parameters, strict=False):
        if parameter == "max_voltage" and bad == np.inf:
            continue
        args = [np.array(a, float) for a in originals]
        args[k].flat[-1] = bad
        with pytest.raises(ValueError, match=f"^{parameter} must"):
            call(api, name, args)


def all_threaded_results():
    rng = np.random.default_rng(0)
    positions = layout(rng, 150)
    u, v = rng.uniform(-1, 1, (2, 1001))
    design = fastfaa.design(
        small_problem(n_antennas=70, aperture=4, max_voltage=5), fastfaa.Adam(2)
    )
    return [
        fastfaa.mutual_impedance(np.abs(u)),
        fastfaa.impedance_matrix(positions),
        fastfaa.coupling_gradient(positions, u[:150], v[:150]),
        fastfaa.response_matrix(positions, u, v),
        fastfaa.far_field(positions, u[:150], u, v),
        design.positions,
        design.currents,
    ]


def assert_identical(results, expected):
    for result, wanted in zip(results, expected, strict=True):
        assert np.array_equal(result, wanted)


@pytest.fixture
def serial_results(monkeypatch):
    """The results on one thread; after this fixture, all work counts as large enough to spread."""
    if numba.get_num_threads() < 2:
        pytest.skip("needs two cores")
    monkeypatch.setattr(_threads, "_PARALLEL_NANOSECONDS", np.inf)
    results = all_threaded_results()
    monkeypatch.setattr(_threads, "_PARALLEL_NANOSECONDS", 0)
    return results


def dispatchers():
    for module in pkgutil.iter_modules(kernels.__path__):
        members = vars(importlib.import_module(f"fastfaa.kernels.{module.name}"))
        for name, member in members.items():
            if numba.extending.is_jitted(member):
                yield f"{module.name}.{name}", member


def test_threads_change_no_digit_and_each_kernel_has_one_signature(serial_results):
    assert_identical(all_threaded_results(), serial_results)
    for name, kernel in dispatchers():
        if name.endswith("_parallel") or not kernel.targetoptions.get("no_cpython_wrapper"):
            assert len(kernel.signatures) <= 2, name


def test_calls_from_several_python_threads_leave_the_settings_alone(serial_results):
    before = threadpoolctl.threadpool_info(), numba.get_num_threads()
    with ThreadPoolExecutor(4) as pool:
        for future in [pool.submit(all_threaded_results) for _ in range(8)]:
            assert max(map(error, future.result(), serial_results)) < 1e-10
    assert (threadpoolctl.threadpool_info(), numba.get_num_threads()) == before


def test_another_thread_can_still_limit_blas_afterwards():
    def limited():
        with threadpoolctl.threadpool_limits(1, "blas"):
            pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    fastfaa.solve_currents(*SYSTEM, 1)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() <= {1}


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_after_a_parallel_call_works(serial_results):
    all_threaded_results()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_identical(pool.apply_async(all_threaded_results).get(120), serial_results)


def test_a_single_precision_gram_is_taken_as_hermitian(api):
    rng = np.random.default_rng(0)
    gram, correlation, network = fit(rng, layout(rng, 9))[2]
    noisy = gram * (1 + 1e-7 * rng.normal(size=gram.shape))
    expected = reference.solve_currents((noisy + noisy.conj().T) / 2, correlation, network, 1)
    assert (
        error(api.solve_currents(noisy, correlation, network, 1).currents, expected.currents) < 1e-9
    )
