"""Check one value, and return it in the single form that the kernels are compiled for."""

import contextlib
import decimal
import difflib
import math
import numbers
import os
import re
import reprlib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._runtime.machine import require_memory
from .types import Complexes, Reals

# With every input inside these bounds, no product of a few of them overflows or underflows.
LARGEST = 1e30
SMALLEST = 1e-30
# A vector whose entries are all under this has a square that underflows, or nearly.
FAINTEST = 1e-140
# Beyond this many wavelengths, double precision no longer resolves a phase to 1e-6 of a turn.
FARTHEST = 1e9
# A frequency under this is one whose unit was forgotten: 3.5, 915 or 28000.
_LOWEST_HERTZ = 1e5
# Of a loop that never ends early: so many iterations or draws take hours for the least problem.
MOST_ROUNDS = 10**8

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60
_BRIEF.maxlist = _BRIEF.maxtuple = 4


def show(value: object) -> str:
    """A value as an error message quotes it: short, on one line."""
    plain = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return " ".join(_BRIEF.repr(plain).split())


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place, such as a file or a table in it, before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _unwrap(value: object) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def real(
    name: str, value: object, low: float = -LARGEST, high: float = LARGEST, *, inf: bool = False
) -> float:
    """A real number in [low, high], or +∞ where ``inf`` allows it."""
    number = _unwrap(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise ValueError(f"{name} must be a real number, got {show(value)}")
    exact: Any = number if isinstance(number, int) else float(number)
    if low <= exact <= high or (inf and exact == math.inf):
        return float(exact)
    if exact != exact or exact in (math.inf, -math.inf):
        rule = "a number, not NaN" if exact != exact else "finite"
    elif exact > high:
        rule = f"at most {high:g}"
    else:
        rule = "positive" if exact <= 0 and low == SMALLEST else f"at least {low:g}"
    raise ValueError(f"{name} must be {rule}, got {show(value)}")


def positive(name: str, value: object, *, inf: bool = False) -> float:
    """A real number above 0."""
    return real(name, value, SMALLEST, inf=inf)


def integer(name: str, value: object, low: int, high: int = 10**12) -> int:
    """A whole number in [low, high]; 100.0 counts as one."""
    number = _unwrap(value)
    whole = isinstance(number, numbers.Integral) and not isinstance(number, bool)
    if not (whole or (isinstance(number, float | np.floating) and float(number).is_integer())):
        raise ValueError(f"{name} must be a whole number, got {show(value)}")
    if not low <= number <= high:
        bound = f"at least {low}" if number < low else f"at most {high}"
        raise ValueError(f"{name} must be {bound}, got {show(value)}")
    return int(number)


def require_few_rounds(what: str, count: int, remedy: str) -> None:
    """Raise ValueError for a loop that nobody would see the end of."""
    if count > MOST_ROUNDS:
        raise ValueError(f"{what} must be at most {MOST_ROUNDS:,}, got {count:,}; {remedy}")


def same_direction(theta: float, phi: float | None = None) -> str:
    """For a message: where a θ outside 0…90 points, in angles that are allowed."""
    turned = theta % 360
    polar = min(turned, 360 - turned)
    is_opposite = turned > 180
    if phi is None:
        azimuth = "phi + 180" if is_opposite else "the same phi"
    else:
        azimuth = f"phi={(phi + 180) % 360 if is_opposite else phi:g}"
    if polar <= 90:
        return f"theta is measured from +z, and that direction is theta={polar:g} at {azimuth}"
    return (
        "that direction is below the array's plane, and the array factor is the same in its "
        f"mirror image, theta={180 - polar:g} at {azimuth}"
    )


def polar_angle(name: str, value: object, phi: float | None = None) -> float:
    """A θ in 0…90 degrees."""
    theta = real(name, value)
    try:
        return real(name, value, 0, 90)
    except ValueError as error:
        raise ValueError(f"{error}; {same_direction(theta, phi)}") from None


def complex_number(name: str, value: object) -> complex:
    """A finite complex number."""
    number = _unwrap(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Complex):
        raise ValueError(f"{name} must be a real or complex number, got {show(value)}")
    return complex(real(name, number.real), real(name, number.imag))


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, got {show(value)}")
    return bool(value)


def sign(value: object) -> int:
    """The phase sign, +1 or −1."""
    number = _unwrap(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real) or number not in (1, -1):
        raise ValueError(f"phase_sign must be 1 or -1, got {show(value)}")
    return 1 if number == 1 else -1


def _near_miss(word: object, known: Collection[str]) -> str:
    """'did you mean …?' for the known word closest to ``word``, or else all of them."""
    text = str(word).lower()
    close = difflib.get_close_matches(text, known, 1) or [
        name for name in known if len(text) > 3 and text in name
    ]
    if close:
        return f"did you mean {close[0]!r}?"
    return "use one of " + ", ".join(map(repr, known))


def known_keys(keys: Iterable[str], known: Collection[str]) -> None:
    """Raise ValueError for the first unknown key, and suggest a known one."""
    for key in keys:
        choice("key", key, known)


def choice(name: str, value: object, known: Collection[str]) -> str:
    """One of the ``known`` words."""
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"unknown {name} {show(value)}; {_near_miss(value, known)}")
    return value


