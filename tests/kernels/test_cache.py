"""The kernel cache, on a copy of the package in processes of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastfaa

pytestmark = pytest.mark.slow

# Prints the imaginary part of the field, which is 1, and how often its kernel was compiled.
FIELD = """
from fastfaa import far_field
from fastfaa.kernels.arrays.response import far_field as field
print(far_field([[0.25, 0]], [1], 1, 0).imag, len(field.stats.cache_misses))
"""


@pytest.fixture
def kernels(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(fastfaa.__file__).parent, tmp_path / "fastfaa", ignore=ignore)
    return tmp_path / "fastfaa" / "kernels"


def start(kernels, before="", **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options = {"cwd": kernels.parents[1], "env": {**inherited, **environment}, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", before + FIELD], stdout=subprocess.PIPE, **options
    )


def outcome(process):
    value, compiles = process.communicate(timeout=200)[0].split()
    assert process.returncode == 0
    return round(float(value), 12), int(compiles)


def cached(kernels):
    return {path for path in kernels.glob("arrays/__pycache__/*") if path.suffix != ".pyc"}


def test_processes_that_start_together_on_an_empty_cache_leave_a_sound_one(kernels):
    processes = [start(kernels) for _ in range(4)]
    assert [outcome(process)[0] for process in processes] == [1] * 4
    assert len(cached(kernels)) == 1
    assert outcome(start(kernels)) == (1, 0)


def test_an_upgrade_neither_loads_nor_keeps_the_old_cache(kernels):
    assert outcome(start(kernels)) == (1, 1)
    for suffix in ("nbi", "1.nbc"):  # as Numba's own cache names them
        name = f"response.far_field_0123456789ab-36.py311.{suffix}"
        (kernels / "arrays" / "__pycache__" / name).write_text("old")
    old, callee = cached(kernels), kernels / "trig.py"
    callee.write_bytes(callee.read_bytes().replace(b"mul(sine, r)", b"mul(-1.0, mul(sine, r))"))
    assert outcome(start(kernels)) == (-1, 1)
    assert len(cached(kernels)) == 1
    assert not old & cached(kernels)


def test_a_damaged_file_is_compiled_again(kernels):
    outcome(start(kernels))
    (path,) = cached(kernels)
    sound = path.read_bytes()
    path.write_bytes(sound[:2000] + bytes(2000) + sound[4000:])
    assert outcome(start(kernels)) == (1, 1)
    assert outcome(start(kernels)) == (1, 0)


def test_kernels_run_where_no_cache_can_be_written(kernels):
    nowhere = kernels / "arrays" / "__pycache__"
    nowhere.write_text("a file, so that not even root can make the folder")
    assert outcome(start(kernels, HOME=str(nowhere), XDG_CACHE_HOME=str(nowhere))) == (1, 1)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file sizes")
def test_kernels_run_on_a_full_disk(kernels):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert outcome(start(kernels, full, PYTHONDONTWRITEBYTECODE="1")) == (1, 1)
    assert not cached(kernels)
