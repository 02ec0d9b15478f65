"""Numba's private names and events, and the two ways out when one is missing or has changed.

Where public behaviour can stand in, at some cost in time, `fall_back` warns once. Where nothing
can, the error is `KernelsUnavailable`.
"""

import contextlib
import pkgutil
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numba

_has_warned = False


def find(name: str) -> Any:
    """A name such as "numba.core.caching:NullCache", or None if this Numba lacks it."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return None


def fall_back(cause: str, effect: str) -> None:
    """Warn, unless this process has been warned: one new Numba can change several things."""
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            f"fastfaa does not know all of Numba {numba.__version__} ({cause}), so {effect}; "
            "results are not affected. Upgrade fastfaa, or install an earlier Numba",
            RuntimeWarning,
            stacklevel=2,
        )


Action = Callable[[], None]


def _listener(event: Any, started: Action, ended: Action) -> Any:
    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            started()

        def on_end(self, _: object) -> None:
            ended()

    return Listener()


def _fall_back(error: Exception) -> None:
    fall_back(f"its events have changed: {error!r}", "compiling is neither announced nor timed")


@contextlib.contextmanager
def on_each_compile(action: Action) -> Iterator[None]:
    """Within the block, act whenever a function starts to compile. Loading one does not count."""
    event = find("numba.core.event")
    with contextlib.ExitStack() as stack:
        try:
            listener = _listener(event, action, lambda: None)
            stack.enter_context(event.install_listener("numba:compile", listener))
        except Exception as error:
            _fall_back(error)
        yield


def watch_compiler_for_good(entered: Action, left: Action) -> None:
    """Act as any thread starts and ends compiling or loading.

    The listener is never removed: Numba's list of them must not change while a thread compiles.
    """
    event = find("numba.core.event")
    try:
        event.register("numba:compiler_lock", _listener(event, entered, left))
    except Exception as error:
        _fall_back(error)
