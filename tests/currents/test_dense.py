from unittest.mock import Mock

import cvxpy
import numpy as np
import pytest

import fastfaa
from fastfaa import reference
from fastfaa._currents.dense import refinement
from fastfaa._currents.dense.refinement import Factor
from fastfaa._currents.dense.solver import DenseSolver
from fastfaa.kernels.currents import cholesky

from ..builders import complex_normal, error, fit, layout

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


def filled_solver(gram, correlation, network, solver=None):
    n, solver = len(gram), solver or DenseSolver(len(gram))
    solver.gram[:n, :n], solver.network[:n, :n] = np.triu(gram), network
    solver.correlation[:] = correlation
    solver.reset(gram.diagonal().real.max(), abs(network[0, 0]), nearby=True)
    return solver


@pytest.fixture
def general_path(monkeypatch):
    monkeypatch.setattr("fastfaa._arrays.currents._MOST_SMALL", 0)


@pytest.fixture
def no_eigen_route(monkeypatch, general_path):
    monkeypatch.delattr("fastfaa._currents.dense.eigen.solve")


@pytest.mark.parametrize("share", [0.05, 2])
@pytest.mark.parametrize("miss", [0, 1e-3, 0.5, 1, 2, 10, 1e4])
def test_the_cholesky_route_needs_no_fallback_from_any_guess(rng, share, miss, no_eigen_route):
    system = fit(rng, layout(rng, 50, 0.35))[2]
    limit = share * free_voltage(system)
    expected = reference.solve_currents(*system, limit)
    solution = filled_solver(*system).solve(limit, 1e-4, miss * (expected.multiplier or 1e-4))
    assert error(solution.currents, expected.currents) < 1e-7


@pytest.mark.parametrize(("move", "products"), [(0.003, 1), (None, 2)], ids=["near", "unrelated"])
def test_an_earlier_product_serves_only_while_it_is_good(
    rng, monkeypatch, move, products, no_eigen_route
):
    monkeypatch.setattr("fastfaa._currents.dense.solver._KEEP_FROM", 0)
    monkeypatch.setattr("fastfaa._currents.dense.solver._ANTENNAS_AN_EXTRA_STEP", 1)
    monkeypatch.setattr("fastfaa._currents.dense.refinement._ANTENNAS_A_STEP", 2)
    product = Mock(wraps=cholesky.product)
    monkeypatch.setattr(cholesky, "product", product)
    first = layout(rng, 60, 0.3)
    second = first + rng.normal(0, move, first.shape) if move else layout(rng, 60, 0.1)
    solver = DenseSolver(60)
    for positions in (first, second):
        system = fit(np.random.default_rng(0), positions)[2]
        expected = reference.solve_currents(*system, 0.5)
        solution = filled_solver(*system, solver).solve(0.5, 1e-4, expected.multiplier)
        assert error(solution.currents, expected.currents) < 1e-9
    assert product.call_count == products
    assert solver._double is None


def graded_system(rng, order, condition):
    """A Gram matrix with evenly graded eigenvalues, from 1 down."""
    basis = np.linalg.qr(complex_normal(rng, order, order))[0]
    gram = basis * np.geomspace(1, 1 / condition, order) @ basis.conj().T
    gram, network = (gram + gram.conj().T) / 2, reference.impedance_matrix(layout(rng, order), 50)
    return gram, gram @ complex_normal(rng, order), network


@pytest.mark.parametrize(("condition", "double"), [(1e4, False), (1e10, True)])
def test_the_factor_turns_to_double_precision_where_it_must(rng, condition, double, no_eigen_route):
    system, ridge = graded_system(rng, 70, condition), 1 / condition
    solver = filled_solver(*system)
    expected = reference.solve_currents(*system, np.inf, regularization=ridge)
    assert error(solver.solve(np.inf, ridge).currents, expected.currents) < 1e-13 * condition
    assert (solver._double is not None) == double


@pytest.mark.parametrize("of_network", [1e-20, 1, 1e20])
@pytest.mark.parametrize("of_gram", [1e-25, 1e25])
def test_the_range_of_single_precision_is_no_limit(of_gram, of_network, no_eigen_route):
    gram, correlation, network = system = graded_system(np.random.default_rng(0), 20, 1e3)
    limit = free_voltage(system) / 2
    expected = reference.solve_currents(*system, limit)
    scaled = (of_gram * gram, of_gram * correlation, of_network * network, of_network * limit)
    solution = fastfaa.solve_currents(*scaled, regularization=1e-4 * of_gram)
    assert error(solution.currents, expected.currents) < 1e-9


@pytest.mark.parametrize("spread", [1e2, 1e4])
@pytest.mark.parametrize("share", [1e-3, 0.5])
def test_ports_of_very_different_impedance_meet_the_optimality_conditions(rng, spread, share):
    gram, correlation, network = graded_system(rng, 30, 1e4)
    network *= np.geomspace(1, spread, 30)[:, None]
    limit = share * free_voltage((gram, correlation, network))
    i, _, multiplier = fastfaa.solve_currents(gram, correlation, network, limit)
    residual = gram @ i + 1e-4 * i + multiplier * network.conj().T @ (network @ i) - correlation
    assert np.linalg.norm(residual) < 1e-8 * np.linalg.norm(correlation)
    assert np.linalg.norm(network @ i) == pytest.approx(limit, rel=1e-9)


