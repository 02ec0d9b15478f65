"""Leading axes: a batch gives what a loop over its items gives."""

import numpy as np
import pytest

import fastfaa
from fastfaa import Region, reference
from fastfaa._arrays import batches
from fastfaa._checks import checks
from fastfaa._runtime import threads
from fastfaa.kernels.arrays import bounds

from ..builders import assert_close, complex_normal, error, layout

SHAPE = (2, 3)
DISK = Region.disk(0.7, 0.7, 1.5)
# Of each argument in one item.
AXES = {"positions": 2, "anchors": 2, "gram": 2, "network": 2, "voltages": 1, "currents": 1}
AXES |= {"correlation": 1, "u": 1, "v": 1, "factor": 1, "weights": 1}


def calls(rng, count):
    """For each case a function's name, arrays that all have the batch's axes, and the options."""
    positions = np.array([layout(rng, count) for _ in range(6)]).reshape(*SHAPE, count, 2)
    voltages, currents = complex_normal(rng, 2, *SHAPE, count)
    u, v, weights = rng.random((3, *SHAPE, rng.integers(1, 90)))
    a = complex_normal(rng, *SHAPE, count + 2, count)
    numbers = rng.uniform(0.1, 0.2, SHAPE)
    radiating = {"positions": positions, "u": u, "v": v}
    signed = {"phase_sign": -1, "direction_axes": 1}
    system = {
        "gram": a.conj().swapaxes(-1, -2) @ a,
        "correlation": currents,
        "network": 9 * np.eye(count) + complex_normal(rng, *SHAPE, count, count),
        "max_voltage": np.where(numbers > 0.15, np.inf, numbers),
        "regularization": numbers,
    }
    limits = {
        "positions": positions + rng.normal(0, 0.2, positions.shape),
        "anchors": np.clip(positions, 0, 1.5),
        "min_spacing": numbers,
        "max_travel": 3 * numbers,
    }
    coupled = {"positions": positions, "voltages": voltages, "currents": currents}
    return {
        "impedance": ("impedance_matrix", {"positions": positions, "loading": 1j * numbers}, {}),
        "coupling": ("coupling_gradient", coupled, {}),
        "response": ("response_matrix", {**radiating, "factor": weights + 1j}, signed),
        "field": ("far_field", {**radiating, "currents": currents, "factor": weights}, signed),
        "plain field": ("far_field", {**radiating, "currents": currents}, signed),
        "gram": ("gram_matrix", {**radiating, "weights": weights}, signed),
        "auto": ("solve_currents", system, {}),
        "eigen": ("solve_currents", system, {"solver": "eigen"}),
        "repair": ("repair_positions", limits, {"aperture": (2, 1.5)}),
        "repair in a disk": ("repair_positions", limits, {"aperture": DISK}),
    }


CASES = list(calls(np.random.default_rng(0), 2))


def results(api, name, arrays, options):
    result = getattr(api, name)(**arrays, **options)
    return list(result) if isinstance(result, tuple) else [result]


def assert_is_a_loop(api, name, arrays, options):
    found = results(api, name, arrays, options)
    for index in np.ndindex(SHAPE):
        item = {
            key: np.broadcast_to(array, SHAPE + array.shape[array.ndim - AXES.get(key, 0) :])[index]
            for key, array in arrays.items()
        }
        for ours, expected in zip(found, results(reference, name, item, options), strict=True):
            assert_close(ours[index], expected, 1e-8)
            assert ours.shape == SHAPE + np.shape(expected)


@pytest.mark.parametrize("case", CASES)
def test_each_item_has_its_own_of_everything(api, rng, case):
    assert_is_a_loop(api, *calls(rng, int(rng.integers(1, 26)))[case])


@pytest.mark.parametrize(
    "part", [np.s_[0], np.s_[:, :1], np.s_[0, 0]], ids=["row", "column", "one"]
)
@pytest.mark.parametrize("case", CASES)
def test_any_argument_may_be_shared(api, case, part):
    name, arrays, options = calls(np.random.default_rng(0), 5)[case]
    for key in arrays:
        if key != "positions" or name != "impedance_matrix":
            assert_is_a_loop(api, name, {**arrays, key: np.asarray(arrays[key][part])}, options)


