"""Files that another program holds open, with the refusals of Windows mocked."""

import builtins
import errno
import io
import json
import os
import pickle
from pathlib import Path

import pytest

import fastfaa
from fastfaa import Adam, StudyResult, Targets
from fastfaa._io import files as in_use
from fastfaa._io.files import PARTIAL, write_text
from fastfaa._io.nec import Solution
from fastfaa._study.executors import LocalPool

from ..builders import small_problem
from ..commands import main
from ..studies import Inline, outcome, run, small_study

PROBLEM = "n_antennas = 9\naperture = 2\n[[beams]]\ntheta = 30\nphi = 110\n[adam]\niterations = 2\n"
DESIGN = ["design", "p.toml", "--out", "out", "--force"]
STUDY = ["study", "p.toml", "--out", "out"]


def refusal(code, path):
    error = PermissionError(errno.EACCES, "Access is denied", os.fspath(path))
    error.winerror = code
    return error


class Windows:
    """Refuses to replace, move or delete the files that match ``held``, and to read ``sealed``."""

    def __init__(self, monkeypatch):
        self.held, self.sealed = [], []
        replace, unlink, open_ = os.replace, os.unlink, io.open

        def guarded_replace(source, target):
            self._check(self.held, source, 32, source)
            self._check(self.held, target, 5, source)
            replace(source, target)

        def guarded_unlink(path, **options):
            self._check(self.held, path, 32, path)
            unlink(path, **options)

        def guarded_open(path, *args, **options):
            if not isinstance(path, int):
                self._check(self.sealed, path, None, path)
            return open_(path, *args, **options)

        monkeypatch.setattr(os, "replace", guarded_replace)
        monkeypatch.setattr(os, "unlink", guarded_unlink)
        monkeypatch.setattr(io, "open", guarded_open)
        monkeypatch.setattr(builtins, "open", guarded_open)

    def _check(self, patterns, path, code, named):
        if any(map(Path(os.fsdecode(path)).match, patterns)):
            raise refusal(code, named)

    def hold(self, name):
        """Make a file, and keep it open."""
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("open")
        self.held.append(name)


@pytest.fixture(autouse=True)
def windows(here, remembered_figures, monkeypatch):
    def savefig(figure, stream, **_):  # drawing is what takes the time
        stream.write(b"picture")

    Path("p.toml").write_text(PROBLEM)
    monkeypatch.setattr(in_use, "_WAIT_SECONDS", (0, 0))
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", savefig)
    monkeypatch.setattr(LocalPool, "submit", lambda _, call: Inline().submit(call))
    return Windows(monkeypatch)


@pytest.fixture(scope="module")
def made():
    return fastfaa.design(small_problem(), Adam(1))


def study(**changes):
    return small_study(**{"sweep": {}, "targets": None, **changes})


def files(folder="out"):
    return sorted(path.name for path in Path(folder).iterdir() if path.is_file())


def assert_told(message, held, kept):
    assert f"{Path(held)} is open in another program" in message
    assert f"close it before you write it again. The new one is kept as {Path(kept)}" in message


@pytest.mark.parametrize(
    ("method", "suffix"),
    [
        ("save", "npz"),
        ("to_csv", "csv"),
        ("to_mat", "mat"),
        ("to_nec", "nec"),
        ("to_touchstone", "s14p"),
    ],
)
def test_a_designs_methods_keep_the_result_and_say_where(windows, made, method, suffix):
    arguments = [] if method == "save" else ["1GHz"]
    windows.hold(f"out/a.b.{suffix}")
    Path("out/a.b-2.txt").touch()
    with pytest.raises(PermissionError) as caught:
        getattr(made, method)(f"out/a.b.{suffix}", *arguments)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert_told(str(error), f"out/a.b.{suffix}", f"out/a.b-3.{suffix}")
    getattr(made, method)(f"free.{suffix}", *arguments)
    header = 128 if suffix == "mat" else 0  # it has the time of day
    assert caught.value.kept.read_bytes()[header:] == Path(f"free.{suffix}").read_bytes()[header:]
    assert files() == ["a.b-2.txt", f"a.b-3.{suffix}", f"a.b.{suffix}"]


