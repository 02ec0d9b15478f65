"""Write a file whole or not at all, and never over a result that was not given up."""

import contextlib
import itertools
import os
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

# The ending of a file that is still being written.
PARTIAL = ".fastfaa-partial"


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str], sync: bool = True) -> Iterator[BinaryIO]:
    """A stream whose content replaces ``path`` if, and only if, the block ends without error.

    Without ``sync`` that still holds if the process is killed, but not if the power fails.
    """
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{secrets.token_hex(6)}{PARTIAL}"
    try:
        with partial.open("xb") as stream:
            yield stream
            if sync:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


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
