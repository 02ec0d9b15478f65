"""A design that is stopped, and resumed from its checkpoint."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa._cli import checkpointer
from fastfaa._io import checkpoint
from fastfaa._io.files import PARTIAL
from fastfaa._io.problem_file import read_problem
from fastfaa._methods import adam
from fastfaa._methods.backends import get_backend
from fastfaa._methods.designer import Designer
from fastfaa._methods.minimax.search import Search

from ..builders import DATA, EQUAL_FEED, assert_same
from ..commands import main

# The budget binds, and the steps are so long that the first four only make F worse.
PROBLEM = """n_antennas = 9
aperture = 2
max_voltage = 0.3
[[beams]]
theta = 30
phi = 110
[adam]
iterations = 12
learning_rate = 0.2
max_step = 0.5
"""
MINIMAX = "[minimax]\nmin_snr_db = -40\niterations = 20\nkeep_far = false\n"
COMMAND = ["design", "p.toml", "--out", "out", "--no-plot"]
CHECKPOINT = Path("out/checkpoint.npz")


class Killed(BaseException):
    """Nothing in fastfaa catches it."""


def kill():
    raise Killed


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def every_design_is_long(here, remembered_figures, monkeypatch):
    Path("p.toml").write_text(PROBLEM)
    monkeypatch.setattr(checkpointer, "_INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpointer, "_INTERVAL_IN_WRITES", 0)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # for speed


def run_with(action, *flags, at=8, where=(adam, "step_rule")):
    """The command's status, with an action at a function's ``at``-th call: in iteration 8."""
    genuine, calls = getattr(*where), []

    def counting(*args):
        calls.append(None)
        if len(calls) == at:
            action()
        return genuine(*args)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*where, counting)
        return main([*COMMAND, *flags])


def run_until_killed(*flags, **when):
    with pytest.raises(Killed):
        run_with(kill, *flags, **when)


def edit(old, new):
    Path("p.toml").write_text(Path("p.toml").read_text().replace(old, new))


def unbroken_design(backend="numba"):
    task = read_problem(Path("p.toml"))
    method = list(task.options.values())[-1]
    return fastfaa.design(task.problem, method, start=task.start, backend=backend)


def assert_as_if_never_stopped(backend="numba"):
    assert_same(fastfaa.load("out/design.npz"), unbroken_design(backend))
    assert not CHECKPOINT.exists()


def recorded_solves(monkeypatch, backend="numba"):
    """All that the model is given from now on, and all that an iterative solve depends on."""
    model, solves = get_backend(backend).Model, []
    genuine = model.evaluate

    def evaluate(self, positions, guess=None, earlier=()):
        solves.append((positions.tobytes(), guess, [currents.tobytes() for currents in earlier]))
        return genuine(self, positions, guess, earlier)

    monkeypatch.setattr(model, "evaluate", evaluate)
    return solves


@pytest.mark.parametrize("at", [1, 11])
def test_it_resumes_with_the_same_digits_and_repeats_no_work(backend, monkeypatch, capsys, at):
    flags = ["--backend", backend, "--json"]
    solves = recorded_solves(monkeypatch, backend)
    assert main([*COMMAND, *flags, "--out", "whole"]) == 0
    expected, whole = solves.copy(), json.loads(capsys.readouterr().out)
    solves.clear()
    run_until_killed(*flags, at=at)
    monkeypatch.delattr(Designer, "select")
    assert main([*COMMAND, *flags]) == 0
    out, err = capsys.readouterr()
    assert err == f"fastfaa: resuming from {CHECKPOINT}, with {at - 1} of 12 iterations done\n"
    assert solves == expected
    assert json.loads(out)["results"] == whole["results"]
    assert_same(saved := fastfaa.load("out/design.npz"), fastfaa.load("whole/design.npz"))
    assert saved.multiplier > 0
    assert os.listdir("out") == ["design.npz"]


def test_a_checkpoint_of_release_678f0a9_resumes(monkeypatch, capsys):
    whole = unbroken_design()
    CHECKPOINT.parent.mkdir()
    CHECKPOINT.write_bytes((DATA / "checkpoint-format-1.npz").read_bytes())
    monkeypatch.delattr(Designer, "select")
    assert main(COMMAND) == 0
    assert "with 7 of 12 iterations done" in capsys.readouterr().err
    # Another processor may have written it, so the last digits may differ.
    resumed = fastfaa.load("out/design.npz")
    np.testing.assert_allclose(resumed.history, whole.history, rtol=1e-6)
    np.testing.assert_allclose(resumed.positions, whole.positions, atol=1e-5)


def test_the_iterative_solver_resumes_with_the_same_digits():
    edit("[[beams]]", "solver = 'iterative'\n[[beams]]")
    run_until_killed()
    assert main(COMMAND) == 0
    assert_as_if_never_stopped()


def test_the_best_layout_may_be_from_before_the_kill():
    run_until_killed(at=4)
    edit("= 12", "= 4")
    assert main(COMMAND) == 0
    assert fastfaa.load("out/design.npz").history.argmin() == 0
    assert_as_if_never_stopped()


STALLING = """
import sys
from fastfaa._cli import checkpointer, main
from fastfaa._io import checkpoint

