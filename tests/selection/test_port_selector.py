import copy
import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import error, fit, layout


@pytest.mark.parametrize("reciprocal", [True, False])
def test_the_scores_hold_whichever_ports_are_added(rng, reciprocal):
    size = int(rng.choice([1, 3, 42, 75]))
    system = fit(rng, layout(rng, size, 0.3), reciprocal)[2]
    ridge = rng.choice([1e-6, 1e-2])
    selector = fastfaa.PortSelector(*system, regularization=ridge)
    order = rng.permutation(size)
    for count, port in enumerate(order):
        expected = reference.innovation_scores(*system, order[:count], regularization=ridge)
        assert error(selector.scores, expected) < 1e-7
        assert not selector.scores[order[:count]].any()
        selector.add(port)
    assert np.array_equal(selector.support, order)
    assert not selector.scores.any()


def test_a_greedy_loop_is_select_ports(api, rng):
    system = fit(rng, layout(rng, 90, 0.25))[2]
    selector = api.PortSelector(*system)
    for _ in range(40):
        selector.add(selector.scores.argmax())
    assert np.array_equal(selector.support, reference.select_ports(*system, 40))


def test_what_it_hands_out_is_the_callers_own(api):
    correlation = np.array([1, 2, 3], complex)
    selector = api.PortSelector(np.eye(3), correlation, np.eye(3), regularization=0)
    selector.add(1)
    selector.scores[:] = selector.support[:] = correlation[:] = 0
    selector.add(0)
    assert selector.scores == pytest.approx([0, 0, 3])
    assert selector.support.tolist() == [1, 0]


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_goes_on_by_itself(api, twin):
    rng = np.random.default_rng(0)
    system = fit(rng, layout(rng, 12))[2]
    first = api.PortSelector(*system)
    first.add(3)
    second = twin(first)
    first.add(5)
    second.add(7)
    assert error(first.scores, reference.innovation_scores(*system, [3, 5])) < 1e-9
    assert error(second.scores, reference.innovation_scores(*system, [3, 7])) < 1e-9


@pytest.mark.parametrize(
    ("port", "message"),
    [
        (0, "port 0 is already in the support"),
        (4, "port must be at most 3"),
        (-1, "port must be at least 0"),
        (1.5, "port must be a whole number"),
        (1, "network is singular"),
    ],
)
def test_a_port_that_is_refused_changes_nothing(api, port, message):
    network = np.eye(4)
    network[:2, :2] = 1
    system = (np.eye(4) + 0.1, [1, 2, 3, 4], network)
    selector = api.PortSelector(*system)
    selector.add(0)
    with pytest.raises(ValueError, match=message):
        selector.add(port)
    selector.add(2)
    assert selector.support.tolist() == [0, 2]
    assert error(selector.scores, reference.innovation_scores(*system, [0, 2])) < 1e-12


def test_the_matrices_are_checked(api):
    with pytest.raises(ValueError, match="Hermitian"):
        api.PortSelector(np.tri(3), np.ones(3), np.eye(3))
