"""What a study computes, and that it does not depend on who computes it."""

import collections
import csv
import dataclasses
import gc
import itertools
import math
import multiprocessing
import statistics
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Beam, Problem, Study, StudyResult, Targets, design
from fastfaa._methods.designer import Designer
from fastfaa._runtime.progress import Terminal
from fastfaa._study import executors, figures, sweep, work
from fastfaa._study.cases import Cases
from fastfaa._study.folder import Folder
from fastfaa._study.results import _quartiles
from fastfaa._study.run import StudyProgress

from .. import programs
from ..builders import small_problem
from ..studies import Backwards, Inline, outcome, run, small_study

# The small problem's selected array earns this notice.
ASTRAY = "the pattern's peak is a sidelobe, outside every beam"
pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings(f"ignore:{ASTRAY}")]


@pytest.mark.usefixtures("remembered_figures")
def test_each_row_is_what_design_gives_for_its_case(backend):
    result = run(small_study(), backend=backend)
    rows = list(result.rows())
    every = itertools.product([0, 0.1, 0.3], [3, 35], [1, 2, 3], ["uniform", "omp", "adam"])
    named = [tuple(r[k] for k in ("max_travel", "max_voltage", "target", "method")) for r in rows]
    assert named == list(every)
    assert [row["case"] for row in rows] == list(range(1, 55))
    assert (result.done, result.failed, result.pending) == (54, 0, 0)
    for row in rows[:: 1 if backend == "numba" else 5]:
        saved = result.design(row)
        changes = {name: row[name] for name in ("max_travel", "max_voltage")}
        assert saved.problem == small_problem(beams=saved.problem.beams, **changes)
        assert saved.problem.beams[0].theta == 35 + row["theta_shift"]
        method = Adam(4) if row["method"] == "adam" else row["method"]
        alone = design(saved.problem, method, backend=backend)
        start = design(saved.problem, Adam(0), start=alone.start, backend=backend).metrics
        assert (saved.method, saved.options, saved.backend) == (
            alone.method,
            alone.options,
            backend,
        )
        assert saved.positions == pytest.approx(alone.positions, abs=1e-9)
        m = alone.metrics
        expected = {
            **{k: v for k, v in vars(m).items() if k != "beam_snr_db"},
            "objective": alone.objective,
            "voltage_norm": np.linalg.norm(alone.voltages),
            "weakest_beam_snr_db": min(m.beam_snr_db),
            "snr_gain_db": m.full_budget_snr_db - start.full_budget_snr_db,
            "nominal_snr_gain_db": m.snr_db - start.snr_db,
            "psll_gain_db": start.psll_db - m.psll_db,
            "mean_travel": np.linalg.norm(alone.positions - alone.start, axis=1).mean(),
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-8)
        assert row["seconds"] > 0


def test_the_summary_has_numpys_quartiles():
    result = run(small_study(sweep={"max_travel": [0.1, 0.3]}, targets=Targets(6)))
    rows, groups = list(result.rows()), list(result.summary())
    assert len(groups) == 6
    for group, name in itertools.product(groups, ["snr_db", "psll_gain_db", "seconds"]):
        own = [r for r in rows if all(r[k] == group[k] for k in ("max_travel", "method"))]
        assert group["done"] == len(own) == 6
        quartiles = [group[f"{name}_{part}"] for part in ("q1", "median", "q3")]
        assert quartiles == pytest.approx(np.percentile([r[name] for r in own], [25, 50, 75]))


@pytest.mark.slow
def test_no_digit_depends_on_the_executor_the_workers_or_the_order():
    study = Study(Problem.paper(8), sweep={"max_travel": [0.1, 0.3]}, targets=Targets(2))
    run(study, "inline")
    expected, before = outcome("inline"), programs.settings()
    spawn = multiprocessing.get_context("spawn")
    for k, executor in enumerate(
        [Backwards(), ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn)]
    ):
        with executor:
            run(study, f"borrowed{k}", executor=executor)
        assert outcome(f"borrowed{k}") == expected
    for workers in (1, 3):
        run(study, f"own{workers}", executor=None, workers=workers)
        assert outcome(f"own{workers}") == expected
    assert programs.settings() == before
    assert not multiprocessing.active_children()


