"""`NetworkOperator` and `GramOperator`, against their twins and against sums of our own."""

import inspect
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy
from scipy.sparse.linalg import LinearOperator, cg, gmres

import fastfaa
from fastfaa import CouplingLaw, reference
from fastfaa._coupling import split
from fastfaa._coupling.operator import MeshSums
from fastfaa._runtime.threads import at_most

from ..builders import central_differences, complex_normal, disk, error, layout

LOADING = 51.05 + 3j


def miss(actual, expected):
    assert actual.shape == expected.shape
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def is_on_the_mesh(operator):
    return isinstance(operator._network.ordered, MeshSums)


def table(step, last=30, digits=15):
    """A slower wave than the dipoles', which dies away."""
    d = np.arange(0.1, last, step)
    z = 25j * np.exp((-2.2j * np.pi - 0.05) * d) / (d + 0.3)
    return CouplingLaw(d, z.round(digits), self_impedance=80 + 5j)


def ending():
    """Coarse, and 0 from 4 wavelengths on."""
    d = np.append(np.arange(0.1, 4.01, 0.05), 30)
    z = reference.mutual_impedance(d) * np.exp(-d) * (d < 3.99)
    return CouplingLaw(d, z, self_impedance=73)


def random_layout(rng):
    """A square, a strip or a line, dense or sparse, and far from the origin."""
    count = rng.integers(500, 800)
    kind = rng.integers(3)
    if kind == 0:
        points = layout(rng, count, rng.uniform(0.3, 0.9))
    elif kind == 1:
        points = rng.uniform(0, [60, 3], (count, 2))
    else:
        points = np.column_stack([0.4 * rng.permutation(count), np.zeros(count)])
    return points[:, rng.permutation(2)] + rng.uniform(-100, 100, 2)


@pytest.mark.parametrize("name", ["NetworkOperator", "GramOperator"])
def test_each_has_a_twin_with_its_signature(name):
    ours, twin = getattr(fastfaa, name), getattr(reference, name)
    assert inspect.signature(ours) == inspect.signature(twin)
    assert issubclass(ours, LinearOperator)
    assert issubclass(twin, LinearOperator)


def test_the_network_and_its_adjoint_and_gradient_match_the_reference(rng):
    positions = random_layout(rng)
    i, v = complex_normal(rng, 2, len(positions))
    ours, twin = (api.NetworkOperator(positions, LOADING) for api in (fastfaa, reference))
    assert is_on_the_mesh(ours)
    assert miss(ours @ i, twin @ i) < 1e-8
    assert miss(ours.H @ v, twin.H @ v) < 1e-8
    assert miss(ours.coupling_gradient(v, i), twin.coupling_gradient(v, i)) < 1e-7


def test_the_gram_operator_matches_the_reference(rng):
    positions = layout(rng, 150) * [1.5, 0.7] + rng.uniform(-50, 50, 2)
    u, v = rng.uniform(-1, 1, (2, 3000)) * rng.uniform(0.3, 1.5)
    weights = rng.random(3000) * (rng.random(3000) < 0.9)
    sign = rng.choice([-1, 1])
    i = complex_normal(rng, 150)
    ours, twin = (
        api.GramOperator(positions, u, v, weights, phase_sign=sign) for api in (fastfaa, reference)
    )
    assert ours._times.func.__name__ == "_on_the_mesh"
    assert miss(ours @ i, twin @ i) < 1e-8
    assert miss(ours.H @ i, twin @ i) < 1e-8


def test_the_twins_are_their_matrices():
    rng = np.random.default_rng(0)
    positions = layout(rng, 7)
    u, v = disk(9)
    b = np.exp(2j * np.pi * (np.outer(u, positions[:, 0]) + np.outer(v, positions[:, 1])))
    network = reference.NetworkOperator(positions, LOADING)
    assert miss(network @ np.eye(7), reference.impedance_matrix(positions, LOADING)) < 1e-15
    assert miss(network.H @ np.eye(7), (network @ np.eye(7)).conj().T) < 1e-15
    assert miss(reference.GramOperator(positions, u, v, 2) @ np.eye(7), 2 * b.conj().T @ b) < 1e-14


