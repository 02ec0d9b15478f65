"""Write a CSV file in which text stays text."""

import contextlib
import csv
import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from .files import atomic_write

# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA) else value


@contextlib.contextmanager
def csv_rows(
    path: str | os.PathLike[str], columns: Sequence[str]
) -> Iterator[Callable[[Mapping[str, Any]], object]]:
    """A function that takes each row. The file is written whole or not at all."""
    with atomic_write(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        try:
            writer = csv.writer(text)
            writer.writerow(columns)
            yield lambda row: writer.writerow([_cell(row.get(name)) for name in columns])
        finally:
            text.detach()
