"""``fastfaa reproduce``, against the paper, an independent implementation, and the docs."""

import contextlib
import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fastfaa

from ..commands import main

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs" / "reproduction.md"


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["reproduce", "--out", str(folder)]) == 0
    with open(folder / "comparison.csv", encoding="utf-8", newline="") as stream:
        return folder, printed.getvalue(), list(csv.DictReader(stream))


@pytest.fixture
def ours(reproduced):
    return {row["figure"]: float(row["ours"]) for row in reproduced[2]}


def test_the_gains_are_the_papers_but_for_a_smaller_one_in_psll(ours):
    assert ours["median SNR gain over OMP"] == pytest.approx(1.25, abs=0.2)
    assert ours["median SNR gain, D = 0.3"] == pytest.approx(1.25, abs=0.25)
    assert ours["median SNR gain, D = 0.1"] == pytest.approx(0.84, abs=0.15)
    assert abs(ours["SNR gain that D = 0.4 adds"]) < 0.15
    assert ours["median PSLL gain over OMP"] == pytest.approx(0.49 - 0.15, abs=0.12)
    assert ours["median PSLL gain, D = 0.3"] == pytest.approx(0.51 - 0.15, abs=0.12)
    assert ours["both gains positive"] >= 22


@pytest.mark.parametrize(
    ("figure", "value", "within"),
    [
        ("PSLL, uniform", -3.2746, 1e-4),
        ("PSLL, OMP", -3.3713, 1e-4),
        ("SNR gain over OMP", 1.32, 0.1),
        ("SNR gain over uniform", 2.49, 0.1),
        ("travel, mean", 0.19, 0.01),
        ("nominal SNR, steered", 23.57, 0.01),
        ("nominal SNR, OMP", 15.160, 1e-3),
        ("nominal PSLL, uniform", -2.858, 1e-3),
        ("nominal PSLL, OMP", -3.323, 1e-3),
        ("nominal PSLL, refined", -3.5, 0.2),
    ],
)
def test_nominal_figures_match_the_check_values(ours, figure, value, within):
    assert ours[figure] == pytest.approx(value, abs=within)


def test_each_of_the_papers_snr_gains_has_its_figure_at_equal_drive(reproduced, ours):
    rows = [row for row in reproduced[2] if "SNR" in row["figure"] and row["paper"]]
    equal_drive = {row["figure"]: float(row["equal_drive"]) for row in rows}
    assert len(equal_drive) == 6
    nominal = ours["nominal SNR, refined"] - ours["nominal SNR, OMP"]
    assert equal_drive["SNR gain over OMP"] == pytest.approx(nominal)
    median = ours["median gain of refined over OMP"]
    assert equal_drive["median SNR gain over OMP"] == pytest.approx(median)


def test_the_figures_follow_from_the_saved_designs(reproduced, ours):
    result = fastfaa.StudyResult(reproduced[0] / "validation")
    designs = [result.design(row) for row in result.rows() if row["evaluation_grid"] == 121]
    pairs = list(zip(designs[1::3], designs[2::3], strict=True))
    assert len({omp.problem for omp, _ in pairs}) == 24
    fine = [
        [fastfaa.evaluate(d.problem, d.positions, d.currents, grid=481).psll_db for d in pair]
        for pair in pairs
    ]
    assert ours["PSLL gain positive"] == sum(before > after for before, after in fine)
    full = [b.metrics.full_budget_snr_db - a.metrics.full_budget_snr_db for a, b in pairs]
    assert ours["median gain of refined over OMP"] == pytest.approx(np.median(full))
    nominal = fastfaa.StudyResult(reproduced[0] / "nominal")
    refined = nominal.design(list(nominal.rows())[2])
    assert ours["least spacing"] == pytest.approx(pdist(refined.positions).min())


def test_the_docs_show_what_it_prints(reproduced):
    def table(text):
        return re.findall(
            r"^  (\S.*?\S)  +(dB|V|wavelengths|targets|%[a-z ]*?)  +(.*)$", text, re.M
        )

    printed, shown = table(reproduced[1]), table(PAGE.read_text(encoding="utf-8"))
    assert [line[:2] for line in printed] == [line[:2] for line in shown]
    assert len(printed) == len(reproduced[2])
    for (_, unit, *mine), (*_, theirs) in zip(printed, shown, strict=True):
        # A hundred steps amplify rounding, which differs between machines.
        within = {"dB": 0.2, "targets": 2, "%": 30}.get(unit, 0.02)
        numbers = [list(map(float, cells.split())) for cells in (*mine, theirs)]
        assert numbers[0] == pytest.approx(numbers[1], abs=within)


def test_it_draws_four_pictures_and_a_second_run_designs_nothing(reproduced, capsys):
    folder, printed, _ = reproduced
    assert {path.stem for path in folder.glob("*.png")} == {
        "layouts",
        "cuts",
        "validation",
        "budget",
    }
    assert main(["reproduce", "--out", str(folder), "--no-plot"]) == 0
    again = capsys.readouterr()
    assert again.out.splitlines()[:-1] == printed.splitlines()[:-1]
    assert "running" not in again.err


def test_it_keeps_a_file_that_is_not_its_own(here, capsys):
    (here / "budget.png").write_text("mine")
    assert main(["reproduce", "--out", "."]) == 2
    assert "budget.png already exists" in capsys.readouterr().err
