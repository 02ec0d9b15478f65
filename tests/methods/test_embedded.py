"""Designs from each port's own pattern: against the wires that gave them, NEC-2 and CVXPY."""

import dataclasses
import functools
import pickle
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastfaa
from benchmarks.records import built
from fastfaa import (
    Beam,
    EmbeddedPatterns,
    Minimax,
    NPort,
    Problem,
    Region,
    ShapedBeam,
    design,
    drive,
)

from ..builders import DATA, WIRES, assert_same, complex_normal, error, panel
from ..commands import main, refusal

pytestmark = pytest.mark.usefixtures("here")
LAYOUT = panel(np.random.default_rng(0), 6)
THETA, PHI = np.arange(0, 181, 6.0), np.arange(-180, 181, 6.0)


@functools.cache
def of_wires(name="slanted"):
    beams = [ShapedBeam(Region.point(0.2, 0.3), 0.6)]
    return Problem(beams, n_antennas=6, aperture=1.5, element=WIRES[name], max_travel=0)


@functools.cache
def fields(name="slanted"):
    """Eθ and Eφ of each port, as a solver would give them."""
    ports = (drive(of_wires(name), LAYOUT, source) for source in np.eye(6))
    return np.swapaxes([port.field(THETA[:, None], PHI) for port in ports], 0, 1)


@functools.cache
def embedded(name="slanted"):
    network = NPort(fastfaa.impedance_matrix(LAYOUT, 1.05, coupling=WIRES[name]), 1e9)
    patterns = EmbeddedPatterns(THETA, PHI, *fields(name), frequency="1GHz")
    return dataclasses.replace(of_wires(name), element=patterns, coupling=network)


@pytest.mark.parametrize("name", ["slanted", "along x"])
@pytest.mark.parametrize("source", [50, 20 - 30j])
def test_any_sources_give_the_field_of_the_wires(name, source, rng):
    voltages = complex_normal(rng, 6)
    problems = (
        dataclasses.replace(p, source_impedance=source) for p in (embedded(name), of_wires(name))
    )
    found, expected = (drive(problem, LAYOUT, voltages) for problem in problems)
    angles = rng.uniform(-200, 400, (2, 500))
    assert error(found.field(*angles), expected.field(*angles)) < 1e-4
    assert error(found.pattern(*angles), np.abs(expected.pattern(*angles))) < 1e-4
    assert found.radiation_efficiency == pytest.approx(expected.radiation_efficiency, abs=1e-3)


def test_minimax_and_tolerance_find_what_they_do_for_the_wires():
    request = Minimax(max_vswr=3, nulls=[fastfaa.Null(60, 200, 35)])
    found, expected = (design(p, request, start=LAYOUT) for p in (embedded(), of_wires()))
    for figure in "psll_db", "snr_db":
        assert getattr(found.converged_metrics, figure) == pytest.approx(
            getattr(expected.converged_metrics, figure), abs=0.1
        )
    errors = {"phase_degrees": 5, "failure_rate": 0.1, "draws": 4}
    same = dataclasses.replace(expected, problem=embedded())
    ours, theirs = (fastfaa.tolerance(each, **errors).figures for each in (same, expected))
    assert all(np.abs(ours[name] - theirs[name]).max() < 0.05 for name in theirs)
    with pytest.raises(ValueError, match="say nothing of a displaced antenna"):
        fastfaa.tolerance(found, position=0.01)


@pytest.mark.parametrize("volts", [1, 1e4])
def test_least_squares_fits_the_magnitude_under_the_budget(volts):
    beams = [Beam(25, 60, 25, 50)]
    problems = (
        dataclasses.replace(p, beams=beams, max_voltage=volts) for p in (embedded(), of_wires())
    )
    found, shared = (design(problem, start=LAYOUT) for problem in problems)
    assert (found.multiplier > 0) == (volts == 1)
    assert np.linalg.norm(found.voltages) <= volts * (1 + 1e-9)
    # Its phases are retrieved for this very layout, so it cannot do worse.
    assert 0.9 * shared.objective < found.objective < 1.001 * shared.objective
    assert found.directivity_dbi == pytest.approx(
        drive(shared.problem, LAYOUT, found.voltages).directivity_dbi, abs=0.01
    )


