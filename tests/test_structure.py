"""What a run imports, and who may ask what. ``lint-imports`` checks the layers."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastfaa


def modules_after(code):
    command = [sys.executable, "-c", f"import fastfaa, sys; {code}; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True).split())


def test_the_numpy_backend_loads_neither_numba_nor_matplotlib():
    code = "fastfaa.design(fastfaa.Problem.paper(4), backend='numpy')"
    assert not {"numba", "matplotlib"} & modules_after(code)


def test_a_design_from_a_warm_cache_loads_neither_lapack_nor_the_compilers_registries():
    fastfaa.design(fastfaa.Problem.paper())
    loaded = modules_after("fastfaa.design(fastfaa.Problem.paper())")
    assert "numba" in loaded
    assert not {"scipy.linalg", "numba.np.arraymath"} & loaded


def test_a_command_loads_no_other_command():
    loaded = modules_after("from fastfaa._cli.main import _parser; _parser('design')")
    assert "fastfaa._cli.design" in loaded
    assert not {"fastfaa._study", "fastfaa._bench", "scipy"} & loaded


def test_importing_the_package_loads_no_compiler_and_no_extra():
    assert not {"numba", "scipy", "jax", "torch", "multiprocessing"} & modules_after("pass")


@pytest.mark.parametrize("extra", ["jax", "torch"])
def test_a_missing_extra_is_named(extra):
    code = f"import sys; sys.modules['{extra}'] = None; import fastfaa.{extra}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f'pip install ".[{extra}]"' in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("question", "owner"),
    [
        (r"isinstance\([^)]*\b(CouplingLaw|NPort|Coupling|LawOfDistance)\b", "_coupling/laws.py"),
        (r"isinstance\([^)]*Sampling\b|\b(Plane|Line)Sampling\(", "_model/sampling.py"),
    ],
)
def test_a_seam_is_decided_in_one_place(question, owner):
    package = Path(fastfaa.__file__).parent
    asking = [
        path for path in package.rglob("*.py") if re.search(question, path.read_text("utf-8"))
    ]
    assert asking == [package / owner]
