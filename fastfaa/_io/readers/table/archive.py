"""The ZIP archive around an ``.xlsx`` workbook, unpacked within the limits on size."""

import io
import zipfile

from ..binary import parsing
from .limits import MEGABYTES

_SAVE = "save it as .xlsx, or the sheet as CSV"
# The parser takes memory and time for each tag. A pattern at half a degree has 4.4 million.
_MOST_TAGS = 8_000_000
# A workbook has a few parts for each sheet.
_MOST_PARTS = 10_000
# Bytes unpacked at a time, so that a part which understates its size takes no more.
_CHUNK = 2**20


def _require_xlsx(names: list[str]) -> None:
    if "content.xml" in names:
        raise ValueError(f"is an OpenDocument file, such as .ods; {_SAVE}")
    if "xl/workbook.bin" in names:
        raise ValueError(f"is a binary workbook, .xlsb; {_SAVE}")
    if names and all(name.endswith(".npy") for name in names):
        raise ValueError("is a NumPy .npz archive, which is no table")
    if not any(name.lower().startswith("xl/") for name in names):
        raise ValueError("is a ZIP archive, but no .xlsx workbook; unpack it first")


def _content(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    with parsing("an .xlsx workbook"):
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("no spreadsheet program compresses in this way")
        with archive.open(part) as stream:
            return b"".join(iter(lambda: stream.read(_CHUNK), b""))


def unpacked(data: bytes) -> dict[str, bytes]:
    """The parts of a workbook by their names, or a ValueError that says what else the file is."""
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("is an encrypted workbook; save it without a password")
        raise ValueError(f"is in an old format of Office, such as .xls; {_SAVE}")
    try:
        with parsing("an .xlsx workbook"):
            archive = zipfile.ZipFile(io.BytesIO(data))
    except ValueError as error:
        raise ValueError(f"{error}; save it again, or save the sheet as CSV") from None
    _require_xlsx(archive.namelist())
    listed = archive.infolist()
    if len(listed) > _MOST_PARTS or sum(part.file_size for part in listed) > MEGABYTES * 10**6:
        raise ValueError(f"unpacks to more than the limit for a table, {MEGABYTES} MB")
    parts = {part.filename: _content(archive, part) for part in listed}
    if sum(part.count(b"<") - part.count(b"</") for part in parts.values()) > _MOST_TAGS:
        raise ValueError("has too many cells for a workbook; save the sheet as CSV")
    return parts


def repacked(parts: dict[str, bytes]) -> io.BytesIO:
    """An archive of those parts with no compression, whose stated sizes are therefore true."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream
