"""The iterative solver, its preconditioner and the mesh's FFTs, on explicit matrices."""

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.special import j0

from fastfaa import reference
from fastfaa._currents.iterative import solver
from fastfaa._currents.iterative.preconditioner import MeanGram, Preconditioner
from fastfaa._fourier.mesh import Mesh, StripOrder
from fastfaa._fourier.stencils import mesh_stencil

from ..builders import complex_normal, error, fit, layout

AXIS = np.linspace(-1, 1, 41)
SINES = np.hypot(AXIS[:, None], AXIS)
WEIGHTS = 1.0 * (SINES <= 1)


def system_of(rng, count, share):
    """A random fit whose budget is a share of what it would like, with no preconditioning."""
    _, target, (gram, b, network) = fit(rng, layout(rng, count, 0.6))
    limit = share * np.linalg.norm(reference.solve_currents(gram, b, network, np.inf).voltages)
    system = solver.System(
        gram.dot, network.dot, b, np.vdot(target, target).real, 1e-4, limit,
        gram[0, 0].real, abs(network[0, 0]),
        lambda shift: lambda residual: residual / (gram[0, 0].real + shift),
    )  # fmt: skip
    return system, reference.solve_currents(gram, b, network, limit)


@pytest.mark.parametrize("share", [1e-3, 0.5, 0.999, 2])
def test_it_finds_the_currents_and_the_multiplier(rng, share):
    system, expected = system_of(rng, rng.integers(1, 40), share)
    outcome = solver.solve(system, 0.01, [], 1e-11, 1000)
    assert outcome.converged
    assert error(outcome.solution.currents, expected.currents) < 1e-8
    assert error(outcome.solution.voltages, expected.voltages) < 1e-8
    assert outcome.solution.multiplier == pytest.approx(expected.multiplier, rel=1e-5)


def test_a_solve_that_is_cut_short_says_so_and_keeps_the_budget(rng):
    system, _ = system_of(rng, 40, 0.5)
    misfits = []
    for steps in (1, 2, 5):
        (i, v, _), converged, *_ = solver.solve(system, 0.01, [], 1e-11, steps)
        assert not converged
        assert np.linalg.norm(v) <= system.limit * (1 + 1e-12)
        misfits.append(np.vdot(i, system.gram(i) + 1e-4 * i - 2 * system.correlation).real)
    assert misfits[0] > misfits[1] > misfits[2]


def test_earlier_currents_that_span_the_answer_leave_no_step(rng):
    system, expected = system_of(rng, 40, 0.5)
    other = complex_normal(rng, 40)
    earlier = [expected.currents + other, other, other, 0 * other]
    outcome = solver.solve(system, expected.multiplier, earlier, 1e-9, 100)
    assert outcome.converged
    assert outcome.steps == 0


def mean_gram_of(positions):
    d = np.linalg.norm(positions[:, None] - positions, axis=2)
    sines, counts = np.unique(np.rint(384 * SINES[SINES <= 1]) / 384, return_counts=True)
    return j0(2 * np.pi * d[..., None] * sines) @ counts


@pytest.mark.parametrize("count", [1, 15, 17, 60])
def test_the_preconditioner_is_the_inverse_where_a_patch_holds_all(count):
    rng = np.random.default_rng(count)
    sweep = StripOrder(layout(rng, count))
    inverse = np.linalg.inv(mean_gram_of(sweep.positions) + 7 * np.eye(count))
    precondition = Preconditioner(MeanGram(AXIS, WEIGHTS), sweep, 7)
    residual = 1e-30 * complex_normal(rng, count)
    assert error(precondition(residual), inverse @ residual) < 1e-5


def test_the_preconditioner_stays_positive_for_clusters_far_apart():
    rng = np.random.default_rng(0)
    positions = layout(rng, 90, 0.2) + 500 * rng.integers(3, size=(90, 2))
    precondition = Preconditioner(MeanGram(AXIS, WEIGHTS), StripOrder(positions), 1e-6)
    matrix = np.array([precondition(row) for row in np.eye(90, dtype=complex)])
    assert np.isfinite(matrix).all()
    assert (matrix.diagonal().real > 0).all()
    assert error(matrix, matrix.T) < 1e-5