@pytest.mark.parametrize("case", CASES)
def test_large_items_take_the_route_of_a_single_call(monkeypatch, case):
    for limit in ("FIELD_WAVES", "RESPONSE_WAVES", "GRAM_TERMS"):
        monkeypatch.setattr(f"fastfaa._arrays.response._MOST_{limit}", 0)
    monkeypatch.setattr("fastfaa._arrays.impedance._MOST_IN_A_BATCH", 0)
    monkeypatch.setattr("fastfaa._arrays.currents._MOST_IN_A_BATCH", {"auto": 0, "eigen": 0})
    assert_is_a_loop(fastfaa, *calls(np.random.default_rng(0), 5)[case])


@pytest.mark.parametrize("case", CASES)
def test_no_digit_depends_on_the_threads_or_on_the_other_items(monkeypatch, case):
    name, arrays, options = calls(np.random.default_rng(0), 7)[case]
    monkeypatch.delattr("fastfaa.reference._batches.Batch._fill")  # the kernels must do all items
    serial = results(fastfaa, name, arrays, options)
    last = results(fastfaa, name, {key: a[1:, 2:] for key, a in arrays.items()}, options)
    monkeypatch.setattr(threads, "_PARALLEL_NANOSECONDS", 0)
    monkeypatch.setattr(batches, "_RUN_TIME", 0)
    monkeypatch.setattr(batches, "_LEAST_RUN", 4)
    for one, spread, alone in zip(
        serial, results(fastfaa, name, arrays, options), last, strict=True
    ):
        assert np.array_equal(one, spread)
        assert np.array_equal(one[1:, 2:], alone)


@pytest.mark.parametrize("case", CASES)
def test_an_empty_batch_gives_empty_results(api, case):
    name, arrays, options = calls(np.random.default_rng(0), 4)[case]
    empty = results(api, name, {key: array[:0] for key, array in arrays.items()}, options)
    for found, full in zip(empty, results(api, name, arrays, options), strict=True):
        assert (found.shape, found.dtype) == ((0, *full.shape[1:]), full.dtype)


@pytest.mark.parametrize("case", CASES)
def test_a_bad_entry_is_named_with_its_item(api, case):
    name, arrays, options = calls(np.random.default_rng(0), 4)[case]
    for key in arrays:
        spoilt = arrays[key].copy()
        spoilt.reshape(6, -1)[4:, -1] = np.nan
        with pytest.raises(ValueError, match=rf"^item \[1, 1\] of the batch: {key} must"):
            results(api, name, {**arrays, key: spoilt}, options)


PAIRS = np.array([[[0.0, 0], [1, 0]], [[0, 0], [0.5, 0]], [[1, 1], [1, 1]]])
EYES, ONES = np.array([np.eye(2)] * 3), np.ones(2)
LIMITS = {"aperture": 2, "min_spacing": 0.2, "max_travel": 0.05}


