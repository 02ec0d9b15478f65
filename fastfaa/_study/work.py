"""What a worker does. It needs no file system: jobs and results travel whole."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.conventions import LAYOUT_TOLERANCE
from .._common.processes import stopping
from .._common.threads import as_one_of_many, is_own_worker
from .._common.types import Reals, Tick, no_tick
from .._common.version import __version__
from .._methods.designer import Designer, select_start
from .._methods.registry import METHODS
from .._model.design import Design, has_misfit
from .._model.layouts import checked_start, lattice_axes
from .._model.problem import Problem, selects_in_blocks
from .cases import Case
from .folder import packed
from .identity import identity
from .meter import Meter


class Start(NamedTuple):
    """A selected layout and what it cost, or else the user's own."""

    positions: Reals
    seconds: float
    peak_bytes: int
    is_given: bool = False


class Solved(NamedTuple):
    """The saved design of each case of a job, the job's own time, and any warning."""

    files: list[bytes]
    seconds: float
    notice: str | None


class Failure(NamedTuple):
    """Why a job has no result."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """The reason in one line. A ValueError's message stands alone."""
        text = " ".join(str(error).split())
        return cls(text if isinstance(error, ValueError) else f"{type(error).__name__}: {text}")


@functools.cache
def _warm_up(backend: str, in_blocks: bool) -> None:
    """Import and tabulate what every design needs, so that no case's time includes it."""
    problem = Problem.paper(3, max_voltage=0.01, selection="block" if in_blocks else "auto")
    Designer(problem, backend, no_tick).run("omp", select_start(problem, backend, no_tick))


def _require_same(expected: str) -> None:
    """Our own workers run the study's installation, whose files their user may edit meanwhile."""
    if expected.partition("+")[0] != __version__:
        found = __version__
    else:
        found = expected if is_own_worker() else identity()
    if found != expected:
        raise ValueError(
            f"a worker has fastfaa {found}, and the study runs on {expected}; "
            "install the same commit everywhere, and restart what runs another"
        )


@contextlib.contextmanager
def _metered(problem: Problem, backend: str, version: str) -> Iterator[tuple[Meter, Tick]]:
    _require_same(version)
    meter = Meter()

    def tick(stage: str, done: int, total: int) -> None:
        if stopping.is_set():
            raise InterruptedError("the study has ended")

    with as_one_of_many(backend == "numba"):
        _warm_up(backend, selects_in_blocks(problem))
        with meter.running(backend == "numba"):
            yield meter, tick


def find_start(problem: Problem, backend: str, version: str) -> Start | Failure:
    """The selected layout that several jobs share."""
    try:
        with _metered(problem, backend, version) as (meter, tick):
            positions = select_start(problem, backend, tick)
    except Exception as error:
        return Failure.of(error)
    return Start(positions, meter.seconds, meter.peak_bytes)


def _figures(design: Design, unmoved: Design) -> dict[str, Any]:
    m = design.metrics
    before = unmoved.metrics
    figures = {
        "objective": design.objective if has_misfit(design) else math.nan,
        "voltage_norm": float(np.linalg.norm(design.voltages)),
        "snr_db": m.snr_db,
        "weakest_beam_snr_db": min(m.beam_snr_db),
        "full_budget_snr_db": m.full_budget_snr_db,
        "psll_db": m.psll_db,
        "far_sidelobe_db": m.far_sidelobe_db,
        "snr_gain_db": m.snr_db - before.snr_db,
        "psll_gain_db": before.psll_db - m.psll_db,
        "mean_travel": float(np.hypot(*(design.positions - design.start).T).mean()),
    }
    return {name: value for name, value in figures.items() if math.isfinite(value)}


def _selected_by(case: Case, start: Start | None) -> str | None:
    if METHODS[case.method].own_layout or (start and start.is_given):
        return None
    return "block" if selects_in_blocks(case.problem) else "omp"


def _completion_notice(problem: Problem, selection: Reals) -> str | None:
    """Selection warns of this itself, but in a worker, and once for all cases that share it."""
    is_on_lattice = np.ones(len(selection), bool)
    for axis, places in zip(lattice_axes(problem), selection.T, strict=True):
        nearest = np.rint(np.interp(places, axis, np.arange(len(axis)))).astype(int)
        is_on_lattice &= np.abs(axis[nearest] - places) <= LAYOUT_TOLERANCE
    if is_on_lattice.all():
        return None
    return "selection ran out of ports, so the start was completed off the lattice"


def solve(
    cases: Sequence[Case], start: Start | None, backend: str, version: str
) -> Solved | Failure:
    """Make one design, and save it for each of ``cases``, which differ in nothing that it reads."""
    _, problem, method, options = cases[0]
    try:
        with _metered(problem, backend, version) as (meter, tick):
            designer = Designer(problem, backend, tick, [METHODS[method]])
            own = None if start and start.is_given else designer.own_start(options or method)
            if own is not None:
                positions = own
                start = None  # that which it was sent costs it nothing
            elif start:
                positions = checked_start(problem, start.positions)
            else:
                positions = designer.start_of(METHODS[method])
            # The gains are over the start with its least-squares currents.
            design = unmoved = designer.run("omp" if options else method, positions)
            meter.sample()
            if options:
                design = designer.run(options, positions)
        selected_by = _selected_by(cases[0], start) if own is None else None
        notices = [selected_by and _completion_notice(problem, positions), designer.notice(design)]
        notice = "; ".join(filter(None, notices)) or None
        peak = max(meter.peak_bytes, start.peak_bytes if start else 0)
        figures = {
            **_figures(design, unmoved),
            "seconds": round(meter.seconds + (start.seconds if start else 0), 6),
            "memory_mb": round(peak / 1e6, 1) or None,
            "selected_by": selected_by,
            "grid": designer.grid,
            "version": __version__,
            "reason": notice,
        }
        designs = (dataclasses.replace(design, problem=case.problem) for case in cases)
        files = [packed(d, case.key, figures) for d, case in zip(designs, cases, strict=True)]
    except Exception as error:
        return Failure.of(error)
    return Solved(files, meter.seconds, notice)
