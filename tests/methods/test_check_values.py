"""The paper's problem, against the values of an independent implementation (docs/model.md)."""

import numpy as np
import pytest

from fastfaa import Adam, Objective, Problem, design, evaluate

from ..builders import assert_feasible

PAPER = Problem.paper()


@pytest.mark.parametrize(
    (
        "method",
        "objective",
        "multiplier",
        "voltage",
        "gradient",
        "snr",
        "psll",
        "far",
        "full",
        "fine",
    ),
    [
        (
            "uniform",
            26.2374266089,
            2.357723e-5,
            35,
            3.07503806,
            8.6508,
            -3.2746,
            -11.955,
            8.651,
            -2.858,
        ),
        ("omp", 25.8235381272, 0, 18.926728, 1.4645, 9.8206, -3.3713, -9.570, 15.160, -3.323),
        (Adam(10), 25.4653995122, 0, 34.972250, 1.40684014, 10.6606, -3.6752, None, 10.667, -3.270),
    ],
    ids=["uniform", "omp", "ten steps"],
)
def test_layouts(
    backend, method, objective, multiplier, voltage, gradient, snr, psll, far, full, fine
):
    result = design(PAPER, method, backend=backend)
    metrics = result.metrics
    assert_feasible(result)
    assert result.objective == pytest.approx(objective, abs=1e-9)
    assert result.multiplier == pytest.approx(multiplier, abs=1e-11)
    assert np.linalg.norm(result.voltages) == pytest.approx(voltage, abs=1e-6)
    slope = Objective(PAPER, backend)(result.positions)[1]
    assert np.linalg.norm(slope) == pytest.approx(gradient, abs=1e-8)
    assert (metrics.snr_db, metrics.psll_db) == pytest.approx((snr, psll), abs=1e-4)
    assert metrics.full_budget_snr_db == pytest.approx(full, abs=1e-3)
    assert far is None or metrics.far_sidelobe_db == pytest.approx(far, abs=1e-3)
    finer = evaluate(PAPER, result.positions, result.currents, grid=481, backend=backend)
    assert finer.psll_db == pytest.approx(fine, abs=1e-3)


def test_the_whole_design(backend):
    result = design(PAPER, backend=backend)
    metrics = result.metrics
    assert_feasible(result)
    first = [[2.25, 2.25], [2.5, 2.5], [1, 1], [0.5, 2.75], [1.75, 4], [2.75, 0.5]]
    assert result.start[:6].tolist() == first
    assert len(result.history) == 101
    assert result.objective == pytest.approx(25.11, rel=2e-3)
    assert result.multiplier == pytest.approx(1.1e-4, rel=0.2)
    assert np.linalg.norm(result.voltages) == pytest.approx(35)
    assert (metrics.snr_db, metrics.full_budget_snr_db) == pytest.approx((11.14, 11.14), abs=0.1)
    assert (metrics.psll_db, metrics.far_sidelobe_db) == pytest.approx((-4.02, -10.1), abs=0.2)
    finer = evaluate(PAPER, result.positions, result.currents, grid=481)
    assert finer.psll_db == pytest.approx(-3.5, abs=0.2)
    travel = np.hypot(*(result.positions - result.start).T)
    assert (travel.mean(), np.percentile(travel, 90)) == pytest.approx((0.19, 0.30), abs=0.01)


def test_both_backends_follow_one_path_for_30_steps():
    fast, plain = (design(PAPER, Adam(30), backend=name) for name in ("numba", "numpy"))
    assert np.array_equal(fast.start, plain.start)
    assert np.abs(fast.positions - plain.positions).max() < 1e-7
    assert fast.history == pytest.approx(plain.history, abs=1e-9)