def test_a_useless_factor_never_passes_for_a_solution(rng, monkeypatch):
    system, genuine = graded_system(rng, 60, 1e6), Factor.compute
    monkeypatch.setattr(Factor, "compute", lambda self, *_: genuine(self, 0.0, 1.0, 0.0, 1.0))
    limit = free_voltage(system) / 2
    expected = reference.solve_currents(*system, limit).currents
    assert error(fastfaa.solve_currents(*system, limit).currents, expected) < 1e-9


@pytest.mark.parametrize("order", [1, 7, 8, 9, 63, 64, 65, 130, 300])
def test_every_padding_of_the_tiles(order, no_eigen_route):
    system = graded_system(np.random.default_rng(order), order, 1e4)
    limit = free_voltage(system) / 3
    expected = reference.solve_currents(*system, limit).currents
    assert error(fastfaa.solve_currents(*system, limit).currents, expected) < 1e-9


def test_a_step_that_spoils_a_residual_at_rounding_is_taken_back(monkeypatch, no_eigen_route):
    system = graded_system(np.random.default_rng(0), 70, 1e4)
    limit = free_voltage(system) / 3
    genuine, spoilt = refinement.subspace_kernels.extend, []

    def extend(*args):
        multiplier, residual, norm = genuine(*args)
        state = args[-1]
        if spoilt or residual < 1e-27 * np.vdot(system[1], system[1]).real:
            if spoilt:
                state[refinement.CURRENTS] *= 1.01
                multiplier, residual = 2 * multiplier, 1e-6
            spoilt.append(True)
        return multiplier, residual, norm

    monkeypatch.setattr(refinement.subspace_kernels, "extend", extend)
    monkeypatch.setattr(refinement, "TOLERANCE", 1e-20)
    monkeypatch.setattr(refinement, "_ROUNDING", 0)
    solution = fastfaa.solve_currents(*system, limit)
    expected = reference.solve_currents(*system, limit)
    assert len(spoilt) == 2
    assert error(solution.currents, expected.currents) < 1e-9
    assert solution.multiplier == pytest.approx(expected.multiplier, rel=1e-9)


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


@pytest.fixture
def no_lapack(monkeypatch):
    monkeypatch.delattr("fastfaa._currents.dense.eigen._on_lapack")


@pytest.mark.parametrize("order", [*range(1, 14), 31, 64, 67, 130])
def test_the_eigen_kernel_at_every_padding(order, no_lapack):
    system = graded_system(np.random.default_rng(order), order, 1e4)
    limit = free_voltage(system) / 3
    expected = reference.solve_currents(*system, limit)
    solution = fastfaa.solve_currents(*system, limit, solver="eigen")
    assert error(solution.currents, expected.currents) < 1e-9
    assert solution.multiplier == pytest.approx(expected.multiplier, rel=1e-9)


@pytest.mark.parametrize("order", [9, 40, 70], ids=["rotations", "eliminations", "three steps"])
def test_the_eigen_kernel_with_a_slack_limit_or_an_indefinite_system(order, monkeypatch):
    gram, correlation, network = graded_system(np.random.default_rng(order), order, 1e4)
    indefinite = gram - 1.5 * np.linalg.eigvalsh(gram)[0] * np.eye(order)
    with pytest.raises(ValueError, match="not positive"):
        fastfaa.solve_currents(
            indefinite, correlation, network, 1, regularization=0, solver="eigen"
        )
    monkeypatch.delattr("fastfaa._currents.dense.eigen._on_lapack")
    solution = fastfaa.solve_currents(
        gram, correlation, network, np.inf, regularization=0, solver="eigen"
    )
    assert error(solution.currents, np.linalg.solve(gram, correlation)) < 1e-10
    assert solution.multiplier == 0


def spectra(rng, order):
    """Eigenvalues that are hard for the QL method, or that leave modes which cost nothing."""
    yield np.ones(order)
    yield 1 + 1e-15 * rng.normal(size=order)
    yield rng.integers(0, 2, order) + np.eye(order)[0]
    yield np.geomspace(1, 1e-30, order)
    yield np.abs(np.arange(order) - order // 2) + 1e-9 * rng.random(order)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_the_eigen_kernel_settles_on_any_spectrum(rng, scale, no_lapack):
    order = int(rng.integers(2, 60))
    for values in spectra(rng, order):
        for basis in (np.eye(order), np.linalg.qr(complex_normal(rng, order, order))[0]):
            gram = scale * basis * values @ basis.conj().T
            system = (gram, gram @ complex_normal(rng, order), np.eye(order))
            expected = reference.solve_currents(*system, 0.01, regularization=0)
            solution = fastfaa.solve_currents(*system, 0.01, regularization=0, solver="eigen")
            assert error(solution.currents, expected.currents) < 1e-8


@pytest.mark.parametrize("share", [0.1, 2])
def test_the_eigen_solver_of_large_systems(rng, share, monkeypatch, general_path):
    monkeypatch.setattr("fastfaa._checks.conventions.MOST_EIGEN_ORDER", 0)
    system = fit(rng, layout(rng, rng.integers(1, 70), 0.35), rng.random() < 0.5)[2]
    limit = share * free_voltage(system)
    expected = reference.solve_currents(*system, limit).currents
    assert error(fastfaa.solve_currents(*system, limit, solver="eigen").currents, expected) < 1e-7
