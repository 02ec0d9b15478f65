"""A study's folder, where a finished case is one whole file. docs/files.md gives the format.

While another program keeps a table or a plot open, its new content goes to a substitute with a
numbered name, such as ``results-2.csv``.
"""

import contextlib
import hashlib
import io
import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from .._checks import checks
from .._io import saved_design as storage
from .._io.files import (
    PARTIAL,
    Outputs,
    atomic_write,
    file_in_use,
    locked,
    require_usable,
    write_text,
)
from .._io.records import to_record
from .._model.design import Design
from .._version import __version__
from .figures import Figures, figures_of_stored, port_figures

FORMAT_VERSION = 2
DESCRIPTION = "study.json"
RESULTS = "results.csv"
SUMMARY = "summary.csv"
DESIGNS = "designs"
PLOTS = "plots"
_EARLIER = "earlier"
_FAILURES = ".failures"
_ADDED = ".added-figures"
_LOCK = ".fastfaa-lock"
# Inside a saved design: its row of the table.
_MEMBER = "case.json"
_DESIGN_NAME = re.compile(r"[a-z]+-[0-9a-f]{20}\.npz")

# By a file's path in the folder: the name of its substitute, or null if it has none yet.
_SUBSTITUTES = ".fastfaa-stand-ins"


def packed(design: Design, key: str, figures: dict[str, Any]) -> bytes:
    """A saved design, with its row of the table as one more member."""
    stream = io.BytesIO()
    storage.write(design, stream)
    ports = {name: to_record(value) for name, value in port_figures(design).items()}
    record = {"format_version": FORMAT_VERSION, "key": key, "figures": figures, "ports": ports}
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr(_MEMBER, json.dumps(record, allow_nan=False))
    return stream.getvalue()


class Damaged(ValueError):
    """``study.json`` cannot be read."""


def read_description(folder: Path) -> dict[str, Any]:
    """The content of ``study.json``."""
    path = folder / DESCRIPTION
    try:
        record = json.loads(path.read_bytes())
        version = checks.integer("format_version", record["format_version"], 1)
        if version <= FORMAT_VERSION:
            return {**record["study"], "sweep": dict(record["study"]["sweep"])}
    except (ValueError, KeyError, TypeError):
        raise Damaged(f"{path} is damaged, or is not from a fastfaa study") from None
    raise ValueError(f"{path} has format version {version}, newer than this fastfaa; upgrade it")


def _version(description: Path) -> int:
    """Of a ``study.json`` that `read_description` has passed, or 0 if there is none."""
    return json.loads(description.read_bytes())["format_version"] if description.exists() else 0


def _is_numbered(name: str, substitute: object) -> bool:
    own = PurePosixPath(name)
    pattern = rf"{re.escape(own.stem)}-\d+{re.escape(own.suffix)}"
    return isinstance(substitute, str) and bool(re.fullmatch(pattern, substitute))


def _substitutes(folder: Path) -> dict[str, str | None]:
    with contextlib.suppress(FileNotFoundError, ValueError, AttributeError):
        entries = json.loads((folder / _SUBSTITUTES).read_bytes()).items()
        return {name: new for name, new in entries if new is None or _is_numbered(name, new)}
    return {}


def _current_file(folder: Path, path: Path) -> Path | None:
    """The file that is up to date: ``path``, its substitute, or none."""
    name = _substitutes(folder).get(path.relative_to(folder).as_posix(), path.name)
    return path.with_name(name) if name and path.with_name(name).exists() else None


def _set_current_file(folder: Path, path: Path, holder: Path | None) -> None:
    """Set what `_current_file` gives for ``path``."""
    before = _substitutes(folder)
    name = path.relative_to(folder).as_posix()
    entries = {**before, name: holder.name if holder else None}
    if holder == path or (holder is None and not path.exists()):
        del entries[name]
    if not entries:
        (folder / _SUBSTITUTES).unlink(missing_ok=True)
    elif entries != before:
        write_text(folder / _SUBSTITUTES, json.dumps(entries))


