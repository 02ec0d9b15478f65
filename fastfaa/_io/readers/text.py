"""Text files as editors and spreadsheets save them."""

import codecs
import os
import re
import stat
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The starts of .xlsx and .ods files, and of .xls files.
ARCHIVE_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A typographic minus, a no-break space, and three marks that mean nothing in a file's midst.
_TYPED = str.maketrans({"−": "-", "\xa0": " ", "\ufeff": None, "\u200b": None, "\x1a": None})


def read_bytes(path: Path, megabytes: int) -> bytes:
    """A file's content, unless it is too large. A file on disk is refused without being read."""
    limit = megabytes * 10**6
    with path.open("rb") as stream:
        status = os.fstat(stream.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) else limit
        if size > limit or len(data := stream.read(size + 1)) > limit:
            raise ValueError(f"larger than {megabytes:,} MB, the limit for this kind of file")
    return data


def _encoding(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    tail = data[-200:]  # a title may be in any script, but the last rows are ASCII
    for name, high in (("utf-16-le", tail[1::2]), ("utf-16-be", tail[::2])):
        if high.count(0) > len(high) / 2:
            return name
    return "utf-8"


def plain(text: str) -> str:
    """Without the signs that word processors put in place of a minus or a blank."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_TYPED)


def read_text(path: Path, megabytes: int) -> str:
    """A file's text, with one kind of line end."""
    return decoded(read_bytes(path, megabytes))


def decoded(data: bytes) -> str:
    """The text in a file's bytes, with one kind of line end."""
    if data.startswith(ARCHIVE_STARTS):
        raise ValueError("not a text file, but a workbook or an archive")
    try:
        encoding = _encoding(data)
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"starts as {encoding} text, but is damaged or cut short") from None
        # Numbers and names are ASCII in every Windows code page, so a wrong guess misreads neither.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("not a text file")
    return plain(text).replace("\r\n", "\n").replace("\r", "\n")


def parse_complex(text: str) -> complex:
    """A number such as "50+10j", "50 + j10", "(50+10i)" or "50+10*I". Else a ValueError."""
    bare = text.strip().lower()
    if re.search("[ij]", bare):  # around a real number, a spreadsheet's brackets mean a minus
        bare = bare.strip("()")
    elif "(" in bare:
        raise ValueError(text)
    tight = re.sub(r"\s*([+*-])\s*", r"\1", bare).replace("+-", "-")
    tight = re.sub(r"(?<=[\d.]) ?\*?[ij]$", "j", tight)
    return complex(re.sub(r"(^|[+-])[ij] ?\*?([\d.]+(?:e[+-]?\d+)?)$", r"\1\2j", tight))
