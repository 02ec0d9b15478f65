import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fastfaa
from fastfaa import reference

from ..builders import complex_normal, error, fit, layout


def scores_from_trial_networks(a, target, network, support, ridge):
    """Each candidate's own column of A·C⁻¹ with the support, with no Gram matrix or Schur form."""

    def dictionary(ports):
        return a[:, ports] @ np.linalg.inv(network[np.ix_(ports, ports)])

    residual = target
    if support:
        stacked = np.vstack([dictionary(support), ridge**0.5 * np.eye(len(support))])
        voltages = np.linalg.lstsq(stacked, np.pad(target, (0, len(support))), rcond=None)[0]
        residual = target - dictionary(support) @ voltages
    scores = np.zeros(len(network))
    for c in set(range(len(network))) - set(support):
        column = dictionary([*support, c])[:, -1]
        scores[c] = abs(np.vdot(column, residual)) / np.linalg.norm(column)
    return scores


@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("ridge", [0, 1e-6, 1e-2])
def test_against_explicit_trial_networks(api, ridge, reciprocal):
    rng = np.random.default_rng(2)
    a, target, system = fit(rng, layout(rng, 27, 0.3), reciprocal)
    support = []
    for _ in range(12):
        expected = scores_from_trial_networks(a, target, system[2], support, ridge)
        assert error(api.innovation_scores(*system, support, regularization=ridge), expected) < 1e-9
        support.append(int(expected.argmax()))
    assert api.select_ports(*system, 12, regularization=ridge).tolist() == support


@pytest.mark.parametrize("spacing", [0, 0.3])
def test_fast_picks_the_same_ports_in_the_same_order(rng, spacing):
    positions = layout(rng, 203, 0.25)
    system = fit(rng, positions)[2]
    options = {"positions": positions, "min_spacing": spacing}
    ports = fastfaa.select_ports(*system, 50, **options)
    assert np.array_equal(ports, reference.select_ports(*system, 50, **options))
    assert pdist(positions[ports]).min() >= spacing


def test_ties_go_to_the_lowest_index(api):
    correlation = [0.5, 1, 1 + 1e-10, 0, 1 + 1e-8]
    assert api.select_ports(np.eye(5), correlation, np.eye(5), 5).tolist() == [4, 1, 2, 0, 3]
    assert api.select_ports(np.eye(5), correlation, np.eye(5), 0).tolist() == []


def test_a_port_that_radiates_nothing_scores_zero(api):
    scores = api.innovation_scores(np.diag([4, 0, 1]), [2, 0, 3], np.eye(3), [2])
    assert scores == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("size", range(1, 10))
def test_every_padding_of_the_candidates(size):
    rng = np.random.default_rng(size)
    system = fit(rng, layout(rng, size), reciprocal=False)[2]
    assert np.array_equal(
        fastfaa.select_ports(*system, size), reference.select_ports(*system, size)
    )


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 40, 290, 300])
def test_the_scores_at_every_padding(count):
    rng = np.random.default_rng(count)
    system = fit(rng, layout(rng, 300, 0.7), reciprocal=False)[2]
    support = rng.permutation(300)[:count]
    expected = reference.innovation_scores(*system, support)
    assert fastfaa.innovation_scores(*system, support) == pytest.approx(
        expected, rel=1e-7, abs=1e-9
    )


@pytest.mark.parametrize("count", [2, 5, 30, 451], ids="{} in the support".format)
def test_a_support_whose_network_needs_pivots_or_is_singular(count):
    rng = np.random.default_rng(count)
    size = count + 3
    network = 0.1 * complex_normal(rng, size, size) / size
    network[np.arange(count), np.roll(np.arange(count), 1)] = 1
    np.fill_diagonal(network, 0)
    system = (np.eye(size) + 0.1, complex_normal(rng, size), network, np.arange(count))
    assert error(fastfaa.innovation_scores(*system), reference.innovation_scores(*system)) < 1e-9
    for factor in (0, 1):
        network[1] = factor * network[0]
        with pytest.raises(ValueError, match="network is singular"):
            fastfaa.innovation_scores(*system)


@pytest.mark.parametrize("gap", [1e-6, 1e-8])
def test_the_scores_of_a_nearly_singular_support(api, gap):
    """t = (1/2, 0), so q = (−1/2, 0, 1), and with no ridge the residual is (0, 0, 3)."""
    network = [[1, 1, 0.5], [1, 1 + gap, 0.5], [0.5, 0.5, 1]]
    scores = api.innovation_scores(np.eye(3), [1, 2, 3], network, [0, 1], regularization=0)
    assert scores == pytest.approx([0, 0, 3 / np.sqrt(1.25)], rel=1e-7)


@pytest.mark.parametrize("order", [5, 60])
def test_a_network_whose_square_underflows_is_refused(api, order):
    system = (np.eye(order), np.ones(order), 1e-200 * np.eye(order))
    for call in (
        lambda: api.innovation_scores(*system, [0]),
        lambda: api.PortSelector(*system),
        lambda: api.solve_currents(*system, 1),
        lambda: api.solve_currents(*system, 1, solver="eigen"),
    ):
        with pytest.raises(ValueError, match="network must be 0 or reach 1e-140"):
            call()
