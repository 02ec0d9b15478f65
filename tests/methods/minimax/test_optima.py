"""Minimax against known optima and published records, judged by direct sums."""

import numpy as np
import pytest

from benchmarks.records import direct, equal, optima
from benchmarks.records.programme import Shape, lowest_psll_db


@pytest.mark.parametrize(("count", "depth_db"), [(8, 20), (8, 50), (17, 30), (64, 20), (64, 50)])
def test_a_pencil_beam_on_a_half_wave_line_is_dolphs(count, depth_db):
    result = optima.chebyshev(count, depth_db)
    assert abs(optima.above_chebyshev_db(result, depth_db)) < 0.1
    assert result.metrics.psll_db == pytest.approx(-depth_db, abs=0.1)


def test_the_programme_finds_dolphs_level_too():
    pencil = Shape(12, 0.5, 0, 0, optima.chebyshev_guard(12, 30), ripple_db=1)
    assert lowest_psll_db(pencil) == pytest.approx(-30, abs=0.02)


def test_a_flat_top_reaches_the_published_optimum():
    psll_db, ripple_db = optima.psll_and_ripple_db(optima.shaped(optima.FLAT_TOP), optima.FLAT_TOP)
    assert ripple_db <= 0.2
    assert psll_db == pytest.approx(-23.98, abs=0.1)


@pytest.mark.parametrize("changes", [{}, {"count": 16, "ripple_db": 2, "high": 0.9}])
def test_a_cosecant_squared_beam_reaches_the_programmes_optimum(changes):
    shape = optima.COSECANT._replace(**changes)
    psll_db, ripple_db = optima.psll_and_ripple_db(optima.shaped(shape), shape)
    assert ripple_db <= shape.ripple_db
    assert psll_db == pytest.approx(lowest_psll_db(shape), abs=0.2)


@pytest.mark.parametrize("row", [equal.RECORDS[1], equal.DISK_OF_100], ids=str)
def test_one_start_with_equal_amplitudes_beats_a_record(row):
    result = equal.design_of(row._replace(starts=1))
    judged = equal.judged_psll_db(row, result.positions)
    assert judged < row.record_db
    assert result.metrics.psll_db == pytest.approx(judged, abs=0.02)


def test_the_direct_sums_find_the_sidelobe_of_an_even_array():
    x = np.arange(30) / 2
    line, square = np.c_[x, 0 * x], np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2)
    assert direct.line_psll_db(line, np.ones(30), 1 / 15) == pytest.approx(-13.23, abs=0.01)
    assert direct.planar_psll_db(square, np.ones(900), 0.09) == pytest.approx(-13.23, abs=0.01)


@pytest.mark.parametrize("x", [[0, 0.49, 2], [0, 1, 2.01], [0, 1]])
def test_a_layout_that_breaks_a_records_rules_is_not_judged(x):
    with pytest.raises(ValueError, match="too close"):
        equal.judged_psll_db(equal.Row("line", 3, 2, 0.5), np.c_[x, np.zeros(len(x))])
