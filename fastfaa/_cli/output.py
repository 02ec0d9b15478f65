"""The files that a command leaves: a report, and its picture."""

from collections.abc import Callable
from pathlib import Path

from .._io.files import write_text
from .._plots.canvas import can_draw


def renew(
    path: Path, save: Callable[[Path], None] | None, say: Callable[[str], None]
) -> list[Path]:
    """Drop the picture of a result that has been replaced, ``save`` a new one, and list it."""
    path.unlink(missing_ok=True)
    if save is None or not can_draw(say):
        return []
    save(path)
    return [path]


def save_report(
    folder: Path,
    names: tuple[str, str],
    text: str,
    save: Callable[[Path], None] | None,
    say: Callable[[str], None],
) -> str:
    """Write a command's report, `renew` its picture, and say what was written."""
    folder.mkdir(parents=True, exist_ok=True)
    report, drawing = (folder / name for name in names)
    write_text(report, text)
    return "wrote " + " and ".join(map(str, [report, *renew(drawing, save, say)]))