def test_the_gradient_of_a_table_is_that_of_the_source_power(api):
    rng = np.random.default_rng(0)
    positions = layout(rng, 6)
    i = complex_normal(rng, 6)
    law = table(0.05, 4)

    def power(points):
        return np.linalg.norm(api.NetworkOperator(points, 50, coupling=law) @ i) ** 2

    network = api.NetworkOperator(positions, 50, coupling=law)
    assert (
        miss(network.coupling_gradient(network @ i, i), central_differences(power, positions))
        < 1e-6
    )


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10, 1e-12])
def test_the_tolerance_is_kept(tolerance):
    rng = np.random.default_rng(1)
    positions = layout(rng, 600)
    i = complex_normal(rng, 600)
    network = fastfaa.NetworkOperator(positions, tolerance=tolerance)
    assert is_on_the_mesh(network)
    assert miss(network @ i, fastfaa.impedance_matrix(positions) @ i) < tolerance
    u, v = np.meshgrid(*[np.linspace(-1, 1, 41)] * 2)
    gram = fastfaa.GramOperator(positions, u, v, 1, tolerance=tolerance)
    assert miss(gram @ i, fastfaa.gram_matrix(positions, u, v, 1) @ i) < tolerance


@pytest.mark.parametrize(
    ("coupling", "tolerance", "takes_the_mesh"),
    [
        (table(0.004), 1e-8, True),
        (table(0.05), 1e-4, True),
        (table(0.05), 1e-8, False),
        (table(0.02, digits=2), 1e-6, False),
        (ending(), 1e-8, True),
        ("none", 1e-8, True),
    ],
)
def test_a_table_keeps_the_tolerance_however_rough(coupling, tolerance, takes_the_mesh):
    rng = np.random.default_rng(2)
    positions = layout(rng, 500)
    i = complex_normal(rng, 500)
    ours, twin = (
        api.NetworkOperator(positions, 50, tolerance=tolerance, coupling=coupling)
        for api in (fastfaa, reference)
    )
    assert is_on_the_mesh(ours) == takes_the_mesh
    assert miss(ours @ i, twin @ i) < tolerance


@pytest.mark.parametrize("count", [1, 2, 5, 300])
@pytest.mark.parametrize("scale", [1e-3, 1e5])
def test_few_crowded_or_scattered_antennas(count, scale):
    rng = np.random.default_rng(count)
    positions = scale * layout(rng, count)
    i = complex_normal(rng, count)
    ours, twin = (api.NetworkOperator(positions, 50) @ i for api in (fastfaa, reference))
    assert miss(ours, twin) < 1e-8
    ours, twin = (api.GramOperator(positions, *disk(15), 1) @ i for api in (fastfaa, reference))
    assert miss(ours, twin) < 1e-8


def test_a_cluster_with_one_antenna_far_off_stores_no_matrix():
    rng = np.random.default_rng(0)
    positions = np.vstack([layout(rng, 3000, 0.02), [[40, 40]]])
    assert not is_on_the_mesh(fastfaa.NetworkOperator(positions))


def test_no_weight_gives_zero():
    positions = layout(np.random.default_rng(0), 5)
    assert not (fastfaa.GramOperator(positions, *disk(9), 0) @ np.ones(5)).any()


def test_twenty_thousand_antennas_take_little_memory_and_match_the_direct_sum():
    rng = np.random.default_rng(0)
    positions = layout(rng, 20_000, 0.5)
    u, v = disk(31)
    steered = np.exp(-2j * np.pi * positions @ [0.6, 0.3])
    tracemalloc.start()
    voltages = fastfaa.NetworkOperator(positions, 50) @ steered
    pulled = fastfaa.GramOperator(positions, u, v, 1) @ steered
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 20_000**2 / 30
    rows = rng.choice(20_000, 10)
    d = np.linalg.norm(positions[rows, None] - positions, axis=2)
    assert miss(voltages[rows], (reference.mutual_impedance(d) + 50 * (d == 0)) @ steered) < 1e-8
    field = fastfaa.far_field(positions, steered, u, v)
    expected = reference.response_matrix(positions[rows], u, v).conj().T @ field
    assert miss(pulled[rows], expected) < 1e-8


def test_scipy_solves_with_them(api):
    rng = np.random.default_rng(0)
    positions = layout(rng, 300, 0.8)
    b = complex_normal(rng, 300)
    network = api.NetworkOperator(positions, 50)
    currents = gmres(network, b, rtol=1e-10)[0]
    assert miss(fastfaa.impedance_matrix(positions, 50) @ currents, b) < 1e-7
    system = api.GramOperator(positions, *disk(31), 1) + 0.1 * network.H @ network
    assert miss(system @ cg(system, b, rtol=1e-9)[0], b) < 1e-8


def test_threads_pickling_and_later_edits_change_no_digit():
    rng = np.random.default_rng(0)
    positions = layout(rng, 4000)
    vectors = complex_normal(rng, 4, 4000)
    operators = fastfaa.NetworkOperator(positions), fastfaa.GramOperator(positions, *disk(21), 1)
    for operator in operators:
        with at_most(1):
            expected = [operator @ vector for vector in vectors]
        positions[:] = 0
        copy = pickle.loads(pickle.dumps(operator))
        with ThreadPoolExecutor(4) as pool:
            assert np.array_equal(list(pool.map(operator.matvec, vectors)), expected)
        assert np.array_equal(copy @ vectors.T, np.transpose(expected))


