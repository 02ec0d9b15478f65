"""Gains at equal drive, the steered baseline, and notices that name their case."""

from pathlib import Path

import numpy as np
import pytest

from fastfaa import Adam, NPort, Problem, Study, design, reference

from ..builders import layout, small_problem
from ..commands import main
from ..studies import run, small_study

pytestmark = pytest.mark.usefixtures("here")


def test_a_sparse_uniform_array_is_not_beaten_by_the_volts_that_it_leaves_unused():
    study = Study(Problem.paper(), sweep={"filling": [0.5]}, methods=["uniform", "steered", "omp"])
    result = run(study)
    uniform, steered, omp = rows = list(result.rows())
    assert uniform["voltage_norm"] < 5
    assert omp["snr_db"] - uniform["snr_db"] > 10
    assert abs(omp["snr_over_uniform_db"]) < 4
    assert (steered["objective"], steered["snr_over_steered_db"]) == (None, 0)

    def on_35_volts(row):
        saved = result.design(row)
        scale = 35 / np.linalg.norm(saved.voltages)
        return saved.converged_metrics.snr_db + 20 * np.log10(scale)

    levels = dict(zip(study.methods, map(on_35_volts, rows), strict=True))
    for baseline in ("uniform", "steered"):
        gain = omp[f"converged_snr_over_{baseline}_db"]
        assert gain == pytest.approx(levels["omp"] - levels[baseline])
    assert omp["psll_over_steered_db"] == steered["psll_db"] - omp["psll_db"]


def test_the_command_prints_converged_figures_at_the_full_budget(capsys):
    Path("s.toml").write_text(
        'methods = ["steered", "omp", "adam"]\nn_antennas = 9\naperture = 2\n'
        "[[beams]]\ntheta = 30\nphi = 110\n[adam]\niterations = 3"
    )
    result = run("s.toml")
    steered, omp, adam = (result.design(row).converged_metrics for row in result.rows())
    assert main(["study", "s.toml", "--out", "out", "--no-plot"]) == 0
    heading, _, _, last, *_ = capsys.readouterr().out.splitlines()
    assert heading.endswith("SNR over steered")
    snr = adam.full_budget_snr_db
    gains = [snr - omp.full_budget_snr_db, omp.psll_db - adam.psll_db]
    expected = [snr, adam.psll_db, *gains, snr - steered.full_budget_snr_db]
    assert list(map(float, last.split()[2:])) == pytest.approx(expected, abs=0.0051)


def test_a_measured_network_is_steered_on_its_own_layout():
    start = layout(np.random.default_rng(0), 14)
    measured = NPort(reference.impedance_matrix(start, 1), 1e9)
    problem = small_problem(coupling=measured, aperture=2, max_travel=0)
    result = run(Study(problem, methods=["steered", Adam(0)], start=start))
    saved = result.design(next(result.rows()))
    assert np.array_equal(saved.positions, start)
    assert saved.currents == pytest.approx(design(problem, "steered", start=start).currents)
    mirrored = Study(problem, methods="steered", start=start[:, ::-1])
    assert run(mirrored).design(next(run(mirrored).rows())).positions[0, 0] == start[0, 1]


def test_failures_notices_and_a_workers_warnings_name_their_case(capsys):
    swept = {"min_spacing": [0.2, 0.7, -1]}
    study = small_study(sweep=swept, targets=None, methods="omp")
    with pytest.warns(UserWarning, match="^port selection placed only") as caught:
        run(study, progress=True)
    (warning,) = caught
    assert str(warning.message).endswith("; in case 2 (min_spacing = 0.7, omp)")
    said = capsys.readouterr().err
    assert "outside every beam; in case 1 (min_spacing = 0.2, omp)\n" in said
    assert "case 3 (min_spacing = -1, omp) failed: min_spacing must" in said
