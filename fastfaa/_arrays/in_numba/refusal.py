"""The error of an array function in compiled code."""

import inspect
import sys
from typing import Any

from ..._runtime.services import service
from ..._runtime.threads import serial_kernels

_NO_CAUSE = "network is too close to singular for compiled code; call solve_currents from Python"


def _cause(name: str, arguments: tuple[Any, ...]) -> str:
    function = getattr(service("array_functions"), name)
    named = zip(inspect.signature(function).parameters, arguments, strict=False)
    try:
        with serial_kernels():  # this may be a thread of the user's parallel loop
            function(**{key: value for key, value in named if value is not None})
    except ValueError as error:
        return str(error)
    return _NO_CAUSE  # only that function has routes in Python that its kernel lacks


class Refusal(ValueError):
    """A kernel has refused its input. The same call in Python gives the message.

    Numba makes the error only once no compiled code has caught it. In a ``prange`` loop it may
    then drop it, with the rest of that thread's iterations. So there it is also printed.
    """

    def __init__(self, name: str, holds_gil: int, *arguments: Any) -> None:
        cause = _cause(name, arguments)
        super().__init__(cause)
        if not holds_gil and sys.stderr:
            sys.stderr.write(
                f"fastfaa.{name} failed: {cause}. In a prange loop, Numba may drop this error and "
                "leave the loop's results unfinished.\n"
            )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return ValueError, self.args
