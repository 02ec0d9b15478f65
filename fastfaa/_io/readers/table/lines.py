"""The lines of a table, from a text file or from a sheet of a workbook."""

from pathlib import Path

from ..text import ARCHIVE_STARTS, decoded, read_bytes
from .limits import LONGEST_LINE, MEGABYTES, MOST_LINES
from .workbook import sheet_lines


def is_workbook(path: Path) -> bool:
    """Whether a file starts as workbooks do. `read_lines` reads it, or says what else it is."""
    if not path.is_file():  # a look into a pipe would take its first bytes away
        return False
    with path.open("rb") as stream:
        return stream.read(8).startswith(ARCHIVE_STARTS)


def read_lines(path: Path, sheet: str | None = None) -> list[str]:
    """A text file's lines, or a sheet's rows with tabs between the cells. Line 1 is row 1."""
    data = read_bytes(path, MEGABYTES)
    if data.startswith(ARCHIVE_STARTS):
        lines = sheet_lines(data, sheet)
    elif sheet is not None:
        raise ValueError("is no workbook, so it has no sheets; leave out sheet")
    else:
        text = decoded(data)
        if text.count("\n") > MOST_LINES:
            raise ValueError(f"has more than {MOST_LINES:,} lines, the limit for a table")
        lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError(f"has a line of over {LONGEST_LINE:,} characters, so it is no table")
    return lines
