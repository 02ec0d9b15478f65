"""What all readers share: a file's bytes and its text, and other packages' parsers."""

import contextlib
import importlib
import os
import re
import stat
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

# Numbers and names are ASCII in every Windows code page, so the Western one serves for them all.
# Latin-1 takes the five bytes that it leaves out.
_ENCODINGS = (
    *("ascii", "cp1252", "latin-1"),
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
)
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


def plain(text: str) -> str:
    """Without the signs that word processors put in place of a minus or a blank."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_TYPED)


def read_text(path: Path, megabytes: int) -> str:
    """A file's text, with one kind of line end."""
    return decoded(read_bytes(path, megabytes))


def decoded(data: bytes) -> str:
    """The text in a file's bytes, with one kind of line end."""
    import chardet

    encoding = chardet.detect(
        data.replace(b"\x1a", b" "),  # DOS's end mark would make a short file count as binary
        max_bytes=len(data) + 1,  # the first sign beyond ASCII can stand anywhere
        include_encodings=_ENCODINGS,
        prefer_superset=True,
    )["encoding"]
    try:  # some binary files, such as pickles, pass for UTF-16
        if encoding is None or "\0" in (text := data.decode(encoding)):
            raise ValueError("not a text file")
    except UnicodeDecodeError:
        raise ValueError(f"starts as {encoding} text, but is damaged or cut short") from None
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


class Refusal(ValueError):
    """An error of our own inside `parsing`, which keeps its message."""


@contextlib.contextmanager
def parsing(kind: str, on_warning: Literal["error", "ignore"] = "error") -> Iterator[None]:
    """Turn whatever a parser of binary files raises or warns of into one ValueError."""
    try:
        with warnings.catch_warnings(action=on_warning):
            yield
    except Refusal:
        raise
    except Exception as error:  # they raise a dozen unrelated types on damaged bytes
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"is damaged, or is not {kind}: {reason}") from None


def from_extra(module: str, missing: str) -> Any:
    """A module of an optional package, or an ImportError that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(missing) from None