@pytest.mark.usefixtures("remembered_figures")
def test_cases_share_their_start_and_static_layouts_are_solved_once(monkeypatch):
    monkeypatch.setattr(Designer, "select", lambda self: pytest.fail("a second OMP"))
    run(small_study(), executor=(executor := Inline()))
    assert executor.calls.count("find_start") == 3  # one for each target
    assert executor.calls.count("solve") == 3 * 2 * (3 + 1 + 1)


def test_a_lone_case_is_one_job():
    run(small_study(sweep={}, methods="adam"), executor=(executor := Inline()))
    assert executor.calls == ["solve"] * 3


@pytest.mark.parametrize("key", [*sorted(sweep._AFTER_THE_START), "max_travel"])
def test_omp_reads_none_of_the_fields_that_share_a_start(key, backend):
    base, changed = small_problem(), small_problem(**{key: 55 if "grid" in key else 0.01})
    one, other = (design(problem, "omp", backend=backend) for problem in (base, changed))
    assert np.array_equal(one.positions, other.positions)
    assert key != "max_travel" or one.metrics == other.metrics


@pytest.mark.parametrize(
    "key", [*sorted(sweep._AFTER_THE_START - sweep._OF_THE_CURRENTS), "max_travel"]
)
def test_nor_does_block_selection_read_those_that_share_its_start(key):
    changes = [{}, {key: 55 if "grid" in key else 0.01}]
    one, other = (design(small_problem(selection="block", **each), "omp") for each in changes)
    assert np.array_equal(one.positions, other.positions)


@pytest.mark.parametrize(
    ("swept", "changes", "cells"),
    [
        ({"side": [3]}, {"n_antennas": 9, "aperture": 1}, {"side": 3, "n_antennas": 9}),
        (
            {("n_antennas", "aperture"): [(6, [3, 1.5])]},
            {"n_antennas": 6, "aperture": (3, 1.5)},
            {"n_antennas": 6, "aperture": "3x1.5"},
        ),
        ({"source_impedance": [-0.0 - 9j]}, {"source_impedance": -9j}, {"source_impedance": "-9j"}),
        ({"max_travel": np.array([np.inf])}, {"max_travel": np.inf}, {"max_travel": np.inf}),
        ({"seed": range(2**70, 2**70 + 1)}, {"seed": 2**70}, {"seed": 2**70}),
        ({"design_grid": [None]}, {}, {"design_grid": None}),
        (
            {"beams[1].phi": [9], "beams": [[Beam(40, 0), Beam(50, 0)]], "beams.phi": [90]},
            {"beams": [Beam(40, 90), Beam(50, 9)]},
            {"beams": 1, "beams.1.phi": 9, "beams.phi": 90},
        ),
    ],
)
def test_each_kind_of_key_changes_the_problem_and_has_its_column(swept, changes, cells):
    study = small_study(sweep=swept, targets=None, methods=["omp"])
    assert dataclasses.replace(study) == study
    result = run(study)
    (row,) = result.rows()
    assert result.design(row).problem == small_problem(**changes)
    assert {name: row[name] for name in [*cells, "target"]} == {**cells, "target": 0}
    assert result.plot(ax=Figure().subplots()).get_xlabel()


def test_adams_settings_can_be_swept():
    result = run(small_study(sweep={"adam.iterations": [1, 3]}, targets=None))
    assert [len(result.design(row).history) for row in result.rows()] == [1, 1, 2, 1, 1, 4]


def test_a_failed_case_is_a_row_with_its_reason_and_the_others_go_on():
    swept = {"n_antennas": [14, 5000], "evaluation_grid": [7, 61], "min_spacing": [0.2, 0.9]}
    result = run(small_study(sweep=swept, targets=None, methods=["omp", Adam(2)]))
    assert (result.done, result.failed) == (2, 14)
    for row in result.rows():
        try:
            design(small_problem(**{key: row[key] for key in swept}), "omp")
        except ValueError as error:
            expected = ("failed", str(error), None, None)
            with pytest.raises(ValueError, match=f"case {row['case']} has no design"):
                result.design(row)
        else:
            expected = (
                "done",
                None if row["psll_db"] < 0 else ASTRAY,
                row["snr_db"] + 0,
                row["design"] + "",
            )
        assert (row["status"], row["reason"], row["snr_db"], row["design"]) == expected
    assert len({row["reason"] for row in result.rows()}) >= 4
    assert [group["snr_db_median"] is None for group in result.summary()].count(False) == 2


