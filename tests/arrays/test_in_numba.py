"""The array functions inside a user's compiled code. Each signature takes seconds to compile."""

import json
import pickle
import subprocess
import sys
import types

import numpy as np
import pytest
from numba import TypingError, njit

import fastfaa
from fastfaa import Region, reference

from ..builders import assert_close, complex_normal, fit, layout

RING = Region.disk(0.7, 0.7, 1.5) - Region.disk(-0.3, 0.7, 0.2)
AXIS = np.linspace(-1, 1, 11)


# `fastmath` is the harder case: it lets the compiler drop any test for NaN or infinity.
@njit(fastmath=True)
def impedances(positions, currents):
    return (
        fastfaa.impedance_matrix(positions),
        fastfaa.impedance_matrix(positions, loading=50),
        fastfaa.coupling_gradient(positions, currents[::-1], currents),
        fastfaa.mutual_impedance(positions[0, 0]),
        fastfaa.mutual_impedance(positions.T),
        fastfaa.mutual_impedance_derivative(2),
    )


@njit(fastmath=True)
def radiation(positions, currents, u, v, sign):
    return (
        fastfaa.response_matrix(positions, u, v, factor=u, phase_sign=sign),
        fastfaa.far_field(positions, currents, AXIS, 0, phase_sign=sign),
        fastfaa.far_field(positions, currents.real, 0.3, 0.4, factor=2j),
        fastfaa.far_field(positions, currents, u.reshape(len(u), 1), v),
        fastfaa.gram_matrix(positions, u, v, u, phase_sign=sign),
    )


@njit(fastmath=True)
def currents_of(gram, correlation, network, limit, solver):
    solution = fastfaa.solve_currents(gram, correlation, network, limit)
    other = fastfaa.solve_currents(gram, correlation, network, 1, regularization=2, solver=solver)
    return solution.currents, solution.voltages, solution.multiplier, other[0]


@njit(fastmath=True)
def repaired(r, anchors, side, region, spacing):
    repair = fastfaa.repair_positions
    return (
        repair(r, anchors, aperture=side, min_spacing=spacing, max_travel=0.4),
        repair(r, anchors, aperture=region, min_spacing=spacing, max_travel=0.4),
        repair(r, anchors, aperture=(2, side), min_spacing=spacing, max_travel=1),
        repair(r, anchors, aperture=RING, min_spacing=0.0, max_travel=np.inf),
    )


def on_the_reference(compiled):
    function = compiled.py_func
    return types.FunctionType(function.__code__, {**function.__globals__, "fastfaa": reference})


def assert_as_the_reference(compiled, *args):
    for found, expected in zip(compiled(*args), on_the_reference(compiled)(*args), strict=True):
        assert_close(found, expected, 1e-8)


def test_against_the_reference(rng):
    count = int(rng.choice([1, 4, 9, 30, 150]))
    positions, currents, (u, v) = (
        layout(rng, count),
        complex_normal(rng, count),
        rng.random((2, 70)),
    )
    assert_as_the_reference(impedances, positions, currents)
    assert_as_the_reference(radiation, positions, currents, u, v, int(rng.choice([1, -1])))
    assert_as_the_reference(
        currents_of, *fit(rng, positions)[2], rng.choice([0.1, np.inf]), "eigen"
    )


def test_the_repair(rng):
    anchors = layout(rng, 9)
    assert_as_the_reference(repaired, anchors + rng.normal(0, 0.3, (9, 2)), anchors, 1.5, RING, 0.3)


def test_other_types_and_layouts():
    @njit
    def field(positions):
        return (fastfaa.far_field(positions, [1, 2j], (0, 0.5), np.arange(4)[::2] / 9),)

    assert_as_the_reference(field, np.asfortranarray([[0, 1], [2, 4]], np.float32))


R, I2, U, EYE = np.array([[0.0, 0], [1, 0.5]]), np.ones(2, complex), np.ones(3), np.eye(2) + 0j