def test_a_folder_is_not_taken_for_an_open_file(windows, made):
    Path("out").mkdir()
    windows.held.append("out")
    with pytest.raises(IsADirectoryError, match="out"):
        made.save("out")


def test_a_file_that_is_held_for_a_moment_is_waited_for(windows, monkeypatch):
    windows.hold("out/a.txt")
    monkeypatch.setattr(in_use.time, "sleep", lambda _: windows.held.clear())
    write_text("out/a.txt", "new")
    assert (files(), Path("out/a.txt").read_text()) == (["a.txt"], "new")


@pytest.mark.parametrize(
    ("held", "written"),
    [
        ("design.npz", ["design-2.npz", "design-2.png"]),
        ("design.png", ["design.npz", "design-2.png"]),
    ],
)
def test_design_keeps_its_result_and_lists_the_right_files(windows, capsys, held, written):
    windows.hold(f"out/{held}")
    assert main([*DESIGN, "--json"]) == 2
    out, err = capsys.readouterr()
    assert json.loads(out)["files"] == [str(Path("out", name)) for name in written]
    assert_told(err, f"out/{held}", f"out/{held.replace('.', '-2.')}")
    assert fastfaa.load(f"out/{written[0]}").method == "adam"
    assert files() == sorted([held, *written])


def test_an_outdated_picture_that_cannot_be_removed_is_a_warning(windows, capsys):
    windows.hold("out/design.png")
    assert main([*DESIGN, "--no-plot"]) == 0
    assert "it is out of date" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "held", "others"),
    [
        ("export d.npz --format csv mat", "d.csv", ["d.mat"]),
        ("verify d.npz --no-plot", "verify.json", []),
        ("tolerance d.npz --draws 3 --no-plot", "tolerance.json", []),
        ("bench --only far_field --max-antennas 16 --seconds 0.001 --no-plot", "bench.json", []),
    ],
    ids=range(4),
)
def test_the_other_commands_write_all_their_files(
    windows, made, monkeypatch, capsys, words, held, others
):
    def solve(design, wires, theta, phi, tick):  # of a solver that agrees
        return Solution(abs(design.pattern(theta, phi)), design.active_impedance)

    monkeypatch.setattr("fastfaa._io.nec.program", lambda: "nec2c")
    monkeypatch.setattr("fastfaa._io.nec.solve", solve)
    made.save("d.npz")
    windows.hold(f"out/{held}")
    kept = held.replace(".", "-2.")
    assert main([*words.split(), "--out", "out", "--force"]) == 2
    out, err = capsys.readouterr()
    assert_told(err, f"out/{held}", f"out/{kept}")
    assert kept in out.splitlines()[-1]
    assert files() == sorted([held, kept, *others])


def test_reproduce_writes_its_table_beside_the_open_one(windows, monkeypatch, capsys):
    for name, value in {
        "STUDIES": {"nominal": study()},
        "Experiments": dict,
        "compare": lambda _: [],
        "as_text": str,
    }.items():
        monkeypatch.setattr(f"fastfaa._cli.reproduce.{name}", value)
    assert main(["reproduce", "--out", "out", "--no-plot"]) == 0
    windows.held += ["comparison.csv", "results.csv"]
    assert main(["reproduce", "--out", "out", "--no-plot"]) == 2
    err = capsys.readouterr().err
    assert_told(err, "out/comparison.csv", "out/comparison-2.csv")
    assert_told(err, "out/nominal/results.csv", "out/nominal/results-2.csv")


