"""A call that travels as bytes, which Dask passes on unopened.

Dask would unpickle a job on its scheduler, and on a worker as part of a message. With another
fastfaa there, that fails before any check of ours can run. An envelope names only `pickle.loads`,
so whatever fails inside it comes back as the job's own error.
"""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from .identity import identity


class _CalledOnLoad:
    """Unpickles as the result of the call."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._call = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def envelope(function: Callable[..., Any], *args: Any) -> Callable[[], Any]:
    """The call, in a form that any Python can receive."""
    return partial(pickle.loads, pickle.dumps(_CalledOnLoad(function, *args)))


def run_if_same(expected: str, pickled_call: bytes) -> Any:
    """On a worker. Other commits call this by its name, which must stay."""
    if identity() != expected:
        raise ImportError(f"it has {identity()}")
    return pickle.loads(pickled_call)()


def checked(call: Callable[[], Any]) -> Callable[[], Any]:
    """A job that raises ImportError on a worker with other sources, an older fastfaa, or none."""
    return envelope(run_if_same, identity(), pickle.dumps(call))
