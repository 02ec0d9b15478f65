import copy
import gc
import inspect
import pickle
import shutil

import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import WIRES, error, layout, panel, slanted_map, small_problem
from .calls import CALLS, as_function

torch = pytest.importorskip("torch")

# PyTorch's compiler warns of its own deprecations.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning:torch", "ignore::FutureWarning:torch"
)


def tensors(arrays):
    return [torch.tensor(array, requires_grad=True) for array in arrays]


def test_the_arguments_are_those_of_the_array_functions():
    for name in fastfaa.torch.__all__:
        own, plain = (inspect.signature(getattr(api, name)) for api in (fastfaa.torch, fastfaa))
        described = [
            [(p.name, p.kind, p.default) for p in each.parameters.values()] for each in (own, plain)
        ]
        assert described[0] == described[1]


@pytest.mark.parametrize("call", CALLS)
def test_values_and_gradcheck(call):
    function, arrays = as_function(fastfaa.torch, call)
    assert error(function(*arrays).numpy(), as_function(reference, call)[0](*arrays)) < 1e-11
    assert torch.autograd.gradcheck(
        function, tensors(arrays), atol=1e-6, rtol=1e-6, check_forward_ad=True
    )


@pytest.mark.parametrize("call", ["impedance", "responses", "field", "gram"])
def test_vmap_around_and_inside_grad(call):
    function, (first, *rest) = as_function(fastfaa.torch, call)
    stacked = torch.tensor(np.stack([first, 1.1 * first], axis=1))
    grad, vmap = torch.func.grad, torch.func.vmap

    def loss(positions):
        return (function(positions, *rest) - 1j).abs().sum()

    leaf = stacked.clone().requires_grad_()
    (loss(leaf[:, 0]) + loss(leaf[:, 1])).backward()
    expected = leaf.grad.numpy()
    assert error(vmap(grad(loss), 1, 1)(stacked).numpy(), expected) < 1e-12
    assert error(grad(lambda x: vmap(loss, 1)(x).sum())(stacked).numpy(), expected) < 1e-12


def test_compiled_as_one_graph():
    problem = small_problem(n_antennas=4)
    objective = fastfaa.torch.Objective(problem)
    _, arrays, _ = CALLS["fields"]
    u = torch.tensor(arrays["u"])

    def loss(positions, currents):
        field = fastfaa.torch.far_field(positions, currents, u, 0.5, direction_axes=1)
        network = fastfaa.torch.impedance_matrix(positions, 50)
        return field.abs().sum() + (network @ currents).abs().sum() + objective(positions).sum()

    inputs = tensors([arrays["positions"], arrays["currents"]])
    compiled = torch.compile(loss, fullgraph=True, backend="aot_eager")
    found, expected = (torch.autograd.grad(each(*inputs), inputs) for each in (compiled, loss))
    for ours, eager in zip(found, expected, strict=True):
        assert error(ours.numpy(), eager.numpy()) < 1e-12
    with torch.no_grad():
        assert compiled(*inputs).item() == pytest.approx(loss(*inputs).item())


def test_the_objective():
    problem = small_problem()
    layouts = np.array([layout(np.random.default_rng(seed), 14) for seed in range(3)])
    values, gradients = zip(*map(fastfaa.Objective(problem, "numpy"), layouts), strict=True)
    (leaf,) = tensors([layouts])
    found = fastfaa.torch.Objective(problem)(leaf)
    (2 * found.sum()).backward()
    assert error(found.detach().numpy(), values) < 1e-9
    assert error(leaf.grad.numpy() / 2, gradients) < 1e-6
    flat = tensors([layouts[0].ravel()])
    assert torch.autograd.gradcheck(
        fastfaa.torch.Objective(problem), flat, eps=1e-5, check_forward_ad=True
    )


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_copy_of_an_objective_and_its_original_outlive_each_other(copied):
    problem, positions = small_problem(n_antennas=5), layout(np.random.default_rng(0), 5)
    expected = fastfaa.Objective(problem)(positions)[1]
    kept = fastfaa.torch.Objective(problem)
    copied(kept)
    for objective in (kept, copied(fastfaa.torch.Objective(problem))):
        gc.collect(1)
        assert error(torch.func.grad(objective)(torch.tensor(positions)).numpy(), expected) < 1e-9


PAIR = [[0, 0], [0.4, 0.1]]
PAIR_SLOPE = np.outer([-1, 1], [-204.64, -51.16])


def resistance(r):
    return fastfaa.torch.impedance_matrix(r).real[0, 1]


def whole(function, backend="aot_eager"):
    torch.compiler.reset()
    # Its trials of the processor's vectors would take longer than all these tests.
    options = {"cpp.vec_isa_ok": False} if backend == "inductor" else None
    return torch.compile(function, fullgraph=True, backend=backend, options=options)


def test_compiled_forward_mode():
    found = whole(torch.func.jacfwd(resistance))(torch.tensor(PAIR))
    assert found.numpy() == pytest.approx(PAIR_SLOPE, abs=0.005)


@pytest.mark.filterwarnings("ignore:Torchinductor does not support code generation for complex")
@pytest.mark.parametrize("backend", ["aot_eager", "inductor"])
def test_backward_through_a_compiled_vmap(backend):
    if backend == "inductor" and not shutil.which("g++"):
        pytest.skip("it needs a C++ compiler")
    (layouts,) = tensors([np.array([PAIR, PAIR])])
    whole(torch.func.vmap(resistance), backend)(layouts).sum().backward()
    assert layouts.grad.numpy() == pytest.approx(np.array([PAIR_SLOPE] * 2), abs=0.005)