def with_their_matrices(api, count):
    positions, directions = layout(np.random.default_rng(0), count), (*disk(5), 1)
    return [
        (api.NetworkOperator(positions, LOADING), reference.impedance_matrix(positions, LOADING)),
        (api.GramOperator(positions, *directions), reference.gram_matrix(positions, *directions)),
    ]


@pytest.mark.parametrize(
    "shape", [(4, 1), (4, 4), (4, 0), (2, 4, 3), (4, 4, 4), (2, 1, 4, 1), (0, 4, 3), (2, 1, 3)]
)
def test_a_stack_is_multiplied_as_by_the_matrix(api, shape):
    x = complex_normal(np.random.default_rng(0), *shape)
    for operator, matrix in with_their_matrices(api, shape[-2]):
        np.testing.assert_allclose(operator @ x, matrix @ x, rtol=1e-7, strict=True)


@pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.18.0", reason="it has no stacks")
def test_a_stack_in_scipys_other_products(api):
    x = complex_normal(np.random.default_rng(0), 2, 4, 4)
    for operator, matrix in with_their_matrices(api, 4):
        for found, expected in [
            (operator.H @ x, matrix.conj().T @ x),
            (operator.T @ x, matrix.T @ x),
            (x @ operator, x @ matrix),
            (operator.matvec(x), x @ matrix.T),
            (operator.rmatvec(x), x @ matrix.conj()),
            ((2 * operator + operator**2) @ x, (2 * matrix + matrix @ matrix) @ x),
        ]:
            assert miss(found, expected) < 1e-8


def test_a_pickle_from_before_scipy_1_18_opens(api):
    for operator, matrix in with_their_matrices(api, 4):
        opened = object.__new__(type(operator))
        opened.__setstate__({k: v for k, v in vars(operator).items() if k not in ("_xp", "ndim")})
        assert miss(opened.H @ np.eye(4), matrix.conj().T) < 1e-8


PAIR = [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda api: api.NetworkOperator([[0, np.nan]]), "positions"),
        (lambda api: api.NetworkOperator([0, 1, 2]), "positions"),
        (lambda api: api.NetworkOperator(PAIR, "much"), "loading"),
        (lambda api: api.NetworkOperator(PAIR, tolerance=0), "tolerance"),
        (lambda api: api.NetworkOperator(PAIR, coupling="patch"), "coupling must be one of"),
        (lambda api: api.NetworkOperator(PAIR, coupling=table(0.1, 0.8)), "never extrapolated"),
        (lambda api: api.NetworkOperator([*PAIR, [1, 0]]), "positions 1 and 2 are coincident"),
        (lambda api: api.NetworkOperator(PAIR) @ np.array([1, np.inf]), "the vector"),
        (lambda api: api.NetworkOperator(PAIR) @ np.ones(3), "[Dd]imension"),
        (lambda api: api.NetworkOperator(PAIR) @ np.ones((2, 3, 2)), "dimension"),
        (lambda api: api.NetworkOperator(PAIR).coupling_gradient([1], [1, 2]), "voltages"),
        (lambda api: api.GramOperator(PAIR, [0], [0], [-1]), "weights"),
        (lambda api: api.GramOperator(PAIR, [0], [0], 1, phase_sign=0), "phase_sign"),
        (lambda api: api.GramOperator(PAIR, [0], [0], 1, tolerance=np.nan), "tolerance"),
    ],
)
def test_bad_input_is_named(api, call, message):
    with pytest.raises(ValueError, match=message):
        call(api)


def test_coincident_antennas_are_named_on_the_mesh_too():
    positions = layout(np.random.default_rng(0), 600)
    positions[417] = positions[23]
    with pytest.raises(ValueError, match="positions 23 and 417 are coincident"):
        fastfaa.NetworkOperator(positions)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_network_of_a_long_line(axis, monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(split, "_MOST_FREQUENCIES", 3000)
    positions = np.full((700, 2), 4.0)
    positions[:, axis] = 0.8 * rng.permutation(700) + rng.uniform(0, 0.6, 700)
    currents = complex_normal(rng, 700)
    network = fastfaa.NetworkOperator(positions, 51)
    voltages = fastfaa.impedance_matrix(positions, 51) @ currents
    assert error(network @ currents, voltages) < 3e-8
    gradient = network.coupling_gradient(voltages, currents)
    assert error(gradient, fastfaa.coupling_gradient(positions, voltages, currents)) < 1e-6
    assert not gradient[:, 1 - axis].any()
