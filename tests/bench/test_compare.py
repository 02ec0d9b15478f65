"""The rules by which two commits are compared. No test judges a time."""

import math
import time

import numpy as np
import pytest

from benchmarks.compare import command, cpu_times, rules
from benchmarks.compare.measure import Measurement, Work
from benchmarks.compare.rules import Profile
from benchmarks.pauses import never_pause
from fastfaa._runtime import threads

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


def simulated(monkeypatch, own, others):
    """The CPU times of a call that takes these seconds, on its own thread and on others."""
    clocks = np.zeros(2)
    monkeypatch.setattr(cpu_times, "_clocks", clocks.copy)
    return cpu_times.CpuTimes(lambda: np.add(clocks, [own + others, own], out=clocks))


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


def test_a_stall_cannot_make_a_compared_kernel_serial(monkeypatch):
    monkeypatch.setattr(threads, "_LONGEST_PAUSE", threads._LONGEST_PAUSE)  # to be restored
    monkeypatch.setattr(threads, "_paused_until", math.inf)
    passes = []
    monkeypatch.setattr(threads, "in_parallel", lambda *args: passes.append(time.sleep(0.01)))
    never_pause()
    for _ in range(2):
        threads.briskly_in_parallel(lambda *args: None, None, 1e5)
    assert len(passes) == 2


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


class ScriptedPair:
    """Each new pair of processes has the next of these time ratios, for the kernel "a"."""

    def __init__(self, ratios):
        self._ratios = iter(ratios)

    def stop(self):
        self._ratio = next(self._ratios)

    def retime(self, work, effort, first):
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
