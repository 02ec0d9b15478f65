"""Equal amplitudes, and limits on the ports. The reference forms each network again."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import Beam, LimitsNotMet, Minimax, Problem, Region, ShapedBeam, design, reference

from ...builders import assert_feasible, error, small_problem

RING = Region.disk(3, -1, 1.8) - Region.disk(3, -1, 0.4)
STEERED = Problem(
    [ShapedBeam(Region.point(0.5, -0.3), 0.4)],
    n_antennas=20,
    aperture=RING,
    min_spacing=0.4,
    max_travel=math.inf,
)


def sources(result):
    p = result.problem
    loading = p.passivity_loading + p.loss_resistance + p.source_impedance
    return reference.impedance_matrix(result.positions, loading) @ result.currents


def vswr(result):
    source = result.problem.source_impedance
    active = sources(result) / result.currents - source
    reflection = abs((active - np.conj(source)) / (active + source))
    assert (reflection < 1).all()
    return (1 + reflection) / (1 - reflection)


@pytest.mark.parametrize("feed", ["phase", "uniform"])
def test_the_sources_are_equal_and_the_coupled_currents_are_not(feed):
    result = design(STEERED, Minimax(feed=feed, iterations=150))
    assert abs(sources(result)) == pytest.approx(35 / math.sqrt(20))
    assert abs(result.currents).max() > 1.2 * abs(result.currents).min()
    assert RING.contains(*result.positions.T).all()
    assert pdist(result.positions).min() >= 0.4 - 1e-8
    assert result.metrics.psll_db < 20 * np.log10(result.history[0]) - 3


@pytest.mark.parametrize("sign", [1, -1])
def test_a_uniform_feeds_phases_only_steer(sign):
    problem = small_problem(beams=[Beam(35, 110, 12, 20)], phase_sign=sign, max_travel=0.2)
    result = design(problem, Minimax(feed="uniform", iterations=200))
    assert_feasible(result)
    toward = np.sin(np.radians(35)) * np.array([np.cos(np.radians(110)), np.sin(np.radians(110))])
    left = sources(result) * np.exp(2j * np.pi * sign * result.positions @ toward)
    assert error(left, np.full(14, left[0])) < 1e-8


def test_each_freedom_of_the_feed_lowers_the_sidelobes():
    start = design(STEERED, "omp").positions
    held = Problem(STEERED.beams, n_antennas=20, aperture=RING, min_spacing=0.4, max_travel=0)
    feeds = ("free", "phase", "uniform")
    levels = [design(held, Minimax(feed=feed), start=start).metrics.psll_db for feed in feeds]
    assert np.diff(levels).min() > 0.1


def test_free_phases_form_two_beams_and_a_uniform_feed_says_that_it_cannot():
    result = design(small_problem(), Minimax(0, feed="phase", iterations=400))
    assert abs(sources(result)) == pytest.approx(35 / math.sqrt(14))
    assert result.metrics.beam_snr_db[0] >= 0
    assert result.metrics.beam_snr_db[1] >= 20 * np.log10(0.7)
    with pytest.raises(ValueError, match=r'steers to one beam.*feed="phase"'):
        design(small_problem(), Minimax(feed="uniform"))


def test_the_papers_beams_can_be_driven():
    result = design(Problem.paper(), Minimax(15, max_vswr=3, max_port_voltage=5))
    assert_feasible(result)
    assert (result.grid, result.metrics.psll_db <= -6.1) == (481, True)
    assert min(result.metrics.beam_snr_db) >= 15
    reached = {limit.unit: limit.reached for limit in result.limits}
    assert reached["VSWR"] == pytest.approx(vswr(result).max())
    assert reached["V"] == pytest.approx(abs(sources(result)).max())
    assert (reached["VSWR"] <= 3, reached["V"] <= 5) == (True, True)


@pytest.mark.parametrize("feed", ["free", "phase", "uniform"])
def test_a_vswr_holds_for_any_feed_from_a_reactive_source(feed):
    problem = small_problem(beams=[Beam(35, 110, 12, 20)], source_impedance=70 - 40j)
    assert vswr(design(problem, Minimax(feed=feed, max_vswr=2.5, iterations=300))).max() <= 2.5


def test_a_low_port_voltage_leaves_the_budget_unused_and_costs_snr():
    result = design(small_problem(), Minimax(-20, max_port_voltage=1, iterations=200))
    assert abs(sources(result)).max() == pytest.approx(1)
    assert np.linalg.norm(result.voltages) <= math.sqrt(14)
    design(small_problem(), Minimax(3, iterations=200))
    with pytest.raises(LimitsNotMet, match="SNR of beams"):
        design(small_problem(), Minimax(3, max_port_voltage=1, iterations=200))


def test_a_vswr_that_a_lone_antenna_misses_names_the_source_that_would_match():
    advice = r"lone antenna has a VSWR of 2\.1\d.*source_impedance=74\.2-42\.5j"
    with pytest.raises(ValueError, match=f"cannot be met with no coupling.*{advice}"):
        design(small_problem(coupling="none"), Minimax(max_vswr=1.5))
    with pytest.raises(LimitsNotMet, match=f"worst VSWR.*{advice}"):
        design(small_problem(), Minimax(max_vswr=1.05, iterations=200))
    design(small_problem(coupling="none", source_impedance=74.2 - 42.5j), Minimax(max_vswr=1.5))
