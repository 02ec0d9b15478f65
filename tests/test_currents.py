import cvxpy
import numpy as np
import pytest

import fastfaa
from fastfaa import reference
from fastfaa._arrays import currents as wrapper

from .builders import complex_normal, error, fit, layout

solvers = pytest.mark.parametrize("solver", ["auto", "eigen"])


def free_voltage(system):
    return np.linalg.norm(reference.solve_currents(*system, np.inf).voltages)


@solvers
@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("share", [0.2, 2])
def test_against_cvxpy(api, solver, share, reciprocal):
    rng = np.random.default_rng(1)
    a, target, system = fit(rng, layout(rng, 12), reciprocal)
    q, a = np.linalg.qr(a)  # the same fit in 12 rows, which CVXPY compiles quickly
    target = q.conj().T @ target
    limit, i = share * free_voltage(system), cvxpy.Variable(12, complex=True)
    cost = cvxpy.sum_squares(a @ i - target) + 1e-4 * cvxpy.sum_squares(i)
    constraint = cvxpy.norm(system[2] @ i) <= limit
    cvxpy.Problem(cvxpy.Minimize(cost), [constraint]).solve(cvxpy.CLARABEL)
    solution = api.solve_currents(*system, limit, solver=solver)
    assert error(solution.currents, i.value) < 1e-3
    assert solution.multiplier == pytest.approx(
        constraint.dual_value / (2 * limit), rel=1e-2, abs=1e-8
    )
    optimum, i.value = cost.value, solution.currents
    assert cost.value == pytest.approx(optimum, rel=1e-8)


@solvers
@pytest.mark.parametrize("share", [1e-6, 0.01, 0.5, 0.999999, 1.000001, 10])
def test_fast_matches_reference(rng, solver, share):
    system = fit(rng, layout(rng, rng.integers(1, 70), 0.35), rng.random() < 0.5)[2]
    limit = share * free_voltage(system)
    solution = fastfaa.solve_currents(*system, limit, solver=solver)
    expected = reference.solve_currents(*system, limit)
    assert error(solution.currents, expected.currents) < 1e-7
    assert error(solution.voltages, system[2] @ solution.currents) < 1e-12
    assert solution.multiplier == pytest.approx(expected.multiplier, rel=1e-4)
    assert (solution.multiplier > 0) == (share < 1)
    assert np.linalg.norm(solution.voltages) == pytest.approx(limit / max(share, 1), rel=1e-8)
    assert np.linalg.norm(solution.voltages) <= limit * (1 + 1e-12)


@pytest.mark.parametrize("share", [0.05, 2])
@pytest.mark.parametrize("miss", [0, 1e-3, 0.5, 1, 2, 10, 1e4])
def test_the_cholesky_route_needs_no_fallback_from_any_guess(rng, share, miss):
    system = fit(rng, layout(rng, 50, 0.35))[2]
    limit = share * free_voltage(system)
    expected = reference.solve_currents(*system, limit)
    solution = wrapper._by_cholesky(*system, limit, 1e-4, miss * (expected.multiplier or 1e-4))
    assert error(solution.currents, expected.currents) < 1e-7


def test_a_cholesky_result_with_a_poor_residual_is_replaced(rng, monkeypatch):
    system, genuine = fit(rng, layout(rng, 10))[2], wrapper.kernels.one_cholesky

    def spoiled(*args):
        result = genuine(*args)
        args[-1][0] *= 1.001
        return result

    monkeypatch.setattr(wrapper.kernels, "one_cholesky", spoiled)
    expected = reference.solve_currents(*system, 1).currents
    assert error(fastfaa.solve_currents(*system, 1).currents, expected) < 1e-9


@solvers
def test_with_no_ridge_a_short_fit_gets_the_least_voltage(api, solver, rng):
    a, target = complex_normal(rng, 4, 9), complex_normal(rng, 4)
    network = reference.impedance_matrix(layout(rng, 9), 50)
    system = (a.conj().T @ a, a.conj().T @ target, network)
    solution = api.solve_currents(*system, 1e6, regularization=0, solver=solver)
    assert error(solution.voltages, np.linalg.pinv(a @ np.linalg.inv(network)) @ target) < 1e-9


@solvers
def test_no_target_needs_no_current(api, solver):
    solution = api.solve_currents(np.eye(3), np.zeros(3), np.eye(3), 1, solver=solver)
    assert not solution.currents.any()
    assert solution.multiplier == 0
