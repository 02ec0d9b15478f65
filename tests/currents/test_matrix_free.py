"""The iterative route through whole designs, against the dense one and the reference."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.special import hyp0f1

import fastfaa
from fastfaa import Adam, Beam, CouplingLaw, Minimax, NPort, Objective, Problem, reference
from fastfaa._coupling import products
from fastfaa._coupling.operator import DirectSums
from fastfaa._currents import routes
from fastfaa._currents.iterative import line_inverse, solver
from fastfaa._methods.backends import footprint, routes_of
from fastfaa._model.layouts import uniform_layout
from fastfaa._model.problem import network_of, sides
from fastfaa._runtime.threads import at_most

from ..builders import assert_keeps_limits, complex_normal, error, small_problem, tilted_table


def both(problem):
    return [dataclasses.replace(problem, solver=solver) for solver in ("iterative", "dense")]


def off_grid(problem, shift=0.1):
    shifts = np.random.default_rng(0).uniform(-shift, shift, (problem.n_antennas, 2))
    return np.clip(uniform_layout(problem) + shifts, 0, sides(problem))


def measured(step=0.05, factor=1.0, digits=3):
    """The dipoles' law as a solver would write it, rounded."""
    d = np.arange(0.1, 16, step)
    z = factor * reference.mutual_impedance(d)
    return CouplingLaw(d, z.round(digits), self_impedance=reference.mutual_impedance(0))


def assert_voltages_are_exact(design):
    p = design.problem
    network = reference.NetworkOperator(
        design.positions, network_of(p).loading, coupling=p.coupling
    )
    assert error(design.voltages, network @ design.currents) < 2e-7
    assert np.linalg.norm(design.voltages) <= p.max_voltage * (1 + 1e-12)


@pytest.fixture
def steps(monkeypatch):
    """Of each iterative solve. None may fall back to the dense route."""
    taken = []

    def solve(*args, solve=solver.solve):
        outcome = solve(*args)
        assert outcome.converged
        taken.append(outcome.steps)
        return outcome

    monkeypatch.setattr(solver, "solve", solve)
    return taken


