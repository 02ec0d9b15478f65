"""Write a file whole or not at all, and never over a result that was not given up."""

import contextlib
import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from .in_use import FileInUse, file_in_use, succeeds

# The ending of a file that is still being written.
PARTIAL = ".fastfaa-partial"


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
