import inspect
import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import WIRES, complex_normal, disk, error, layout, panel, slanted_map, small_problem
from .calls import CALLS, as_function

jax = pytest.importorskip("jax")
jnp = jax.numpy
check_grads = pytest.importorskip("jax.test_util").check_grads

pytestmark = pytest.mark.usefixtures("double_precision")


def test_the_arguments_are_those_of_the_array_functions():
    for name in fastfaa.jax.__all__:
        own, plain = (inspect.signature(getattr(api, name)) for api in (fastfaa.jax, fastfaa))
        described = [
            [(p.name, p.kind, p.default) for p in each.parameters.values()] for each in (own, plain)
        ]
        assert described[0] == described[1]


@pytest.mark.parametrize("call", CALLS)
def test_values_and_gradients_with_and_without_jit(call):
    function, arrays = as_function(fastfaa.jax, call)
    expected = as_function(reference, call)[0](*arrays)
    for each in (function, jax.jit(function)):
        assert error(each(*arrays), expected) < 1e-11
        check_grads(each, arrays, order=1, modes=["rev"], eps=1e-6, atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize("call", ["impedance", "response", "field", "fields", "gram"])
def test_each_gradient_by_itself_is_its_part_of_all(call):
    function, arrays = as_function(fastfaa.jax, call)

    def loss(*values):
        return jnp.abs(function(*values) - 1j).sum()

    together = jax.grad(loss, range(len(arrays)))(*arrays)
    for k, expected in enumerate(together):
        assert error(jax.grad(loss, k)(*arrays), expected) < 1e-12


@pytest.mark.parametrize("call", ["impedance", "responses", "field", "gram"])
def test_vmap_around_and_inside_grad(call):
    function, (first, *rest) = as_function(fastfaa.jax, call)
    stacked = np.stack([first, 1.1 * first], axis=1)

    def loss(positions):
        return jnp.abs(function(positions, *rest) - 1j).sum()

    expected = np.stack([jax.grad(loss)(stacked[:, k]) for k in range(2)], axis=1)
    assert error(jax.jit(jax.vmap(jax.grad(loss), 1, 1))(stacked), expected) < 1e-12
    assert error(jax.grad(lambda x: jax.vmap(loss, 1)(x).sum())(stacked), expected) < 1e-12


def test_without_the_experimental_callback(monkeypatch):
    function, arrays = as_function(fastfaa.jax, "fields")
    stacked = np.stack([arrays[0], 1.1 * arrays[0]])

    def slopes():
        loss = jax.value_and_grad(lambda r: jnp.abs(function(r, *arrays[1:])).sum())
        return jax.jit(jax.vmap(loss))(stacked)

    expected = slopes()
    monkeypatch.setattr(fastfaa.jax, "buffer_callback", None)
    assert max(map(error, slopes(), expected)) == 0


@pytest.mark.parametrize("count", [30, 1400], ids=["direct", "from tables"])
def test_against_jaxs_own_derivative_of_the_equations(count):
    rng = np.random.default_rng(0)
    positions, currents, (u, v) = layout(rng, count), complex_normal(rng, count), disk(65)

    def loss(field):
        return jnp.abs(field - u).sum()

    def plain(r, i):
        return loss(jnp.exp(2j * np.pi * (np.column_stack([u, v]) @ r.T)) @ i)

    def ours(r, i):
        return loss(fastfaa.jax.far_field(r, i, u, v))

    found, expected = (jax.jit(jax.grad(f, (0, 1)))(positions, currents) for f in (ours, plain))
    assert max(map(error, found, expected)) < 1e-9


def test_the_objective():
    problem = small_problem()
    layouts = np.array([layout(np.random.default_rng(seed), 14) for seed in range(3)])
    values, gradients = zip(*map(fastfaa.Objective(problem, "numpy"), layouts), strict=True)
    objective = fastfaa.jax.Objective(problem)
    found = jax.jit(jax.vmap(jax.value_and_grad(lambda r: 2 * objective(r))))(layouts)
    assert error(found[0] / 2, values) < 1e-9
    assert error(found[1] / 2, gradients) < 1e-6
    assert error(jax.grad(objective)(layouts[1].ravel()), gradients[1].ravel()) < 1e-6
    copy = pickle.loads(pickle.dumps(objective))
    assert error(jax.jacfwd(copy)(layouts[2]), gradients[2]) < 1e-6
    two_calls = jax.grad(lambda a, b: objective(a) - objective(b), (0, 1))(*layouts[:2])
    assert error(two_calls, [gradients[0], -gradients[1]]) < 1e-6
    with pytest.raises(ValueError, match=r"positions must have shape \(14, 2\)"):
        objective(layouts[0, :5])


@pytest.mark.parametrize("has_double", [True, False])
def test_single_precision_stays_single(has_double):
    jax.config.update("jax_enable_x64", has_double)
    positions = layout(np.random.default_rng(0), 5).astype(np.float32)
    matrix = jax.jit(fastfaa.jax.impedance_matrix)(positions)
    gradient = jax.grad(lambda r: fastfaa.jax.impedance_matrix(r).real.sum())(positions)
    assert (matrix.dtype, gradient.dtype) == (np.complex64, np.float32)
    assert error(matrix, reference.impedance_matrix(positions)) < 1e-6
    assert error(gradient, reference.coupling_gradient(positions, [0.5] * 5, [1] * 5)) < 1e-6


def test_errors_name_their_cause():
    twins = np.array([[[0.0, 0], [1, 1]], [[1, 1], [1, 1]]])
    with pytest.raises(ValueError, match=r"item \[1\] of the batch: .* coincident"):
        fastfaa.jax.impedance_matrix(twins)
    with pytest.raises(Exception, match=r"item \[1\] of the batch: .* coincident"):
        jax.jit(jax.vmap(fastfaa.jax.impedance_matrix))(twins).block_until_ready()
    with pytest.raises(ValueError, match=r"currents must have shape \(2,\)"):
        jax.jit(fastfaa.jax.far_field)(twins[0], np.ones(3), 0, 0)
    with pytest.raises(ValueError, match=r"call fastfaa\.jax"):
        jax.jit(fastfaa.impedance_matrix)(twins[0])
    with pytest.raises(ValueError, match="direction_axes=1"):
        fastfaa.jax.response_matrix(twins, np.ones((2, 7)), 0)
    with pytest.raises(ValueError, match="positions must hold real numbers"):
        fastfaa.jax.impedance_matrix(jnp.asarray(1j * twins[0]))


def test_a_second_derivative_is_refused_and_not_taken_as_zero():
    def slope(r):
        return jax.grad(lambda r: fastfaa.jax.impedance_matrix(r).real.sum())(r)[0, 0]

    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.grad(slope)(np.eye(2))
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.jacfwd(slope)(np.eye(2))


def test_a_derivative_is_linear_in_its_vector_and_can_be_differentiated_there():
    def field(r):
        return fastfaa.jax.far_field(r, [1, 2j], [0.3, -0.6], 0.5).imag

    r = np.eye(2)
    jacobian = jax.jacrev(field)(r)
    push, pull = jax.linearize(field, r)[1], jax.vjp(field, r)[1]
    for slopes in (jax.jacfwd, jax.jacrev):
        assert error(slopes(push)(r), jacobian) < 1e-12
        assert error(jnp.moveaxis(slopes(pull)(r[0])[0], -1, 0), jacobian) < 1e-12
    with pytest.raises(NotImplementedError, match=r"use jax\.vjp"):
        jax.linear_transpose(field, r)(r[0])


@pytest.mark.parametrize("coupling", [WIRES["along x"], slanted_map()], ids=str)
def test_other_couplings(coupling):
    positions = np.array([panel(np.random.default_rng(seed), 4) for seed in (0, 1)])
    function = jax.jit(jax.vmap(lambda each: fastfaa.jax.impedance_matrix(each, coupling=coupling)))
    assert (
        error(function(positions), reference.impedance_matrix(positions, coupling=coupling)) < 1e-8
    )
    check_grads(function, (positions,), order=1, eps=1e-6, atol=1e-4, rtol=1e-5)
