"""Files that another program holds open. Windows lets nobody replace, move or delete those."""

import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

# Windows' errors for it: access denied, sharing violation and lock violation.
_WINDOWS_ERRORS = (5, 32, 33)
# Virus scanners and indexers hold a new file for a moment. Under a second in all.
_WAIT_SECONDS = (0.02, 0.08, 0.2, 0.5)


class FileInUse(PermissionError):
    """The file ``filename`` stays as it was. Its new content, if any, is in the file ``kept``."""

    kept: Path | None = None

    def __str__(self) -> str:
        return f"{self.filename} {self.strerror}"


def file_in_use(path: str | os.PathLike[str], outcome: str, kept: Path | None = None) -> FileInUse:
    """The error. Windows gives the same code for a read-only file, so both causes are named."""
    cause = "is open in another program, such as Excel, or is protected"
    error = FileInUse(errno.EACCES, f"{cause}; {outcome}", os.fspath(path))
    error.kept = kept
    return error


def is_refusal(error: OSError) -> bool:
    """Whether a move or a deletion failed as it does on a file in use, also on a Windows share."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def explained(error: OSError) -> OSError:
    """An error of `open`, which on Windows says only "Permission denied" of a file in use."""
    on_windows = sys.platform == "win32" or hasattr(error, "winerror")
    is_plain = isinstance(error, PermissionError) and not isinstance(error, FileInUse)
    if on_windows and is_plain and error.filename and os.path.isfile(error.filename):
        return file_in_use(error.filename, "close it, and run again")
    return error


def succeeds(change: Callable[[], object]) -> bool:
    """Move or delete a file, and say whether that was allowed. Other errors rise."""
    waits = list(_WAIT_SECONDS)
    while True:
        try:
            change()
        except OSError as error:
            if not is_refusal(error):
                raise
            if not waits or getattr(error, "winerror", None) not in _WINDOWS_ERRORS:
                return False
            time.sleep(waits.pop(0))
        else:
            return True
