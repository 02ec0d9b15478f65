"""Numba's internals, taken away one at a time; and machines on which the kernels cannot work."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

# Prints the error of two kernels against the reference, how many were compiled, and the warnings.
# Between them they use a helper, an inlined one, the vector types and the stack.
KERNELS = """
import json, warnings
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import fastfaa
    from fastfaa.kernels.coupling import impedance
    from fastfaa.kernels.arrays import response
    from fastfaa.kernels.runtime.internals import on_each_compile
    with on_each_compile(lambda: None):
        errors = [
            abs(getattr(fastfaa, name)(*args) - getattr(fastfaa.reference, name)(*args)).max()
            for name, args in [
                ("far_field", ([[0.25, 0.1]], [1j], [0.3, 0.4], 0.5)),
                ("mutual_impedance", ([0.3, 70],)),
            ]
        ]
compiled = len(response.far_field.stats.cache_misses) + len(impedance.law.stats.cache_misses)
print(json.dumps([max(errors), compiled, [str(w.message) for w in caught]]))
"""

RENAMED_SLOT = """
import inspect, re, textwrap
from numba.core import dispatcher
for name in ("__init__", "compile"):
    source = textwrap.dedent(inspect.getsource(getattr(dispatcher.Dispatcher, name)))
    scope = dict(vars(dispatcher))
    exec(re.sub(r"self._cache\\b", "self._store", source), scope)
    setattr(dispatcher.Dispatcher, name, scope[name])
dispatcher.Dispatcher._cache = property(lambda self: None)
dispatcher.Dispatcher.stats = property(
    lambda self: dispatcher._CompileStats(None, self._cache_hits, self._cache_misses)
)
"""
NO_OPTIONS = """
from numba.core import cpu
import numba.core.options
class WithoutPrivateOptions(numba.core.options.TargetOptions):
    pass
cpu.CPUTargetOptions = WithoutPrivateOptions
"""
CHANGES = {
    "no way to save": "from numba.core.compiler import CompileResult; del CompileResult._reduce",
    "no processor key": "from numba.core.codegen import CPUCodegen; del CPUCodegen.magic_tuple",
    "another slot for the cache": RENAMED_SLOT,
}


def python(code, cache, *args, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), **environment}
    command = [sys.executable, "-c", code, *args]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def run_kernels(change, cache):
    done = python(f"{change}\n{KERNELS}", cache)
    assert done.returncode == 0, done.stderr
    error, compiled, warned = json.loads(done.stdout)
    assert error < 1e-9
    return compiled, len(warned)


@pytest.fixture(scope="module")
def warm_cache(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    assert run_kernels("", cache) == (2, 0)
    return cache


@pytest.mark.parametrize("change", CHANGES)
def test_without_an_internal_of_the_cache_nothing_is_stored(change, tmp_path):
    assert run_kernels(CHANGES[change], tmp_path) == (2, 1)
    assert not list(tmp_path.rglob("*.nb?"))


def test_what_cannot_be_loaded_is_compiled(warm_cache):
    change = "from numba.core.compiler import CompileResult; del CompileResult._rebuild"
    assert run_kernels(change, warm_cache) == (2, 1)


def test_the_insides_of_numbas_own_cache_are_not_needed(warm_cache):
    change = "from numba.core.caching import Cache; del Cache._load_overload, Cache._index_key"
    assert run_kernels(change, warm_cache) == (0, 0)


def test_without_the_private_options_the_kernels_have_files_of_their_own(warm_cache):
    assert run_kernels(NO_OPTIONS, warm_cache) == (2, 1)
    assert run_kernels(NO_OPTIONS, warm_cache) == (0, 1)
    assert run_kernels("", warm_cache) == (0, 0)


def test_without_events_the_kernels_still_run(warm_cache):
    change = "import sys, numba; numba.core.event = sys.modules['numba.core.event'] = type(sys)('')"
    assert run_kernels(change, warm_cache) == (0, 1)


# Prints the error of the compiled backend, after the advice in it has been followed.
REFUSED = """
import fastfaa, numpy as np
problem = fastfaa.Problem.paper(4)
assert fastfaa.design(problem, backend="numpy").pattern(45, 20)
assert fastfaa.reference.solve_currents(np.eye(2), [1, 2], np.eye(2), 1).multiplier
for attempt in range(2):
    try:
        {call}
    except RuntimeError as error:
        print(error)
"""
DESIGN = "fastfaa.design(problem)"
EIGEN = "fastfaa.solve_currents(np.eye(2), [1, 2], np.eye(2), 1, solver='eigen')"
SCORES = "fastfaa.innovation_scores(np.eye(2), [1, 2], np.eye(2), [0])"
WIDE_BUILD = """
import scipy
scipy.show_config = lambda mode: {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
"""
WIDE_SIGNATURE = """
import ctypes
from scipy.linalg import cython_blas
make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
signature = b"void (char *, char *, int64_t *, int64_t *, int64_t *)"
cython_blas.__pyx_capi__["zgemm"] = make(("PyCapsule_New", ctypes.pythonapi))(1, signature, None)
"""
NO_ARRAYS = "from numba.core.base import BaseContext; del BaseContext.make_array"


@pytest.mark.parametrize(
    ("change", "environment", "call", "cause"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}, DESIGN, "NUMBA_DISABLE_JIT"),
        ("", {"NUMBA_DISABLE_JIT": "1"}, EIGEN, "NUMBA_DISABLE_JIT"),
        (WIDE_BUILD, {}, SCORES, "64-bit integers"),
        (WIDE_SIGNATURE, {}, SCORES, "64-bit integers"),
        (NO_ARRAYS, {}, DESIGN, "vector operations"),
        ("import sys; sys.modules['numba'] = None", {}, DESIGN, "Numba cannot be imported"),
    ],
    ids=["no jit", "no jit, eigen", "wide build", "wide signature", "no arrays", "no numba"],
)
def test_where_the_kernels_cannot_work_the_error_names_the_way_out(
    change, environment, call, cause, tmp_path
):
    done = python(f"{change}\n{REFUSED.format(call=call)}", tmp_path, **environment)
    assert (done.returncode, done.stderr) == (0, "")
    first, second = done.stdout.splitlines()
    assert first == second
    assert cause in first
    assert 'backend="numpy"' in first


def test_the_command_says_so_in_one_line(tmp_path):
    code = "import sys; from fastfaa._cli.main import main; sys.exit(main())"
    done = python(code, tmp_path, "design", "--out", tmp_path / "out", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "--backend numpy" in line