@pytest.mark.parametrize(
    ("name", "args", "options", "message"),
    [
        ("impedance_matrix", (PAIRS,), {}, r"item \[2\] .* positions 0 and 1 are coincident"),
        ("coupling_gradient", (PAIRS, ONES, ONES), {}, r"item \[2\] .* coincident"),
        ("solve_currents", (EYES, ONES, PAIRS[::-1], 1), {}, r"item \[0\] .* singular"),
        ("solve_currents", (PAIRS, ONES, EYES, 1), {}, r"item \[0\] .* Hermitian"),
        ("solve_currents", (EYES, ONES, EYES, [1, 0, 1]), {}, r"item \[1\] .* must be positive"),
        ("repair_positions", (PAIRS, PAIRS), LIMITS, r"item \[2\] .* could not reach"),
        ("repair_positions", (PAIRS, PAIRS), {**LIMITS, "aperture": (1, 0)}, r"\[2\] .* outside"),
        ("gram_matrix", (PAIRS, 0, 0, [1, -1, 1]), {"direction_axes": 0}, r"\[1\] .* negative"),
        ("impedance_matrix", (PAIRS.T,), {}, r"shape \(N, 2\).* got \(2, 2, 3\)"),
        ("impedance_matrix", (PAIRS, ONES), {}, r"one for each item of the batch \(3,\)"),
        ("impedance_matrix", (PAIRS, True), {}, "loading must be a real or complex number"),
        ("impedance_matrix", (PAIRS[0], ONES), {}, "loading must be a real or complex number"),
        ("far_field", (PAIRS[0], ONES[:, None], 0, 0), {}, r"currents must .* got \(2, 1\)"),
        ("far_field", (PAIRS, EYES[0], 0, 0), {}, r"positions \(3,\), currents \(2,\)"),
        ("far_field", (PAIRS, ONES, EYES[0], 0), {"direction_axes": 1}, r"directions \(2,\)"),
        ("far_field", (PAIRS, ONES, ONES, 0), {"direction_axes": 2}, "at most 1"),
        ("far_field", (PAIRS, ONES, 0, 0), {"phase_sign": 0}, "phase_sign"),
        ("solve_currents", (EYES[:, :1], ONES, EYES, 1), {}, "square"),
        (
            "impedance_matrix",
            (np.zeros((10**4, 1000, 2)),),
            {},
            "10,000 items needs about 160.0 GB",
        ),
    ],
)
def test_errors(api, name, args, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(api, name)(*args, **options)


@pytest.mark.parametrize(
    ("batch", "directions", "own_axes"),
    [
        ((3,), (3,), 0),
        ((3,), (3, 7), 1),
        ((1,), (1, 7), 1),
        ((2, 3), (2, 1, 7), 1),
        ((2, 3), (3, 7), 1),
    ],
)
def test_directions_that_can_be_read_two_ways_need_a_word(api, batch, directions, own_axes):
    positions, u = np.ones((*batch, 4, 2)), np.zeros(directions)
    advice = f"direction_axes={own_axes} if each .* direction_axes={u.ndim} if all"
    with pytest.raises(ValueError, match=advice):
        api.response_matrix(positions, u, 0)
    each = api.response_matrix(positions, u, 0, direction_axes=own_axes)
    assert each.shape == (*batch, *directions[u.ndim - own_axes :], 4)
    shared = api.response_matrix(positions, u, 0, direction_axes=u.ndim)
    assert shared.shape == (*batch, *directions, 4)


@pytest.mark.parametrize("directions", [(), (7,), (7, 3), (1, 7), (0,)])
def test_other_directions_are_shared(api, rng, directions):
    positions, currents, u = rng.random((3, 4, 2)), complex_normal(rng, 4), rng.random(directions)
    expected = [reference.far_field(each, currents, u, 0.5) for each in positions]
    assert api.far_field(positions, currents, u, 0.5) == pytest.approx(np.array(expected))


def test_one_layout_sums_over_all_its_weights_unless_told(api, rng):
    positions, u, weights = layout(rng, 4), rng.random(7), rng.random((3, 7))
    each = api.gram_matrix(positions, u, 0, weights, direction_axes=1)
    assert each.shape == (3, 4, 4)
    assert error(api.gram_matrix(positions, u, 0, weights), each.sum(axis=0)) < 1e-12


def test_an_item_that_the_whitening_cannot_solve_takes_the_cholesky_route(rng):
    gram = np.diag(np.geomspace(1, 1e-3, 8))
    network = np.linalg.qr(complex_normal(rng, 8, 8))[0] * np.geomspace(1, 1e-9, 8) @ np.tri(8)
    solution = fastfaa.solve_currents(gram, np.ones(8), [np.eye(8), network], 1e9, regularization=1)
    assert error(solution.currents, [1 / (1 + gram.diagonal())] * 2) < 1e-10


def test_the_kernels_bounds_are_those_of_the_checks():
    for name in ("LARGEST", "SMALLEST", "FAINTEST", "FARTHEST"):
        assert getattr(bounds, name) == getattr(checks, name)
