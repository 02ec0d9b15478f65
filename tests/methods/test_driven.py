"""The steered array and `drive`, against the network's equation solved by hand."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import (
    Beam,
    NPort,
    Problem,
    Region,
    ShapedBeam,
    design,
    drive,
    evaluate,
    load,
    reference,
    tolerance,
)

from ..builders import (
    DATA,
    assert_same,
    complex_normal,
    damped_law,
    error,
    lattice_points,
    small_problem,
    tilted,
)
from ..commands import main

GRID = lattice_points(np.linspace(0, 2.5, 5), np.linspace(0, 1.75, 3))[:14]
SOURCES = complex_normal(np.random.default_rng(0), 14)
BAND = ShapedBeam(Region.band(0.3, 0.5), 0.2)


def network(positions):
    return reference.impedance_matrix(positions, 51.05)


def test_steering_gives_the_papers_beams_23_6_db_on_35_volts(backend):
    result = design(Problem.paper(), "steered", backend=backend)
    x, y = (result.positions - 2.25).T
    u, v = np.sin(np.pi / 4) * np.array([f(np.radians([20, 70])) for f in (np.cos, np.sin)])
    summed = np.exp(-2j * np.pi * (np.outer(x, u) + np.outer(y, v))).sum(axis=1)
    assert error(result.voltages, 35 * summed / np.linalg.norm(summed)) < 1e-12
    assert error(network(result.positions) @ result.currents, result.voltages) < 1e-10
    assert result.metrics.snr_db == pytest.approx(23.57, abs=0.01)
    assert result.radiated_share == pytest.approx(0.885, abs=0.001)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_beam_has_its_direction_and_its_amplitude(sign):
    beams = [Beam(30, 110), Beam(50, 260, amplitude=0.5)]
    free = {"element": "isotropic", "coupling": "none", "phase_sign": sign}
    result = design(Problem.paper(12, beams=beams, **free), "steered")
    field = np.abs(result.pattern([30, 50, 30], [110, 260, 290]))
    assert field / field[0] == pytest.approx([1, 0.5, 0], abs=0.07)  # the other's sidelobe


def test_a_beam_on_anothers_grating_lobe_does_not_cancel_it():
    beams = [Beam(30, 0), Beam(30, 180)]
    problem = Problem(beams, n_antennas=16, aperture=3, element="isotropic", coupling="none")
    result = design(problem, "steered")
    in_phase = problem.element_scale * np.abs(result.currents).sum()
    assert np.abs(result.pattern(30, [0, 180])) == pytest.approx([in_phase] * 2)


def test_a_ring_is_steered_to_a_direction_of_its_own():
    ring = ShapedBeam(Region.disk(0, 0, 0.6) - Region.disk(0, 0, 0.5), 0.1)
    assert design(Problem.paper(8, beams=[ring]), "steered").metrics.psll_db < -1


@pytest.mark.parametrize(
    "changes",
    [
        {"aperture": Region.disk(1, -2, 1.5), "element": tilted},
        {"aperture": (6.5, 0), "beams": [BAND]},
        {"coupling": damped_law(), "source_impedance": 20 - 9j, "phase_sign": -1},
        {"coupling": NPort(reference.impedance_matrix(GRID, 1), 1e9), "max_travel": 0},
    ],
    ids=["disk", "line", "table", "measured"],
)
def test_both_are_ordinary_designs_on_either_backend(here, changes):
    problem = small_problem(**changes)
    steered = design(problem, "steered")
    plain = design(problem, "steered", backend="numpy")
    own = drive(problem, steered.positions, steered.voltages, backend="numpy")
    assert error(plain.currents, steered.currents) < 1e-8
    assert np.array_equal(own.currents, plain.currents)
    assert np.linalg.norm(steered.voltages) == pytest.approx(35)
    for result in (steered, own):
        result.save("d.npz")
        assert_same(load("d.npz"), result)
        built = tolerance(result, draws=1)
        assert built.figures["snr_db"] == pytest.approx(result.metrics.snr_db, abs=1e-3)
    own.to_csv("d.csv")
    own.plot(Figure())
    assert "PSLL" in own.plot_convergence(Figure().subplots()).get_ylabel()


def test_without_a_matrix_the_currents_are_the_same():
    dense, free = (
        design(Problem.paper(12, solver=solver), "steered") for solver in ("dense", "iterative")
    )
    assert error(free.currents, dense.currents) < 1e-5


def test_a_start_is_steered_in_place_of_the_grid():
    start = 0.9 * GRID[::-1]
    assert np.array_equal(design(small_problem(), "steered", start=start).positions, start)


def test_drive_keeps_the_sources_as_they_are_and_owns_its_arrays(backend):
    positions, sources = GRID.copy(), SOURCES * (np.arange(14) != 3)
    result = drive(small_problem(), positions, sources, backend=backend)
    assert np.array_equal(result.voltages, sources)
    assert error(result.currents, np.linalg.solve(network(GRID), sources)) < 1e-10
    expected = evaluate(small_problem(), GRID, result.currents)
    assert result.metrics.full_budget_snr_db == pytest.approx(expected.full_budget_snr_db)
    assert not np.shares_memory(result.positions, positions)
    assert not np.shares_memory(result.voltages, sources)


def test_drive_warns_of_limits_that_leave_its_figures_true():
    with pytest.warns(UserWarning, match="norm of 70 V, over max_voltage=35"):
        strong = drive(small_problem(), GRID, 70 * SOURCES / np.linalg.norm(SOURCES)).metrics
    assert strong.snr_db - strong.full_budget_snr_db == pytest.approx(20 * np.log10(2))
    with pytest.warns(UserWarning, match="apart, under min_spacing=0.2"):
        assert np.array_equal(drive(small_problem(), GRID / 4, SOURCES).positions, GRID / 4)


@pytest.mark.parametrize(
    ("positions", "voltages", "message"),
    [
        (GRID[1:], SOURCES[1:], "positions must have"),
        (GRID, SOURCES[1:], r"voltages must have shape \(14,\)"),
        (GRID, SOURCES * np.nan, "voltages must be finite"),
        (GRID, 0 * SOURCES, "voltages are all zero"),
        (GRID - 1, SOURCES, r"positions\[0\] .* outside the aperture.* shift the layout"),
        (GRID[[0, *range(13)]], SOURCES, "coincide"),
    ],
)
def test_drive_refuses_bad_input(backend, positions, voltages, message):
    with pytest.raises(ValueError, match=message):
        drive(small_problem(), positions, voltages, backend=backend)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_nec_agrees_with_a_steered_array(here):
    design(Problem.paper(3, beams=[Beam(60, 30, 25, 25)]), "steered").save("d.npz")
    assert main(["verify", "d.npz", "--no-plot"]) == 0


def test_a_stored_file_of_format_4_opens_whole():
    stored = load(DATA / "design-format-4.npz")
    assert (stored.method, stored.options, stored.problem) == ("driven", None, small_problem())
    assert error(network(stored.positions) @ stored.currents, stored.voltages) < 1e-10
