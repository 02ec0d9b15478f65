"""A user's problem file as a case: ``fastfaa design``, through its flags and its JSON report."""

import contextlib
import io
import json
import math
import runpy
import sys
import tempfile
from typing import Any
from unittest import mock

# The exit statuses of a design that was made: as asked, and with a limit missed.
_FINISHED = (0, 3)


def design(path: str) -> dict[str, Any]:
    """Run the command in this process, and return the results of its report."""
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


def figures(results: dict[str, Any]) -> dict[str, float]:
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