def table_path(folder: Path, name: str) -> Path:
    """A table of the study: under its own name, or that which it took while the other was open."""
    path = _current_file(folder, folder / name)
    if path is None:
        raise ValueError(f"the study in {folder} has no tables yet; run it again to resume it")
    return path


def design_path(folder: Path, cell: str) -> Path:
    """The file in a row's ``design`` cell. A study that was set aside shares the files of all."""
    homes = [folder, *folder.parents[:2]] if folder.parent.name == _EARLIER else [folder]
    return next((home / cell for home in homes if (home / cell).exists()), folder / cell)


def _intact_record(path: Path, key: str) -> dict[str, Any] | None:
    """The case's record, if the file is whole and is that case's."""
    data = path.read_bytes()  # an error here is the disk's, and says nothing of the file
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            record: dict[str, Any] = json.loads(archive.read(_MEMBER))
            return record if archive.testzip() is None and record["key"] == key else None
    except Exception:  # zipfile raises a dozen unrelated types on damaged bytes
        return None


def _entries(folder: Path) -> Iterator[Path]:
    """The entries of a folder that may be missing, without a list of them all."""
    if folder.is_dir():
        with os.scandir(folder) as entries:
            yield from (Path(entry.path) for entry in entries)


def _move_designs(source: Path, folder: Path, outputs: Outputs) -> None:
    """Move our own files alone. Some file systems skip entries while others leave, so go again."""
    in_use = set()
    moved = True
    while moved:
        moved = False
        for path in _entries(source):
            if _DESIGN_NAME.fullmatch(path.name) and path not in in_use:
                outputs.move(path, folder / path.name)
                moved = True
                if path.exists():
                    in_use.add(path)


