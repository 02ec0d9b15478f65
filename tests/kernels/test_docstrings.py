"""A kernel that Python calls says the shape of each array, and what it overwrites."""

import ast
from pathlib import Path

import pytest

import fastfaa

ARRAYS = ("Reals", "Complexes", "Indices", "Panels", "Columns", "Singles")
KERNELS = {
    f"{path.parent.name}.{path.stem}.{node.name}": node
    for path in sorted(Path(fastfaa.__file__).parent.glob("kernels/**/*.py"))
    for node in ast.parse(path.read_text("utf-8")).body
    if isinstance(node, ast.FunctionDef)
    and {"kernel", "strict_kernel", "allocating_kernel"}
    & set(map(ast.unparse, node.decorator_list))
}


@pytest.mark.parametrize("name", KERNELS)
def test_the_docstring_has_every_array(name):
    kernel = KERNELS[name]
    before, _ = ast.get_docstring(kernel).split("Overwrites: ")
    shapes = before.partition("Shapes:\n")[2]
    heads = [line.partition(":")[0] for line in shapes.splitlines() if not line.startswith(" " * 5)]
    described = {word.strip() for head in heads for word in head.split(",")} - {""}
    assert described == {a.arg for a in kernel.args.args if ast.unparse(a.annotation) in ARRAYS}
