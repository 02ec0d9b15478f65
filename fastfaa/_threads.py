"""Decide, for one call, how many threads Numba and BLAS use."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from typing import Any

# Waking the threads costs some tens of microseconds, so shorter work than this stays on one.
_PARALLEL_NANOSECONDS = 300_000
# Under this order, a second BLAS thread slows zherk and zpotrf down.
_THREADED_ORDER = 300

_parallel_region = threading.Lock()
_forked = False


def spread(
    worker: Callable[..., None], driver: Callable[..., None], nanoseconds: float, *args: Any
) -> None:
    """Run a kernel, through its parallel driver if its rough time on one thread is worth it.

    The serial worker gives the same numbers. It also serves while another Python thread is in a
    parallel region, which the workqueue layer does not survive, and after a fork, which GNU
    OpenMP does not.
    """
    if nanoseconds >= _PARALLEL_NANOSECONDS and not _forked:
        import numba

        threads = numba.get_num_threads()
        if threads > 1 and _parallel_region.acquire(blocking=False):
            try:
                return driver(threads, *args)
            finally:
                _parallel_region.release()
    return worker(0, 1, *args)


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the search finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """Holds BLAS to one thread. The setting is process-wide, so the last to leave restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._saved: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._saved = [(blas, blas.get_num_threads()) for blas in _blas_libraries()]
                for blas, _ in self._saved:
                    blas.set_num_threads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for blas, threads in self._saved:
                    blas.set_num_threads(threads)


_serial_blas = _SerialBlas()


def blas_threads(order: float) -> contextlib.AbstractContextManager[None]:
    """The BLAS setting for work on matrices of this order: one thread, or the caller's own."""
    return _serial_blas if order < _THREADED_ORDER else contextlib.nullcontext()


def _after_fork() -> None:
    global _forked, _serial_blas
    _forked = True
    _serial_blas = _SerialBlas()  # another thread may have held its lock


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
