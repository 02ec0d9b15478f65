"""`Design.converged_metrics` and `gain_dbi`, against closed forms and brute force."""

import dataclasses
import warnings

import numpy as np
import pytest
from scipy.signal.windows import chebwin
from scipy.special import j0

import fastfaa
from fastfaa import Adam, Beam, ElementPattern, Problem, Region, ShapedBeam
from tests import dense
from tests.builders import complex_normal, layout, tilted_table

IDEAL = {"element": "isotropic", "coupling": "none"}
_THETA = np.arange(91.0)
# Strongest a few degrees above the horizon, where it has a null: a monopole over real ground.
LOW_LOBE = ElementPattern(
    _THETA, None, np.sin(np.radians(_THETA)) * (1 - np.exp((_THETA - 90) / 2)), scale="field"
)
DISK = Region.disk


def driven(problem, positions, voltages, **options):
    """On the problem's whole budget."""
    voltages = voltages * (1 - 1e-12) * problem.max_voltage / np.linalg.norm(voltages)
    with warnings.catch_warnings(action="ignore"):  # of beams that a random array does not form
        return fastfaa.drive(problem, positions, voltages, **options)


def test_the_papers_design_has_higher_sidelobes_than_its_grid_shows():
    result = fastfaa.design(Problem.paper())
    figures = result.converged_metrics
    assert result.metrics.psll_db < figures.psll_db - 0.3
    assert figures.psll_db == pytest.approx(-3.53, abs=0.2)  # Adam's rounding, by machine
    on_a_fine_grid = fastfaa.evaluate(result.problem, result.positions, result.currents, grid=1921)
    assert figures.psll_db == pytest.approx(on_a_fine_grid.psll_db, abs=0.05)
    assert 0 < figures.far_sidelobe_db - on_a_fine_grid.far_sidelobe_db < 0.1
    assert figures.snr_db == pytest.approx(on_a_fine_grid.snr_db, abs=0.005)
    assert figures.beam_snr_db == pytest.approx(on_a_fine_grid.beam_snr_db, abs=0.005)


def test_a_peak_sidelobe_where_a_beams_edge_meets_the_horizon():
    sources = {"max_voltage": 300, "source_impedance": 10, "selection": "block"}
    problem = Problem(Beam(69, 252, 22, 22), n_antennas=16, aperture=(1.72, 3.98), **sources)
    result = fastfaa.design(problem, Adam(40))
    assert result.metrics.psll_db == pytest.approx(-11.70, abs=0.2)
    assert result.converged_metrics.psll_db == pytest.approx(-10.15, abs=0.2)
    assert result.converged_metrics.psll_db == pytest.approx(
        dense.sidelobes_db(result)[0], abs=0.01
    )


CASES = {
    "overlapping beams": ([Beam(50, 10, 20, 40), Beam(60, 40, 25, 20, amplitude=0.7)], "dipole"),
    "a ring and the horizon": ([Beam(30, 0, 5, np.inf), Beam(86, 100, 12, 30)], LOW_LOBE),
    "guards that cross": (
        [ShapedBeam(DISK(0.6, 0.3, 0.03) | DISK(0.7, -0.2, 0.02), 0.3)],
        "dipole",
    ),
    "a thin ring": ([ShapedBeam(DISK(0.5, 0, 0.6) - DISK(0.5, 0, 0.57), 0.1)], tilted_table()),
    "a dart": (
        [ShapedBeam(Region.polygon([(0, 0), (1, 0.3), (0.2, 0.2), (0, 0.7)]), 0.2)],
        LOW_LOBE,
    ),
    "a band": ([ShapedBeam(Region.band(0.2, 0.35), 0.05), Beam(40, 200)], tilted_table()),
}


@pytest.mark.parametrize("height", [2, 0], ids=["plane", "line"])
@pytest.mark.parametrize("case", CASES)
def test_any_array_against_brute_force(case, height):
    beams, element = CASES[case]
    rng = np.random.default_rng(len(case))
    positions = layout(rng, 9, 0.6) if height else np.c_[0.33 * np.arange(9), np.zeros(9)]
    sizes = {"n_antennas": 9, "aperture": (3, height), "phase_sign": -1 if height else 1}
    problem = Problem(beams, element=element, coupling="none", evaluation_grid=61, **sizes)
    voltages = np.exp(-2j * np.pi * problem.phase_sign * positions @ [0.5, 0.1])
    result = driven(problem, positions, voltages + 0.3 * complex_normal(rng, 9))
    figures = result.converged_metrics
    sidelobes = dense.sidelobes_db(result, count=4000, starts=5)
    assert [figures.psll_db, figures.far_sidelobe_db] == pytest.approx(sidelobes, abs=0.02)
    means = [dense.mean(result, dense.core(beam)) for beam in beams]
    assert figures.beam_snr_db == pytest.approx(10 * np.log10(means) + 30, abs=0.03)