@pytest.mark.filterwarnings("ignore:port selection placed only")
def test_each_row_of_a_start_that_was_completed_off_the_lattice_says_so():
    rows = run(small_study(sweep={"min_spacing": [0.2, 0.7]}, targets=None)).rows()
    said = [(r["min_spacing"], r["method"]) for r in rows if "off the lattice" in str(r["reason"])]
    assert said == [(0.7, "omp"), (0.7, "adam")]


def test_an_unforeseen_error_stays_text_and_is_tried_again_on_the_next_run(monkeypatch):
    def refine(*_):
        raise ValueError('=HYPERLINK("x"),\n"λ"')

    study = small_study(sweep={}, targets=None)
    with monkeypatch.context() as patch:
        patch.setattr("fastfaa._methods.adam.descend", refine)
        reasons = [row["reason"] for row in run(study).rows()]
    assert reasons == [None, ASTRAY, '=HYPERLINK("x"), "λ"']
    with open("out/results.csv", encoding="utf-8", newline="") as stream:
        assert list(csv.reader(stream))[-1][-1].startswith("'=")
    assert run(study, executor=(executor := Inline())).failed == 0
    assert executor.calls == ["solve"]


def test_a_level_with_no_sample_is_an_empty_cell():
    result = run(Study(small_problem(n_antennas=2, aperture=0.5), methods=["uniform"]))
    assert [(row["status"], row["far_sidelobe_db"]) for row in result.rows()] == [("done", None)]


def test_a_worker_of_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(work, "__version__", "0.0.1")
    (row,) = run(small_study(sweep={}, targets=None, methods="omp")).rows()
    assert "a worker has fastfaa 0.0.1" in row["reason"]


@pytest.mark.parametrize(("errors", "failed"), [(1, 0), (2, 1)])
def test_a_job_that_the_executor_loses_is_sent_once_more(errors, failed):
    class Lossy(Inline):
        def submit(self, call):
            future = super().submit(call)
            if len(self.calls) <= errors:
                (future := Future()).set_exception(ConnectionError("lost"))
            return future

    result = run(small_study(sweep={}, targets=None, methods="omp"), executor=Lossy())
    assert result.failed == failed
    assert next(result.rows())["reason"] == ("ConnectionError: lost" if failed else ASTRAY)


@pytest.mark.usefixtures("remembered_figures")
def test_an_executor_that_stops_leaves_tables_and_can_be_resumed_from():
    class Closing(Inline):
        def submit(self, call):
            if len(self.calls) == 9:
                raise RuntimeError("cannot schedule new futures after shutdown")
            return super().submit(call)

    with pytest.raises(BrokenExecutor, match=r"after shutdown.*resumes"):
        run(small_study(), executor=Closing())
    stopped = StudyResult("out")
    assert stopped.done >= 8
    assert stopped.done + stopped.pending == 54
    run(small_study())
    run(small_study(), "whole")
    assert outcome("out") == outcome("whole")


