"""The saved design: one ``.npz`` file with no pickle in it. docs/files.md gives the format."""

import json
import os
import re
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

import numpy as np

from .._checks import checks
from .._checks.types import Tabulated
from .._coupling.maps import CouplingMap
from .._coupling.measured import CouplingLaw, NPort
from .._geometry.region import MOVED
from .._methods.backends import BACKENDS
from .._methods.registry import METHODS
from .._methods.shared.design import SharedDesign
from .._model.band import Band
from .._model.design import DRIVEN, DRIVEN_METHODS, UNITS, Design, Limit, missed
from .._model.metrics import Metrics
from .._model.problem import Problem
from .._model.shaped_beam import LevelTable
from .._radiation.elements import ElementPattern
from .._radiation.embedded import EmbeddedPatterns
from .._version import __version__
from .files import atomic_write
from .records import is_wire_table, options_from, problem_from, to_record

# What format 2 can hold. These lists never grow: a reader of that format calls a file with any
# other key damaged, while a higher version makes it tell its user to upgrade.
_PROBLEM = {
    *("beams", "n_antennas", "aperture", "candidate_spacing", "min_spacing", "max_travel"),
    *("max_voltage", "design_grid", "evaluation_grid", "sidelobe_weight", "beam_balance"),
    *("noise_power", "passivity_loading", "loss_resistance", "source_impedance"),
    *("current_regularization", "voltage_regularization", "element_scale", "phase_sign"),
    *("phase_iterations", "phase_starts", "seed", "element", "coupling"),
}
_BEAM = {"theta", "phi", "half_width_theta", "half_width_phi", "flat_top", "amplitude"}
_OPTIONS: dict[str, set[str]] = {
    "uniform": set(),
    "omp": set(),
    "adam": {"iterations", "learning_rate", "max_step", "beta1", "beta2", "epsilon"},
    "minimax": {"min_snr_db", "far_depth_db", "nulls", "ripple_db", "keep_far", "iterations"},
}
# The options that came with format 7.
_OF_THE_BUILD = {"errors", "confidence", "phase_bits"}
_LIMIT = {"name", "wanted_db", "reached_db", "margin_db"}

FORMAT_VERSION = 7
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
_KINDS: dict[str, type[Tabulated]] = {
    kind.__name__: kind
    for kind in (ElementPattern, EmbeddedPatterns, CouplingLaw, CouplingMap, NPort, LevelTable)
}
# The fields of a problem that can hold a table. So can a beam's level.
_FIELDS = ("element", "coupling")
# The members that all beams of a shared design have in common. Each beam's others have a prefix.
_COMMON = rf"format_version|shared|(?:{'|'.join(_FIELDS)})_\w+"
_MEMBER = rf"{_COMMON}|(?:beam\d+_)?(?:metadata|{'|'.join(_ARRAYS)}|level\d+_\w+)"


def _fits_format_2(metadata: dict[str, Any]) -> bool:
    """Whether a design with this metadata uses nothing that came later."""
    problem = metadata["problem"]
    options = metadata["options"] or {}
    return (
        set(problem) == _PROBLEM
        and not isinstance(problem["aperture"], dict)
        and all(set(beam) == _BEAM for beam in problem["beams"])
        and set(options) == _OPTIONS.get(metadata["method"])
        and options.get("min_snr_db", 0) is not None
        and all(set(limit) == _LIMIT for limit in metadata["limits"])
    )


def _tables(problem: Problem) -> dict[str, Tabulated]:
    """By the start of their members' names."""
    values = {field: getattr(problem, field) for field in _FIELDS}
    values |= {f"level{k}": getattr(beam, "level", None) for k, beam in enumerate(problem.beams)}
    return {prefix: value for prefix, value in values.items() if isinstance(value, Tabulated)}


def _least_version(metadata: dict[str, Any]) -> int:
    if _OF_THE_BUILD & set(metadata["options"] or ()):
        return 7
    text = json.dumps(metadata)
    if f'"{MOVED}": ' in text:
        return 6
    antennas = [metadata["problem"][field] for field in _FIELDS]
    tables = {each.get("table") for each in antennas if isinstance(each, dict)}
    if any(map(is_wire_table, antennas)) or tables & {"EmbeddedPatterns", "CouplingMap"}:
        return 5
    has_deep_region = '{"steps": ' in text
    if metadata["method"] in DRIVEN_METHODS or has_deep_region:
        return 4
    return 2 if _fits_format_2(metadata) else 3


def _members(design: Design) -> dict[str, Any]:
    """In the oldest format that can hold the design."""
    metadata = {name: to_record(getattr(design, name)) for name in _METADATA}
    if design.built_metrics:
        metadata["built_metrics"] = to_record(design.built_metrics)
    text = json.dumps({**metadata, "written_by": f"fastfaa {__version__}"}, allow_nan=False)
    members = {"format_version": _least_version(metadata), "metadata": text}
    members |= {name: getattr(design, name) for name in _ARRAYS}
    for prefix, table in _tables(design.problem).items():
        members |= {f"{prefix}_{name}": array for name, array in table._arrays().items()}
    return members


