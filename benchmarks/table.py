"""This checkout's table of cases, whichever commit of the package is installed.

A commit is thus never measured by a table of its own. With FASTFAA_BENCH_SMALL set, every case has
only its smallest size.
"""

import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
SMALL = bool(os.environ.get("FASTFAA_BENCH_SMALL"))


def _load_table() -> ModuleType:
    path = ROOT / "fastfaa" / "_bench" / "cases" / "__init__.py"
    spec = importlib.util.spec_from_file_location("fastfaa_cases", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


CASES = {
    case.key: case._replace(sizes=case.sizes[:1]) if SMALL else case for case in _load_table().CASES
}
