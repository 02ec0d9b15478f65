"""What measured data in a problem has in common: it is frozen, and equal if its numbers are."""

import functools
import hashlib
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray


class Tabulated:
    """Named arrays. A subclass checks its input, and then calls `_hold`."""

    NAMES: ClassVar[tuple[str, ...]]

    def _hold(self, *values: Any) -> None:
        for name, value in zip(self.NAMES, values, strict=True):
            array = np.array(value, order="C") + 0.0  # a copy, with no sign on a zero
            if np.ndim(array):
                array.flags.writeable = False
            vars(self)[name] = array if np.ndim(array) else array.item()

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        """The instance whose `_arrays` these were, digit for digit."""
        return cls(*values)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.asarray(vars(self)[name]) for name in self.NAMES}

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(type(self).__name__.encode())
        for array in self._arrays().values():
            digest.update(str(array.shape).encode())
            digest.update(array.astype(array.dtype.newbyteorder("<")).tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tabulated) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, tuple(self._arrays().values())