def test_memory_does_not_grow_with_the_number_of_cases(monkeypatch):
    """Counts the live objects as the last case is stored, and as its row is written."""
    blocks, left = [], {}

    def watch(name):
        def watched(*args):
            left[name] -= 1
            if not left[name]:
                figures._converged.cache_clear()  # which holds eight designs at most
                # Python's own cache of attribute names holds up to 4,096 strings.
                (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
                gc.collect()
                blocks.append(sys.getallocatedblocks())
            return genuine(*args)

        genuine = getattr(Folder, name)
        monkeypatch.setattr(Folder, name, watched)

    watch("keep")
    watch("outcome")
    for side in (2, 2, 10):  # the first run fills the caches
        left.update(keep=4 * side**2, outcome=4 * side**2)
        swept = {"max_travel": np.arange(side) / 10, "max_voltage": np.arange(side) + 1}
        study = small_study(sweep=swept, targets=Targets(2), methods=["omp", Adam(0)])
        executor = Inline()
        executor.calls = collections.deque(maxlen=0)
        run(study, f"out{len(blocks)}", executor=executor)
    assert max(np.subtract(blocks[4:], blocks[2:4])) < 4 * 10**2  # not one object for each case


def test_the_time_left_goes_by_effort_and_leaves_out_the_start(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    cases = list(
        Cases(Study(Problem.paper(), sweep={"side": [10, 40]}, targets=Targets(3)), "numba")
    )
    small, large = ([c for c in part if c.method == "adam"] for part in (cases[:9], cases[9:]))
    for others, (low, high) in [([], (2, 2)), (large[:1], (300, 3000))]:
        counts, now[0] = StudyProgress(Terminal(is_silent=True), "numba"), 0.0
        for case in small + others:
            counts.count(case, False)
        assert counts.seconds_left(1) is None
        now[0] = 21.0  # twenty seconds of compiling, and one of work
        counts.finished(small[:1], 1.0)
        assert low <= round(counts.seconds_left(1), 6) <= high


def test_the_time_left_knows_the_workers_at_once_and_learns_what_the_executor_costs(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    (case,) = Cases(Study(Problem.paper(), methods="adam"), "numba")
    counts, estimates = StudyProgress(Terminal(is_silent=True), "numba"), []
    for _ in range(101):
        counts.count(case, False)
    for _ in range(51):  # four workers could end a job every 0.25 s, but one ends every 0.5 s
        now[0] += 0.5
        counts.finished([case], 1.0)
        estimates.append(counts.seconds_left(4))
    assert [estimates[0], estimates[-1]] == pytest.approx([100 * 0.25, 50 * 0.5])


def test_the_default_pool_fits_the_cores_the_cases_and_the_memory(monkeypatch):
    monkeypatch.setattr(executors, "usable_cores", lambda: 16)
    monkeypatch.setattr("fastfaa._runtime.processes.memory_limit", lambda: 20e9)
    sizes = [(None, 99, 0), (None, 3, 0), (None, 99, 5e9), (None, 99, 99e9), (5, 99, 5e9)]
    made = [
        (pool.workers(), pool._threads) for pool in itertools.starmap(executors.LocalPool, sizes)
    ]
    assert made == [(16, 1), (3, 5), (2, 8), (1, 16), (5, 1)]


def test_a_script_needs_no_main_guard(here):
    (here / "script.py").write_text(
        "import fastfaa\nprint('once')\n"
        "study = fastfaa.Study(fastfaa.Problem.paper(3))\n"
        "print(fastfaa.run_study(study, 'out', plots=False).done)"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=200
    )
    assert (done.stdout.split(), done.stderr) == (["once", "3"], "")


def test_a_beam_in_the_null_is_warned_of_once():
    with pytest.warns(
        UserWarning, match=r"null.*; in case 4 \(beams.0.theta = 6, uniform\)$"
    ) as caught:
        run(small_study(sweep={"beams.0.theta": [30, 6, 7]}, targets=None))
    assert len(caught) == 1


def test_jobs_on_several_threads_each_keep_their_own_warnings():
    together = threading.Barrier(2, timeout=60)

    def job(text):
        with work.caught_warnings() as heard:
            together.wait()
            warnings.warn_explicit(text, UserWarning, "", 1, module="fastfaa")
            together.wait()
        return heard

    before = warnings.filters.copy(), warnings.showwarning
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(job, "ab")) == [["a"], ["b"]]
    assert (warnings.filters, warnings.showwarning) == before


@pytest.mark.parametrize(
    ("swept", "workers"),
    [
        ({"side": [10]}, 3),
        ({"side": [10, 200]}, 1),
        ({"side": [100, 200], "seed": [1, 2]}, 3),
        ({"side": [100], "solver": ["dense"]}, 3),
    ],
)
def test_a_large_case_that_is_most_of_the_work_gets_the_cores(swept, workers):
    counts = StudyProgress(Terminal(is_silent=True), "numba")
    study = Study(Problem.paper(), sweep=swept, methods=["uniform", "omp", "adam"])
    for case in Cases(study, "numba"):
        counts.count(case, False)
    assert counts.useful_workers() == workers


def test_the_meter_sees_memory_that_one_long_step_takes_and_frees(monkeypatch):
    monkeypatch.setattr(work, "peak_resident_bytes", lambda: 0)  # as after a larger case
    measured = work.Usage()
    with measured.running(False):
        wanted = measured.peak_bytes + 4e7
        held = np.ones(10_000_000)
        deadline = time.monotonic() + 20
        while measured.peak_bytes < wanted and time.monotonic() < deadline:
            time.sleep(0.01)
        del held
    assert measured.peak_bytes >= wanted


def test_quartiles_are_the_usual_ones_and_take_an_infinite_vswr(rng):
    values = rng.normal(size=rng.integers(2, 12)).tolist()
    assert _quartiles(values) == statistics.quantiles(values, method="inclusive")
    assert _quartiles([1, 2, 3, math.inf, math.inf]) == [2, 3, math.inf]
