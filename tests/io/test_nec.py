"""The model against a full-wave solver."""

import dataclasses
import json
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from fastfaa import Adam, Beam, Problem, Region, design, reference
from fastfaa._checks.types import no_tick
from fastfaa._io import nec
from fastfaa._io.nec_deck import Wires

from ..builders import small_problem
from ..commands import main

pytestmark = pytest.mark.usefixtures("here")
needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
LOPSIDED = [Beam(30, 110), Beam(60, 200, 10, 15, amplitude=0.7)]
# nec2c's time grows with the cube of the antennas, and with the directions.
FEWER = {"n_antennas": 36, "evaluation_grid": 81}


def solved(path):
    theta, phi, fields = nec.read_fields(nec.run(Path(path).read_text(), no_tick))
    return theta, phi, fields[0]


@needs_nec
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"phase_sign": -1, **FEWER},
        {"beams": LOPSIDED, "aperture": (3.5, 2.5), **FEWER},
        {"beams": LOPSIDED, "aperture": (3.5, 2.5), "phase_sign": -1, **FEWER},
    ],
    ids=["paper", "other sign", "lopsided", "lopsided, other sign"],
)
def test_nec_agrees_to_5_percent_and_a_fifth_of_a_decibel(capsys, changes):
    result = design(Problem.paper(**changes))
    result.save("d.npz")
    assert main(["verify", "d.npz", "--json", "--no-plot"]) == 0
    printed = capsys.readouterr()
    assert "4nec2" not in printed.err
    report = json.loads(printed.out)
    assert (report["segments"], report["radius"]) == (11, 1e-5)
    assert 0 < report["field_error"] < 0.05
    for name in ("snr_db", "psll_db"):
        assert report["model"][name] == pytest.approx(getattr(result.metrics, name))
        assert report["nec"][name] == pytest.approx(report["model"][name], abs=0.2)


@needs_nec
@pytest.mark.parametrize("frequency", ["1MHz", 3.5e9, "300GHz"])
def test_two_dipoles_with_a_lagging_current_peak_toward_it(frequency):
    positions, currents = np.array([[0, 0], [0.25, 0]]), np.array([1, -1j])
    problem = Problem([Beam(80, 0, 20, 30)], n_antennas=2, aperture=(0.25, 0))
    voltages = reference.impedance_matrix(positions, 51.05) @ currents
    fixed = design(problem, Adam(0), start=positions)
    pair = dataclasses.replace(fixed, currents=currents, voltages=voltages)
    pair.to_nec("pair.nec", frequency)
    theta, phi, field = solved("pair.nec")
    horizon = abs(field[theta == 90])
    assert abs(field).max() == horizon.max()
    assert np.cos(np.radians(phi[theta == 90][horizon.argmax()])) > 0.95
    assert horizon[0] == pytest.approx(2 * 60 * 2**0.5, rel=0.05)  # two dipoles, of 1 A RMS each
    assert horizon[90] < 0.1 * horizon[0]
    assert abs(pair.pattern(90, 0)) > 1e6 * abs(pair.pattern(90, 180))


@needs_nec
@pytest.mark.parametrize("sign", [1, -1])
def test_the_deck_as_exported_radiates_as_designed(sign):
    result = design(
        small_problem(phase_sign=sign, source_impedance=30 - 40j, max_voltage=3), Adam(5)
    )
    voltages = result.voltages * (
        np.arange(14) > 0
    )  # NEC would take a source of 0 V for one of 1 V
    currents = np.linalg.solve(reference.impedance_matrix(result.positions, 31.05 - 40j), voltages)
    result = dataclasses.replace(result, voltages=voltages, currents=currents)
    result.to_nec("d.nec", "28GHz")
    theta, phi, field = solved("d.nec")
    ours = abs(result.pattern(theta, phi)) * 60 * 2**0.5 / result.problem.element_scale
    assert np.linalg.norm(abs(field) - ours) < 0.05 * np.linalg.norm(ours)