@pytest.mark.parametrize("held", ["results.csv", "summary.csv", "plots/method.png"])
def test_a_study_names_the_right_file_and_tidies_up_once_it_is_closed(windows, capsys, held):
    plot = [] if "png" in held else ["--no-plot"]
    assert main([*STUDY, "--no-plot"]) == 0
    before, names = outcome("out"), files()
    windows.hold(f"out/{held}")
    kept = Path("out", held.replace(".", "-2."))
    for _ in range(1 + bool(plot)):  # a second time leaves no third file
        capsys.readouterr()
        assert main([*STUDY, *plot]) == 2
        (error,) = [line for line in capsys.readouterr().err.splitlines() if "error" in line]
        assert_told(error, f"out/{held}", kept)
        assert outcome("out") == before
    windows.held.clear()
    assert main([*STUDY, *plot]) == 0
    assert (outcome("out"), files(), kept.exists()) == (before, names, False)


def test_python_raises_when_all_is_written(windows):
    run(study())
    windows.held += ["results.csv", "summary.csv"]
    with pytest.raises(PermissionError, match=r"results-2\.csv") as caught:
        run(study())
    assert "summary-2.csv" in caught.value.__notes__[0]


def test_a_changed_study_runs_while_the_earlier_table_is_open(windows):
    studies = [study(targets=Targets(1, seed=seed)) for seed in range(3)]
    outcomes = [outcome(run(each, f"alone{k}").folder) for k, each in enumerate(studies)]
    run(studies[0])
    windows.held.append("out/results.csv")
    for k in (1, 2):
        with pytest.raises(PermissionError, match=r"results-2\.csv"):
            run(studies[k])
        assert outcome("out") == outcomes[k]
    aside = [outcome(path.parent) for path in Path("out/earlier").glob("*/study.json")]
    assert aside in (outcomes[:2], outcomes[1::-1])
    windows.held.clear()
    run(studies[0], executor=(executor := Inline()))
    assert (executor.calls, outcome("out")) == ([], outcomes[0])
    assert files() == files("alone0")


def test_an_open_table_of_an_earlier_study_is_never_read_as_this_ones(windows):
    class Stopping(Inline):
        def submit(self, call):
            raise SystemExit

    run(study())
    windows.held += ["out/results.csv", "out/summary.csv"]
    with pytest.raises(SystemExit):
        run(study(targets=Targets(1)), executor=Stopping())
    with pytest.raises(ValueError, match="has no tables yet"):
        StudyResult("out")


def test_open_designs_stop_neither_resuming_nor_a_change_and_back(windows):
    before = outcome(run(study()).folder)
    windows.held += [f"out/designs/{name}" for name in files("out/designs")]
    run(study(), executor=(executor := Inline()))
    with pytest.warns(UserWarning, match="out of date"):
        assert run(study(targets=Targets(1))).done == 3
    windows.held.clear()
    run(study(), executor=executor)
    assert (executor.calls, outcome("out")) == ([], before)


def test_an_open_description_stops_only_a_changed_study_and_loses_nothing(windows):
    before = outcome(run(study()).folder)
    windows.held.append("out/study.json")
    run(study(), executor=(executor := Inline()))
    with pytest.raises(PermissionError, match=r"study\.json is open.*close it, and run again"):
        run(study(targets=Targets(1)), executor=executor)
    run(study(), executor=executor)
    assert (executor.calls, outcome("out")) == ([], before)


def test_a_case_that_a_virus_scanner_holds_is_not_computed_again(windows):
    class Scanned(Inline):
        def submit(self, call):
            windows.held[:] = [f"designs/*{PARTIAL}"]
            return super().submit(call)

    assert run(study(), executor=Scanned()).failed == 3
    windows.held.clear()
    assert run(study(), executor=(executor := Inline())).done == 3
    assert (executor.calls, len(files("out/designs"))) == ([], 3)


def test_a_file_that_cannot_even_be_read_is_named_before_any_work(windows, capsys):
    run(study())
    windows.held.append("out/results.csv")
    windows.sealed += ["out/results.csv", "p.toml"]
    with pytest.raises(PermissionError, match=r"results\.csv is open.*close it, and run again"):
        run(study(targets=Targets(1)), executor=(executor := Inline()))
    assert not executor.calls
    assert main(DESIGN) == 2
    assert "p.toml is open in another program" in capsys.readouterr().err
