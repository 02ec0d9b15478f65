"""An unfinished design: one ``.npz`` file with no pickle in it. docs/files.md gives the format."""

import dataclasses
import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._checks import checks
from .._checks.types import CurrentSolution, Reals
from .._currents.evaluation import Evaluation
from .._methods.adam import Adam, AdamState
from .._model.design import Design
from .._version import __version__
from . import saved_design
from .problem_file import Task
from .records import to_record

FORMAT_VERSION = 1
# The bound on numbers that have none but that of being finite.
_HUGE = 1e300


@dataclasses.dataclass(frozen=True, eq=False)
class Checkpoint:
    """How far a design has come.

    Attributes:
        settings: See `settings_of`.
        rows: The finished designs, by their names in the table.
        selection: The start that was selected.
        adam: The refinement after its latest iteration.
        results: The `result_digest` of each design that has been saved from this work.
    """

    settings: dict[str, Any]
    rows: Mapping[str, Design] = dataclasses.field(default_factory=dict)
    selection: Reals | None = None
    adam: AdamState | None = None
    results: tuple[str, ...] = ()


def adam_of(task: Task) -> Adam:
    """The task's options for the refinement."""
    options = task.options.get("adam")
    return options if isinstance(options, Adam) else Adam()


def _digest(*arrays: NDArray[Any]) -> str:
    little_endian = (array.astype(array.dtype.newbyteorder("<")) for array in arrays)
    return hashlib.sha256(b"".join(array.tobytes() for array in little_endian)).hexdigest()


def result_digest(design: Design) -> str:
    """By which a saved design is known again."""
    return _digest(design.positions, design.currents, design.history)


def settings_of(task: Task, backend: str) -> dict[str, Any]:
    """All that decides Adam's path. The number of iterations only says where it ends."""
    options = to_record(adam_of(task))
    del options["iterations"]
    start = None if task.start is None else _digest(task.start)
    return {**to_record(task.problem), **options, "start": start, "backend": backend}


def _evaluation_members(name: str, evaluation: Evaluation) -> dict[str, Any]:
    return {
        f"{name}_positions": evaluation.positions,
        f"{name}_currents": evaluation.solution.currents,
        f"{name}_voltages": evaluation.solution.voltages,
        f"{name}_multiplier": evaluation.solution.multiplier,
        f"{name}_objective": evaluation.objective,
        f"{name}_gradient": evaluation.gradient,
    }


def _adam_members(state: AdamState) -> dict[str, Any]:
    return {
        "anchors": state.anchors,
        "mean": state.mean,
        "square": state.square,
        **_evaluation_members("current", state.current),
        **_evaluation_members("best", state.best),
        "earlier_multiplier": state.earlier_multiplier,
        "earlier_currents": np.array(state.earlier_currents, complex),
        "history": state.history,
    }


def write(checkpoint: Checkpoint, stream: BinaryIO) -> None:
    """Write the archive to an open stream."""
    metadata = {
        "settings": checkpoint.settings,
        "rows": list(checkpoint.rows),
        "results": checkpoint.results,
        "written_by": f"fastfaa {__version__}",
    }
    members = _adam_members(checkpoint.adam) if checkpoint.adam else {}
    if checkpoint.selection is not None:
        members["selection"] = checkpoint.selection
    for name, design in checkpoint.rows.items():
        saved_design.write(design, archive := io.BytesIO())
        members[f"row_{name}"] = np.frombuffer(archive.getvalue(), np.uint8)
    np.savez(stream, format_version=FORMAT_VERSION, metadata=json.dumps(metadata), **members)


def _pairs(members: Mapping[str, Any], name: str, count: int) -> Reals:
    array = checks.reals(name, members[name], _HUGE)
    if array.shape != (count, 2):
        raise ValueError(f"{name} must have shape ({count}, 2), got {array.shape}")
    return array


def _scalar(members: Mapping[str, Any], name: str) -> float:
    return checks.real(name, members[name], -_HUGE, _HUGE)


def _evaluation(members: Mapping[str, Any], name: str, count: int) -> Evaluation:
    solution = CurrentSolution(
        currents=checks.complexes("currents", members[f"{name}_currents"], (count,)),
        voltages=checks.complexes("voltages", members[f"{name}_voltages"], (count,)),
        multiplier=_scalar(members, f"{name}_multiplier"),
    )
    return Evaluation(
        positions=_pairs(members, f"{name}_positions", count),
        solution=solution,
        objective=_scalar(members, f"{name}_objective"),
        gradient=_pairs(members, f"{name}_gradient", count),
    )


def _adam(members: Mapping[str, Any], count: int) -> AdamState:
    history = checks.reals("history", members["history"], _HUGE)
    if history.ndim != 1 or not history.size:
        raise ValueError("its history has the wrong shape")
    earlier = members["earlier_currents"]
    return AdamState(
        iteration=len(history) - 1,
        anchors=_pairs(members, "anchors", count),
        mean=_pairs(members, "mean", count),
        square=_pairs(members, "square", count),
        current=_evaluation(members, "current", count),
        best=_evaluation(members, "best", count),
        earlier_multiplier=_scalar(members, "earlier_multiplier"),
        earlier_currents=tuple(checks.complexes("currents", each, (count,)) for each in earlier),
        objectives=history.tolist(),
    )


def _checkpoint(members: Mapping[str, Any]) -> Checkpoint:
    metadata = json.loads(members["metadata"].item())
    count = metadata["settings"]["n_antennas"]
    archives = {name: io.BytesIO(members[f"row_{name}"].tobytes()) for name in metadata["rows"]}
    return Checkpoint(
        settings=metadata["settings"],
        rows={name: saved_design.read(archive) for name, archive in archives.items()},
        selection=_pairs(members, "selection", count) if "selection" in members else None,
        adam=_adam(members, count) if "history" in members else None,
        results=tuple(metadata["results"]),
    )


def load(path: Path) -> Checkpoint:
    """Read what `write` wrote. A file that is damaged, or is newer, raises ValueError."""
    stream = io.BytesIO(path.read_bytes())  # an error here is the disk's, and no sign of damage
    try:
        members = saved_design.members_of(stream, r".+")
        version = checks.integer("format_version", members["format_version"], 1)
        if version <= FORMAT_VERSION:
            return _checkpoint(members)
    except MemoryError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen unrelated types on damaged bytes
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{path} is damaged, or is not a fastfaa checkpoint ({cause})") from error
    raise ValueError(f"{path} has format version {version}, and needs a newer fastfaa")