@pytest.mark.parametrize(
    ("compiled", "args"),
    [
        (impedances, (np.ones((2, 3)), I2)),
        (impedances, (np.ones((0, 2)), I2)),
        (impedances, (0 * R, I2)),
        (impedances, (R + np.nan, I2)),
        (impedances, (R - 1, I2)),
        (impedances, (R, I2[:1])),
        (radiation, (R, I2, U, U[:2], 1)),
        (radiation, (R, I2[:1], U, U, 1)),
        (radiation, (R, I2, U, U * np.inf, 1)),
        (radiation, (R, I2, -U, U, 1)),
        (radiation, (R, I2, U, U, 0)),
        (currents_of, (EYE, I2, np.eye(3) + 0j, 1.0, "auto")),
        (currents_of, (EYE, I2, 0 * EYE + 1, 1.0, "auto")),
        (currents_of, (2 - EYE, I2, EYE, 1.0, "auto")),
        (currents_of, (R + 0j, I2, EYE, 1.0, "auto")),
        (currents_of, (EYE, I2, EYE, 0.0, "auto")),
        (currents_of, (EYE, I2, EYE, 1.0, "eig")),
        (currents_of, (EYE, I2, EYE, np.nan, "auto")),
        (currents_of, (EYE, I2 + np.nan, EYE, 1.0, "auto")),
        (repaired, (R, R, np.nan, RING, 0.3)),
        (repaired, (R, R, np.inf, RING, 0.3)),
        (repaired, (R, R, 1.5, RING, np.nan)),
        (repaired, (R, R[:1], 1.5, RING, 0.3)),
        (repaired, (R, R, 0.9, RING, 0.3)),
        (repaired, (R, R, -1.0, RING, 0.3)),
        (repaired, (R, R, 1.5, RING, -0.3)),
        (repaired, (R, R, 1.5, RING, 2.0)),
        (repaired, (R, R + 5, 9.0, RING, 0.3)),
        (repaired, (R, R, 1.5, Region.band(0, 1), 0.3)),
    ],
)
def test_an_error_is_that_of_the_call_in_python(compiled, args):
    with pytest.raises(ValueError, match=r"\w") as expected:
        compiled.py_func(*args)
    with pytest.raises(ValueError, match=r"\w") as found:
        compiled(*args)
    assert str(found.value).replace(".0", "") == str(expected.value).replace(".0", "")
    assert pickle.loads(pickle.dumps(found.value)).args == found.value.args


@pytest.mark.parametrize("name", ["mutual_impedance", "mutual_impedance_derivative"])
def test_one_bad_distance_is_refused_under_fastmath(name):
    law = getattr(fastfaa, name)
    compiled = njit(fastmath=True)(lambda distance: law(distance))
    assert compiled(0.3) == pytest.approx(getattr(reference, name)(0.3))
    for distance in (-1.0, np.nan, np.inf, 1e10):
        with pytest.raises(ValueError, match="distance"):
            compiled(distance)


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        (R[None], "one item at a time"),
        (R[0], "must have ndim=2"),
        (R + 0j, "must hold real numbers"),
    ],
)
def test_a_wrong_type_is_refused_as_it_compiles(positions, message):
    with pytest.raises(TypingError, match=message):
        njit(lambda r: fastfaa.impedance_matrix(r))(positions)


# It names no function of fastfaa's before Numba does, and none at all once it is cached.
PROGRAM = """
import json, sys
import numpy as np
from numba import njit, prange
import fastfaa

@njit(cache=True)
def power(r, aperture):
    r = fastfaa.repair_positions(r, r, aperture=aperture, min_spacing=0, max_travel=1)
    network = fastfaa.impedance_matrix(r)
    gram = np.zeros((len(r), len(r)), np.complex128)
    solution = fastfaa.solve_currents(gram, network[0], network, 1.0)
    return abs(fastfaa.far_field(r, solution.currents, 0.3, 0.4)) ** 2

@njit(cache=True)
def is_refused(r):
    try:
        fastfaa.impedance_matrix(r)
    except Exception:
        return True
    return False

@njit(parallel=True, cache=True)
def powers(layouts, aperture, catches):
    out = np.empty(len(layouts))
    for k in prange(len(layouts)):
        is_caught = catches and is_refused(layouts[k])
        out[k] = np.nan if is_caught else power(layouts[k], aperture)
    return out

layouts = np.random.default_rng(0).random((50, 4, 2))
disk = fastfaa.Region.disk(0, 0, 2)
found = powers(layouts, disk, False)
if sys.argv[1] == "first":
    assert np.allclose(found, [power.py_func(each, disk) for each in layouts], 1e-9, 0)
layouts[-1] = 0
assert np.isnan(powers(layouts, disk, True)).tolist() == [False] * 49 + [True]
print(json.dumps([found.tolist(), len(powers.stats.cache_hits)]), flush=True)
print("uncaught:", file=sys.stderr, flush=True)
powers(layouts, disk, False)
"""


@pytest.mark.slow
def test_in_a_parallel_loop_and_from_the_cache(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    outcomes = []
    for turn in ("first", "second"):
        command = [sys.executable, "program.py", turn]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        before, _, after = done.stderr.partition("uncaught:\n")
        assert not before
        assert "fastfaa.impedance_matrix failed: positions 0 and 1 are coincident" in after
        outcomes.append(json.loads(done.stdout))
    (first, first_hits), (second, second_hits) = outcomes
    assert (first, first_hits, second_hits) == (second, 0, 1)
