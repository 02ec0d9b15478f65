import pickle

import numpy as np
import pytest
import scipy.optimize

from fastfaa import Adam, Beam, Objective, Problem, design

from ..builders import central_differences, error, layout, small_problem


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("limit", "active"), [(3, True), (1e4, False)])
def test_gradient_against_finite_differences(backend, limit, active, sign):
    problem = small_problem(max_voltage=limit, phase_sign=sign, source_impedance=30 - 20j)
    positions, objective = layout(np.random.default_rng(0), 14), Objective(problem, backend)
    assert (design(problem, "omp", start=positions).multiplier > 0) == active
    expected = central_differences(lambda r: objective(r)[0], positions)
    assert error(objective(positions)[1], expected) < 1e-6


@pytest.mark.parametrize("limit", [2, 35, 1e4])
@pytest.mark.parametrize("stretch", [1, 5], ids=["inside", "beyond the table"])
def test_fast_matches_reference(rng, limit, stretch):
    problem = Problem.paper(max_voltage=limit, phase_sign=int(rng.choice([1, -1])))
    positions = stretch * layout(rng, 100)
    (value, gradient), expected = (Objective(problem, b)(positions) for b in ("numba", "numpy"))
    assert value == pytest.approx(expected[0], abs=1e-9)
    assert error(gradient, expected[1]) < 1e-7


@pytest.mark.parametrize("outside", [0.499, 0.5, 0.501, 0.6, 0.8, 1.0])
def test_layouts_around_the_edge_of_the_tables(outside):
    problem, positions = small_problem(max_voltage=3), layout(np.random.default_rng(0), 14)
    positions[:4] = (
        np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * np.add(problem.aperture, 2 * outside) - outside
    )
    (value, gradient), expected = (Objective(problem, b)(positions) for b in ("numba", "numpy"))
    assert value == pytest.approx(expected[0], abs=1e-10)
    assert error(gradient, expected[1]) < 1e-8


@pytest.mark.parametrize(("ridge", "tolerance"), [(1e-4, 1e-6), (1e-6, 1e-4), (1e-9, None)])
def test_superdirective_currents_are_not_spoilt_by_the_gram_table(ridge, tolerance):
    """The reference's own normal equations lose digits here, hence the wider tolerances."""
    beams, positions = [Beam(45, 20), Beam(30, 110)], np.outer(np.linspace(0, 8, 30), [1, 0])
    fields = {"n_antennas": 30, "aperture": (8, 0), "max_voltage": 1e6}
    problem = Problem(beams, current_regularization=ridge, **fields)
    (value, gradient), expected = (Objective(problem, b)(positions) for b in ("numba", "numpy"))
    assert value == pytest.approx(expected[0], abs=1e-10 if tolerance else 1e-5)
    assert not tolerance or error(gradient, expected[1]) < tolerance


@pytest.mark.parametrize("limit", [5, 35, 1e4])
def test_a_result_does_not_depend_on_earlier_calls(rng, limit):
    objective, positions = Objective(Problem.paper(max_voltage=limit)), layout(rng, 100)
    value, gradient = objective(positions)
    for earlier in (positions, 0.6 * positions, 2 * positions):
        objective(earlier)
        again = objective(positions.ravel())
        assert again[0] == value
        assert np.array_equal(again[1], gradient.ravel())


def test_an_objective_can_be_sent_to_another_process():
    objective, positions = Objective(small_problem()), layout(np.random.default_rng(0), 14)
    value = objective(positions)[0]
    assert pickle.loads(pickle.dumps(objective))(positions)[0] == value


def test_scipy_can_minimise_it(backend):
    start = design(small_problem(), "omp")
    result = scipy.optimize.minimize(
        Objective(start.problem, backend),
        start.positions.ravel(),
        jac=True,
        options={"maxiter": 30},
    )
    assert result.fun < design(start.problem, Adam(10)).objective < start.objective
