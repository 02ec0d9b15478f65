"""Exports and the figures of the ports, read back by other tools."""

import csv
import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest
import skrf
from scipy.io import loadmat

import fastfaa
from fastfaa import Adam, Beam, ElementPattern, Problem, design, reference

from ..builders import error, small_problem, tilted
from ..commands import main

pytestmark = pytest.mark.usefixtures("here")
METRES = 299_792_458 / 3.5e9


@pytest.fixture(scope="module", params=[1, -1], ids=["plus", "minus"])
def result(request):
    return design(small_problem(phase_sign=request.param, source_impedance=40 - 30j), Adam(5))


def read_csv(path):
    with open(path, newline="") as stream:
        columns = zip(*csv.reader(stream), strict=True)
        return {name: np.array(cells, float) for name, *cells in columns}


def test_csv_and_mat_are_exact_and_name_their_units(result):
    result.to_csv("d.csv", "3.5GHz")
    result.to_mat("d.mat", 3.5e9)
    table, variables = read_csv("d.csv"), loadmat("d.mat")
    for name, prefix in (("positions", ""), ("start", "start_")):
        built = getattr(result, name)
        built = built if result.problem.phase_sign > 0 else np.subtract((2.5, 1.75), built)
        for unit, scale in (("wavelengths", 1), ("m", METRES)):
            assert np.array_equal(variables[f"{name}_{unit}"], scale * built)
            assert np.array_equal([table[f"{prefix}{x}_{unit}"] for x in "xy"], scale * built.T)
    for name, unit in (("current", "A"), ("voltage", "V")):
        values = getattr(result, f"{name}s")
        assert np.array_equal(variables[f"{name}s_{unit}_rms"][:, 0], values)
        parts = [table[f"{name}_{part}_{unit}_rms"] for part in ("real", "imag")]
        assert np.array_equal(parts, [values.real, values.imag])
    assert np.array_equal(table["vswr"], result.vswr)
    for path in ("d.csv", "d.mat"):
        assert np.array_equal(fastfaa.read_layout(path), variables["positions_wavelengths"])
        in_metres = fastfaa.read_layout(path, unit="m", frequency=3.5e9)
        assert in_metres == pytest.approx(variables["positions_wavelengths"])


def test_the_exported_array_radiates_where_it_was_asked_to(result, rng):
    """Its voltages drive its N-port, and the field is that of physics, with the sign +1."""
    result.to_csv("d.csv")
    result.to_touchstone("d.s14p", 3.5e9)
    table, network = read_csv("d.csv"), skrf.Network("d.s14p")
    voltages = table["voltage_real_V_rms"] + 1j * table["voltage_imag_V_rms"]
    currents = np.linalg.solve(network.z[0] + (40 - 30j) * np.eye(14), voltages)
    built = dataclasses.replace(
        result,
        problem=dataclasses.replace(result.problem, phase_sign=1),
        positions=np.column_stack([table["x_wavelengths"], table["y_wavelengths"]]),
        currents=currents,
    )
    directions = rng.uniform(0, [[90], [360]], (2, 200))
    assert error(abs(built.pattern(*directions)), abs(result.pattern(*directions))) < 1e-9


@pytest.mark.parametrize(
    ("source", "options", "ohms"), [(40 - 30j, {}, 40), (0, {}, 50), (50, {"reference": 75}, 75)]
)
def test_touchstone_has_a_real_reference_and_reads_back(source, options, ohms):
    first = design(small_problem(source_impedance=source, max_voltage=3), Adam(2))
    first.to_touchstone("a.S14P", "915 MHz", **options)
    network = skrf.Network("a.S14P")
    assert (network.f, set(network.z0.ravel())) == ([915e6], {ohms})
    assert error(network.z[0], reference.impedance_matrix(first.positions, 1.05)) < 1e-10
    measured = dataclasses.replace(first.problem, coupling=fastfaa.read_touchstone("a.S14P", 915e6))
    again = design(measured, Adam(0), start=first.positions)
    assert error(again.currents, first.currents) < 1e-8
    assert again.radiation_efficiency == pytest.approx(first.radiation_efficiency)
    with pytest.raises(ValueError, match="measured at 915000000 Hz"):
        again.to_touchstone("b.s14p", 1e9)


def test_active_impedance_and_vswr_are_scikit_rfs():
    result = design(small_problem(), Adam(3))
    result.to_touchstone("a.s14p", 1e9)
    network = skrf.Network("a.s14p")  # the incident waves are in proportion to the source voltages
    assert error(result.active_impedance, network.z_active(result.voltages)[0]) < 1e-9
    theirs = network.vswr_active(result.voltages)[0].real
    assert result.vswr == pytest.approx(np.where(theirs > 0, theirs, np.inf))


def lone(**changes):
    fields = {"n_antennas": 1, "aperture": 0, "coupling": "dipole"} | changes
    return design(Problem([Beam(60, 0, 20, 40)], **fields), "uniform")