class Folder:
    """The files of one study. Only the process that runs it writes here."""

    def __init__(self, path: Path, outputs: Outputs) -> None:
        self.path = path
        self._outputs = outputs
        self._designs = path / DESIGNS
        self._spare = path / _EARLIER / DESIGNS

    @contextlib.contextmanager
    def claimed(self, description: dict[str, Any]) -> Iterator[Path | None]:
        """Make the folder this study's. If it was another's, give the new place of its tables."""
        path = self.path
        require_usable(path, [DESCRIPTION, RESULTS, SUMMARY], force=True)
        if (path / _LOCK).exists():
            pass  # a study has run here, even if its description is gone
        elif (path / DESCRIPTION).exists():
            read_description(path)
        else:
            for name in (RESULTS, SUMMARY, DESIGNS, PLOTS, _EARLIER):
                if os.path.lexists(path / name):
                    raise ValueError(f"{path / name} is not from a study; choose another folder")
        path.mkdir(parents=True, exist_ok=True)
        with locked(path / _LOCK, f"another study is running in {path}; wait for it"):
            for folder in (path, self._designs, path / PLOTS):
                for partial in (entry for entry in _entries(folder) if entry.suffix == PARTIAL):
                    with contextlib.suppress(PermissionError):  # in use; the next run will do it
                        partial.unlink()
            shutil.rmtree(path / _FAILURES, ignore_errors=True)  # each one is tried again
            aside = self._set_aside(description)
            if _version(path / DESCRIPTION) < FORMAT_VERSION:
                record = {"format_version": FORMAT_VERSION, "written_by": f"fastfaa {__version__}"}
                text = json.dumps({**record, "study": description}, indent=1)
                write_text(path / DESCRIPTION, text)
            self._designs.mkdir(exist_ok=True)
            yield aside
            shutil.rmtree(path / _FAILURES, ignore_errors=True)

    def _set_aside(self, description: dict[str, Any]) -> Path | None:
        """Move all of a different study out of the way. `recover` brings back what still holds."""
        try:
            earlier = read_description(self.path)
        except (FileNotFoundError, Damaged):
            earlier = {"sweep": {}}
        text = json.dumps(earlier)
        if text == json.dumps(description):
            return None
        aside = self.path / _EARLIER / hashlib.sha256(text.encode()).hexdigest()[:8]
        _move_designs(self._designs, self._spare, self._outputs)
        for path in (*self.plots(earlier["sweep"]), self.path / RESULTS, self.path / SUMMARY):
            self._move_current(path, aside / path.relative_to(self.path))
        if (self.path / DESCRIPTION).exists():
            self._clear(self.path / DESCRIPTION, aside / DESCRIPTION)
        return aside if (aside / RESULTS).exists() else None

    def _move_current(self, path: Path, target: Path) -> None:
        """Move a table or a plot. One that was open and has a substitute may have been edited."""
        holder = _current_file(self.path, path)
        if holder:
            self._outputs.move(holder, target)
        if holder != path and path.exists():
            self._outputs.move(path, target.with_stem(f"{target.stem}-outdated"))
        _set_current_file(self.path, path, None)

    def _clear(self, path: Path, target: Path) -> None:
        """Move a file with which the study cannot go on."""
        self._outputs.move(path, target)
        if path.exists():
            raise file_in_use(path, "close it, and run again")

    def _remove_substitute(self, path: Path) -> None:
        holder = _current_file(self.path, path)
        if holder and holder != path:
            self._outputs.remove(holder)

    def discard(self, path: Path) -> None:
        """Drop a table or a plot that is out of date."""
        self._remove_substitute(path)
        self._outputs.remove(path)
        _set_current_file(self.path, path, None)

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """Around the writing of a table or a plot, which gets a substitute if it is in use."""
        self._remove_substitute(path)
        with self._outputs.writing(path):
            yield
        _set_current_file(self.path, path, self._outputs.place_of(path))

    def plots(self, sweep: Iterable[str]) -> list[Path]:
        """Where the plots of a study with this sweep go."""
        names = [name.partition(",")[0] for name in sweep] or ["method"]
        return [self.path / PLOTS / f"{Path(name).name}.png" for name in names]

    def _design(self, key: str) -> Path:
        return self._designs / f"{key}.npz"

    def recover(self, key: str) -> bool:
        """Whether an earlier run finished this case, in a file that is still whole."""
        wanted = self._design(key)
        diverted = self._design(f"{key}-2")  # where `keep` leaves it if the name is refused
        for path in (wanted, self._spare / wanted.name, diverted):
            if not path.exists():
                continue
            record = _intact_record(path, key)
            if record is None:
                self._clear(path, self._spare / f"{path.name}.damaged")
                continue
            if path != wanted:
                self._outputs.move(path, wanted)
            if wanted.exists() and record["format_version"] == 1:
                self._added_figures(key)  # now, while progress is shown and Ctrl-C is heard
            return wanted.exists()
        return False

    def _added_figures(self, key: str) -> Figures:
        """What a case of format 1 lacks, from its design. They are kept, and its file is left."""
        path = self.path / _ADDED / f"{key}.json"
        with contextlib.suppress(FileNotFoundError, ValueError):
            return dict(json.loads(path.read_bytes()))
        try:
            figures = figures_of_stored(storage.load(self._design(key)))
        except ValueError:  # the row still stands, and `StudyResult.design` will give the cause
            return {}
        path.parent.mkdir(exist_ok=True)
        with atomic_write(path, sync=False) as stream:
            stream.write(json.dumps(figures).encode())
        return figures

    def _figures(self, record: dict[str, Any]) -> dict[str, Any]:
        ports = {name: float(value) for name, value in record.get("ports", {}).items()}
        figures: dict[str, Any] = record["figures"] | ports
        if record["format_version"] > 1:
            return figures
        figures["nominal_snr_gain_db"] = figures.pop("snr_gain_db", None)  # at unequal drive
        return self._added_figures(record["key"]) | figures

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
            figures = self._figures(json.loads(archive.read(_MEMBER)))
            return {"status": "done", **figures, "design": f"{DESIGNS}/{key}.npz"}
        with contextlib.suppress(FileNotFoundError):
            return {"status": "failed", "reason": (self.path / _FAILURES / key).read_text("utf-8")}
        return {"status": "pending"}
