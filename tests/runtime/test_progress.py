"""The progress bar on a terminal, in a notebook and in a log."""

import io
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from fastfaa import Adam, Problem, design, link
from fastfaa._runtime import progress
from fastfaa._runtime.progress import Terminal

from ..builders import small_problem
from ..commands import main
from ..studies import run, small_study


class Screen(io.StringIO):
    def isatty(self):
        return True

    def fileno(self):
        return 2


class Cell(io.StringIO):
    __module__ = "ipykernel.iostream"


def shown(stream):
    """The lines that are left in view, once each carriage return has had its effect."""
    lines = []
    for line in stream.getvalue().split("\n"):
        left = ""
        for part in line.split("\r"):
            left = part + left[len(part) :]
        lines.append(left.rstrip())
    return lines


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)


@pytest.mark.parametrize(("columns", "width"), [(100, 48), (0, 48), (30, 29)])
def test_a_notice_gets_a_line_of_its_own_and_the_bar_never_wraps(monkeypatch, columns, width):
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((columns, 0)))
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    terminal = Terminal()
    terminal.tick("a longer stage", 1, 7)
    terminal.say("a notice")
    terminal.tick("a longer stage", 2, 7)
    terminal.tick("cases", 5, 10, "later on")
    bar = "cases [############            ] 5/10, later on "[:width].rstrip()
    assert shown(screen) == ["fastfaa: a notice", bar]
    terminal.wipe()
    assert shown(screen) == ["fastfaa: a notice", ""]


@pytest.mark.parametrize(("kind", "has_bar"), [(Cell, True), (io.StringIO, False)])
def test_a_study_shows_a_bar_in_a_notebook_and_lines_in_a_log(here, monkeypatch, kind, has_bar):
    monkeypatch.setattr("fastfaa._study.run._LOG_SECONDS", (0, 0))
    monkeypatch.setattr(sys, "stderr", stream := kind())
    run(small_study(sweep={}, targets=None), progress=True)
    assert ("\rcases [" in stream.getvalue()) == has_bar
    assert ("3 of 3 cases done" in stream.getvalue()) != has_bar
    assert shown(stream)[-1] == ""


def test_the_time_before_the_first_step_does_not_bring_up_a_bar(monkeypatch):
    now = [0]
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 2)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    drawn = []
    with progress.Progress(True) as tick:
        for now[0] in (10, 11, 12):
            tick("stage", 1, 2)
            drawn.append(bool(screen.getvalue()))
    assert drawn == [False, False, True]


def counted_down(monkeypatch, steps):
    """The notes, and the lines of a log, for steps of (seconds taken, stage, done, total)."""
    now, notes, lines = [0], [], []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    tick = progress.Countdown(lambda *shown: notes.append(shown[-1]), lines.append)
    for seconds, *step in steps:
        now[0] += seconds
        tick(*step)
    return notes, lines


def test_the_time_left_counts_neither_compiling_nor_what_an_earlier_run_did(monkeypatch):
    times = {60: 5, 61: 23}  # the set-up of a run that resumes, and an iteration that compiles
    steps = [(times.get(done, 3), "refining", done, 100) for done in range(60, 101)]
    notes, lines = counted_down(monkeypatch, steps)
    assert notes[:3] == ["", "", "about 2 min left"]
    assert notes[-31:] == [*(f"about {3 * left} s left" for left in range(30, 0, -1)), ""]
    assert lines == [
        "refining: 62 of 100 done, about 2 min left",
        "refining: 82 of 100 done, about 54 s left",
    ]


def test_compiling_may_take_several_steps(monkeypatch):
    steps = [(seconds, "stage", done, 23) for done, seconds in enumerate([0, 9, 6, 0.5])]
    assert counted_down(monkeypatch, steps)[0][-1] == "about 10 s left"


@pytest.mark.parametrize("stage", ["first", "second"])
def test_each_stage_has_its_own_pace_and_short_work_logs_nothing(monkeypatch, stage):
    slow = [(2, "first", done, 10) for done in range(10)]
    quick = [(0.001, stage, done, 7_202_000) for done in range(2001)]
    notes, lines = counted_down(monkeypatch, slow + quick)
    assert notes[9:11] == ["about 2 s left", ""]
    assert (notes[-1], lines) == ("about 2.0 h left", [])


def test_a_design_shows_its_time_left_on_a_bar_or_in_a_log(here, monkeypatch):
    monkeypatch.setattr(progress, "_LAP_SECONDS", 1e-9)
    monkeypatch.setattr(progress, "_LOG_SECONDS", (0, 0))
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    design(Problem.paper(3), Adam(20), progress=True)
    assert re.search(r"refining \[.*\] 19/20, about \d+ s left", screen.getvalue())
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    assert main(["design", "--no-plot"]) == 0
    assert re.search(r"(?m)^fastfaa: refining: 99 of 100 done, about \d+ s left$", log.getvalue())
    assert "\r" not in log.getvalue()


KERNEL_WITHOUT_WIDGETS = """
import multiprocessing, sys, threading, types, warnings
from fastfaa._runtime import progress

sys.modules["ipywidgets"] = None
for name in ("IPython", "ipykernel.zmqshell"):
    sys.modules[name] = types.ModuleType(name)
sys.modules["IPython"].get_ipython = lambda: types.SimpleNamespace(config={"IPKernelApp": {}})
warnings.simplefilter("always")
progress._QUIET_SECONDS = 0
with progress.Progress(True) as tick:
    tick("stage", 1, 2)
    assert threading.active_count() == 1
multiprocessing.set_start_method("spawn")
"""


def test_a_bar_needs_no_ipywidgets_and_leaves_threads_and_the_start_method_alone():
    done = subprocess.run([sys.executable, "-c", KERNEL_WITHOUT_WIDGETS], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"1/2" in done.stderr
    assert b"Warning" not in done.stderr


def test_progress_is_drawn_on_request_and_wiped(capsys):
    design(small_problem(), Adam(3))
    assert capsys.readouterr() == ("", "")
    design(small_problem(), Adam(3), progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert all(text in err for text in ("selecting ports", "refining", "3/3"))
    assert err.endswith(" \r")


def test_a_link_search_counts_its_draws(capsys):
    channel = link.random_channel(12, seed=1)
    link.maximize_capacity(channel, 2, 2, snr_db=0, aperture=1)
    assert not capsys.readouterr().err
    link.maximize_capacity(channel, 2, 2, snr_db=0, aperture=1, progress=True)
    shown = capsys.readouterr().err
    assert "placing antennas" in shown
    assert "0/12" in shown
