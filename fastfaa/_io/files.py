"""Write a file whole or not at all, and replace an earlier result only if the user says so.

Another program may hold a file open, and Windows lets nobody replace, move or delete such a one.
Another run may want the same folder, which a lock keeps it from.
"""

import contextlib
import csv
import errno
import io
import itertools
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

# Windows' errors for it: access denied, sharing violation and lock violation.
_WINDOWS_ERRORS = (5, 32, 33)
# A file in use gives a PermissionError, or one of these, as it does on a Windows share.
_BUSY = (errno.EBUSY, errno.ETXTBSY)
# Virus scanners and indexers hold a new file for a moment. Under a second in all.
_WAIT_SECONDS = (0.02, 0.08, 0.2, 0.5)

# The ending of a file that is still being written.
PARTIAL = ".fastfaa-partial"

# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA = ("=", "+", "-", "@", "\t", "\r")

_claims: dict[Path, object] = {}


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
            if not isinstance(error, PermissionError) and error.errno not in _BUSY:
                raise
            if not waits or getattr(error, "winerror", None) not in _WINDOWS_ERRORS:
                return False
            time.sleep(waits.pop(0))
        else:
            return True


def _reserve_beside(path: Path) -> Path:
    """Make an empty ``name-2.ext``, or the next whose stem is free, for a picture to share."""
    taken = {entry.stem.casefold() for entry in path.parent.iterdir()}
    numbers = itertools.count(2)
    while True:
        spare = path.with_stem(f"{path.stem}-{next(numbers)}")
        if spare.stem.casefold() not in taken:
            with contextlib.suppress(FileExistsError):
                spare.touch(exist_ok=False)
                return spare


def _keep_beside(partial: Path, path: Path) -> Path:
    """Give finished content a free name near ``path``."""
    spare = _reserve_beside(path)
    try:
        partial.replace(spare)
    except OSError:  # a virus scanner holds the content itself, which can still be read
        shutil.copyfile(partial, spare)
    return spare


@contextlib.contextmanager
def atomic_write(
    path: str | os.PathLike[str], sync: bool = True, label: str = ""
) -> Iterator[BinaryIO]:
    """A stream whose content replaces ``path`` if, and only if, the block ends without error.

    Without ``sync`` that still holds if the process is killed, but not if the power fails.
    If ``path`` is in use, the content gets a numbered name, and `FileInUse` says which.
    The name of the partial file, which a kill leaves behind, has ``label`` after its dot.
    """
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{label}{secrets.token_hex(6)}{PARTIAL}"
    try:
        with partial.open("xb") as stream:
            yield stream
            if sync:
                stream.flush()
                os.fsync(stream.fileno())
        if not succeeds(lambda: partial.replace(target)):
            if target.is_dir():  # Windows refuses that in the same words
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
            kept = _keep_beside(partial, Path(path))
            outcome = f"close it before you write it again. The new one is kept as {kept}"
            raise file_in_use(path, outcome, kept)
    except OSError as error:
        if error.errno is None or error.filename not in (None, partial, str(partial)):
            raise  # it names its own file, which the block may have been writing too
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def sync_folder(folder: Path) -> None:
    """Make its files' new names outlast a power cut, where the system has a way to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def require_usable(
    folder: Path, names: Sequence[str], force: bool, remedy: str = ", or add --force"
) -> None:
    """Refuse an output folder before the work, not after it."""
    for path in (folder / name for name in names):
        if path.is_dir():
            raise ValueError(f"{path} is a folder; choose another --out")
        if path.exists() and not force:
            raise ValueError(f"{path} already exists; choose another --out{remedy}")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise ValueError(f"--out must be a folder, but {nearest} is not one")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write in {nearest}; choose another --out")


def free_names(folder: Path, names: Sequence[str], replace: bool) -> list[Path]:
    """Make the folder, and give paths in it: numbered, if a name is taken and must stay."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in names]
    numbers = itertools.count(2)
    while not replace and any(path.exists() for path in paths):
        number = next(numbers)
        paths = [folder / name.replace(".", f"-{number}.") for name in names]
    return paths


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write ASCII text, whole or not at all."""
    with atomic_write(path) as stream:
        stream.write(text.encode("ascii"))


class Outputs:
    """The files of one run, which goes on past any that another program holds open."""

    def __init__(self) -> None:
        self._diverted: dict[Path, FileInUse] = {}
        self._outdated: dict[Path, FileInUse] = {}

    @property
    def errors(self) -> list[FileInUse]:
        """One for each file that had to take another name."""
        return list(self._diverted.values())

    @property
    def warnings(self) -> list[FileInUse]:
        """One for each outdated file that had to stay."""
        return list(self._outdated.values())

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """Around an `atomic_write` to ``path``."""
        self._diverted.pop(path, None)
        try:
            yield
        except FileInUse as error:
            if error.kept is None or Path(error.filename) != path:
                raise
            self._diverted[path] = error
        self._outdated.pop(path, None)

    def place_of(self, path: Path) -> Path:
        """Where the content for ``path`` went."""
        error = self._diverted.get(path)
        return error.kept if error and error.kept else path

    def write(self, path: Path, save: Callable[[Path], object]) -> Path:
        """Call ``save``, and return where its file went."""
        with self.writing(path):
            save(path)
        return self.place_of(path)

    def remove(self, path: Path) -> None:
        """Delete an outdated file, if there is one."""
        if os.path.lexists(path) and not succeeds(lambda: path.unlink(missing_ok=True)):
            self._outdated[path] = file_in_use(path, "it is out of date, so close and delete it")

    def move(self, source: Path, target: Path) -> None:
        """Move a file. If either is in use it is copied, and the source may stay."""
        target.parent.mkdir(parents=True, exist_ok=True)
        if succeeds(lambda: source.replace(target)):
            return
        try:
            content = source.read_bytes()
        except PermissionError:
            raise file_in_use(source, "close it, and run again") from None
        with self.writing(target), atomic_write(target) as stream:
            stream.write(content)
        self.remove(source)


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA) else value


@contextlib.contextmanager
def csv_rows(
    path: str | os.PathLike[str], columns: Sequence[str]
) -> Iterator[Callable[[Mapping[str, Any]], object]]:
    """A function that takes each row of a CSV file, in which text stays text."""
    with atomic_write(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        try:
            writer = csv.writer(text)
            writer.writerow(columns)
            yield lambda row: writer.writerow([_cell(row.get(name)) for name in columns])
        finally:
            text.detach()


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

    The file is made if need be, and stays afterwards unless it is to ``delete``. The system drops
    the lock when the process dies, and no forked child inherits it. The package filelock takes
    another kind, which a run of an earlier release would not see.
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