PROBLEMS = {
    "full": Problem.paper(20),
    "sparse": Problem.paper(36, n_antennas=400),
    "slack budget": Problem.paper(20, max_voltage=1e4),
    "no ridge": Problem.paper(30, n_antennas=400, max_voltage=1e4, current_regularization=0),
    "0.2 apart": Problem.paper(20, aperture=3.8),
    "no source resistance": Problem.paper(20, source_impedance=0),
    "line": Problem(
        [Beam(80, 0)], n_antennas=300, aperture=(140, 0), design_grid=401, max_voltage=9
    ),
    "rectangle": Problem.paper(20, aperture=(5, 18), phase_sign=-1, source_impedance=50 - 40j),
    "element table": Problem.paper(20, element=tilted_table(), coupling="dipole"),
    "rough coupling table": Problem.paper(20, coupling=measured()),
    "very rough table": Problem.paper(20, coupling=measured(digits=1)),
    "no coupling": Problem.paper(20, coupling="none", max_voltage=10),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_objective_is_the_dense_one(name, steps):
    positions = off_grid(PROBLEMS[name], 0 if name == "0.2 apart" else 0.1)
    (value, gradient), (exact, exact_gradient) = (
        Objective(problem)(positions) for problem in both(PROBLEMS[name])
    )
    assert value == pytest.approx(exact, rel=1e-8)
    assert error(gradient, exact_gradient) < 3e-5
    assert 0 < steps[0] < 120  # without the preconditioner it takes many hundreds


def test_random_problems_match_the_reference(rng, steps):
    problem = small_problem(solver="iterative", max_voltage=10 ** rng.uniform(0, 2.5))
    positions = off_grid(problem) * rng.uniform(0.8, 1.8, 2) + rng.uniform(-9, 9, 2)
    value, gradient = Objective(problem)(positions)
    exact, exact_gradient = Objective(problem, "numpy")(positions)
    assert value == pytest.approx(exact, rel=1e-9)
    assert error(gradient, exact_gradient) < 1e-5
    assert steps


def test_the_objective_gives_the_same_digits_whatever_came_before():
    problem = Problem.paper(24, solver="iterative")
    positions = off_grid(problem)
    objective = Objective(problem)
    with at_most(1):
        value, gradient = objective(positions)
    objective(1.3 * positions)
    for again in (objective, pickle.loads(pickle.dumps(objective))):
        assert again(positions)[0] == value
        assert np.array_equal(again(positions)[1], gradient)


@pytest.mark.parametrize("name", ["full", "sparse", "rough coupling table"])
def test_a_design_ends_where_the_dense_one_does_and_is_solved_in_full(name, steps):
    p = PROBLEMS[name]
    ours, dense = (fastfaa.design(problem, Adam(12), start=off_grid(p)) for problem in both(p))
    assert ours.objective == pytest.approx(dense.objective, rel=1e-3)
    assert ours.objective == ours.history.min() < ours.history[0]
    assert np.mean(steps[2:12]) < steps[0] / 3  # the path starts from the last currents
    exact = fastfaa.design(dense.problem, "omp", start=ours.positions)
    assert ours.objective == pytest.approx(exact.objective, rel=1e-8)
    assert ours.multiplier == pytest.approx(exact.multiplier, rel=1e-5)
    assert error(ours.currents, exact.currents) < 1e-5
    assert_voltages_are_exact(ours)
    assert_keeps_limits(ours.positions, ours.start, p.aperture, p.min_spacing, p.max_travel)


def test_a_solve_that_does_not_converge_falls_back_or_says_why(monkeypatch):
    monkeypatch.setattr(routes.Routes, "most_steps", lambda self: 2)
    iterating, dense = both(small_problem())
    positions = off_grid(dense)
    assert Objective(iterating)(positions)[0] == Objective(dense)(positions)[0]
    monkeypatch.setattr(routes, "memory_limit", lambda: 0)
    with pytest.raises(
        ValueError, match=r"did not converge: after 2 steps.*dense solver would need"
    ):
        Objective(iterating)(positions)
    with pytest.raises(ValueError, match="far more than the aperture"):
        Objective(iterating)(100 * positions)


def test_falling_back_warns_once_where_it_is_slow(monkeypatch):
    assert not routes_of(Problem.paper(50)).dense_is_slow()
    assert routes_of(Problem.paper(64)).dense_is_slow()
    monkeypatch.setattr(routes.Routes, "most_steps", lambda self: 2)
    monkeypatch.setattr(routes, "_SLOW", 0)
    with pytest.warns(UserWarning, match="did not converge.*Going on with the dense") as given:
        fastfaa.design(small_problem(solver="iterative"), Adam(3))
    assert sum("did not converge" in str(warning.message) for warning in given) == 1


def test_coincident_antennas_and_a_short_table_are_named():
    problem = Problem.paper(20, solver="iterative", coupling=measured())
    positions = off_grid(problem)
    with pytest.raises(ValueError, match="never extrapolated"):
        Objective(problem)(1.3 * positions)
    positions[300] = positions[7] + 0.01
    with pytest.raises(ValueError, match="never extrapolated"):
        Objective(problem)(positions)
    positions[300] = positions[7]
    with pytest.raises(ValueError, match="positions 7 and 300 are coincident"):
        Objective(problem)(positions)


def test_auto_takes_the_route_that_is_faster_or_that_fits(monkeypatch):
    monkeypatch.setattr(routes, "memory_limit", lambda: 2e10)
    assert not routes_of(Problem.paper(32)).is_matrix_free()
    assert routes_of(Problem.paper(45)).is_matrix_free()
    assert not routes_of(Problem.paper(45, solver="dense")).is_matrix_free()
    thinned = Problem.paper(400, n_antennas=1100)
    assert not routes_of(thinned).is_matrix_free()
    monkeypatch.setattr(routes, "memory_limit", lambda: 1e8)
    assert routes_of(thinned).is_matrix_free()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solver": "cg"}, "solver must be one of 'auto', 'dense', 'iterative'"),
        ({"selection": None}, "selection must be one of"),
        ({"solver": "iterative", "coupling": NPort(50 * np.eye(14), 1e9)}, "measured network"),
    ],
)
def test_a_bad_choice_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        small_problem(**changes)


def test_a_saved_design_keeps_the_choices(tmp_path):
    problem = small_problem(solver="iterative", selection="block")
    fastfaa.design(problem, Adam(2)).save(tmp_path / "design.npz")
    assert fastfaa.load(tmp_path / "design.npz").problem == problem


