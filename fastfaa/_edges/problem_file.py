"""The TOML problem file: reading one, and the commented one that ``fastfaa init`` writes."""

import codecs
import tomllib
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from .. import _checks as checks
from .._synthesis.adam import Adam
from .._synthesis.problem import Problem, field_names
from .records import adam_from, problem_from, require_keys

FORMAT_VERSION = 1
# Room for several thousand beams.
_MAX_BYTES = 1_000_000
# What a study file has beside the keys of a problem file.
STUDY_KEYS = ("methods", "sweep", "targets")

_Read = TypeVar("_Read")


def template(name: str = "problem.toml") -> bytes:
    """The paper's problem, or ``study.toml``, with every key explained."""
    return resources.files(__package__).joinpath(name).read_bytes()


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    # Keys and values are ASCII, so text in another code page can only be in a comment.
    return data.decode("utf-8-sig", errors="replace")


def _parse(data: bytes) -> dict[str, Any]:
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
    return table


def read_toml(path: Path, interpret: Callable[[dict[str, Any]], _Read]) -> _Read:
    """What ``interpret`` makes of a problem or study file. A ValueError names the file."""
    with path.open("rb") as stream:
        data = stream.read(_MAX_BYTES + 1)
    try:
        return interpret(_parse(data))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def problem_and_options(table: dict[str, Any], others: Sequence[str] = ()) -> tuple[Problem, Adam]:
    """What a file's table says, once the ``others`` of its keys have been taken out."""
    if any(key in table for key in STUDY_KEYS):
        raise ValueError("this is a study file; run it with 'fastfaa study'")
    require_keys(table, [*field_names(Problem), "adam", "format_version", *others])
    options = adam_from(table.pop("adam", {}))
    return problem_from(table), options


def read_problem(path: Path) -> tuple[Problem, Adam]:
    """The problem and the Adam settings in a file."""
    return read_toml(path, problem_and_options)
