"""A call of each differentiable function: its name, its arrays, and its options."""

import numpy as np

from ..builders import complex_normal, layout

_rng = np.random.default_rng(0)
_POSITIONS = np.array([layout(_rng, 4) for _ in range(2)])
_CURRENTS = complex_normal(_rng, 2, 4)
_U, _V = _rng.uniform(-1, 1, (2, 2, 3))
_FACTOR = complex_normal(_rng, 2, 3)
_WEIGHTS = _rng.uniform(0.5, 1, (2, 3))


def _call(name, options=None, **arrays):
    return name, {key: np.array(value) for key, value in arrays.items()}, options or {}


_ONE = {"positions": _POSITIONS[0], "u": _U[0], "v": _V[0]}
_OWN = {"positions": _POSITIONS, "u": _U, "v": _V[0]}
_MINUS = {"phase_sign": -1}
_EACH = {"direction_axes": 1}
CALLS = {
    "impedance": _call("impedance_matrix", positions=_POSITIONS[0], loading=2 + 1j),
    "impedances": _call("impedance_matrix", positions=_POSITIONS, loading=_CURRENTS[:, 0]),
    "response": _call("response_matrix", _MINUS, **_ONE, factor=_FACTOR[0]),
    "responses": _call("response_matrix", _EACH, **_OWN, factor=_FACTOR),
    "field": _call("far_field", _MINUS, **_ONE, currents=_CURRENTS[0], factor=_FACTOR[0]),
    "fields": _call("far_field", _EACH, **_OWN, currents=_CURRENTS[0]),
    "fields on a grid": _call(
        "far_field", positions=_POSITIONS[0], currents=_CURRENTS.real, u=_U[0, :, None], v=_V[:, 0]
    ),
    "one direction": _call("far_field", positions=_POSITIONS, currents=_CURRENTS, u=0.3, v=-0.2),
    "gram": _call("gram_matrix", _MINUS, **_ONE, weights=_WEIGHTS[0]),
    "grams": _call("gram_matrix", _EACH, **_OWN, weights=_WEIGHTS),
}


def as_function(api, call):
    """The call as a function of its arrays, and those."""
    name, arrays, options = CALLS[call]

    def function(*values):
        return getattr(api, name)(**dict(zip(arrays, values, strict=True)), **options)

    return function, list(arrays.values())
