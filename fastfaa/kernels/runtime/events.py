"""Listen to Numba's compiler. If this Numba has no such events, nothing is heard."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from .internals import fall_back, find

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
