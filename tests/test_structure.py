"""The import rule of docs/architecture.md, and what a run imports."""

import ast
import importlib.util
import subprocess
import sys
from pathlib import Path

import fastfaa

PACKAGE = Path(fastfaa.__file__).parent
MAY_IMPORT = {
    "kernels": set(),
    "shared": set(),
    "reference": {"shared"},
    "_arrays": {"shared", "kernels"},
    "_synthesis": {"shared", "_arrays", "reference"},
    "_bench": {"shared", "_synthesis", "reference"},
    "_edges": {"shared", "_synthesis", "_bench"},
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
    assert not breaches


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