def test_it_is_saved_pickled_and_drawn():
    result = design(embedded(), "steered", start=LAYOUT)
    result.save("d.npz")
    assert_same(fastfaa.load("d.npz"), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    twin = drive(of_wires(), LAYOUT, result.voltages)
    images = [each.plot_pattern().images[0].get_array() for each in (result, twin)]
    plt.close("all")
    assert np.abs(images[0] - images[1]).max() < 0.1


def test_a_stored_file_opens_whole():
    stored = fastfaa.load(DATA / "embedded-format-5.npz")
    again = fastfaa.evaluate(stored.problem, stored.positions, stored.currents)
    assert again.snr_db == pytest.approx(stored.metrics.snr_db, abs=1e-6)


def about_each_element():
    u, v = np.sin(np.radians(THETA))[:, None] * [
        [np.cos(np.radians(PHI))],
        [np.sin(np.radians(PHI))],
    ]
    return fields() * np.exp(-2j * np.pi * np.tensordot(LAYOUT, [u, v], 1))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (lambda: fields() * 2**0.5, {}, "radiate more than it takes"),
        (lambda: fields() / 20, {}, r"port 1 radiates only 0\.2\d %"),
        (lambda: fields()[:, [1, 0, 2, 3, 5, 4]], {}, "contradict the network"),
        (about_each_element, {}, "contradict the network"),
        (fields, {"source_impedance": 100}, "contradict the network"),
        (lambda: fields()[:, :5], {}, "5 patterns, but coupling has 6 ports"),
        (fields, {"frequency": 1.1e9}, "are for 1.1e.09 Hz, but the network is for 1e.09"),
        (lambda: fields()[:, :, 1:], {}, r"indexed \[port, theta, phi\]"),
        (lambda: fields() * np.arange(6)[:, None, None], {}, "port 1 is 0 everywhere"),
        (lambda: fields() * np.nan, {}, "e_theta must be finite"),
    ],
)
def test_patterns_that_do_not_fit_the_network_are_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        dataclasses.replace(embedded(), element=EmbeddedPatterns(THETA, PHI, *values(), **options))


def test_patterns_that_point_the_wrong_way_get_a_warning():
    """On an even line their power would not show it."""
    line = np.column_stack([np.arange(6) / 4, np.zeros(6)])
    wires = of_wires("monopole")
    parts = np.swapaxes(
        [drive(wires, line, each).field(THETA[:, None], PHI) for each in np.eye(6)], 0, 1
    )
    network = NPort(fastfaa.impedance_matrix(line, 1.05, coupling=wires.element), 1e9)

    def driven(values):
        patterns = EmbeddedPatterns(THETA, PHI, *values)
        return drive(
            dataclasses.replace(wires, element=patterns, coupling=network), line, np.ones(6)
        )

    driven(parts)
    with pytest.warns(UserWarning, match="phase centres of the embedded patterns"):
        driven(parts[:, ::-1])


def test_the_command_s_usual_errors_leave_out_the_position(capsys):
    drive(embedded(), LAYOUT, np.ones(6)).save("d.npz")
    assert main(["tolerance", "d.npz", "--draws", "3", "--no-plot"]) == 0
    assert "wavelengths" not in capsys.readouterr().out


def test_other_refusals():
    with pytest.raises(ValueError, match="give that layout as start"):
        design(embedded(), "steered")
    with pytest.raises(ValueError, match="need their array's own network"):
        dataclasses.replace(embedded(), coupling="dipole")
    with pytest.raises(ValueError, match=r"steps of 30 degrees in .* are too coarse"):
        EmbeddedPatterns(THETA[::5], PHI[::5], *fields()[..., ::5, ::5])
    with pytest.raises(ValueError, match="holds for one fixed layout"):
        design(dataclasses.replace(embedded(), max_travel=0.1), start=LAYOUT)
    with pytest.raises(ValueError, match="cannot form"):
        design(dataclasses.replace(embedded("along x"), beams=[Beam(90, 0, 3, 10)]), start=LAYOUT)
    with pytest.raises(ValueError, match="the array's own deck"):
        drive(embedded(), LAYOUT, np.ones(6)).to_nec("a.nec", 1e9)


FILE = """
aperture = [3.5, 0]
source_impedance = "60+10j"
evaluation_grid = 41
start = "layout.csv"
element = { patterns = ["eight.out"] }
coupling = { nec = "eight.out" }
beams = [{ region = { band = [0.2, 0.2] }, guard = 0.35 }]
"""


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_eight_dipoles_beside_passive_wires_in_nec_and_against_cvxpy(here, capsys):
    deck = here / "eight.nec"
    problem = built.eight_dipoles(deck, 5)
    result = design(problem, Minimax(nulls=[built.NULL]), start=built.EIGHT)
    psll_db, null_db = built.as_built(problem, result.voltages, deck)
    assert psll_db == pytest.approx(result.converged_metrics.psll_db, abs=0.2)
    assert null_db == pytest.approx(50, abs=1)
    assert psll_db == pytest.approx(built.optimum_db(problem), abs=0.3)

    result.to_csv("layout.csv")
    (here / "p.toml").write_text(FILE)
    assert main(["design", "p.toml"]) == 0
    capsys.readouterr()
    assert main(["verify", "results/design.npz", "--deck", "eight.nec"]) == 0
    assert "differ by 0.0 % RMS" in capsys.readouterr().out
    assert main(["export", "results/design.npz", "--deck", "eight.nec"]) == 0
    assert (here / "results" / "design.nec").read_text().count("\nEX 0") == 8
    deck.write_text(deck.read_text().replace("EX 0 8", "EX 0 7"))
    assert "drive 7 segments" in refusal("verify", "results/design.npz", "--deck", deck, "--force")
