"""Which file holds a study's table or plot, while another program keeps an outdated one open."""

import contextlib
import json
import re
from pathlib import Path, PurePosixPath

from .._io.files import write_text

# By a file's path in the folder: the name of its stand-in, or null if it has none yet.
_RECORD = ".fastfaa-stand-ins"


def _is_numbered(name: str, stand_in: object) -> bool:
    own = PurePosixPath(name)
    pattern = rf"{re.escape(own.stem)}-\d+{re.escape(own.suffix)}"
    return isinstance(stand_in, str) and bool(re.fullmatch(pattern, stand_in))


def _read(folder: Path) -> dict[str, str | None]:
    with contextlib.suppress(FileNotFoundError, ValueError, AttributeError):
        entries = json.loads((folder / _RECORD).read_bytes()).items()
        return {name: new for name, new in entries if new is None or _is_numbered(name, new)}
    return {}


def current(folder: Path, path: Path) -> Path | None:
    """The file that is up to date: ``path``, its stand-in, or none."""
    name = _read(folder).get(path.relative_to(folder).as_posix(), path.name)
    return path.with_name(name) if name and path.with_name(name).exists() else None


def record(folder: Path, path: Path, holder: Path | None) -> None:
    """Set what `current` gives for ``path``."""
    before = _read(folder)
    name = path.relative_to(folder).as_posix()
    entries = {**before, name: holder.name if holder else None}
    if holder == path or (holder is None and not path.exists()):
        del entries[name]
    if not entries:
        (folder / _RECORD).unlink(missing_ok=True)
    elif entries != before:
        write_text(folder / _RECORD, json.dumps(entries))
