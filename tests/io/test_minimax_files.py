"""Minimax requests in problem files and studies."""

import dataclasses
import json
from pathlib import Path

import pytest

import fastfaa
from fastfaa import Minimax, Null, design
from fastfaa._io import checkpoint
from fastfaa._io.problem_file import read_problem
from fastfaa._methods.designer import Designer

from ..builders import assert_same
from ..commands import main
from ..studies import Inline, run, small_study

FILE = """n_antennas = 14
aperture = [2.5, 1.75]
[[beams]]
theta = 35
phi = 110
half_width_phi = 20
[minimax]
min_snr_db = 5
iterations = 300
[[minimax.nulls]]
theta = 50
phi = 20
depth_db = 30
"""


def test_a_problem_file_asks_for_it_and_all_rows_share_its_grid(here, capsys):
    Path("p.toml").write_text(FILE)
    assert main(["design", "p.toml", "--json", "--no-plot"]) == 0
    results, saved = (
        json.loads(capsys.readouterr().out)["results"],
        fastfaa.load("results/design.npz"),
    )
    assert {name: row["grid"] for name, row in results.items()} == dict.fromkeys(results, 273)
    assert [limit["met"] for limit in results["minimax"]["limits"]] == [True, True]
    assert_same(saved, design(saved.problem, Minimax(5, nulls=[Null(50, 20, 30)], iterations=300)))


def test_the_command_keeps_an_unmet_design_under_another_name(here, capsys):
    Path("p.toml").write_text(FILE.replace("snr_db = 5", "snr_db = 50"))
    assert main(["design", "p.toml"]) == 3
    assert "the request was not met: SNR of beams[0]" in capsys.readouterr().err
    assert sorted(path.name for path in Path("results").iterdir()) == ["unmet.npz", "unmet.png"]
    assert not fastfaa.load("results/unmet.npz").limits[0].met
    assert main(["export", "results/unmet.npz"]) == 0
    assert "does not meet its request: SNR of beams[0]" in capsys.readouterr().err


def test_a_study_sweeps_the_request_and_an_unmet_one_is_a_failed_row(here):
    Path("s.toml").write_text(FILE + "[sweep]\nminimax.min_snr_db = [0, 19, 50]")
    result = run("s.toml", plots=True)
    rows = [row for row in result.rows() if row["method"] == "minimax"]
    assert [row["status"] for row in rows] == ["done", "done", "failed"]
    assert rows[0]["psll_db"] < rows[1]["psll_db"]
    assert "missed by" in rows[2]["reason"]
    saved = result.design(rows[1])
    start = design(dataclasses.replace(saved.problem, evaluation_grid=rows[1]["grid"]), "omp")
    assert rows[1]["psll_gain_db"] == pytest.approx(start.metrics.psll_db - saved.metrics.psll_db)
    with pytest.raises(ValueError, match="'minimax' is not among the methods"):
        small_study(sweep={"minimax.ripple_db": [1, None]})


def test_a_study_judges_every_method_on_one_grid_and_sweeps_the_nulls(here):
    Path("s.toml").write_text(FILE + "[sweep]\nminimax.nulls.depth_db = [20, 35]")
    rows = list((result := run("s.toml")).rows())
    assert {row["grid"] for row in rows} == {273}
    assert [result.design(row).limits[1].wanted_db for row in rows[3::4]] == [20, 35]


EQUAL = """n_antennas = 8
aperture = { disk = [0, 0, 1.5] }
max_travel = inf
[[beams]]
region = { point = [0.6, 0] }
guard = 0.5
level = { u = [0, 1], field = [1, 2] }
[minimax]
feed = "uniform"
iterations = 30
seed = 3
[[minimax.ceilings]]
region = { band = [-inf, -0.9] }
level_db = -1
"""


@pytest.mark.parametrize("has_start", [False, True])
def test_equal_amplitudes_give_one_design_by_the_command_a_study_and_python(here, has_start):
    Path("l.csv").write_text("x,y\n" + "\n".join(f"{k / 4 - 1},{k % 2 / 2}" for k in range(8)))
    text = EQUAL + "[start]\nfile = 'l.csv'\n" * has_start
    Path("p.toml").write_text(text)
    Path("s.toml").write_text(f"methods = ['omp', 'adam', 'minimax']\n{text}[adam]\niterations = 1")
    task = read_problem(Path("p.toml"))
    expected = design(task.problem, task.options["minimax"], start=task.start)
    assert main(["design", "p.toml", "--no-plot"]) == 0
    assert_same(fastfaa.load("results/design.npz"), expected)
    row = list((result := run("s.toml")).rows())[-1]
    assert result.design(row).currents.tobytes() == expected.currents.tobytes()
    assert row["selected_by"] is None


def test_equal_amplitudes_wait_for_no_selection_and_outlive_a_failed_one(here, capsys, monkeypatch):
    def refuse(designer):
        raise ValueError("no room")

    monkeypatch.setattr(Designer, "select", refuse)
    for table, notices in (("", 0), ("[adam]", 1)):
        Path("p.toml").write_text(EQUAL + table)
        assert main(["design", "p.toml", "--json", "--no-plot", "--force"]) == 0
        out, err = capsys.readouterr()
        assert list(json.loads(out)["results"]) == ["uniform", "steered", "minimax"]
        assert err.count("no refined row: no room") == notices
    Path("s.toml").write_text(f"methods = ['minimax']\n{EQUAL}[sweep]\nminimax.seed = [0, 1]")
    assert run("s.toml", executor=(executor := Inline())).done == 2
    assert executor.calls == ["solve", "solve"]


def test_a_checkpoint_holds_regions_and_levels(here):
    Path("p.toml").write_text(EQUAL)
    task = read_problem(Path("p.toml"))
    row = design(task.problem, task.options["minimax"])
    settings = checkpoint.settings_of(task, "numba")
    with open("c.npz", "wb") as stream:
        checkpoint.write(checkpoint.Checkpoint(settings, {"minimax": row}), stream)
    found = checkpoint.load(Path("c.npz"))
    assert found.settings == settings
    assert_same(found.rows["minimax"], row)
    Path("p.toml").write_text(EQUAL.replace("field = [1, 2]", "field = [1, 3]"))
    assert checkpoint.settings_of(read_problem(Path("p.toml")), "numba") != settings
