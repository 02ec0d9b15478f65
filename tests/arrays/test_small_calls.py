"""Small calls take one kernel and no checks in NumPy. The general path must agree with them."""

import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import assert_close, complex_normal, fit, layout

FILES = {
    **dict.fromkeys(["impedance_matrix", "coupling_gradient"], "impedance"),
    **dict.fromkeys(["response_matrix", "far_field", "gram_matrix"], "response"),
}


def arguments(rng, name, count, directions):
    positions = rng.choice([1, 200]) * layout(rng, count)  # the wide one is beyond z's table
    voltages, currents = complex_normal(rng, 2, count)
    u, v, weights = (rng.random(directions if rng.random() < 0.7 else ()) for _ in range(3))
    radiating = {"phase_sign": int(rng.choice([1, -1]))}
    factor = {"factor": weights + 1j} if rng.random() < 0.5 else {}
    return {
        "impedance_matrix": ((positions, 3 - 1j), {}),
        "coupling_gradient": ((positions, voltages, currents), {}),
        "response_matrix": ((positions, u, v), radiating | factor),
        "far_field": ((positions, currents, u, v), radiating | factor),
        "gram_matrix": ((positions, u, v, weights), radiating),
    }[name]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("path", ["small", "general"])
def test_every_padding_and_shape(rng, monkeypatch, name, path):
    counts = [1, 2, 3, 4, 5, 8, 9, 17, 23, 24, 40]
    shapes = [(), (0,), (1,), (7,), (8,), (9,), (3, 5), (1, 1), (64,), (65,), (137,)]
    calls = [
        arguments(rng, name, n, shape)
        for n, shape in zip(rng.permutation(counts), shapes, strict=True)
    ]
    answers = [getattr(reference, name)(*args, **options) for args, options in calls]
    if path == "general":
        monkeypatch.setattr(f"fastfaa.kernels.arrays.{FILES[name]}.{name}", lambda *_: False)
    else:  # the next route starts by looking for a batch
        monkeypatch.delattr(f"fastfaa._arrays.{FILES[name]}.batch_in")
    for (args, options), expected in zip(calls, answers, strict=True):
        found = getattr(fastfaa, name)(*args, **options)
        assert (type(found), found.shape) == (type(expected), expected.shape)
        assert_close(found, expected, 1e-9)


@pytest.mark.parametrize("solver", ["auto", "eigen"])
def test_a_usual_small_system_needs_no_other_route(rng, monkeypatch, solver):
    system = fit(rng, layout(rng, rng.integers(1, 20)))[2]
    expected = reference.solve_currents(*system, 0.1)
    monkeypatch.delattr("fastfaa._arrays.currents.batch_in")
    found = fastfaa.solve_currents(*system, 0.1, solver=solver)
    assert type(found.multiplier) is float
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-9)


def test_a_wave_is_exact_to_rounding():
    turns = np.linspace(-0.5, 0.5, 20001)
    waves = fastfaa.response_matrix([[1, 0]], turns, 0)[:, 0]
    assert abs(waves - np.exp(2j * np.pi * turns)).max() < 1.5e-15
    assert waves[10000] == 1
