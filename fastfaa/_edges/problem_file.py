"""The TOML problem file: reading one, and the commented one that ``fastfaa init`` writes."""

import codecs
import tomllib
from importlib import resources
from pathlib import Path

from .. import _checks as checks
from .._synthesis.adam import Adam
from .._synthesis.problem import Problem, field_names
from .records import adam_from, problem_from, require_keys

FORMAT_VERSION = 1
# Room for several thousand beams.
_MAX_BYTES = 1_000_000


def template() -> bytes:
    """The paper's problem, with every key explained."""
    return resources.files(__package__).joinpath("problem.toml").read_bytes()


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    # Keys and values are ASCII, so text in another code page can only be in a comment.
    return data.decode("utf-8-sig", errors="replace")


def _parse(data: bytes) -> tuple[Problem, Adam]:
    if len(data) > _MAX_BYTES:
        raise ValueError(f"larger than {_MAX_BYTES // 10**6} MB, so not a problem file")
    text = _decode(data).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("not a text file in UTF-8 or UTF-16; a problem file is TOML")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"not valid TOML: {error}") from None
    version = checks.integer("format_version", table.pop("format_version", 1), 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version {version} is newer than this fastfaa reads; upgrade it")
    require_keys(table, [*field_names(Problem), "adam", "format_version"])
    options = adam_from(table.pop("adam", {}))
    return problem_from(table), options


def read_problem(path: Path) -> tuple[Problem, Adam]:
    """The problem and the Adam settings in a file. A ValueError names the file."""
    with path.open("rb") as stream:
        data = stream.read(_MAX_BYTES + 1)
    try:
        return _parse(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
