"""This checkout's table of cases, whichever commit of the package is installed.

A commit is thus never measured by a table of its own. With FASTFAA_BENCH_SMALL set, every case has
only its smallest size.
"""

import os
import runpy
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SMALL = bool(os.environ.get("FASTFAA_BENCH_SMALL"))

CASES = {
    case.key: case._replace(sizes=case.sizes[:1]) if SMALL else case
    for case in runpy.run_path(str(ROOT / "fastfaa" / "_bench" / "cases.py"))["CASES"]
}
