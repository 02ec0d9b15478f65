"""A study's folder: resuming, changing the study, and files that are damaged or not its own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Design, StudyResult, Targets, load, run_study

from ..builders import DATA, small_problem
from ..studies import Inline, outcome, run, small_study

pytestmark = pytest.mark.usefixtures("here", "remembered_figures")
STORED = DATA / "study-format-1"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = run(small_study(), tmp_path_factory.mktemp("study")).folder
    return folder, outcome(folder)


@pytest.fixture
def before(here, original):
    """The `outcome` of `small_study`, which has run in the folder "out"."""
    folder, expected = original
    shutil.copytree(folder, "out")
    return expected


def designs(folder="out"):
    return {path.name for path in Path(folder, "designs").iterdir()}


def test_a_finished_study_runs_nothing_again(before):
    table = Path("out/results.csv").read_bytes()
    run(small_study(), executor=(executor := Inline()))
    assert not executor.calls
    assert Path("out/results.csv").read_bytes() == table
    assert not Path("out/earlier").exists()


@pytest.mark.parametrize(
    ("changes", "options", "solved"),
    [
        ({"sweep": {"max_voltage": [35.0], "max_travel": [0.3, 0.2]}}, {}, 9),
        ({"targets": Targets(4)}, {}, 10),
        ({"targets": Targets(3, seed=1)}, {}, 30),
        ({"methods": ["omp", Adam(5)]}, {}, 18),
        ({"problem": small_problem(noise_power=1.0000001e-3)}, {}, 30),
        ({"sweep": {}, "targets": Targets(1)}, {"backend": "numpy"}, 3),
    ],
)
def test_a_changed_study_keeps_only_what_still_holds_and_loses_nothing(
    before, changes, options, solved
):
    table = Path("out/results.csv").read_bytes()
    changed = run(small_study(**changes), executor=(executor := Inline()), **options)
    assert executor.calls.count("solve") == solved
    run(small_study(**changes), "fresh", **options)
    assert outcome("out") == outcome("fresh")
    assert designs() == {Path(row["design"]).name for row in changed.rows()}
    assert [path.read_bytes() for path in Path("out/earlier").glob("*/results.csv")] == [table]
    run(small_study(), executor=(executor := Inline()))
    assert not executor.calls
    assert outcome("out") == before


def test_a_changed_study_that_is_stopped_leaves_no_old_table_or_plot_in_view(before):
    class Stopping(Inline):
        def submit(self, call):
            raise SystemExit

    Path("out/plots").mkdir()
    Path("out/plots/max_travel.png").touch()
    with pytest.raises(SystemExit):
        run(small_study(targets=Targets(1, seed=5)), executor=Stopping())
    assert not [*Path("out").glob("*.csv"), *Path("out/plots").iterdir(), *designs()]
    with pytest.raises(ValueError, match="has no tables yet; run it again"):
        StudyResult("out")


def test_damaged_swapped_and_half_written_files_are_made_again(before):
    paths = sorted(Path("out/designs").glob("adam-*"))
    data = bytearray(paths[0].read_bytes())
    data[len(data) // 2] ^= 1
    paths[0].write_bytes(data)
    paths[1].write_bytes(b"")
    paths[2].write_bytes(paths[2].read_bytes()[:-40])
    shutil.copy(paths[4], paths[3])
    paths[5].rename("out/designs/.0123.fastfaa-partial")
    run(small_study(), executor=(executor := Inline()))
    assert executor.calls.count("solve") == 5
    assert outcome("out") == before
    assert len(designs()) == 54


def test_a_studys_design_is_an_ordinary_one(before):
    path = Path("out", next(StudyResult("out").rows())["design"])
    with np.load(path) as archive:
        assert np.array_equal(archive["positions"], load(path).positions)


@pytest.mark.parametrize("name", ["results.csv", "summary.csv", "designs", "plots", "study.json"])
def test_someone_elses_file_is_never_replaced(name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(ValueError, match=f"{name} is .*not from a"):
        run(small_study())
    assert Path("out", name).read_text() == "mine"


def test_only_the_studys_own_files_are_set_aside():
    first = run(small_study(sweep={}))
    Path("out/plots").mkdir()
    mine = [Path("out/designs/best.npz"), Path("out/plots/mine.png")]
    for path in mine:
        path.write_text("mine")
    before = outcome("out")
    run(small_study(sweep={"seed": [0, 1]}, targets=Targets(1)))
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    with pytest.raises(ValueError, match="another study has since run"):
        first.rows()
    (aside,) = Path("out/earlier").glob("*/study.json")
    assert outcome(aside.parent) == before


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("")])
def test_a_lost_description_loses_no_case(before, harm):
    harm(Path("out/study.json"))
    assert run(small_study(), executor=(executor := Inline())).done == 54
    assert not executor.calls


def test_a_second_study_in_the_same_process_is_kept_out():
    class Intruding(Inline):
        def submit(self, call):
            with pytest.raises(ValueError, match="another study is running"):
                run(small_study(), "./out/../out")
            return super().submit(call)

    assert run(small_study(sweep={}), executor=Intruding()).done == 9


def test_a_newer_folder_is_refused(before):
    path = Path("out/study.json")
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 99}))
    for opener in (lambda: StudyResult("out"), lambda: run(small_study())):
        with pytest.raises(ValueError, match="format version 99, newer"):
            opener()


def test_a_folder_of_format_1_opens_and_resumes(monkeypatch):
    shutil.copytree(STORED, "out")
    stored = StudyResult("out")
    rows = list(stored.rows())
    assert (stored.done, stored.failed) == (4, 4)
    assert [stored.design(row).metrics.snr_db for row in rows[:4]] == [
        r["snr_db"] for r in rows[:4]
    ]
    assert stored.plot(ax=Figure().subplots()).get_ylabel() == "SNR at the full budget (dB)"
    assert "own voltages" in stored.plot("snr_gain_db", ax=Figure().subplots()).get_ylabel()
    files = {path: path.read_bytes() for path in Path("out/designs").iterdir()}
    again = run_study("out/study.toml", "out", executor=(executor := Inline()), plots=False)
    assert not executor.calls
    assert {path: path.read_bytes() for path in files} == files
    new = list(again.rows())
    as_before = [row | {"snr_gain_db": row["nominal_snr_gain_db"]} for row in new]
    assert [{name: row[name] for name in rows[0]} for row in as_before] == rows
    omp, adam = rows[:2]
    assert new[1]["snr_gain_db"] == pytest.approx(
        adam["full_budget_snr_db"] - omp["full_budget_snr_db"]
    )
    assert new[1]["converged_snr_db"] == pytest.approx(again.design(adam).converged_metrics.snr_db)
    monkeypatch.setattr(Design, "vswr", property(lambda _: pytest.fail("computed again")))
    assert list(run("out/study.toml").rows()) == new


def test_a_folder_of_format_2_opens_and_resumes():
    shutil.copytree(DATA / "study-format-2", "out")
    rows = list(StudyResult("out").rows())
    again = run("out/study.toml", executor=(executor := Inline()))
    assert not executor.calls
    assert [{name: row[name] for name in rows[0]} for row in again.rows()] == rows
    assert [again.design(row).method for row in rows] == ["steered", "adam"]