def write(state, stream, genuine=checkpoint.write):
    if state.adam and state.adam.iteration == 8:
        stream.write(b"half of it")
        print("writing", flush=True)
        sys.stdin.read()
    genuine(state, stream)

checkpoint.write = write
checkpointer._INTERVAL_SECONDS = checkpointer._INTERVAL_IN_WRITES = 0
main.main(sys.argv[1:])
"""


def test_a_process_keeps_its_folder_until_it_is_killed_in_the_middle_of_a_write(capsys):
    command = [*COMMAND, "--backend", "numpy"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STALLING, *command], **pipes) as process:
        try:
            assert process.stdout.readline().strip() == b"writing"
            assert main([*command, "--force"]) == 2
            assert "another design is running in out" in capsys.readouterr().err
        finally:
            process.kill()
    assert len(list(Path("out").glob(f".*{PARTIAL}"))) == 1
    assert main(command) == 0
    assert "with 7 of 12 iterations done" in capsys.readouterr().err
    assert_as_if_never_stopped("numpy")
    assert os.listdir("out") == ["design.npz"]


def test_a_short_design_writes_none(monkeypatch):
    monkeypatch.setattr(checkpointer, "_INTERVAL_SECONDS", 1000)
    monkeypatch.delattr(checkpoint, "write")
    assert main(COMMAND) == 0


def test_the_selection_is_saved_as_soon_as_it_ends(monkeypatch, capsys):
    monkeypatch.setattr(checkpointer, "_INTERVAL_IN_WRITES", 1e9)  # so no later write is ever due
    run_until_killed(where=(Designer, "run"), at=3)  # after the uniform and steered rows
    with monkeypatch.context() as patch:
        patch.delattr(Designer, "select")
        assert main(COMMAND) == 0
    assert "with the start selected" in capsys.readouterr().err
    assert_as_if_never_stopped()


def test_sigterm_saves_the_latest_iteration(monkeypatch, capsys):
    monkeypatch.setattr(checkpointer, "_INTERVAL_SECONDS", 1000)
    assert run_with(lambda: signal.raise_signal(signal.SIGTERM)) == 143
    assert capsys.readouterr() == ("", "fastfaa: terminated; the same command resumes\n")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert os.listdir("out") == ["checkpoint.npz"]
    assert main(COMMAND) == 0
    assert "with 8 of 12" in capsys.readouterr().err
    assert_as_if_never_stopped()


def test_after_ctrl_c_it_resumes_and_replaces_its_own_result(monkeypatch, capsys):
    monkeypatch.setattr(checkpointer, "_INTERVAL_SECONDS", 1000)
    assert run_with(ctrl_c, where=(Designer, "select"), at=1) == 130
    for done in (3, 6):
        assert run_with(ctrl_c, at=3) == 130
        assert len(fastfaa.load("out/design.npz").history) == done + 1
    assert run_with(ctrl_c, where=(Designer, "__init__"), at=1) == 130
    assert capsys.readouterr().err.count("the same command resumes") == 4
    assert main(COMMAND) == 0
    assert_as_if_never_stopped()
    assert os.listdir("out") == ["design.npz"]


def test_a_checkpoint_gives_no_right_to_another_result(capsys):
    assert run_with(ctrl_c) == 130
    fastfaa.design(read_problem(Path("p.toml")).problem, "omp").save("out/design.npz")
    assert main(COMMAND) == 2
    assert "design.npz already exists" in capsys.readouterr().err
    assert main([*COMMAND, "--force"]) == 0
    assert "with 8 of 12" in capsys.readouterr().err
    assert_as_if_never_stopped()


@pytest.mark.parametrize("where", [(fastfaa.Design, "save"), (checkpointer.Checkpointer, "remove")])
def test_it_outlasts_a_kill_just_before_or_after_the_design_is_written(monkeypatch, where):
    run_until_killed(where=where, at=1)
    solves = recorded_solves(monkeypatch)
    assert main(COMMAND) == 0
    assert not solves
    assert_as_if_never_stopped()
    assert os.listdir("out") == ["design.npz"]


def test_a_kill_in_a_minimax_search_repeats_only_that(monkeypatch):
    Path("p.toml").write_text(PROBLEM + MINIMAX)
    run_until_killed(where=(Search, "_run"), at=2)
    edit("= -40", "= -41")
    with monkeypatch.context() as patch:
        patch.setattr(Designer, "refine", lambda *_: kill())
        assert main(COMMAND) == 0
    assert_as_if_never_stopped()


def test_ctrl_c_in_the_baseline_of_a_minimax_search_saves_the_finished_refinement():
    Path("p.toml").write_text(PROBLEM + MINIMAX.replace("keep_far = false", "far_depth_db = 1"))
    assert run_with(ctrl_c, at=12 + 3) == 130
    assert len(fastfaa.load("out/design.npz").history) == 12 + 1


@pytest.mark.parametrize("iterations", [12, 15])
def test_finished_rows_follow_a_change_of_grid_or_of_iterations(monkeypatch, iterations):
    Path("p.toml").write_text(PROBLEM + MINIMAX)
    run_until_killed(where=(Search, "_run"), at=1)
    edit("= 12", f"= {iterations}")
    edit(MINIMAX, "")
    solves = recorded_solves(monkeypatch)
    assert main(COMMAND) == 0
    assert len(solves) == 2 + iterations - 12
    assert_as_if_never_stopped()


def test_raised_iterations_go_on_from_a_finished_row():
    run_until_killed(where=(fastfaa.Design, "save"), at=1)
    edit("= 12", "= 15")
    assert main(COMMAND) == 0
    assert_as_if_never_stopped()


def write_files(shift=0.0, level=1.0):
    """A start and an element, whose names stay while their numbers change."""
    np.savetxt("start.csv", [(x + shift, y) for x in (0, 0.7, 1.4) for y in (0, 1, 2)], "%g", ",")
    rows = [(t, p, level if t else 0.5) for t in range(0, 181, 30) for p in range(0, 360, 45)]
    np.savetxt("element.csv", rows, "%g", ",", header="theta,phi,field", comments="")


def rewrite(**members):
    with np.load(CHECKPOINT) as archive:
        members = {**archive, **members}
    np.savez(CHECKPOINT, **members)


def flip_a_bit():
    data = bytearray(CHECKPOINT.read_bytes())
    with np.load(CHECKPOINT) as archive:
        data[data.index(archive["mean"].tobytes())] ^= 1
    CHECKPOINT.write_bytes(data)


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda: edit("voltage = 0.3", "voltage = 4"), [], "differs in max_voltage;"),
        (lambda: edit("[[beams]]", "selection = 'omp'\n[[beams]]"), [], "differs in selection;"),
        (lambda: edit("= 0.2", "= 0.1"), [], "differs in learning_rate;"),
        (lambda: edit("= 12", "= 6"), [], "7 iterations done, more than iterations=6"),
        (lambda: write_files(shift=0.1), [], "differs in start;"),
        (lambda: write_files(level=0.9), [], "differs in element;"),
        (lambda: None, ["--backend", "numpy"], "differs in backend;"),
        (lambda: CHECKPOINT.write_bytes(b""), [], "is damaged"),
        (flip_a_bit, [], "is damaged"),
        (lambda: rewrite(mean=np.zeros((8, 2))), [], "mean must have shape (9, 2)"),
        (lambda: rewrite(best_objective=np.nan), [], "not NaN"),
        (lambda: rewrite(format_version=2), [], "needs a newer fastfaa"),
    ],
    ids=range(12),
)
@pytest.mark.filterwarnings("ignore:the pattern's peak is a sidelobe")
def test_one_that_cannot_serve_is_neither_used_nor_lost(capsys, change, flags, message):
    write_files()
    tables = "[start]\nfile = 'start.csv'\n[element]\nfile = 'element.csv'\nscale = 'field'\n"
    Path("p.toml").write_text(f"coupling = 'dipole'\n{PROBLEM}{tables}")
    run_until_killed()
    change()
    content = CHECKPOINT.read_bytes()
    assert main([*COMMAND, *flags]) == 2
    assert message in capsys.readouterr().err
    assert os.listdir("out") == ["checkpoint.npz"]
    assert main([*COMMAND, *flags, "--force"]) == 0
    assert f"kept as {Path('out/checkpoint-2.npz')}" in capsys.readouterr().err
    assert Path("out/checkpoint-2.npz").read_bytes() == content
    assert_as_if_never_stopped(*flags[1:])


@pytest.mark.parametrize(
    ("code", "cause"), [(errno.ENOSPC, "No space left"), (errno.EACCES, "is protected")]
)
def test_a_write_that_fails_warns_once_and_spares_the_last(monkeypatch, capsys, code, cause):
    genuine = os.replace

    def replace(source, target):
        if Path(target).name == CHECKPOINT.name:
            raise OSError(code, os.strerror(code))
        genuine(source, target)

    run_until_killed()
    monkeypatch.setattr(os, "replace", replace)
    run_until_killed(at=4)
    assert capsys.readouterr().err.count(cause) == 1
    assert main(COMMAND) == 0
    assert "with 7 of 12" in capsys.readouterr().err
    assert_as_if_never_stopped()
    assert os.listdir("out") == ["design.npz"]


def test_a_checkpoint_that_appears_during_the_run_is_left_alone(capsys):
    Path("out").mkdir()
    assert run_with(lambda: CHECKPOINT.write_text("other"), where=(Designer, "run"), at=1) == 0
    assert capsys.readouterr().err.count("another run has put its own there") == 1
    assert CHECKPOINT.read_text() == "other"


def test_the_partial_file_of_another_command_stays_until_it_is_old():
    run_until_killed()
    fresh, old = (Path(f"out/.{name}{PARTIAL}") for name in "ab")
    fresh.touch()
    old.touch()
    os.utime(old, (1e9, 1e9))
    assert main(COMMAND) == 0
    assert (fresh.exists(), old.exists()) == (True, False)


def test_a_checkpoint_holds_regions_and_levels():
    Path("p.toml").write_text(EQUAL_FEED)
    task = read_problem(Path("p.toml"))
    row = fastfaa.design(task.problem, task.options["minimax"])
    settings = checkpoint.settings_of(task, "numba")
    with open("c.npz", "wb") as stream:
        checkpoint.write(checkpoint.Checkpoint(settings, {"minimax": row}), stream)
    found = checkpoint.load(Path("c.npz"))
    assert found.settings == settings
    assert_same(found.rows["minimax"], row)
    Path("p.toml").write_text(EQUAL_FEED.replace("field = [1, 2]", "field = [1, 3]"))
    assert checkpoint.settings_of(read_problem(Path("p.toml")), "numba") != settings
