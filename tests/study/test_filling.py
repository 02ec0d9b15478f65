"""Sweeps of the filling and the selection, and the gains over the uniform array."""

import csv
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Study, StudyResult, Targets, design

from ..builders import small_problem
from ..commands import main
from ..studies import Inline, run, small_study

pytestmark = pytest.mark.usefixtures("here", "remembered_figures")


@pytest.mark.parametrize(
    ("swept", "message"),
    [
        ({"filling": [1], "aperture": [3]}, "filling sets aperture"),
        ({"filling": [0]}, "filling must be"),
        ({"filling": [np.inf]}, "filling must be"),
        ({"filling": ["half"]}, "filling must be"),
        ({"solver": ["dens"]}, "solver must be one of"),
        ({"selection": [1]}, "selection"),
    ],
)
def test_a_bad_sweep_is_refused(swept, message):
    with pytest.raises(ValueError, match=message):
        small_study(sweep=swept)


def test_a_filling_that_leaves_no_room_is_a_failed_case():
    result = run(small_study(sweep={"filling": [15, 12, 1]}, targets=None, methods="omp"))
    impossible, crowded, done = result.rows()
    assert "filling=15 is more than n_antennas=14" in impossible["reason"]
    assert "min_spacing" in crowded["reason"]
    assert (impossible["aperture"], done["status"]) == (None, "done")


@pytest.mark.parametrize(
    ("selection", "swept", "starts"),
    [
        ("omp", {"filling": [1, 0.5]}, 2),
        ("omp", {"solver": ["auto", "dense"]}, 2),
        ("omp", {"selection": ["omp", "block"], "max_voltage": [3, 35]}, 3),
        ("block", {"current_regularization": [0.1, 1], "noise_power": [1, 2]}, 2),
    ],
)
def test_a_start_is_shared_only_where_it_is_the_same(selection, swept, starts):
    problem = small_problem(selection=selection)
    study = Study(problem, sweep=swept, methods=["omp", Adam(1)])
    result = run(study, executor=(executor := Inline()))
    assert (executor.calls.count("find_start"), result.failed) == (starts, 0)
    for saved in map(result.design, result.rows()):
        assert np.array_equal(saved.start, design(saved.problem, "omp").positions)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    swept = {"side": [3, 4], "filling": [1, 0.25]}
    study = small_study(problem=small_problem(selection="block"), sweep=swept, targets=Targets(2))
    return run(study, tmp_path_factory.mktemp("study"))


def test_gains_are_over_the_uniform_array_of_the_same_target(result):
    for row in list(result.rows())[::5]:
        saved = result.design(row)
        own, uniform = saved.metrics, design(saved.problem, "uniform").metrics
        gains = own.full_budget_snr_db - uniform.full_budget_snr_db, uniform.psll_db - own.psll_db
        assert (row["snr_over_uniform_db"], row["psll_over_uniform_db"]) == pytest.approx(gains)
        assert row["aperture"] == saved.problem.aperture
        assert row["selected_by"] == (None if row["method"] == "uniform" else "block")


def test_the_chart_has_a_line_for_each_filling_and_names_the_selection(result):
    lines = result.plot("snr_over_uniform_db", ax=Figure().subplots()).containers
    assert [line.get_label() for line in lines] == [
        f"{name}, filling = {filling}"
        for filling in (1, 0.25)
        for name in ("block selection", "refined")
    ]
    medians = [group["snr_over_uniform_db_median"] for group in result.summary()]
    assert np.array_equal(lines[-1][0].get_data(), [[9, 16], medians[5::6]])
    ticks = result.plot(x="method", ax=Figure().subplots()).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["uniform", "block selection", "refined"]


def test_with_no_uniform_array_there_is_no_gain_over_it():
    alone = run(small_study(sweep={"filling": [1]}, targets=None, methods="omp"))
    with pytest.raises(ValueError, match="'uniform' among its methods"):
        alone.plot("snr_over_uniform_db", ax=Figure().subplots())


def test_tables_without_the_newer_columns_still_plot():
    run(small_study(sweep={}, targets=None))
    rows = list(StudyResult("out").summary())
    older = [name for name in rows[0] if "over_uniform" not in name and name != "selected_by"]
    with open("out/summary.csv", "w", newline="") as stream:
        writer = csv.DictWriter(stream, older, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    assert len(StudyResult("out").plot(ax=Figure().subplots()).containers) == 3


def test_the_command_prints_and_draws_the_gains(capsys):
    swept = "[sweep]\nfilling = [0.5]"
    Path("s.toml").write_text(f"n_antennas = 9\n[[beams]]\ntheta = 30\nphi = 110\n{swept}")
    *_, refined = run("s.toml").rows()
    assert main(["study", "s.toml", "--out", "out"]) == 0
    heading, _, _, last, *_ = capsys.readouterr().out.splitlines()
    assert heading.endswith("SNR over uniform  seconds")
    assert last.split()[-2] == f"{refined['converged_snr_over_uniform_db']:.2f}"
    assert Path("out/plots/filling.png").exists()
