"""The array functions as users' compiled code calls them, on the kernels of `kernels.arrays`."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import overload

from ...kernels.runtime.extension import tell_the_compiler
from . import forms

__all__ = ["callable_from_numba", "forms"]

Function = TypeVar("Function", bound=Callable[..., Any])


def callable_from_numba(form: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a function its compiled form, one of `forms`. In Python it stays as it is."""

    def register(function: Function) -> Function:
        # It would inherit the caller's ``fastmath``, which removes tests for NaN. Its callees
        # inherit this.
        overload(function, strict=False, jit_options={"fastmath": False})(form)
        tell_the_compiler()
        return function

    return register
