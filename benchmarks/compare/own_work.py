"""A user's own work in a comparison: problem files, and Python files of cases."""

import ast
import contextlib
import io
import json
import math
import runpy
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import fastfaa

from ..table import cases

# The exit statuses of a design that was made: as asked, and with a limit missed.
_FINISHED = (0, 3)
_PREFIX = "case_"
# The methods whose objective is the misfit F.
_LEAST_SQUARES = ("uniform", "omp", "adam")


def case_names(path: Path) -> list[str]:
    """The functions of a file that are cases. Only the two commits' processes run the file."""
    try:
        statements = ast.parse(path.read_bytes(), path).body
    except SyntaxError as error:
        raise ValueError(f"{path}, line {error.lineno}: {error.msg}") from None
    names = [each.name for each in statements if isinstance(each, ast.FunctionDef)]
    if found := [name for name in dict.fromkeys(names) if name.startswith(_PREFIX)]:
        return found
    raise ValueError(f"{path} has no function whose name begins with {_PREFIX}")


def load_case(path: str, name: str) -> Callable[[], cases.Call]:
    """The function that sets a case up and returns its call. The file may import its neighbours."""
    sys.path.append(str(Path(path).parent))
    set_up = runpy.run_path(path)[name]

    def build() -> cases.Call:
        call = set_up()
        if not callable(call):
            raise TypeError(f"{name} must return the call to be timed, not a {type(call).__name__}")
        return call

    return build


def case_figures(result: Any) -> cases.Figures:
    """Those of a design, or a dict of the user's own. Any other result has none."""
    if isinstance(result, dict):
        return {str(name): float(value) for name, value in result.items()}
    if not isinstance(result, fastfaa.Design):
        return {}
    if result.method in _LEAST_SQUARES:
        return cases.design_figures(result)
    return cases.minimax_figures(result) if result.limits else {"PSLL": result.metrics.psll_db}


def problem_design(path: str) -> dict[str, Any]:
    """Run ``fastfaa design`` in this process, and return the results of its JSON report."""
    report = io.StringIO()
    messages = io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["fastfaa", "design", path, "--json", "--no-plot", "--out", folder]
        with (
            mock.patch.object(sys, "argv", arguments),
            contextlib.redirect_stdout(report),
            contextlib.redirect_stderr(messages),
        ):
            try:
                runpy.run_module("fastfaa", run_name="__main__")
            except SystemExit as end:
                if end.code not in _FINISHED:
                    raise ValueError(messages.getvalue().strip().rpartition("\n")[2]) from None
    return json.loads(report.getvalue())["results"]


def problem_figures(results: dict[str, Any]) -> dict[str, float]:
    """Those of each row of the command's table."""
    found = {}
    for row, result in results.items():
        if limits := result.get("limits"):
            margins = [limit["margin_db"] for limit in limits if not limit["met"]]
            worst = min((-math.inf if margin is None else margin for margin in margins), default=0)
            found[f"shortfall of the {row} design"] = abs(worst)
        else:
            found[f"F of the {row} design"] = result["objective"]
        if result["psll_db"] is not None:
            found[f"PSLL of the {row} design"] = result["psll_db"]
    return found