def test_one_dipole_has_its_textbook_figures():
    dipole = lone(loss_resistance=2, passivity_loading=0)
    assert dipole.directivity_dbi == pytest.approx(2.1509, abs=1e-4)
    assert dipole.active_impedance == pytest.approx([75.129602 + 42.544547j])
    assert dipole.radiation_efficiency == pytest.approx(73.129602 / 75.129602)
    assert lone(source_impedance=74.179602 - 42.544547j).vswr == pytest.approx([1])


def test_an_idle_port_gives_no_nan():
    idle = dataclasses.replace(lone(), currents=np.zeros(1, complex))
    assert (idle.active_impedance[0], idle.vswr[0], idle.radiation_efficiency) == (
        np.inf,
        np.inf,
        0,
    )


@pytest.mark.parametrize(
    ("element", "gain"),
    [
        ("isotropic", 1),
        (tilted, 5),
        (ElementPattern(np.arange(91), None, np.cos(np.radians(np.arange(91))), scale="power"), 4),
    ],
)
def test_the_directivity_of_known_elements(element, gain):
    assert lone(element=element).directivity_dbi == pytest.approx(10 * np.log10(gain), abs=2e-3)


@pytest.mark.parametrize("problem", [small_problem(), Problem.paper(16)], ids=["small", "large"])
def test_directivity_and_efficiency_keep_the_power_balance(problem):
    result = design(problem, Adam(2))
    i, z = result.currents, reference.impedance_matrix(result.positions)
    radiated = (i.conj() @ z.real @ i).real
    assert result.radiation_efficiency == pytest.approx(
        radiated / (radiated + 1.05 * (i @ i.conj()).real)
    )
    coarse = abs(result.pattern(np.arange(90)[:, None], np.arange(360)))
    theta, phi = np.unravel_index(coarse.argmax(), coarse.shape)
    near = np.arange(-2, 2, 0.1)
    peak = abs(result.pattern(theta + near[:, None], phi + near)).max()
    expected = 10 * np.log10(4 * np.pi * peak**2 * z[0, 0].real / radiated)
    assert result.directivity_dbi == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "text", ["3.5GHz", " 3.5 ghz", "3500MHz", "3.5e9", "3500000 kHz", "3.5e9Hz"]
)
def test_a_frequency_can_have_a_unit(text):
    assert fastfaa.NPort([[1]], text).frequency == 3.5e9


@pytest.mark.parametrize(
    "bad", [3.5, "3.5", "3,5GHz", "GHz", "1.2.3GHz", "3.5G", -1e9, np.nan, None]
)
def test_a_bad_frequency_writes_nothing(here, bad):
    with pytest.raises(ValueError, match=r"^frequency (must|is)"):
        lone().to_nec("a.nec", bad)
    assert not list(here.iterdir())


def test_other_refusals(monkeypatch):
    for call, message in [
        (lambda: lone().to_touchstone("a.s2p", 1e9), r"must end in \.s1p"),
        (lambda: lone().to_touchstone("a.s1p", 1e9, reference=50j), "reference must be a real"),
        (lambda: lone().to_nec("a.nec", 1e9, segments=10), "must be odd"),
        (lambda: lone().to_nec("a.nec", 1e9, radius=0.1), "radius must be at most"),
        (lambda: lone(element="isotropic").to_nec("a.nec", 1e9), "made of dipoles or monopoles"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    monkeypatch.setitem(sys.modules, "skrf", None)
    with pytest.raises(ImportError, match="the 'rf' extra"):
        lone().to_touchstone("a.s1p", 1e9)


def written():
    return sorted(path.name for path in Path("out").glob("*"))


def test_the_command_writes_what_it_can_and_keeps_what_is_there(result, capsys):
    result.save("mine.npz")
    command = ["export", "mine.npz", "--out", "out"]
    assert main([*command, "--format", "csv", "NEC"]) == 2
    assert "cannot write nec: it needs a frequency" in capsys.readouterr().err
    assert not written()
    assert main([*command, "--segments", "4"]) == 2
    assert main(command) == 0
    printed = capsys.readouterr()
    assert written() == ["mine.csv", "mine.mat"]
    assert f"{result.directivity_dbi:.2f} dBi" in printed.out
    assert ("reflected" in printed.err) == (result.problem.phase_sign < 0)
    assert main([*command, "--frequency", "3.5GHz"]) == 2
    assert written() == ["mine.csv", "mine.mat"]
    assert main([*command, "--frequency", "3.5GHz", "--force", "--segments", "7"]) == 0
    assert written() == ["mine.csv", "mine.mat", "mine.nec", "mine.s14p"]
    result.to_nec("same.nec", 3.5e9, segments=7)
    assert Path("out/mine.nec").read_text() == Path("same.nec").read_text()
