"""A study's folder, where a finished case is one whole file. docs/files.md gives the format."""

import contextlib
import errno
import hashlib
import io
import json
import os
import shutil
import sys
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ... import _checks as checks
from ..._synthesis.result import Design
from ..._version import __version__
from .. import storage
from ..files import PARTIAL, atomic_write, require_usable

FORMAT_VERSION = 1
DESCRIPTION, RESULTS, SUMMARY = "study.json", "results.csv", "summary.csv"
DESIGNS, PLOTS, _EARLIER, _FAILURES = "designs", "plots", "earlier", ".failures"
_MEMBER = "case.json"


def packed(design: Design, key: str, figures: dict[str, Any]) -> bytes:
    """A saved design, with its row of the table as one more member."""
    stream = io.BytesIO()
    storage.write(design, stream)
    record = {"format_version": FORMAT_VERSION, "key": key, "figures": figures}
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr(_MEMBER, json.dumps(record, allow_nan=False))
    return stream.getvalue()


def read_description(folder: Path) -> dict[str, Any]:
    """The content of ``study.json``."""
    path = folder / DESCRIPTION
    try:
        record = json.loads(path.read_bytes())
        version = checks.integer("format_version", record["format_version"], 1)
        if version <= FORMAT_VERSION:
            return {**record["study"], "sweep": dict(record["study"]["sweep"])}
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged, or is not from a fastfaa study") from None
    raise ValueError(f"{path} has format version {version}, newer than this fastfaa; upgrade it")


def _intact(path: Path, key: str) -> bool:
    data = path.read_bytes()  # an error here is the disk's, and says nothing of the file
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.testzip() is None and json.loads(archive.read(_MEMBER))["key"] == key
    except Exception:  # zipfile raises a dozen unrelated types on damaged bytes
        return False


def _move(path: Path, folder: Path, suffix: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path.replace(folder / (path.name + suffix))


def _entries(folder: Path) -> Iterator[Path]:
    """The entries of a folder that may be missing, without a list of them all."""
    if folder.is_dir():
        with os.scandir(folder) as entries:
            yield from (Path(entry.path) for entry in entries)


def _empty_into(source: Path, folder: Path) -> None:
    while next(_entries(source), None):  # some file systems skip entries while others leave
        for path in _entries(source):
            _move(path, folder)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops this lock when the process dies, and no forked child inherits it."""
    with (folder / ".lock").open("ab") as stream:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other error is a file system without locks
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise ValueError(f"another study is running in {folder}; wait for it") from None
        yield


class Folder:
    """The files of one study. Only the process that runs it writes here."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._designs, self._spare = path / DESIGNS, path / _EARLIER / DESIGNS

    @contextlib.contextmanager
    def claimed(self, description: dict[str, Any]) -> Iterator[Path | None]:
        """Make the folder this study's. If it was another's, give the new place of its tables."""
        path = self.path
        require_usable(path, [DESCRIPTION, RESULTS, SUMMARY], force=True)
        if not (path / DESCRIPTION).exists():
            for name in (RESULTS, SUMMARY, DESIGNS, PLOTS, _EARLIER):
                if os.path.lexists(path / name):
                    raise ValueError(f"{path / name} is not from a study; choose another folder")
        path.mkdir(parents=True, exist_ok=True)
        with _locked(path):
            for folder in (path, self._designs, path / PLOTS):
                for partial in (entry for entry in _entries(folder) if entry.suffix == PARTIAL):
                    partial.unlink()
            shutil.rmtree(path / _FAILURES, ignore_errors=True)  # each one is tried again
            aside = self._set_aside(description) if (path / DESCRIPTION).exists() else None
            record = {"format_version": FORMAT_VERSION, "written_by": f"fastfaa {__version__}"}
            with atomic_write(path / DESCRIPTION) as stream:
                stream.write(json.dumps({**record, "study": description}, indent=1).encode())
            self._designs.mkdir(exist_ok=True)
            yield aside
            shutil.rmtree(path / _FAILURES, ignore_errors=True)

    def _set_aside(self, description: dict[str, Any]) -> Path | None:
        """Move all of a different study out of the way. `recover` brings back what still holds."""
        earlier = json.dumps(read_description(self.path))
        if earlier == json.dumps(description):
            return None
        aside = self.path / _EARLIER / hashlib.sha256(earlier.encode()).hexdigest()[:8]
        for path in (self.path / RESULTS, self.path / SUMMARY):
            if path.exists():
                _move(path, aside)
        _empty_into(self.path / PLOTS, aside / PLOTS)
        _empty_into(self._designs, self._spare)
        aside.mkdir(parents=True, exist_ok=True)
        with atomic_write(aside / DESCRIPTION) as stream:
            stream.write((self.path / DESCRIPTION).read_bytes())
        return aside

    def drop_plots(self, keys: Iterable[str]) -> None:
        """Remove the plots along these keys, which new cases would outdate."""
        for key in keys:
            (self.path / PLOTS / f"{key}.png").unlink(missing_ok=True)

    def _design(self, key: str) -> Path:
        return self._designs / f"{key}.npz"

    def recover(self, key: str) -> bool:
        """Whether an earlier run finished this case, in a file that is still whole."""
        wanted = self._design(key)
        for path in (wanted, self._spare / wanted.name):
            if path.exists():
                if _intact(path, key):
                    path.replace(wanted)
                    return True
                _move(path, self._spare, ".damaged")
        return False

    def has(self, key: str) -> bool:
        """Whether the case is finished, once `recover` has been asked."""
        return self._design(key).exists()

    def keep(self, key: str, data: bytes) -> None:
        """Store a finished case.

        Waiting for the disk would hold up a whole cluster. After a power cut, `recover` finds any
        file that did not reach it.
        """
        with atomic_write(self._design(key), sync=False) as stream:
            stream.write(data)

    def note_failure(self, key: str, reason: str) -> None:
        """Hold a reason until the table is written: on disk, as there may be very many."""
        (self.path / _FAILURES).mkdir(exist_ok=True)
        (self.path / _FAILURES / key).write_text(reason, "utf-8", "backslashreplace")

    def outcome(self, key: str) -> dict[str, Any]:
        """The cells of a case's row, from ``status`` on."""
        with contextlib.suppress(FileNotFoundError), zipfile.ZipFile(self._design(key)) as archive:
            figures = json.loads(archive.read(_MEMBER))["figures"]
            return {"status": "done", **figures, "design": f"{DESIGNS}/{key}.npz"}
        with contextlib.suppress(FileNotFoundError):
            return {"status": "failed", "reason": (self.path / _FAILURES / key).read_text("utf-8")}
        return {"status": "pending"}
