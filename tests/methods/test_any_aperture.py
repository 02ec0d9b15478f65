"""The paper's methods in regions, and where selection runs out of ports."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import Adam, Beam, Problem, Region, design

BEAM = Beam(45, 20, 20, 30)
RING = Region.disk(-3, -2, 1.5) - Region.disk(-3, -2, 0.6)
GAPS = Region.box(-3, -1, -1, -1) | Region.box(0, 2, -1, -1)
EITHER_SELECTION = pytest.mark.parametrize("selection", ["omp", "block"])
pytestmark = pytest.mark.filterwarnings("ignore:.*peak")


def on_both_backends(problem):
    compiled, plain = (
        design(problem, "omp", backend=name).positions for name in ("numba", "numpy")
    )
    assert np.array_equal(compiled, plain)
    assert len(compiled) == problem.n_antennas
    assert pdist(compiled).min() >= problem.min_spacing - 1e-9
    return compiled


@EITHER_SELECTION
@pytest.mark.parametrize("region", [RING, GAPS])
def test_selection_takes_only_ports_in_the_region(region, selection):
    problem = Problem(BEAM, n_antennas=14, aperture=region, selection=selection)
    positions = on_both_backends(problem)
    assert region.contains(*positions.T).all()
    assert np.array_equal(positions % 0.25, np.zeros((14, 2)))


@pytest.mark.parametrize("travel", [0.1, math.inf])
@pytest.mark.parametrize("region", [RING, GAPS])
def test_adam_gains_within_the_limits_alike_on_both_backends(region, travel):
    problem = Problem(BEAM, n_antennas=10, aperture=region, max_travel=travel)
    result, plain = (design(problem, Adam(10), backend=name) for name in ("numba", "numpy"))
    assert result.objective < result.history[0]
    assert region.contains(*result.positions.T).all()
    assert np.hypot(*(result.positions - result.start).T).max() <= travel + 1e-8
    assert pdist(result.positions).min() >= problem.min_spacing - 1e-8
    assert result.positions == pytest.approx(plain.positions, abs=1e-5)


@pytest.mark.parametrize("method", ["uniform", "omp", Adam(10)])
def test_a_box_anywhere_gives_the_rectangles_design_moved_there(method):
    here, there = (
        design(Problem(BEAM, n_antennas=12, aperture=aperture, phase_starts=1), method)
        for aperture in ((2, 1.5), Region.box(-30, -28, 7, 8.5))
    )
    assert there.positions - (-30, 7) == pytest.approx(here.positions, abs=1e-6)
    assert there.objective == pytest.approx(here.objective)
    assert there.metrics.psll_db == pytest.approx(here.metrics.psll_db, abs=1e-5)


@EITHER_SELECTION
def test_a_full_line_becomes_the_half_wave_line(selection):
    problem = Problem(
        Beam(45, 20), n_antennas=16, aperture=(7.5, 0), min_spacing=0.5, selection=selection
    )
    with pytest.warns(UserWarning, match=r"only \d+ of 16 .* off the lattice, and .* were moved"):
        positions = on_both_backends(problem)
    assert np.sort(positions[:, 0]) == pytest.approx(0.5 * np.arange(16), abs=1e-12)


@EITHER_SELECTION
@pytest.mark.parametrize(
    ("region", "count"),
    [(RING, 28), (Region.box(0, 2, 0, 2), 25), (Region.sector(0, 90, 20, 20), 3)],
)
def test_a_tight_aperture_is_completed_off_the_lattice(region, count, selection):
    problem = Problem(BEAM, n_antennas=count, aperture=region, min_spacing=0.5, selection=selection)
    with pytest.warns(UserWarning, match=f"of {count} antennas.* completed off the lattice"):
        assert region.contains(*on_both_backends(problem).T).all()


@EITHER_SELECTION
def test_the_chosen_ports_stay_where_there_is_room_between_them(selection):
    problem = Problem(BEAM, n_antennas=12, aperture=2, candidate_spacing=1, selection=selection)
    with pytest.warns(UserWarning, match="only 9 of 12 .* off the lattice$"):
        positions = on_both_backends(problem)
    assert not (positions[:9] % 1).any()