def test_a_compiled_second_derivative_is_refused_only_when_it_is_taken():
    (positions,) = tensors([np.array(PAIR)])
    slope = whole(torch.func.grad(resistance))(positions)
    assert slope.detach().numpy() == pytest.approx(PAIR_SLOPE, abs=0.005)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        slope.sum().backward()
    with pytest.raises(Exception, match="first derivatives only"):
        whole(torch.func.hessian(resistance))(positions.detach())


def test_a_derivative_is_linear_in_its_vector_and_can_be_differentiated_there():
    def field(r):
        return fastfaa.torch.far_field(r, [1, 2j], [0.3, -0.6], 0.5).imag

    r = torch.eye(2, dtype=torch.float64)
    jacobian = torch.func.jacrev(field)(r)
    pull = torch.func.vjp(field, r)[1]
    for slopes in (torch.func.jacfwd, torch.func.jacrev):
        pushed = slopes(lambda step: torch.func.jvp(field, (r,), (step,))[1])(r)
        assert error(pushed.numpy(), jacobian.numpy()) < 1e-12
        assert error(slopes(pull)(r[0])[0].movedim(-1, 0).numpy(), jacobian.numpy()) < 1e-12
    with pytest.raises(NotImplementedError, match="use jacrev"):
        torch.autograd.functional.jacobian(field, r, vectorize=True)


def test_single_precision_stays_single():
    positions = torch.tensor(layout(np.random.default_rng(0), 5), dtype=torch.float32)
    plain = positions.numpy().copy()
    matrix = fastfaa.torch.impedance_matrix(positions.requires_grad_())
    matrix.real.sum().backward()
    assert (matrix.dtype, positions.grad.dtype) == (torch.complex64, torch.float32)
    expected = reference.coupling_gradient(plain, [0.5] * 5, [1] * 5)
    assert error(positions.grad.numpy(), expected) < 1e-6


def test_a_conjugate_view_is_read_as_the_conjugate():
    _, arrays, _ = CALLS["field"]
    currents = torch.tensor(arrays["currents"]).conj()
    field = fastfaa.torch.far_field(arrays["positions"], currents, 0.2, 0.3)
    expected = reference.far_field(arrays["positions"], arrays["currents"].conj(), 0.2, 0.3)
    assert field.item() == pytest.approx(expected)


def test_a_list_of_tensors_keeps_its_gradient():
    (distance,) = tensors([0.3])
    fastfaa.torch.impedance_matrix([[0, 0], [distance, 0]])[0, 1].real.backward()
    assert distance.grad.item() == pytest.approx(reference.mutual_impedance_derivative(0.3).real)


def test_a_loss_as_the_objective_of_refine_positions():
    def objective(positions):
        (leaf,) = tensors([positions])
        resistance = fastfaa.torch.impedance_matrix(leaf)[0, 1].real
        resistance.backward()
        return resistance, leaf.grad

    found = fastfaa.refine_positions(
        objective, [[0.8, 0], [1.2, 0]], aperture=(2, 0), min_spacing=0
    )
    assert np.ptp(found.positions[:, 0]) == pytest.approx(2 / 3, abs=1e-3)


def test_errors_name_their_cause():
    twins = torch.tensor([[[0.0, 0], [1, 1]], [[1, 1], [1, 1]]])
    for call, message in [
        (lambda: fastfaa.torch.impedance_matrix(twins), r"item \[1\] of the batch: .* coincident"),
        (lambda: fastfaa.torch.far_field(twins, [1, 2, 3], 0, 0), r"currents must have shape"),
        (lambda: fastfaa.torch.response_matrix(twins, np.ones((2, 7)), 0), "direction_axes=1"),
        (lambda: fastfaa.torch.impedance_matrix(1j * twins), "positions must hold real numbers"),
        (lambda: fastfaa.torch.impedance_matrix(twins.to("meta")), "runs on the CPU"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_second_derivative_is_refused_and_not_taken_as_zero():
    (positions,) = tensors([np.eye(2)])
    loss = fastfaa.torch.impedance_matrix(positions).real.sum() + (positions**2).sum()
    (slope,) = torch.autograd.grad(loss, positions, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        slope.sum().backward()


@pytest.mark.parametrize("coupling", [WIRES["slanted"], slanted_map(), "none"], ids=str)
def test_other_couplings(coupling):
    positions = np.array([panel(np.random.default_rng(seed), 4) for seed in (0, 1)])

    def function(positions):
        return fastfaa.torch.impedance_matrix(positions, 5, coupling=coupling)

    expected = reference.impedance_matrix(positions, 5, coupling=coupling)
    assert error(function(positions).numpy(), expected) < 1e-8
    assert torch.autograd.gradcheck(
        function, tensors([positions]), atol=1e-5, check_forward_ad=True
    )


def test_the_compiler_tells_couplings_apart():
    (positions,) = tensors([panel(np.random.default_rng(0), 4)])

    def function(positions, coupling):
        return fastfaa.torch.impedance_matrix(positions, coupling=coupling).abs().sum()

    compiled = torch.compile(function, backend="aot_eager", fullgraph=True)
    for coupling in WIRES["along x"], WIRES["slanted"], slanted_map(), "none", "dipole":
        values = [each(positions, coupling) for each in (compiled, function)]
        assert torch.allclose(*values)
        assert torch.allclose(*(torch.autograd.grad(value, positions)[0] for value in values))