def test_the_mainlobe_counts_once_where_beams_overlap():
    beams, _ = CASES["overlapping beams"]
    result = fastfaa.design(Problem(beams, n_antennas=16, aperture=2), "uniform")
    mainlobe = dense.sector(beams[0], 0.5) | dense.sector(beams[1], 0.5 / 0.7)
    expected = 10 * np.log10(dense.mean(result, mainlobe)) + 30
    assert result.converged_metrics.snr_db == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "region", [DISK(0, 0, 0.4) - DISK(0, 0, 0.4 - 1e-7), Region.sector(*[23.578178] * 2, 0, 360)]
)
def test_the_mean_around_a_circle_is_bessels(region):
    problem = Problem(ShapedBeam(region, 0.1), n_antennas=2, aperture=3, **IDEAL)
    result = driven(problem, [[0, 0], [2.4, 1.8]], np.ones(2))
    one = np.abs(problem.element_scale * result.currents[0]) ** 2
    expected = 10 * np.log10(2 * one * (1 + j0(2 * np.pi * 3 * 0.4))) + 30
    assert result.converged_metrics.snr_db == pytest.approx(expected, abs=0.005)
    assert result.metrics.snr_db == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("count", "depth_db"), [(21, 100), (1201, 60)])
@pytest.mark.parametrize("bearing", [0, 90])
def test_dolphs_sidelobes_on_a_line(count, depth_db, bearing):
    stretch = np.cosh(np.arccosh(10 ** (depth_db / 20)) / (count - 1))
    guard = 2 / np.pi * np.arccos(1 / stretch) * 1.001
    order = slice(None, None, -1 if bearing else 1)
    cones = Region.box(-np.inf, np.inf, 0, 0) if bearing else Region.band(0, 0)
    sizes = {"n_antennas": count, "aperture": ((count - 1) / 2, 0)[order]}
    positions = np.c_[np.arange(count) / 2, np.zeros(count)][:, order]
    problem = Problem(ShapedBeam(cones, guard), **sizes, **IDEAL)
    result = driven(problem, positions, chebwin(count, depth_db))
    assert result.converged_metrics.psll_db == pytest.approx(-depth_db, abs=0.005)


def test_a_wide_square_has_its_lines_first_sidelobe():
    x = np.arange(40) * 1.5  # so wide that its grid is taken in patches
    positions = np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2)
    lobes = [Region.point(u, v) for u in (-2 / 3, 0, 2 / 3) for v in (-2 / 3, 0, 2 / 3)]
    beams = [ShapedBeam(lobe, 1.5 / 60) for lobe in lobes]
    problem = Problem(beams, n_antennas=1600, aperture=58.5, evaluation_grid=121, **IDEAL)
    u = np.linspace(1.5, 3, 3001) / 60
    expected = 20 * np.log10(np.abs(np.sinc(60 * u) / np.sinc(1.5 * u)).max())
    figures = driven(problem, positions, np.ones(1600)).converged_metrics
    assert figures.psll_db == pytest.approx(expected, abs=0.005)


def test_beams_that_fill_the_hemisphere_leave_no_sidelobe():
    problem = Problem(ShapedBeam(DISK(0, 0, 2), 0), n_antennas=1, aperture=1, **IDEAL)
    figures = driven(problem, [[0, 0]], np.ones(1)).converged_metrics
    assert figures.psll_db == figures.far_sidelobe_db == -np.inf


def test_both_backends_and_a_saved_design_agree(tmp_path):
    result = fastfaa.design(Problem.paper(4), "omp")
    result.save(tmp_path / "design.npz")
    assert fastfaa.load(tmp_path / "design.npz").converged_metrics == result.converged_metrics
    plain = dataclasses.replace(result, backend="numpy").converged_metrics
    expected = np.hstack(dataclasses.astuple(result.converged_metrics))
    assert np.hstack(dataclasses.astuple(plain)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("source", [50, 73.129602 - 42.544547j])
def test_a_lone_dipoles_realised_gain(source):
    lossless = {"loss_resistance": 0, "passivity_loading": 0, "source_impedance": source}
    result = driven(
        Problem(Beam(80, 0), n_antennas=1, aperture=1, **lossless), [[0, 0]], np.ones(1)
    )
    own = 73.129602 + 42.544547j
    mismatch = 1 - abs((own - np.conj(source)) / (own + source)) ** 2
    assert result.gain_dbi == pytest.approx(2.1509 + 10 * np.log10(mismatch), abs=1e-3)


def test_the_realised_gain_is_the_peak_intensity_over_the_available_power():
    result = fastfaa.design(Problem.paper(5), "omp")
    peak = dense.highest(lambda points: dense.power(result, points), np.isfinite, count=4000)
    available = np.linalg.norm(result.voltages) ** 2 / (4 * 50)
    expected = 10 * np.log10(4 * np.pi * 73.129602 * peak / available)
    assert result.gain_dbi == pytest.approx(expected, abs=0.005)


def test_the_mean_across_a_step_in_the_elements_field():
    def element(theta, phi):
        return np.where((phi % 360 > 30) & (phi % 360 < 200), 1, 0.3) + 0 * theta

    region = Region.box(0.007, 0.011, -0.023, 0.077)
    sizes = {"n_antennas": 1, "aperture": 1, "coupling": "none"}
    result = driven(
        Problem(ShapedBeam(region, 0.1), element=element, **sizes), [[0, 0]], np.ones(1)
    )
    expected = 10 * np.log10(dense.mean(result, region)) + 30
    assert result.converged_metrics.snr_db == pytest.approx(expected, abs=0.005)