@needs_nec
def test_a_design_that_ignores_coupling_fails_the_check(capsys):
    design(small_problem(coupling="none"), Adam(5)).save("d.npz")
    assert main(["verify", "d.npz", "--out", "out"]) == 3
    assert "NOT within 5 %" in capsys.readouterr().out
    assert Path("out/verify.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(Path("out/verify.json").read_text())["agrees"] is False
    assert main(["verify", "d.npz", "--out", "out"]) == 2


def refusal_of_verify(capsys):
    design(small_problem(), "uniform").save("d.npz")
    assert main(["verify", "d.npz", "--out", "out"]) == 2
    assert not Path("out").exists()
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("platform", "advice"),
    [("linux", "sudo apt install nec2c"), ("win32", "WSL"), ("darwin", "build it from its source")],
)
def test_a_missing_solver_gets_the_advice_of_this_system(
    here, monkeypatch, capsys, platform, advice
):
    monkeypatch.setenv("PATH", str(here))
    monkeypatch.setattr(nec, "sys", types.SimpleNamespace(platform=platform))
    message = refusal_of_verify(capsys)
    assert "nec2c was not found" in message
    assert advice in message
    assert ("apt" in message) == (platform == "linux")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (r"import os; os.write(1, b'out of luck \x81'); os._exit(7)", "status 7: out of luck"),
        ("pass", "nec2c gave 0 of"),
    ],
)
def test_a_failing_solver_is_reported(monkeypatch, capsys, script, message):
    start = subprocess.Popen

    def stand_in(command, **options):
        return start(
            [sys.executable, "-c", script] if command[0] == "nec2c" else command, **options
        )

    monkeypatch.setattr(nec, "program", lambda: "nec2c")
    monkeypatch.setattr(subprocess, "Popen", stand_in)
    assert message in refusal_of_verify(capsys)


@needs_nec
def test_a_solver_is_found_by_a_relative_path(monkeypatch):
    folder = Path(shutil.which("nec2c")).absolute().parent
    design(small_problem(), "uniform").to_nec("d.nec", 1e9)
    cards = Path("d.nec").read_text().replace("RP 0 91 181 1000 0 0 2 2", "RP 0 1 1 1000 90 0 0 0")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", ".")
    assert len(nec.read_fields(nec.run(cards, no_tick))[0]) == 1


@pytest.mark.parametrize("sources", [99, 100])
def test_more_than_99_sources_are_remarked_on_without_a_warning(capsys, sources):
    paper = design(Problem.paper(), "uniform")
    result = dataclasses.replace(paper, voltages=(np.arange(100) < sources) + 0j)
    result.to_nec("a.nec", 1e9)  # a warning would be an error here, as in some users' programs
    comments, _, cards = Path("a.nec").read_text().partition("\nCE\n")
    assert cards.count("\nEX ") == sources
    assert all(line.startswith("CM ") and len(line) <= 80 for line in comments.splitlines())
    result.save("d.npz")
    assert main(["export", "d.npz", "--format", "csv"]) == 0
    assert "4nec2" not in capsys.readouterr().err
    assert main(["export", "d.npz", "--format", "nec", "--frequency", "1GHz"]) == 0
    for text in (comments.replace("\nCM", ""), capsys.readouterr().err):
        assert ("100 sources, and 4nec2's engine takes 64 to 256" in text) == (sources > 99)


def test_a_long_solve_is_announced():
    result = design(small_problem(), "uniform")
    large = dataclasses.replace(result, problem=Problem.paper(50))
    assert not nec.time_notices(result, Wires(11, 1e-5))
    assert "5 hours for 27,500 segments" in nec.time_notices(large, Wires(11, 1e-5))[0]


@needs_nec
def test_a_layout_far_from_the_origin_keeps_its_digits():
    result = design(small_problem(aperture=Region.disk(1e6, -3e5, 1.2)), Adam(5))
    result.save("d.npz")
    assert main(["verify", "d.npz", "--no-plot"]) == 0
    result.to_nec("d.nec", 3.5e9)
    assert "CM The origin is at (1000000, -300000) wavelengths" in Path("d.nec").read_text()


@needs_nec
def test_nec_confirms_the_ports_and_one_that_is_off():
    plain = design(small_problem(source_impedance=40 - 30j), "uniform")
    voltages = np.exp(1j * plain.positions[:, 0]) * (np.arange(14) != 3)
    network = reference.impedance_matrix(plain.positions, 41.05 - 30j)
    result = dataclasses.replace(
        plain, voltages=voltages, currents=np.linalg.solve(network, voltages)
    )
    wires = Wires(11, 1e-5)
    impedances = nec.solve(result, wires, np.array([90.0]), np.array([0.0]), no_tick).impedances
    assert impedances == pytest.approx(result.active_impedance, rel=0.1)
    assert impedances[3] == -(40 - 30j)
    ports = nec.ports_of(result, impedances)
    assert 0 < ports.reflection_error < 0.1
    on = voltages != 0
    assert ports.reflections[1][on] == pytest.approx(
        (impedances[on] - (40 + 30j)) / (impedances[on] + 40 - 30j)
    )
    assert ports.vswr[1] == pytest.approx(result.vswr, rel=0.2)
