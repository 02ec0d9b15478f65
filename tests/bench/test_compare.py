"""The rules by which two commits are compared. No test judges a time."""

import math
import sys

import numpy as np
import pytest

import fastfaa
from benchmarks.compare import __main__ as command
from benchmarks.compare import rules, worker
from benchmarks.compare.commits import Effort, Measurement, Pair, Work
from benchmarks.compare.rules import Profile

PROFILE = Profile(
    threaded={"": 0.3, "a": 0.5, "b": 0.05, "brief": 0.5},
    cpu_seconds={"": 0.6, "a": 0.025, "b": 0.2, "brief": 0.002},
    peak_bytes=10**6,
    figures={"F": 25.0, "PSLL": -4.0},
)


def found(ratios=None, **changes):
    findings = rules.regressions(PROFILE, PROFILE._replace(**changes), ratios or {"": 1.0}, 1.4)
    return [(finding.kind, finding.subject) for finding in findings]


@pytest.mark.parametrize(
    ("ratios", "slower"),
    [
        ({"": 1.1, "a": 1.3, "b": 0.5}, []),
        ({"": 1.02, "a": 2.0, "b": 1.0}, ["a"]),
        ({"": 1.9, "a": 2.0}, ["", "a"]),
        ({"": 0.7, "a": 2.0}, []),
    ],
)
def test_what_counts_as_slower(ratios, slower):
    assert found(ratios) == [("time", name) for name in slower]


def test_a_kernel_may_go_serial_only_if_it_has_become_twice_as_fast():
    serial = {"": 0.25, "a": 0.01, "b": 0.0}
    assert found({"": 0.8, "a": 0.9}, threaded=serial) == [("threads", "a")]
    assert found({"": 0.8, "a": 0.4}, threaded=serial) == []


def test_the_base_commit_alone_decides_which_kernels_ran_long_enough_to_judge():
    serial = {"": 0.25, "a": 0.0, "brief": 0.0}
    seconds = {"": 0.6, "a": 0.015, "brief": 0.03}
    assert found(threaded=serial, cpu_seconds=seconds) == [("threads", "a")]


def test_a_kernel_that_moved_to_another_file_is_still_judged():
    base = {"": 1, "old.fill": 1, "a.solve": 1, "b.solve": 1, "kept.step": 1}
    new = {"": 2, "new.fill": 3, "c.solve": 4, "kept.step": 5, "other.step": 6}
    named = {"": 2, "old.fill": 3, "c.solve": 4, "kept.step": 5, "other.step": 6}
    assert rules.under_base_names(new, base) == named
    assert found(threaded={"": 0.3, "moved.a": 0.0}) == [("threads", "a")]


def simulated(monkeypatch, own, others):
    """The CPU times of a call that takes these seconds, on its own thread and on others."""
    clocks = np.zeros(2)
    monkeypatch.setattr(worker, "_clocks", clocks.copy)
    return worker.CpuTimes(lambda: np.add(clocks, [own + others, own], out=clocks))


def test_a_serial_commit_makes_as_many_calls_as_a_threaded_one(monkeypatch):
    base = simulated(monkeypatch, own=63 / 1024, others=1 / 1024)
    base.sample(0.25)
    assert (base.calls, base.threaded()) == (24, {"": 1 / 64})

    new = simulated(monkeypatch, own=1 / 8, others=0)
    new.sample(0.25)
    assert new.calls == 2
    new.catch_up(base.calls)
    assert (new.calls, new.seconds(), new.threaded()) == (24, {"": 3.0}, {"": 0.0})


def test_a_very_slow_commit_stops_catching_up(monkeypatch):
    slow = simulated(monkeypatch, own=4, others=0)
    slow.catch_up(1000)
    assert slow.calls == 3


def test_memory_counts_from_half_as_much_again():
    assert found(peak_bytes=2 * 10**6) == [("memory", "")]
    assert found(peak_bytes=14 * 10**5) == []


@pytest.mark.parametrize(
    ("figures", "worse"),
    [
        ({"F": 25.01, "PSLL": -3.99}, []),
        ({"F": 25.05, "PSLL": -5.0}, ["F"]),
        ({"F": 20.0, "PSLL": -3.95}, ["PSLL"]),
        ({"F": math.nan, "PSLL": -4.0}, ["F"]),
    ],
)
def test_a_worse_result_counts_however_fast(figures, worse):
    assert found({"": 0.1}, figures=figures) == [("quality", name) for name in worse]


