"""The Monte Carlo of build errors, against `evaluate` and against closed forms."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Beam, Minimax, Null, Problem, design, evaluate, reference, tolerance
from fastfaa._model.build_errors import Errors, draws_of, on_steps

from ..builders import damped_law, small_problem, tilted_table
from ..commands import main

ALL = {
    "position": 0.02,
    "amplitude_db": 1,
    "phase_degrees": 9,
    "phase_bits": 4,
    "failure_rate": 0.2,
}


def figures(metrics):
    named = {name: value for name, value in vars(metrics).items() if name != "beam_snr_db"}
    return {**named, "weakest_beam_snr_db": min(metrics.beam_snr_db)}


def drawn_from(result, seed, phase_bits=None, **errors):
    return draws_of(result.positions, on_steps(result.voltages, phase_bits), Errors(**errors), seed)


@pytest.fixture(scope="module")
def result():
    return design(small_problem(max_voltage=9), Adam(5))


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({}, "omp"),
        ({"element": tilted_table(), "coupling": damped_law(), "phase_sign": -1}, Adam(3)),
        ({"n_antennas": 2, "aperture": 0.5}, "uniform"),
        ({}, Minimax(0, nulls=Null(50, 20, 25), iterations=200)),
    ],
)
def test_no_error_gives_the_designs_own_figures(changes, method, backend):
    made = dataclasses.replace(design(small_problem(**changes), method), backend=backend)
    expected = figures(made.metrics) | {"worst_vswr": made.vswr.max()}
    spread = tolerance(made, draws=2)
    for name, value in expected.items():
        assert [*spread.figures[name], spread.nominal[name]] == pytest.approx([value] * 3, abs=1e-8)
    assert set(spread.figures) - set(expected) == ({"null_0_db"} if made.limits else set())
    if made.limits:
        assert spread.figures["null_0_db"] == pytest.approx(-made.limits[2].reached_db, abs=1e-4)


def test_a_large_arrays_figures_by_tiles_are_those_of_the_samples(result, monkeypatch):
    with_a_null = dataclasses.replace(result, options=Minimax(0, nulls=Null(50, 20, 25)))
    sampled = tolerance(with_a_null, **ALL, draws=3).figures
    monkeypatch.setattr("fastfaa._methods.builds._LARGEST_GRID", 0)
    monkeypatch.setattr("fastfaa._methods.builds._OnSamples", None)
    monkeypatch.setattr("fastfaa._model.metrics.TILE", 30)
    tiled = tolerance(with_a_null, **ALL, draws=3).figures
    assert list(tiled) == list(sampled)
    assert np.array([*tiled.values()]) == pytest.approx(np.array([*sampled.values()]), abs=1e-5)


@pytest.mark.parametrize("failure", ["dead", "open"])
def test_each_draw_is_the_coupled_network_solved_again(result, backend, failure):
    spread = tolerance(
        dataclasses.replace(result, backend=backend), **ALL, failure=failure, draws=4, seed=7
    )
    for k, (positions, voltages, failed) in zip(
        range(4), drawn_from(result, 7, **ALL), strict=False
    ):
        network = reference.impedance_matrix(positions, 51.05)
        network += np.diag(1e13 * failed * (failure == "open"))
        expected = figures(evaluate(result.problem, positions, np.linalg.solve(network, voltages)))
        expected["full_budget_snr_db"] = expected["snr_db"] + 20 * np.log10(
            9 / np.linalg.norm(voltages)
        )
        assert {name: spread.figures[name][k] for name in expected} == pytest.approx(
            expected, abs=1e-6
        )


def test_the_errors_have_the_size_asked_for(result):
    def draws(**errors):
        drawn = zip(range(2000), drawn_from(result, 0, **errors), strict=False)
        return map(np.array, zip(*(draw for _, draw in drawn), strict=True))

    positions, voltages, failed = draws(**{**ALL, "phase_bits": None})
    ratios = (voltages / result.voltages)[~failed]
    sizes = [
        np.std(positions - result.positions),
        np.std(20 * np.log10(abs(ratios))),
        np.std(np.angle(ratios, deg=True)),
        failed.mean(),
    ]
    assert sizes == pytest.approx([0.02, 1, 9, 0.2], rel=0.03)
    assert not voltages[failed].any()
    rounded = list(draws(phase_bits=3))[1][0]
    assert abs(rounded) == pytest.approx(abs(result.voltages))
    assert (rounded / abs(rounded)) ** 8 == pytest.approx(np.ones(14))
    assert abs(np.angle(rounded / result.voltages, deg=True)).max() <= 22.5


def test_phase_errors_cost_an_uncoupled_beam_what_ruzes_formula_says():
    problem = Problem([Beam(45, 0, 3, 3)], coupling="none", max_voltage=0.1)
    spread = tolerance(design(problem, "uniform"), phase_degrees=30, draws=400)
    kept = np.mean(10 ** ((spread.figures["snr_db"] - spread.nominal["snr_db"]) / 10))
    coherent = np.exp(-(np.radians(30) ** 2))
    assert kept == pytest.approx(coherent + (1 - coherent) / 100, rel=0.015)


def test_draws_follow_the_seed_and_more_of_them_keep_the_first(result):
    first, more, other = (
        tolerance(result, **ALL, draws=count, seed=seed).figures["snr_db"]
        for count, seed in ((5, 1), (9, 1), (5, 2))
    )
    assert np.array_equal(first, more[:5])
    assert not np.isin(other, more).any()


def test_an_array_with_no_element_left_gives_no_nan():
    spread = tolerance(design(small_problem(n_antennas=1), "uniform"), failure_rate=0.5, draws=40)
    levels = spread.percentiles([5, 95])
    assert list(levels["snr_db"]) == [-np.inf, pytest.approx(spread.nominal["snr_db"])]
    assert not np.isnan(list(levels.values())).any()
    assert spread.plot("snr_db", ax=Figure().subplots()).lines[0].get_ydata()[-1] == 100


def test_the_plot_is_the_distribution_of_the_draws(result):
    spread, given = tolerance(result, **ALL, draws=20), Figure().subplots()
    assert spread.plot(ax=given) is given
    levels, shares = given.lines[0].get_data()
    assert levels[list(shares).index(50)] == spread.percentiles([50])["psll_db"][0]
    assert (given.get_xlabel(), given.lines[1].get_xdata()[0]) == (
        "PSLL (dB)",
        spread.nominal["psll_db"],
    )


@pytest.mark.parametrize(
    "bad",
    [
        {"position": -1},
        {"position": 5},
        {"amplitude_db": np.nan},
        {"phase_bits": 0},
        {"failure_rate": 2},
        {"failure": "short"},
        {"draws": 0},
        {"draws": 10**12},
        {"seed": -1},
        {"grid": 3},
        {"design": "design.npz"},
    ],
)
def test_bad_input_is_refused_by_name(result, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        tolerance(**{"design": result, **bad})


def test_the_command(result, here, capsys):
    result.save("d.npz")
    assert (
        main(["tolerance", "d.npz", "--phase-bits", "3", "--position", "0.01", "--draws", "50"])
        == 0
    )
    record = json.loads(Path("results/tolerance.json").read_text())
    levels = tolerance(result, phase_bits=3, position=0.01, draws=50).percentiles()["psll_db"]
    assert list(record["figures"]["psll_db"].values())[1:] == list(levels)
    assert f"{levels[-1]:.2f}" in capsys.readouterr().out
    assert Path("results/tolerance.png").read_bytes().startswith(b"\x89PNG")
    assert main(["tolerance", "d.npz"]) == 2
    assert main(["tolerance", "d.npz", "--force", "--no-plot", "--draws", "3"]) == 0
    assert "errors of 0.005 wavelengths, 0.25 dB, 2 degrees" in capsys.readouterr().out
