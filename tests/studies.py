"""What the tests of studies share: executors that run in the test's own thread, and comparisons."""

import threading
from concurrent.futures import Executor, Future

from fastfaa import Adam, Beam, Ceiling, Region, ShapedBeam, Study, StudyResult, Targets, run_study

from .builders import small_problem

MEASURED = ("seconds", "memory_mb")
SHAPED = ShapedBeam(Region.disk(0.5, 0, 0.2), 0.3)
RISING = ShapedBeam(SHAPED.region, 0.3, level=([0, 1], [1, 2]))
DISK = Region.disk(0, 0, 1.5)
CEILINGS = [Ceiling(Region.band(-1, -0.8), -10), Ceiling(Region.point(0, 0.9), -20)]


class Inline(Executor):
    """Runs each job at once, and lists the names of their functions."""

    _max_workers = 1

    def __init__(self):
        self.calls = []

    def submit(self, call):
        self.calls.append(call.func.__name__)
        future = Future()
        future.set_result(call())
        return future


class Backwards(Executor):
    """Collects jobs for a moment, and then runs the newest first."""

    def __init__(self):
        self._waiting, self._lock = [], threading.Lock()

    def submit(self, call):
        self._waiting.append((call, future := Future()))
        threading.Timer(0.02, self._run_newest).start()
        return future

    def _run_newest(self):
        with self._lock:
            call, future = self._waiting.pop()
            future.set_result(call())


def small_study(**changes):
    fields = {
        "problem": small_problem(),
        "sweep": {"max_travel": [0, 0.1, 0.3], "max_voltage": [3, 35]},
        "targets": Targets(3),
        "methods": ["uniform", "omp", Adam(4)],
    }
    return Study(**{**fields, **changes})


def shaped_study(sweep, methods=("omp",), targets=None, **changes):
    problem = small_problem(**{"beams": [SHAPED, Beam(50, 200, 15, 20)], **changes})
    return Study(problem, sweep=sweep, methods=methods, targets=targets)


def run(study, out="out", **options):
    return run_study(study, out, **{"executor": Inline(), "plots": False, **options})


def outcome(folder):
    """Both tables without the measured columns, and every digit of every design."""
    result = StudyResult(folder)
    tables = [
        [
            {name: cell for name, cell in row.items() if not name.startswith(MEASURED)}
            for row in rows
        ]
        for rows in (result.rows(), result.summary())
    ]
    designs = [result.design(row) for row in tables[0] if row["status"] == "done"]
    return tables, [(d.problem, d.positions.tobytes(), d.currents.tobytes()) for d in designs]