class ScriptedCommit:
    """In each turn, the kernel "a" takes the next of these times."""

    def __init__(self, times):
        self.times = list(times)

    def ask(self, request):
        pass

    def answer(self):
        return {"times": {"": 1.0, "a": self.times.pop(0)}}


@pytest.mark.parametrize(
    ("times", "turns", "ratio"),
    [([1.1] * 7, 1, 1.1), ([3, 1, 1, 9], 3, 1), ([1.3, *[1.5] * 6], 7, 1.5)],
)
def test_turns_go_on_only_while_a_ratio_is_in_doubt(times, turns, ratio):
    pair = Pair(ScriptedCommit([1] * 7), ScriptedCommit(times))
    ratios = pair._ratios(Effort(1, 7, math.inf, 0), False, command._clear(1.4))
    assert (len(times) - len(pair.new.times), ratios["a"]) == (turns, ratio)


class LongCommit:
    """Its call takes ``first`` seconds for the profile, and then ``later`` in each turn."""

    threads = 1

    def __init__(self, first, later):
        self._times = {"sample": first, "turn": later}

    def ask(self, request):
        (self._kind,) = request

    def answer(self):
        times = {"": self._times.get(self._kind)}
        return {"times": times, "calls": 1, "profile": PROFILE._asdict()}


@pytest.mark.parametrize(("first", "ratio"), [(2.2, 1.1), (2.6, 3.0)])
def test_a_long_call_gets_turns_only_if_its_profile_leaves_a_doubt(first, ratio, monkeypatch):
    monkeypatch.setattr("benchmarks.compare.commits._cores", lambda: 2)
    pair = Pair(LongCommit(2, 2), LongCommit(first, 6))
    measured = pair.measure(Work("case", {}), Effort(1, 7, 0, 0), command._clear(1.4))
    assert measured.ratios == {"": ratio}


class ScriptedPair:
    """Each new pair of processes has the next of these time ratios, for the kernel "a"."""

    def __init__(self, ratios):
        self._ratios = iter(ratios)

    def stop(self):
        self._ratio = next(self._ratios)

    def retime(self, work, effort, is_clear, first):
        return first._replace(ratios={"": 1.0, "a": self._ratio})


@pytest.mark.parametrize(
    ("ratios", "count"), [([2, 2, 2], 1), ([1.1], 0), ([2, 1.1], 0), ([2, 2, 1.1], 0)]
)
def test_a_slower_kernel_counts_only_if_three_new_pairs_of_processes_agree(ratios, count):
    first = Measurement(PROFILE, PROFILE, {"": 1.0, "a": 2.0}, at_once=False, seconds=1)
    suspect = command._Suspect(Work("case", {}), rules.slower(first.ratios, 1.4), first)
    assert len(command._second_look(ScriptedPair(ratios), [suspect], 1.4)) == count


def test_an_unknown_commit_is_refused(capsys):
    assert command.main(["no-such-commit"]) == 2
    assert "no-such-commit" in capsys.readouterr().err


def test_a_missing_problem_file_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["HEAD", "--problem", "nowhere.toml"])
    assert "nowhere.toml: no such file" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "message"),
    [("def case_a(:", "mine.py, line 1"), ("def other(): ...", "begins with case_")],
)
def test_a_file_with_no_readable_case_is_refused(here, capsys, source, message):
    (here / "mine.py").write_text(source)
    assert command.main(["HEAD", "--cases", "mine.py"]) == 2
    assert message in capsys.readouterr().err


def test_a_users_case_is_judged_by_its_design(here, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])  # to be restored
    (here / "my_problem.py").write_text("import fastfaa\nPROBLEM = fastfaa.Problem.paper(3)")
    (here / "mine.py").write_text(
        "import fastfaa, my_problem\n"
        "def case_omp(): return lambda: fastfaa.design(my_problem.PROBLEM, 'omp')\n"
        "def case_rate(): return lambda: {'F': 1 / 4}\n"
        "def case_no_call(): return 3\n"
    )
    omp, rate, no_call = command._works(
        command._arguments(["HEAD", "--only", "--cases", "mine.py"])
    )
    assert omp.label == "mine.py: case_omp"

    def profile(work):
        loaded = worker._load(work.request)
        return loaded.profile(loaded.sample(0)["calls"])

    design = fastfaa.design(fastfaa.Problem.paper(3), "omp")
    assert profile(omp).figures == {"F": design.objective, "PSLL": design.metrics.psll_db}
    assert profile(rate).figures == {"F": 0.25}
    with pytest.raises(TypeError, match="case_no_call must return the call"):
        profile(no_call)
