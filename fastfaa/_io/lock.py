"""A lock on a file. The system drops it when the process dies, and no forked child inherits it."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_claims: dict[Path, object] = {}


def _acquire(stream: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error is a file system without locks
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _is_still_at(path: Path, stream: BinaryIO) -> bool:
    """The last holder may have deleted the file since it was opened."""
    try:
        return os.path.samestat(path.stat(), os.fstat(stream.fileno()))
    except FileNotFoundError:
        return False


def _delete(path: Path, stream: BinaryIO) -> None:
    if sys.platform == "win32":  # which deletes no open file, and so no next holder's either
        stream.close()
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def locked(path: Path, busy: str, delete: bool = False) -> Iterator[None]:
    """Hold the lock, or raise ValueError with the message ``busy``.

    The file is made if need be, and stays afterwards unless it is to ``delete``.
    """
    token = object()
    place = path.resolve()
    if _claims.setdefault(place, token) is not token:
        raise ValueError(busy)  # the system's lock does not keep this process's threads apart
    with contextlib.ExitStack() as stack:
        stack.callback(_claims.pop, place)
        stream = stack.enter_context(path.open("ab"))
        if not _acquire(stream) or (delete and not _is_still_at(path, stream)):
            raise ValueError(busy)
        if delete:
            stack.callback(_delete, path, stream)
        yield
