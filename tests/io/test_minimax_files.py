"""Minimax requests in problem files and studies."""

import dataclasses
import json
import math
from pathlib import Path

import pytest

import fastfaa
from fastfaa import Ceiling, Minimax, Null, Problem, Region, ShapedBeam, design

from ..builders import EQUAL_FEED, assert_same
from ..commands import main
from ..studies import run, small_study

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


@pytest.mark.parametrize("has_start", [False, True])
def test_equal_amplitudes_give_one_design_by_the_command_a_study_and_python(here, has_start):
    start = [(k / 4 - 1, k % 2 / 2) for k in range(8)]
    Path("l.csv").write_text("x,y\n" + "\n".join(f"{x},{y}" for x, y in start))
    text = EQUAL_FEED + "[start]\nfile = 'l.csv'\n" * has_start
    Path("p.toml").write_text(text)
    Path("s.toml").write_text(f"methods = ['omp', 'adam', 'minimax']\n{text}[adam]\niterations = 1")
    beam = ShapedBeam(Region.point(0.6, 0), 0.5, level=([0, 1], [1, 2]))
    problem = Problem([beam], n_antennas=8, aperture=Region.disk(0, 0, 1.5), max_travel=math.inf)
    ceiling = Ceiling(Region.band(-math.inf, -0.9), -1)
    request = Minimax(feed="uniform", iterations=30, seed=3, ceilings=[ceiling])
    expected = design(problem, request, start=start if has_start else None)
    assert main(["design", "p.toml", "--no-plot"]) == 0
    assert_same(fastfaa.load("results/design.npz"), expected)
    row = list((result := run("s.toml")).rows())[-1]
    assert result.design(row).currents.tobytes() == expected.currents.tobytes()
    assert row["selected_by"] is None
