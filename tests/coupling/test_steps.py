"""The laws of (dx, dy): real wires and maps, as matrices, gradients and products."""

import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import CouplingMap, Dipole, NetworkOperator, reference
from fastfaa._coupling.laws import coupling_of
from fastfaa._coupling.operator import MeshSums, Operators
from fastfaa._runtime import threads

from .. import programs
from ..builders import (
    WIRES,
    central_differences,
    complex_normal,
    damped_law,
    error,
    panel,
    slanted_map,
)

LAWS = {**WIRES, "map": slanted_map(10), "law": damped_law(12), "none": "none"}
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)


@each_law
@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (131,), (2, 3, 5)], ids=str)
def test_the_kernels_are_the_reference(law, shape):
    rng = np.random.default_rng(0)
    positions = np.reshape([panel(rng, shape[-1]) for _ in np.ndindex(shape[:-1])], (*shape, 2))
    v, i = complex_normal(rng, 2, *shape)
    matrices = [api.impedance_matrix(positions, 5j, coupling=law) for api in (fastfaa, reference)]
    assert error(*matrices) < 1e-8
    assert np.array_equal(matrices[0], matrices[0].swapaxes(-1, -2))
    found, expected = (
        api.coupling_gradient(positions, v, i, coupling=law) for api in (fastfaa, reference)
    )
    assert np.abs(found - expected).max() <= 1e-6 * np.abs(expected).max()


@each_law
def test_the_gradient_passes_finite_differences(law, api):
    rng = np.random.default_rng(1)
    positions, (v, i) = panel(rng, 6), complex_normal(rng, 2, 6)
    positions[1] = positions[0] + [0.56, 0]  # end to end, for wires along x
    positions[2:] += [0, 1]

    def power(each):
        return 2 * np.vdot(v, api.impedance_matrix(each, coupling=law) @ i).real

    expected = central_differences(power, positions, 1e-4)
    found = api.coupling_gradient(positions, v, i, coupling=law)
    assert np.abs(found - expected).max() <= 1e-5 * np.abs(expected).max()


@pytest.mark.parametrize("wire", WIRES.values(), ids=WIRES)
def test_a_wire_s_table_has_the_stated_accuracy_from_near_to_far(wire):
    rng = np.random.default_rng(0)
    steps = np.exp(rng.uniform(-4, 10, 3000) + 2j * np.pi * rng.random(3000))
    own = wire._in_own_frame(steps)
    gaps = np.hypot(np.maximum(np.abs(own.real) - wire._shadow, 0), own.imag)
    steps, gaps = steps[gaps >= 0.02], gaps[gaps >= 0.02]
    misses = coupling_of(wire).mutual(steps.real, steps.imag) - wire.mutual_impedance(
        steps.real, steps.imag
    )
    assert (np.abs(misses) / wire.self_impedance.real < np.where(gaps < 0.05, 2e-4, 1e-7)).all()


def test_wires_side_by_side_may_be_closer_than_their_length(api):
    line = np.column_stack([np.zeros(4), 0.2 * np.arange(4)])
    wire = WIRES["along x"]
    matrices = api.impedance_matrix([line, line[::-1]], coupling=wire)
    assert error(matrices[0], reference.impedance_matrix(line, coupling=wire)) < 1e-8
    with pytest.raises(
        ValueError, match=r"item \[1\].*dx=.?0\.4 and dy=0 apart, where the wires touch"
    ):
        api.impedance_matrix([line, line[:, ::-1]], coupling=wire)
    with pytest.raises(ValueError, match="the wires touch"):
        api.coupling_gradient(line[:, ::-1], np.ones(4), np.ones(4), coupling=wire)


@pytest.mark.parametrize("name", ["along x", "slanted", "monopole"])
@pytest.mark.parametrize("is_line", [False, True])
def test_the_mesh_is_the_direct_sum(name, is_line):
    rng = np.random.default_rng(0)
    positions = panel(rng, 1200)
    if is_line:
        positions = np.column_stack(
            [np.zeros(1200), 0.6 * np.arange(1200) + rng.uniform(0, 0.1, 1200)]
        )
    v, i = complex_normal(rng, 2, 1200)
    operators = Operators(coupling_of(WIRES[name]), np.ptp(positions, axis=0), 1200, 1e-7, 1e-7)
    network = operators.at(positions, 50j)
    # A line's mesh has no slope across it, and slanted wires do.
    assert isinstance(network.ordered, MeshSums) != (is_line and name == "slanted")
    assert error(network.ordered.times(i), network.direct.times(i)) < 2e-7
    assert error(network.ordered.gradient(v, i), network.direct.gradient(v, i)) < 1e-6


def test_a_map_that_ends_at_the_layout_s_sides_is_not_trusted_to_the_mesh():
    rng = np.random.default_rng(0)
    positions, currents = panel(rng, 1024), complex_normal(rng, 1024)
    law = coupling_of(slanted_map(20))
    network = Operators(law, np.ptp(positions, axis=0) + 1, 1024, 1e-5, 1e-4).at(positions, 0j)
    assert error(network.ordered.times(currents), network.direct.times(currents)) < 3e-4