def word(name: str, value: object, known: Collection[str], other: str = "") -> str:
    """One of the ``known`` words, in any letter case. ``other`` says what else would do."""
    spellings = {spelling.lower(): spelling for spelling in known}
    if isinstance(value, str) and value.strip().lower() in spellings:
        return spellings[value.strip().lower()]
    listed = ", ".join(filter(None, [*map(repr, known), other]))
    raise ValueError(f"{name} must be one of {listed}; got {show(value)}")


def frequency(value: object) -> float:
    """Hertz, from a number or from text such as "3.5GHz"."""
    number = value
    if isinstance(value, str):
        match = re.fullmatch(r"([\d.]+(?:e[+-]?\d+)?)\s*(?:([kmgt]?)hz)?", value.strip().lower())
        try:  # by the exponent, so that "2.4GHz" is exactly 2.4e9
            power = " kmgt".index((match and match[2]) or " ")
            number = float(decimal.Decimal(match[1] if match else "").scaleb(3 * power))
        except ArithmeticError:
            raise ValueError(
                f"frequency must be in hertz, or like 3.5GHz or 915MHz, got {show(value)}"
            ) from None
    hertz = real("frequency", number, SMALLEST, 1e16)
    if hertz < _LOWEST_HERTZ:
        raise ValueError(
            f"frequency is {hertz:g} Hz, which no antenna array uses; it is in hertz unless it has "
            f"a unit, as in {hertz:g}GHz or {hertz:g}MHz"
        )
    return hertz


def path(name: str, value: object) -> Path:
    """The path of a file or a folder."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"{name} must be a path, got {show(value)}")
    return Path(value)


def sides(value: object) -> tuple[float, float]:
    """An aperture, given as one side or as a pair, as (Lx, Ly)."""
    value = _unwrap(value)
    pair = list(value) if isinstance(value, list | tuple | np.ndarray) else [value, value]
    if len(pair) != 2:
        raise ValueError(f"aperture must be one length or a pair (Lx, Ly), got {show(value)}")
    return real("aperture", pair[0], 0, FARTHEST), real("aperture", pair[1], 0, FARTHEST)


def converted(name: str, value: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A C-contiguous, writable array of float64 or complex128, whose entries are not checked."""
    if type(value) is np.ndarray and value.dtype == dtype:  # the usual case, in the least time
        return value if value.flags.carray else value.copy()
    is_real = np.dtype(dtype).kind == "f"
    kind = "real" if is_real else "real or complex"
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        advice = "; under JAX, call fastfaa.jax" if "Tracer" in type(value).__name__ else ""
        raise ValueError(f"{name} must be a rectangular array, got {show(value)}{advice}") from None
    if array.dtype.kind not in ("biuf" if is_real else "biufc"):
        raise ValueError(f"{name} must hold {kind} numbers, got {show(value)}")
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.writeable and array.flags.aligned else array.copy()


def _array(name: str, value: ArrayLike, dtype: type, largest: float) -> NDArray[Any]:
    array = converted(name, value, dtype)
    parts = array.reshape(-1).view(np.float64)
    if parts.size and not (-largest <= parts.min() and parts.max() <= largest):
        at = np.flatnonzero(~(np.abs(parts) <= largest))[0] // (array.itemsize // 8)
        index = [int(k) for k in np.unravel_index(at, array.shape)] if array.ndim else ""
        rule = f"within ±{largest:g}" if np.isfinite(array.flat[at]) else "finite"
        raise ValueError(f"{name} must be {rule}, but {name}{index} is {array.flat[at]}")
    return array


def reals(name: str, value: ArrayLike, largest: float = LARGEST) -> Reals:
    """A finite, C-contiguous, writable float64 array. It may be the caller's own."""
    return _array(name, value, np.float64, largest)


def non_negative(name: str, value: ArrayLike, largest: float = LARGEST) -> Reals:
    """As `reals`, with no entry below 0."""
    array = reals(name, value, largest)
    if array.size and array.min() < 0:
        raise ValueError(f"{name} must not be negative, got {array.min()}")
    return array


def complexes(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Complexes:
    """A finite, C-contiguous, writable complex128 array. It may be the caller's own."""
    array = _array(name, value, np.complex128, LARGEST)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}")
    return array


def points(name: str, value: ArrayLike, count: int | None = None) -> Reals:
    """An (N, 2) array of x and y, with N ≥ 1, or N = ``count``."""
    array = reals(name, value, FARTHEST)
    if array.ndim != 2 or array.shape[1] != 2 or not array.size or count not in (None, len(array)):
        raise ValueError(
            f"{name} must have shape ({count or 'N'}, 2), one row of x and y for each antenna, "
            f"got {array.shape}"
        )
    return array


def broadcast(**arrays: NDArray[Any]) -> tuple[tuple[int, ...], list[NDArray[Any]]]:
    """The common shape of the arrays, and each one broadcast to it and flattened."""
    shapes = {array.shape for array in arrays.values()}
    try:
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"these shapes must broadcast together: {listed}") from None
    require_memory(
        16.0 * len(arrays) * math.prod(shape), f"a set of {shape} directions", "use fewer at a time"
    )
    return shape, [
        array.reshape(-1) if array.shape == shape else np.broadcast_to(array, shape).flatten()
        for array in arrays.values()
    ]
