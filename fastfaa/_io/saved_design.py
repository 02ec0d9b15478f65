"""The saved design: one ``.npz`` file with no pickle in it. docs/files.md gives the format."""

import json
import os
import zipfile
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from .._backends import BACKENDS
from .._common import checks
from .._common.version import __version__
from .._methods.registry import METHODS
from .._model.coupling import CouplingLaw, NPort
from .._model.design import Design
from .._model.elements import ElementPattern
from .._model.limit import Limit, missed
from .._model.metrics import Metrics
from .._model.tabulated import Tabulated
from .files import atomic_write
from .records import options_from, problem_from, to_record

FORMAT_VERSION = 2
_ARRAYS = ("positions", "start", "currents", "voltages", "history")
_METADATA = (
    "problem",
    "method",
    "options",
    "backend",
    "multiplier",
    "objective",
    "metrics",
    "grid",
    "limits",
)
# The fields of a problem that can hold a table, and the kinds of table.
_FIELDS = ("element", "coupling")
_KINDS: dict[str, type[Tabulated]] = {k.__name__: k for k in (ElementPattern, CouplingLaw, NPort)}


def write(design: Design, stream: BinaryIO) -> None:
    """Write the archive to an open stream."""
    metadata = {name: to_record(getattr(design, name)) for name in _METADATA}
    text = json.dumps({**metadata, "written_by": f"fastfaa {__version__}"}, allow_nan=False)
    arrays = {name: getattr(design, name) for name in _ARRAYS}
    for field in _FIELDS:
        table = getattr(design.problem, field)
        if isinstance(table, Tabulated):
            arrays |= {f"{field}_{name}": array for name, array in table._arrays().items()}
    np.savez(stream, format_version=FORMAT_VERSION, metadata=text, **arrays)


def save(design: Design, path: str | os.PathLike[str]) -> None:
    """See `Design.save`."""
    with atomic_write(path) as stream:
        write(design, stream)


def load(path: str | os.PathLike[str]) -> Design:
    """Read a design that `Design.save` wrote, in this or any earlier version of fastfaa.

    A file that is damaged, or is from a newer version, raises ValueError.
    """
    with open(os.fspath(path), "rb") as stream:
        try:
            members = _members(stream)
            version = checks.integer("format_version", members["format_version"], 1)
            if version <= FORMAT_VERSION:
                return _design(members)
        # zipfile, zlib and NumPy's header parser raise a dozen unrelated types on damaged bytes.
        except Exception as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            raise ValueError(f"{path} is damaged, or is not a fastfaa design: {cause}") from error
    raise ValueError(
        f"{path} has format version {version}, newer than the version {FORMAT_VERSION} that "
        f"fastfaa {__version__} reads; upgrade fastfaa"
    )


def read(stream: BinaryIO) -> Design:
    """What `write` wrote, inside a file whose reader sees to its version and to any damage."""
    return _design(_members(stream))


def load_and_warn(path: str | os.PathLike[str], say: Callable[[str], None]) -> Design:
    """`load` for a command, which says so if the design misses its request."""
    design = load(path)
    if failures := missed(design.limits):
        say(f"warning: {path} does not meet its request: {failures}")
    return design


def _members(stream: BinaryIO) -> dict[str, Any]:
    members = {}
    with zipfile.ZipFile(stream) as archive:
        tables = (f"{f}_{name}" for f in _FIELDS for kind in _KINDS.values() for name in kind.NAMES)
        for name in {"format_version", "metadata", *_ARRAYS, *tables}:
            if f"{name}.npy" in archive.namelist():
                with archive.open(f"{name}.npy") as member:
                    members[name] = np.lib.format.read_array(member, allow_pickle=False)
                    if member.read(1):  # reading to the end also tests the checksum
                        raise ValueError(f"{name} is longer than its header says")
    return members


def _level(name: str, value: object) -> float:
    return float(str(value)) if value in ("-inf", "inf") else checks.real(name, value)


def _design(members: dict[str, Any]) -> Design:
    metadata = json.loads(members["metadata"].item())
    for field in _FIELDS:  # format 1 has neither, and so gets the defaults
        record = metadata["problem"].get(field)
        if isinstance(record, dict):
            kind = _KINDS[record["table"]]
            metadata["problem"][field] = kind._restored(
                *(members[f"{field}_{n}"] for n in kind.NAMES)
            )
    problem = problem_from(metadata["problem"])
    figures = metadata["metrics"]
    beam_snr = tuple(_level("beam_snr_db", value) for value in figures.pop("beam_snr_db"))
    history = checks.reals("history", members["history"], 1e300)
    count = problem.n_antennas
    if history.ndim != 1 or not history.size or len(beam_snr) != len(problem.beams):
        raise ValueError("its history or its figures of merit have the wrong shape")
    method = checks.choice("method", metadata["method"], METHODS)
    options = metadata["options"]
    grid = metadata.get("grid")
    return Design(
        problem=problem,
        method=method,
        options=None if options is None else options_from(method, options),
        backend=checks.choice("backend", metadata["backend"], BACKENDS),
        positions=checks.points("positions", members["positions"], count),
        start=checks.points("start", members["start"], count),
        currents=checks.complexes("currents", members["currents"], (count,)),
        voltages=checks.complexes("voltages", members["voltages"], (count,)),
        multiplier=checks.real("multiplier", metadata["multiplier"], 0, 1e300),
        objective=checks.real("objective", metadata["objective"], 0, 1e300),
        history=history,
        metrics=Metrics(beam_snr_db=beam_snr, **{k: _level(k, v) for k, v in figures.items()}),
        grid=None if grid is None else checks.integer("grid", grid, 3),
        limits=tuple(
            Limit(str(limit.pop("name")), **{k: _level(k, v) for k, v in limit.items()})
            for limit in metadata.get("limits", ())
        ),
    )