@pytest.mark.parametrize("law", [WIRES["slanted"], slanted_map(20)], ids=["wires", "map"])
def test_the_operator_is_the_matrix(law):
    rng = np.random.default_rng(0)
    positions, (v, i) = panel(rng, 700), complex_normal(rng, 2, 700)
    operator = pickle.loads(pickle.dumps(NetworkOperator(positions, 51, coupling=law)))
    matrix = fastfaa.impedance_matrix(positions, 51, coupling=law)
    assert error(operator @ i, matrix @ i) < 1e-7
    assert error(operator.H @ i, matrix.conj().T @ i) < 1e-7
    expected = fastfaa.coupling_gradient(positions, v, i, coupling=law)
    assert error(operator.coupling_gradient(v, i), expected) < 1e-6


def test_threads_change_no_digit(monkeypatch):
    rng = np.random.default_rng(0)
    positions, (v, i) = panel(rng, 700), complex_normal(rng, 2, 700)
    law = coupling_of(WIRES["slanted"])
    operators = Operators(law, np.ptp(positions, axis=0), 700, 1e-5, 1e-5)

    def results():
        network = operators.at(positions, 0j)
        sums = [(each.times(i), each.gradient(v, i)) for each in (network.ordered, network.direct)]
        return [law.matrix(positions, 0j), *sums[0], *sums[1]]

    programs.spread_everything(monkeypatch.setattr)
    spread = results()
    monkeypatch.setattr(threads, "_BRISK_NANOSECONDS", np.inf)
    monkeypatch.setattr(threads, "_PARALLEL_NANOSECONDS", np.inf)
    assert all(map(np.array_equal, spread, results()))


def sweep(wire, dx, dy):
    """Its map, with no value where the wires would touch."""
    steps = np.add.outer(dx, 1j * np.asarray(dy))
    values = np.where(wire._touches(steps), np.nan, wire._reaction(steps))
    return CouplingMap(dx, dy, values, self_impedance=wire.self_impedance)


HALF = np.linspace(0, 2, 41)
WHOLE = np.linspace(-2, 2, 81)
UNEVEN = np.append(np.linspace(0.025, 1, 21), np.linspace(1.08, 2, 12))


@pytest.mark.parametrize(
    ("name", "dx", "dy"),
    [
        ("along x", HALF, HALF),
        ("along x", UNEVEN[::-1], UNEVEN),
        ("slanted", WHOLE, HALF),
        ("slanted", HALF, WHOLE),
        ("slanted", WHOLE, WHOLE[::-1]),
    ],
)
def test_any_form_of_a_map_gives_the_coupling_that_was_swept(name, dx, dy, api):
    wire, positions = WIRES[name], panel(np.random.default_rng(0), 9) * 1.1
    expected = wire.mutual_impedance(*np.moveaxis(positions[:, None] - positions, -1, 0))
    assert error(api.impedance_matrix(positions, coupling=sweep(wire, dx, dy)), expected) < 3e-4


def test_a_map_refuses_a_layout_that_it_does_not_span(api):
    table = sweep(WIRES["along x"], HALF, HALF)
    api.impedance_matrix([[0, 0], [2, 2], [0, 0.05], [0.5, 0]], coupling=table)
    for step, message in ([0, 2.1], "reaches to dx=2 and dy=2"), ([0.49, 0.02], "has no values"):
        for layouts in [[0, 0], step], [[[0, 0], [1, 1]], [[0, 0], step]]:
            with pytest.raises(ValueError, match=message):
                api.impedance_matrix(layouts, coupling=table)


def changed(values, place, value):
    values[place] = value
    return values


@pytest.mark.parametrize(
    ("dx", "values", "message"),
    [
        (HALF[:3], np.ones((3, 41)), "at least 4 steps"),
        (HALF + 0.5, np.ones((41, 41)), "must start at 0"),
        (HALF - 0.5, np.ones((41, 41)), "same steps on both sides"),
        (np.append(HALF, 1), np.ones((42, 41)), "has 1 wavelengths twice"),
        (HALF, np.ones((41, 40)), "a row for each dx"),
        (HALF, changed(np.ones((41, 41)), (30, 20), np.nan), "no value at dx=1.5, dy=1"),
        (HALF, np.full((41, 41), np.nan), "no value at"),
        (HALF, changed(np.ones((41, 41)), (20, 20), np.inf), "must be finite"),
        (WHOLE, changed(np.ones((81, 41)), (60, 0), 9), "not reciprocal"),
    ],
)
def test_a_bad_map_is_refused(dx, values, message):
    with pytest.raises(ValueError, match=message):
        CouplingMap(dx, HALF, values, self_impedance=70)


def test_a_class_or_a_network_is_no_coupling(api):
    for value in Dipole, fastfaa.NPort(np.eye(2), 1e9), [1]:
        with pytest.raises(ValueError, match=r"coupling must be one of .* a Dipole"):
            api.impedance_matrix(np.eye(2), coupling=value)
