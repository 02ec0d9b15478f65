"""The import rule of docs/architecture.md, and the kernel cache."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastfaa

PACKAGE = Path(fastfaa.__file__).parent
MAY_IMPORT = {
    "kernels": set(),
    "shared": set(),
    "reference": {"shared"},
    "_arrays": {"shared", "kernels"},
    "_synthesis": {"shared", "_arrays", "reference"},
    "_edges": {"shared", "_synthesis"},
}


def layer(module):
    part = [*module.split("."), ""][1]
    return part if part in MAY_IMPORT else "shared"


def test_imports_point_one_way():
    breaches = set()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}:
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(relative, module.rpartition(".")[0])
                for name in (f"{source}.{alias.name}" for alias in node.names):
                    allowed = MAY_IMPORT[layer(module)] | {layer(module)}
                    if name.startswith("fastfaa.") and layer(name) not in allowed:
                        breaches.add((module, layer(name)))
    assert breaches == {("fastfaa._synthesis.result", "_edges")}  # Design.save and Design.plot


def run(code, folder, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options = {"cwd": folder, "env": {**inherited, **environment}, "text": True}
    return subprocess.check_output(
        [sys.executable, "-c", f"import fastfaa, sys; {code}"], **options
    )


def test_the_numpy_backend_loads_neither_numba_nor_matplotlib(tmp_path):
    code = "fastfaa.design(fastfaa.Problem.paper(4), backend='numpy'); print(*sys.modules)"
    assert not {"numba", "matplotlib"} & set(run(code, tmp_path).split())


FIELD = "print(fastfaa.far_field([[0.25, 0]], [1], 1, 0).imag)"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastfaa", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "fastfaa" / "kernels"


def test_a_change_to_a_callee_in_another_file_misses_the_cache(copy, tmp_path):
    assert float(run(FIELD, tmp_path)) == pytest.approx(1)
    assert list(copy.glob("__pycache__/response.field*.nbc"))
    source = (copy / "trig.py").read_bytes()
    (copy / "trig.py").write_bytes(source.replace(b"2.0 * sine", b"-2.0 * sine"))
    assert float(run(FIELD, tmp_path)) == pytest.approx(-1)


def test_kernels_run_where_no_cache_can_be_written(copy, tmp_path):
    (copy / "__pycache__").write_text("a file, so that not even root can make the folder")
    nowhere = str(copy / "__pycache__")
    assert float(run(FIELD, tmp_path, HOME=nowhere, XDG_CACHE_HOME=nowhere)) == pytest.approx(1)
