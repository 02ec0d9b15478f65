"""What every array function promises to the code that calls it."""

import inspect

import numpy as np
import pytest

import fastfaa
from fastfaa import reference

from ..builders import error, fit, layout

# Small whole numbers, so that every dtype holds them exactly.
POSITIONS = np.array([[0.0, 0], [1, 0], [0, 2], [3, 1]])
VALUES = np.array([1.0, -2, 3, 1])
U, V, WEIGHTS = np.array([[0.0, 1, -1], [1, 0, 0], [1, 2, 3]])
SYSTEM = (np.diag([5.0, 6, 7, 8]) + 1, VALUES, np.diag([9.0, 9, 9, 9]) + np.tri(4))
CALLS = {
    "mutual_impedance": ((POSITIONS,), {}),
    "mutual_impedance_derivative": ((POSITIONS,), {}),
    "impedance_matrix": ((POSITIONS, 1), {}),
    "coupling_gradient": ((POSITIONS, VALUES, VALUES[::-1].copy()), {}),
    "response_matrix": ((POSITIONS, U, V), {}),
    "far_field": ((POSITIONS, VALUES, U, V), {}),
    "gram_matrix": ((POSITIONS, U, V, WEIGHTS), {}),
    "retrieve_phase": ((POSITIONS, WEIGHTS, U, V), {"starts": 1}),
    "innovation_scores": ((*SYSTEM, np.array([2.0])), {}),
    "select_ports": ((*SYSTEM, 3), {}),
    "solve_currents": ((*SYSTEM, 1), {}),
    "repair_positions": (
        (POSITIONS, POSITIONS),
        {"aperture": 3, "min_spacing": 1.2, "max_travel": 1},
    ),
}


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "plain": np.copy,
    "list": np.ndarray.tolist,
    "integer": lambda a: a.astype(np.int32),
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": lambda a: a.copy("F"),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "read-only": read_only,
}


def call(api, name, args):
    result = getattr(api, name)(*args, **CALLS[name][1])
    return result.currents if name == "solve_currents" else result


def test_every_array_function_has_a_twin_with_its_signature():
    assert sorted([*CALLS, "GramOperator", "NetworkOperator", "PortSelector"]) == sorted(
        reference.__all__
    )
    for name in [*CALLS, "PortSelector"]:
        assert name in dir(fastfaa)
        assert inspect.signature(getattr(fastfaa, name)) == inspect.signature(
            getattr(reference, name)
        )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CALLS)
def test_any_array_like_is_taken_and_left_unchanged(api, name, form):
    originals = CALLS[name][0]
    args = [FORMS[form](a) if isinstance(a, np.ndarray) else a for a in originals]
    result = call(api, name, args)
    assert type(result) is np.ndarray
    assert error(result, call(reference, name, originals)) < 1e-9
    for given, original in zip(args, originals, strict=True):
        assert np.array_equal(given, original)
        assert not np.shares_memory(result, given)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("name", CALLS)
def test_a_bad_entry_in_any_argument_is_named(api, name, bad):
    originals, parameters = CALLS[name][0], inspect.signature(getattr(api, name)).parameters
    for k, parameter in zip(range(len(originals)), parameters, strict=False):
        if parameter == "max_voltage" and bad == np.inf:
            continue
        args = [np.array(a, float) for a in originals]
        args[k].flat[-1] = bad
        with pytest.raises(ValueError, match=f"^{parameter} must"):
            call(api, name, args)


def test_a_single_precision_gram_is_taken_as_hermitian(api):
    rng = np.random.default_rng(0)
    gram, correlation, network = fit(rng, layout(rng, 9))[2]
    noisy = gram * (1 + 1e-7 * rng.normal(size=gram.shape))
    expected = reference.solve_currents((noisy + noisy.conj().T) / 2, correlation, network, 1)
    assert (
        error(api.solve_currents(noisy, correlation, network, 1).currents, expected.currents) < 1e-9
    )
