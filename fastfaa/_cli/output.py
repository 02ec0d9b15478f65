"""The files that a command leaves: a result, and its picture."""

from collections.abc import Callable
from pathlib import Path

from .._io.files import write_text
from .._plots.canvas import can_draw
from .console import Console

Save = Callable[[Path], None]


def save_result(path: Path, save: Save, draw: Save | None, console: Console) -> list[Path]:
    """Write a result and its picture, which has the same stem, and list where they are."""
    result = console.outputs.write(path, save)
    picture = result.with_suffix(".png")
    console.outputs.remove(picture)  # it shows the result that has been replaced
    if draw is None or not can_draw(console.say):
        return [result]
    return [result, console.outputs.write(picture, draw)]


def save_report(path: Path, text: str, draw: Save | None, console: Console) -> str:
    """`save_result` for a text, which says what was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    files = save_result(path, lambda place: write_text(place, text), draw, console)
    return "wrote " + " and ".join(map(str, files))
