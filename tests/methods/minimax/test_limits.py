"""A limit that is said to be met is met everywhere, and a search says what it could not do."""

import warnings

import numpy as np
import pytest

import fastfaa
from benchmarks.records import optima
from fastfaa import Beam, Ceiling, Minimax, Null, Problem, Region, ShapedBeam

from ... import dense

DISK = Region.disk
FIXED = {"aperture": 3, "max_travel": 0}


def nearest(problem, request):
    try:
        return fastfaa.design(problem, request)
    except fastfaa.LimitsNotMet as error:
        return error.design


def peak_in_db(result):
    return 10 * np.log10(dense.peak(result))


def highest_db(result, region, level=dense.power):
    highest = dense.highest(lambda z: level(result, z), dense.within(region), region.bounds, 4000)
    return 10 * np.log10(highest)


@pytest.mark.parametrize(
    ("region", "snr_db"),
    [
        (DISK(0.34, 0.45, 0.03) | DISK(-0.34, 0.29, 0.02) | DISK(0.16, -0.66, 0.02), 19),
        (DISK(0.34, 0.45, 0.03) | DISK(-0.34, 0.29, 0.02) | DISK(0.16, -0.66, 0.02), 18),
        (DISK(0.1, 0, 0.6) - DISK(0.1, 0, 0.59), 10),
    ],
)
def test_the_snr_of_small_parts_and_thin_rings(region, snr_db):
    problem = Problem(ShapedBeam(region, 0.3), n_antennas=36, **FIXED)
    result = nearest(problem, Minimax(snr_db, iterations=400))
    truly = 10 * np.log10(dense.mean(result, region, 300_000)) + 30
    assert result.limits[0].reached == pytest.approx(truly, abs=0.015)
    assert result.limits[0].met == (snr_db < 19)


@pytest.mark.parametrize(
    "region", [Region.box(0.7, 2, -0.3, 0.1), DISK(0.9, 0.3, 0.25) - DISK(0.7, 0.4, 0.1)]
)
def test_a_ceiling_holds_where_its_edge_meets_the_horizon(region):
    problem = Problem(Beam(45, 150, 20, 25), n_antennas=25, **FIXED)
    result = fastfaa.design(problem, Minimax(10, ceilings=[Ceiling(region, -60)]))
    truly = highest_db(result, region) - peak_in_db(result)
    assert truly <= -60
    assert result.limits[1].reached == pytest.approx(truly, abs=0.01)


def test_a_deep_null_holds_between_its_samples():
    problem = Problem(Beam(45, 150, 20, 25), n_antennas=36, **FIXED)
    result = fastfaa.design(problem, Minimax(10, nulls=[Null(50, 0, 90, 10, 10)]))
    truly = peak_in_db(result) - highest_db(result, Region.sector(40, 60, -10, 10))
    assert truly >= 90
    assert result.limits[1].reached == pytest.approx(truly, abs=0.01)


def test_the_far_sidelobes_have_their_depth_on_any_grid():
    result = fastfaa.design(Problem.paper(6, max_travel=0), Minimax(5, 4, keep_far=False))
    psll_db, far_db = dense.sidelobes_db(result, count=4000)
    assert psll_db - far_db >= 4 - 0.002


def test_a_ripple_holds_at_the_kink_of_a_level():
    region = Region.box(0.3, 0.7, -0.1, 0.1)
    u, field = [0.3, 0.5023, 0.7], [1, 0.5, 1]
    problem = Problem(ShapedBeam(region, 0.3, (u, field)), n_antennas=36, **FIXED)
    result = fastfaa.design(problem, Minimax(10, ripple_db=1.5, iterations=800))

    def over_wanted(result, points):
        return dense.power(result, points) / np.interp(points.real, u, field) ** 2

    truly = highest_db(result, region, over_wanted)
    truly += highest_db(result, region, lambda *where: 1 / over_wanted(*where))
    assert truly <= 1.5 + 0.002
    assert result.limits[1].reached == pytest.approx(truly, abs=0.01)


@pytest.mark.parametrize(("count", "depth_db"), [(51, 100), (20, 140)])
def test_a_deep_chebyshev_guard_is_reached_with_no_notice(count, depth_db):
    with warnings.catch_warnings(action="error"):
        result = optima.chebyshev(count, depth_db)
    assert result.converged_metrics.psll_db == pytest.approx(-depth_db, abs=0.05)


def test_a_search_that_runs_out_of_steps_says_so():
    with pytest.warns(UserWarning, match="ran out of steps .* more than iterations=100") as heard:
        fastfaa.design(Problem.paper(6), Minimax(0, iterations=100))
    assert heard[0].filename == __file__


def test_a_request_with_no_snr_says_what_it_gave_up():
    with pytest.warns(UserWarning, match=r"no min_snr_db, Minimax gave up \d\d dB of SNR"):
        fastfaa.design(Problem.paper(6, max_travel=0), Minimax())


def test_a_null_at_the_zenith_is_said_to_be_a_wedge():
    problem = Problem.paper(4, max_travel=0)
    with pytest.warns(UserWarning, match=r"nulls\[1\] \(theta=0\) is a wedge") as heard:
        fastfaa.design(problem, Minimax(0, nulls=[Null(0, 0, 30, 2, np.inf), Null(0, 0, 30)]))
    assert len(heard) == 1


def cut_off(theta, phi):
    return 1.0 * (theta <= 60)


@pytest.mark.parametrize("beam", [ShapedBeam(DISK(0, 0.7, 0.05), 0.5), Beam(45, 90, 25, 40)])
def test_levels_hold_on_a_step_in_the_elements_field(beam):
    problem = Problem(beam, n_antennas=25, element=cut_off, coupling="none", **FIXED)
    ceiling = Ceiling(Region.sector(55, 80, 200, 300), -50)
    result = fastfaa.design(problem, Minimax(5, ceilings=[ceiling], iterations=800))
    peak_db = peak_in_db(result)
    phi = np.arange(0, 360, 0.05)
    step = np.sin(np.radians(60)) * np.exp(1j * np.radians(phi))
    on_the_step = 10 * np.log10(dense.power(result, step * (1 - 1e-12))) - peak_db
    assert (
        on_the_step[(phi >= 200) & (phi <= 300)].max() <= result.limits[1].reached + 0.005 < -49.99
    )
    assert on_the_step[abs(phi - 90) > 45].max() <= result.converged_metrics.psll_db + 0.005


def test_a_null_in_the_one_direction_of_the_zenith():
    problem = Problem.paper(4, max_travel=0, element="isotropic", coupling="none")
    result = fastfaa.design(problem, Minimax(0, nulls=[Null(0, 0, 50, 0, 0)]))
    truly = peak_in_db(result) - 10 * np.log10(dense.power(result, np.zeros(1)))
    assert result.limits[2].reached == pytest.approx(truly[0], abs=0.01)