def test_a_patch_has_only_earlier_antennas_and_then_its_own(rng):
    count = rng.integers(1, 2000)
    sweep = StripOrder(rng.uniform(0, rng.uniform(0, 30, 2), (count, 2)))
    assert sorted(sweep.order) == list(range(count))
    for block, patch in enumerate(sweep.patches(64)):
        earlier = patch[:48][patch[:48] < count]
        assert len(set(earlier)) == len(earlier) >= min(16 * block, 16)
        assert (earlier < 16 * block).all()
        assert patch[48:].tolist() == [min(16 * block + k, count) for k in range(16)]


@pytest.mark.parametrize("side", [0, 3, 7, 11, 15, 23, 27, 39, 47, 53, 61, 70])
def test_the_mesh_convolves_as_scipy_does_at_every_kind_of_length(side):
    rng = np.random.default_rng(side)
    mesh = Mesh(np.array([side, 70.0 - side]), 1)
    kernel = complex_normal(rng, *(2 * nodes - 1 for nodes in mesh.shape))
    placement = mesh.place(rng.uniform(0, [side, 70 - side], (9, 2)))
    weights = np.polynomial.polynomial.polyval(placement % 1 - 0.5, mesh_stencil())
    stencils = np.zeros((9, *mesh.shape))
    for n, (x, y) in enumerate(placement.astype(int)):
        stencils[n, x : x + 16, y : y + 16] = np.outer(*weights[:, n].T)
    i = complex_normal(rng, 9)
    nodes = fftconvolve(kernel, np.tensordot(i, stencils, 1), "valid")
    assert (
        error(mesh.convolve(placement, mesh.spectrum(kernel), i), np.tensordot(stencils, nodes))
        < 1e-12
    )


class Foreign(np.lib.mixins.NDArrayOperatorsMixin):
    """Another library's array. Like CuPy's, it refuses to mix with NumPy's, or to become one."""

    def __init__(self, data):
        self.data = data

    def __array__(self, *_, **__):
        raise TypeError("it would be copied to the host")

    @staticmethod
    def bare(value):
        if isinstance(value, tuple):
            return tuple(map(Foreign.bare, value))
        assert not (isinstance(value, np.ndarray) and value.ndim)
        return value.data if isinstance(value, Foreign) else value

    def __array_function__(self, function, types, args, options):
        if function in (np.empty, np.asarray):
            return Foreign(function(*args, **options))
        return function(*self.bare(args), **options)

    def __array_ufunc__(self, function, method, *args, **options):
        options = {name: self.bare(value) for name, value in options.items()}
        return Foreign(function(*self.bare(args), **options))

    def __getitem__(self, index):
        return Foreign(self.data[index])

    def __setitem__(self, index, value):
        self.data[index] = self.bare(value)

    def __len__(self):
        return len(self.data)

    def conj(self):
        return Foreign(self.data.conj())

    def tolist(self):
        return self.data.tolist()


def test_the_solver_keeps_to_the_array_library_of_its_arguments(rng):
    system, expected = system_of(rng, 40, 0.5)

    def foreign(product):
        return lambda vector: Foreign(product(vector.data))

    elsewhere = system._replace(
        gram=foreign(system.gram),
        network=foreign(system.network),
        correlation=Foreign(system.correlation),
        preconditioner=lambda shift: foreign(system.preconditioner(shift)),
    )
    outcome = solver.solve(elsewhere, 0.01, [Foreign(system.correlation)], 1e-11, 1000)
    assert outcome.steps > 10  # so the subspace has shrunk
    assert isinstance(outcome.solution.currents, Foreign)
    assert error(outcome.solution.currents.data, expected.currents) < 1e-8