def test_a_large_design_stays_within_its_estimate_and_far_under_one_matrix():
    problem = Problem.paper(70)
    fastfaa.design(Problem.paper(20, solver="iterative", selection="block"), Adam(1))  # imports
    tracemalloc.start()
    design = fastfaa.design(problem, Adam(2))
    assert fastfaa.evaluate(problem, design.positions, design.currents).snr_db > 25
    assert design.directivity_dbi > 10
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < footprint.estimate(problem, "numba") < 16 * 4900**2


@pytest.fixture(scope="module")
def designs():
    """One array, with a problem for each route."""
    problem = Problem.paper(18)
    design = fastfaa.design(problem, "omp", start=off_grid(problem))
    return [dataclasses.replace(design, problem=problem) for problem in both(problem)]


@pytest.mark.parametrize("failure", ["dead", "open"])
def test_a_tolerance_is_the_dense_one(designs, failure):
    wrong = {"position": 0.2, "phase_degrees": 5, "failure_rate": 0.1, "failure": failure}
    ours, dense = (fastfaa.tolerance(design, **wrong, draws=3).figures for design in designs)
    for name, values in dense.items():
        assert ours[name] == pytest.approx(values, abs=1e-4)


def test_a_rough_table_takes_few_sums_over_all_pairs_and_stays_exact(monkeypatch):
    problem = Problem.paper(20, solver="iterative", coupling=measured(digits=1), loss_resistance=9)
    sums = []
    times = DirectSums.times
    monkeypatch.setattr(DirectSums, "times", lambda *args: sums.append(1) or times(*args))
    Objective(problem)(off_grid(problem))
    assert 2 <= len(sums) <= 8
    design = fastfaa.design(problem, "omp", start=off_grid(problem))
    assert_voltages_are_exact(design)
    ours, dense = (
        fastfaa.tolerance(dataclasses.replace(design, problem=p), phase_degrees=5, draws=1).figures
        for p in both(problem)
    )
    assert ours["psll_db"] == pytest.approx(dense["psll_db"], abs=1e-4)


def test_driven_currents_fall_back_or_say_why(designs, monkeypatch):
    monkeypatch.setattr(products, "_MOST_RESTARTS", 1)
    monkeypatch.setattr(products, "_RESTART", 1)
    ours, dense = (fastfaa.tolerance(design, position=0.05, draws=1).figures for design in designs)
    assert ours["snr_db"] == pytest.approx(dense["snr_db"], abs=1e-9)
    monkeypatch.setattr(products, "memory_limit", lambda: 0)
    with pytest.raises(ValueError, match="did not converge"):
        fastfaa.tolerance(designs[0], position=0.05, draws=1)


def test_minimax_meets_a_request_with_exact_voltages(designs):
    request = Minimax(20, iterations=150, keep_far=False)
    ours, dense = (fastfaa.design(d.problem, request, start=d.positions) for d in designs)
    assert ours.metrics.psll_db == pytest.approx(dense.metrics.psll_db, abs=0.3)
    assert min(ours.metrics.beam_snr_db) >= 20
    assert_voltages_are_exact(ours)


def test_the_passivity_notice_gives_the_least_resistance():
    problem = Problem.paper(20, solver="iterative", coupling=measured(0.02, factor=1.1))
    positions = off_grid(problem)
    network = reference.NetworkOperator(positions, 1.05, coupling=problem.coupling) @ np.eye(400)
    least = np.linalg.eigvalsh(network.real)[0]
    with pytest.warns(UserWarning, match=f"not passive.* {least:.3g} ohms"):
        fastfaa.design(problem, "omp", start=positions)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("shift", [1e-2, 1e-9])
def test_a_lines_preconditioner_inverts_its_kernel(order, shift):
    rng = np.random.default_rng(0)
    y = rng.uniform(0, 70, 250)
    kernel = hyp0f1(order + 1, -((np.pi * (y[:, None] - y)) ** 2))
    residual = complex_normal(rng, 250)
    inverse = line_inverse.LineInverse(np.column_stack([0 * y, y]), order, 5.0, 5 * shift)
    expected = np.linalg.solve(5 * (kernel + shift * np.eye(250)), residual)
    assert error(inverse(residual), expected) < 1e-11 / shift
    u = np.linspace(-1, 1, 99)
    assert line_inverse.order_of(u, (1 - u**2) ** (order - 0.5) * (2 + u)) == order
