"""The evaluation in one compiled call, which serves Adam's iterations on small problems."""

import numpy as np
import pytest

from fastfaa import Adam, Objective, Problem, design
from fastfaa._currents.dense.route import DenseRoute

from ..builders import damped_law, error, layout, small_problem

VARIANTS = {
    "usual": {},
    "slack budget": {"max_voltage": 1e6, "current_regularization": 1},
    "coupling table": {"coupling": damped_law()},
    "paper's sign": {"phase_sign": -1},
    "several blocks": {"n_antennas": 140, "aperture": 6},
}


def evaluations(problem, positions, miss):
    expected = Objective(problem, "numpy")._model.evaluate(positions)
    model = Objective(problem)._model
    return lambda: model.evaluate(positions, miss * expected.solution.multiplier), expected


def assert_same(found, expected):
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)
    assert found.solution.multiplier == pytest.approx(expected.solution.multiplier, rel=1e-6)
    assert error(found.solution.currents, expected.solution.currents) < 1e-6
    assert error(found.solution.voltages, expected.solution.voltages) < 1e-6
    assert error(found.gradient, expected.gradient) < 1e-6


@pytest.mark.parametrize("variant", VARIANTS)
def test_from_a_near_guess_it_needs_no_other_route(monkeypatch, variant):
    problem = small_problem(**{"max_voltage": 1, **VARIANTS[variant]})
    evaluate, expected = evaluations(
        problem, layout(np.random.default_rng(0), problem.n_antennas), 1.1
    )
    monkeypatch.delattr(DenseRoute, "_evaluation")
    assert_same(evaluate(), expected)


@pytest.mark.parametrize("miss", [0, 1e-3, 0.3, 3, 1e3])
@pytest.mark.parametrize("shift", [0, 9], ids=["inside", "outside the tables"])
def test_any_guess_gives_the_same(rng, miss, shift):
    evaluate, expected = evaluations(small_problem(max_voltage=1), layout(rng, 14) + shift, miss)
    assert_same(evaluate(), expected)


def test_superdirective_currents_are_corrected(rng, monkeypatch):
    problem = small_problem(max_voltage=1e9, current_regularization=1e-6)
    evaluate, expected = evaluations(problem, layout(rng, 14, 0.2), 1)
    monkeypatch.delattr(DenseRoute, "_by_tables")
    assert_same(evaluate(), expected)


@pytest.mark.parametrize(
    ("changes", "gap", "message"),
    [({}, 0, "coincident"), ({"coupling": damped_law()}, 0.01, "coupling")],
)
def test_a_layout_is_refused_as_on_the_other_route(changes, gap, message):
    positions = layout(np.random.default_rng(0), 14)
    model = Objective(small_problem(**changes))._model
    guess = model.evaluate(positions).solution.multiplier
    positions[1] = positions[0] + gap
    with pytest.raises(ValueError, match=message):
        model.evaluate(positions, guess)


def test_it_serves_nearly_every_iteration_of_the_papers_design(monkeypatch):
    genuine, others = DenseRoute._evaluation, []
    monkeypatch.setattr(DenseRoute, "_evaluation", lambda *args: others.append(1) or genuine(*args))
    design(Problem.paper(), Adam(100))
    assert 1 <= len(others) <= 5
