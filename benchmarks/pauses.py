"""Control of the pause in which `spread_briskly` keeps to one thread, after a pass has stalled.

A stall comes from another process, or from compiling. So what runs in a pause says nothing of the
commit. An older commit has no pause, and then these do nothing.
"""

import sys


def _set(name: str, value: float) -> None:
    threads = sys.modules.get("fastfaa._runtime.threads")
    if hasattr(threads, name):
        setattr(threads, name, value)


def end_pause() -> None:
    """Let the next pass use threads."""
    _set("_paused_until", 0.0)


def never_pause() -> None:
    """For the rest of this process, let the size of a pass alone decide on its threads."""
    _set("_LONGEST_PAUSE", 0.0)
    end_pause()