def _shared_members(shared: SharedDesign) -> dict[str, Any]:
    members = {
        name if re.fullmatch(_COMMON, name) else f"beam{beam}_{name}": value
        for beam, design in enumerate(shared.designs)
        for name, value in _members(design).items()
    }
    record = {
        "beams": len(shared.designs),
        "frequencies": shared.frequencies,
        "delays": shared.delays,
    }
    version = max(members["format_version"], 6)
    return members | {"format_version": version, "shared": json.dumps(record)}


def write(design: Design | SharedDesign, stream: BinaryIO) -> None:
    """Write the archive to an open stream."""
    np.savez(
        stream, **(_members(design) if isinstance(design, Design) else _shared_members(design))
    )


def save(design: Design | SharedDesign, path: str | os.PathLike[str]) -> None:
    """See `Design.save`."""
    with atomic_write(path) as stream:
        write(design, stream)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a `Design` or a `SharedDesign` that this or any earlier version of fastfaa saved.

    A file that is damaged, or is from a newer version, raises ValueError.
    """
    with open(os.fspath(path), "rb") as stream:
        try:
            members = members_of(stream)
            version = checks.integer("format_version", members["format_version"], 1)
            if version <= FORMAT_VERSION:
                return _shared(members) if "shared" in members else _design(members, {})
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
    return _design(members_of(stream), {})


def load_and_warn(
    path: str | os.PathLike[str], say: Callable[[str], None]
) -> Design | SharedDesign:
    """`load` for a command, which says so if the design misses its request."""
    design = load(path)
    if failures := missed(design.limits):
        say(f"warning: {path} does not meet its request: {failures}")
    return design


def members_of(stream: BinaryIO, wanted: str = _MEMBER) -> dict[str, Any]:
    """The arrays of an ``.npz`` file whose names fit a pattern. ``numpy.load`` can miss damage."""
    members = {}
    with zipfile.ZipFile(stream) as archive:
        for file in archive.namelist():
            if match := re.fullmatch(rf"({wanted})\.npy", file):
                name = match[1]
                with archive.open(file) as member:
                    members[name] = np.lib.format.read_array(member, allow_pickle=False)
                    if member.read(1):  # reading to the end also tests the checksum
                        raise ValueError(f"{name} is longer than its header says")
    return members


def _level(name: str, value: object) -> float:
    return float(str(value)) if value in ("-inf", "inf") else checks.real(name, value)


def _metrics(record: dict[str, Any], problem: Problem) -> Metrics:
    beam_snr = tuple(_level("beam_snr_db", value) for value in record.pop("beam_snr_db"))
    if len(beam_snr) != len(problem.beams):
        raise ValueError("its figures of merit have the wrong shape")
    return Metrics(beam_snr_db=beam_snr, **{k: _level(k, v) for k, v in record.items()})


def _limit(record: dict[str, Any]) -> Limit:
    name = str(record.pop("name"))
    unit = checks.choice("unit", record.pop("unit", "dB"), UNITS)
    return Limit(name, unit=unit, **{key: _level(key, value) for key, value in record.items()})


def _problem(
    record: dict[str, Any], members: dict[str, Any], tables: dict[str, Tabulated]
) -> Problem:
    """With each table's arrays in the place of its digest. ``tables`` keeps each by that."""
    places = [(record, field, field) for field in _FIELDS]
    places += [(beam, "level", f"level{k}") for k, beam in enumerate(record["beams"])]
    for owner, key, prefix in places:
        if isinstance(owner.get(key), dict) and not is_wire_table(owner[key]):
            kind, digest = _KINDS[owner[key]["table"]], owner[key]["sha256"]
            arrays = (members[f"{prefix}_{name}"] for name in kind.NAMES)
            owner[key] = tables[digest] = tables.get(digest) or kind._restored(*arrays)
    return problem_from(record)


def _metadata(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:  # in format 3 a region can be so deep that it takes a whole stack
        with ThreadPoolExecutor(1) as fresh_stack:
            return fresh_stack.submit(json.JSONDecoder().raw_decode, text).result()[0]


def _shared(members: dict[str, Any]) -> SharedDesign:
    record = json.loads(members["shared"].item())
    tables: dict[str, Tabulated] = {}
    designs = [
        _design({name.removeprefix(f"beam{beam}_"): members[name] for name in members}, tables)
        for beam in range(checks.integer("beams", record["beams"], 1))
    ]
    ratios = [Band.checked_ratio("frequency", each) for each in record["frequencies"]]
    band = Band.checked((min(ratios), max(ratios)), record["delays"]).including(*ratios)
    if any((design.positions != designs[0].positions).any() for design in designs):
        raise ValueError("its beams do not have one layout")
    return SharedDesign._of(designs, band)


def _design(members: dict[str, Any], tables: dict[str, Tabulated]) -> Design:
    metadata = _metadata(members["metadata"].item())
    problem = _problem(metadata["problem"], members, tables)
    history = checks.reals("history", members["history"], 1e300)
    count = problem.n_antennas
    if history.ndim != 1 or not history.size:
        raise ValueError("its history has the wrong shape")
    built = metadata.get("built_metrics")
    method = checks.choice("method", metadata["method"], [*METHODS, DRIVEN])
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
        metrics=_metrics(metadata["metrics"], problem),
        grid=None if grid is None else checks.integer("grid", grid, 3),
        limits=tuple(map(_limit, metadata.get("limits", ()))),
        built_metrics=None if built is None else _metrics(built, problem),
    )
