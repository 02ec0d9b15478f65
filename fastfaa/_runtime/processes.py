"""Worker processes of our own: how many fit, how one starts, and how it ends with its parent."""

import atexit
import contextlib
import os
import signal
import sys
import threading
import time
import types
from multiprocessing import resource_tracker
from multiprocessing.context import SpawnProcess
from typing import Any

from .machine import memory_limit
from .threads import claim_process, worker_environment

# An interpreter with Numba's compiler at work.
_WORKER_BYTES = 4e8
# The share of the memory that all workers together may plan to use.
_MEMORY_SHARE = 0.8
# Long enough that a worker is not ended in the middle of sending a result.
_GRACE_SECONDS = 0.5

# Set in a worker once its parent has let it go, so that its job can end at the next step.
stopping = threading.Event()
_spawning = threading.Lock()


def processes_in_memory(bytes_each: float) -> int:
    """How many processes the memory holds, if the job of each needs so many bytes."""
    return int(_MEMORY_SHARE * memory_limit() / (bytes_each + _WORKER_BYTES))


class WorkerProcess(SpawnProcess):
    """Spawned, as GNU OpenMP does not survive a fork, but without running the caller's script."""

    def start(self) -> None:
        """Return at once, while the process boots."""
        # A spawned child imports the parent's main module, which would start workers of its own
        # in any script without a __main__ guard. Our jobs need nothing from that module.
        with _spawning, contextlib.ExitStack() as stack:
            stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = types.ModuleType("__main__")
            stack.enter_context(worker_environment())
            if hasattr(signal, "pthread_sigmask"):  # the child inherits it: Ctrl-C is the parent's
                resource_tracker.ensure_running()  # whose own start would lift the mask
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()


def _watch(parent_pipe: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        parent_pipe.recv()  # nothing is sent: it ends when the parent closes its end, or dies
    stopping.set()
    time.sleep(_GRACE_SECONDS)  # an idle worker, or one that reaches its next step, exits by itself
    os._exit(1)


def begin_worker(threads: int, parent_pipe: Any) -> None:
    """The first call in a `WorkerProcess`. It then lives while the pipe's other end is open."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_process(threads)
    atexit.register(os._exit, 0)  # taking Numba apart would keep the parent waiting for 0.15 s
    threading.Thread(target=_watch, args=[parent_pipe], daemon=True).start()
