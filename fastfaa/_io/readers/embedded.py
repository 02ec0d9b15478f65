"""A whole array from a solver that drove one port at a time: its patterns, and NEC's network."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import checks
from ..._checks.conventions import LIGHT
from ..._checks.types import Complexes, Reals
from ..._coupling.measured import NPort
from ..._radiation.embedded import EmbeddedPatterns
from ..._radiation.interpolation import SAME_ANGLE
from .element.nec_output import nec_drives
from .element.pattern import (
    Drive,
    PatternHints,
    PortField,
    at_frequency,
    is_same_frequency,
    require_radiation,
    spelled,
)
from .element.solvers import cst_ffs, feko_ffe, hfss_ffd
from .lines import read_lines

# Two loads or two patterns within this share of each other are one. NEC prints five digits.
_SAME = 1e-3


def _by_number(name: str) -> list[str | int]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


def _files(paths: object) -> list[Path]:
    """Only * and ? are wildcards, since CST puts a port's number in brackets."""
    files = []
    for entry in paths if isinstance(paths, list | tuple) and paths else [paths]:
        path = checks.path("paths", entry)
        if not re.search(r"[*?]", str(path)) or path.exists():
            files.append(path)
        elif found := glob.glob(str(path).replace("[", "[[]")):
            files += map(Path, sorted(found, key=_by_number))
        else:
            raise ValueError(f"{path}: no file has such a name")
    return files


def _one_frequency(stated: Sequence[tuple[Path, float | None]]) -> float | None:
    """That of all the files that state one."""
    known = [(file, hertz) for file, hertz in stated if hertz]
    for file, hertz in known:
        if not is_same_frequency(hertz, known[0][1]):
            raise ValueError(
                f"{file}: is at {spelled(hertz)}, but {known[0][0]} is at {spelled(known[0][1])}; "
                "all ports need one frequency"
            )
    return known[0][1] if known else None


def _require_one_array(drives: Sequence[tuple[Path, Drive]], source: complex) -> None:
    """NEC's runs must be of one model, drive each port once, and load all the ports."""
    ports: dict[int, str] = {}
    for file, drive in drives:
        if drive.model != drives[0][1].model:
            raise ValueError(f"{file}: has other wires than {drives[0][0]}; keep one model")
        if drive.segment in ports:
            raise ValueError(
                f"{file}: line {drive.line} drives segment {drive.segment}, as does "
                f"{ports[drive.segment]}; drive each port once"
            )
        ports[drive.segment] = f"line {drive.line} of {file}"
    for file, drive in drives:
        for segment in ports if source else ():
            loads = drive.loads.get(segment, [])  # any others there belong to the antenna
            if not any(abs(load - source) <= _SAME * abs(source) for load in [*loads, sum(loads)]):
                raise ValueError(
                    f"{file}: in the run at line {drive.line}, the port on segment {segment} has "
                    f"a load of {sum(loads):g} ohms, but source_impedance is {source:g}; give "
                    "every port an LD card of type 4 with it, or change source_impedance"
                )


def _ports_in(
    lines: Sequence[str], hertz: float | None
) -> tuple[list[PortField], float | None, list[Drive]]:
    """A file's ports, its frequency, and its runs if it is NEC's."""
    if drives := nec_drives(lines, hertz):
        return [drive.read_port() for drive in drives], drives[0].hertz, drives
    found = (blocks_in(lines, PatternHints()) for blocks_in in (cst_ffs, feko_ffe, hfss_ffd))
    if not (blocks := next(filter(None, found), None)):
        raise ValueError(
            "is not NEC-2's output, HFSS's .ffd, CST's .ffs or FEKO's .ffe; embedded patterns need "
            "the complex field in one of those, since a table of gains has no phase"
        )
    require_radiation(blocks)
    blocks = at_frequency([block for block in blocks if not block.is_scattered], hertz)
    blocks = [block for block in blocks if not block.is_cut] or blocks
    return [block.read_port() for block in blocks if block.read_port], blocks[0].hertz, []


def _volts(port: PortField, source: complex) -> complex:
    """The source's peak voltage. One of V volts behind R ohms makes |V|²/8R watts available."""
    if port.volts:
        return port.volts
    if not (port.watts and source.real > 0):
        cause = "a power needs a source_impedance above 0" if port.watts else "it states no power"
        raise ValueError(f"the source's voltage is unknown, as {cause}; give source_voltage")
    return (8 * source.real * port.watts) ** 0.5


def _origin(port: PortField, hertz: float | None) -> Reals:
    """In wavelengths."""
    if not any(port.origin):
        return np.zeros(3)
    if not hertz:
        raise ValueError("states its origin in metres, but no frequency; give frequency")
    return checks.reals("its origin", port.origin) * hertz / LIGHT


def _about_zero(port: PortField, origin: Reals) -> Complexes:
    """From phases about ``origin``, which is x and y, or x, y and z."""
    theta, phi = np.radians(port.theta)[:, None], np.radians(port.phi)
    cosines = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return port.fields * np.exp(2j * np.pi * sum(map(np.multiply, origin, cosines)))


def _require_same_grid(port: PortField, first: PortField, file: Path) -> None:
    for name, own, other in ("theta", port.theta, first.theta), ("phi", port.phi, first.phi):
        if len(own) != len(other) or abs(own - other).max() > SAME_ANGLE:
            grids = [f"{len(each)} from {each[0]:g} to {each[-1]:g}" for each in (own, other)]
            raise ValueError(
                f"its values of {name} are {grids[0]}, but those of port 1, in {file}, are "
                f"{grids[1]}; export every port on one grid"
            )


def _require_distinct(fields: Complexes, files: Sequence[Path]) -> None:
    rows = fields.reshape(len(fields), -1)
    gram = (rows.conj() @ rows.T).real
    powers = gram.diagonal()
    is_same = np.tril(powers[:, None] + powers - 2 * gram < _SAME**2 * powers, -1)
    if is_same.any():
        later, first = np.argwhere(is_same)[0]
        raise ValueError(
            f"{files[later]}: port {later + 1} has the same pattern as port {first + 1}, in "
            f"{files[first]}; give each port once, or give origins if each is about its own element"
        )


def read_embedded_patterns(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    frequency: float | str | None = None,
    source_impedance: complex = 50,
    source_voltage: ArrayLike | None = None,
    origins: ArrayLike | None = None,
) -> EmbeddedPatterns:
    """Each port's complex field in the whole array, for `Problem.element`, from a solver's files.

    The fields are scaled to a source of 1 V, and their phases are moved to the model's origin.

    Args:
        paths: NEC-2's output, HFSS's ``.ffd``, CST's ``.ffs`` or FEKO's ``.ffe``: a path, a list in
            the order of the ports, or a name such as "port*.ffd", for which port2 comes before
            port10. A file's runs or configurations are ports in turn.
        frequency: Which patterns, if there are several. In hertz, or text such as "3.5GHz".
        source_impedance: That of the source, and of the loads on the other ports, in the solver.
        source_voltage: The peak voltage behind that impedance in the solver, for all ports or for
            each. It replaces what the files state, and the defaults: 1 W in HFSS and 1 V in FEKO.
        origins: For each port, the x and y, or x, y and z, about which its file gives the phases,
            in wavelengths. It replaces what the files state.
    """
    wanted = None if frequency is None else checks.frequency(frequency)
    source = checks.complex_number("source_impedance", source_impedance)
    files: list[Path] = []  # of each port
    ports: list[PortField] = []
    drives: list[tuple[Path, Drive]] = []
    stated = []
    for file in _files(paths):
        with checks.naming(file):
            found, hertz, runs = _ports_in(read_lines(file), wanted)
        files += [file] * len(found)
        ports += found
        drives += [(file, drive) for drive in runs]
        stated.append((file, hertz))
    hertz = _one_frequency(stated) or wanted
    _require_one_array(drives, source)
    count = len(ports)
    volts = None if source_voltage is None else checks.complexes("source_voltage", source_voltage)
    if volts is not None and not (volts.shape in [(), (1,), (count,)] and volts.all()):
        raise ValueError(f"source_voltage must be one number or {count}, one for each port, not 0")
    places = None if origins is None else checks.reals("origins", origins, checks.FARTHEST)
    if places is not None and places.shape not in [(count, 2), (count, 3)]:
        raise ValueError(
            f"origins must have shape ({count}, 2) or ({count}, 3), a row for each port, "
            f"got {places.shape}"
        )
    fields = np.empty((count, *ports[0].fields.shape), complex)
    for k, port in enumerate(ports):
        with checks.naming(files[k]):
            _require_same_grid(port, ports[0], files[0])
            fields[k] = _about_zero(port, _origin(port, hertz) if places is None else places[k])
            fields[k] /= _volts(port, source) if volts is None else volts.flat[k % volts.size]
    _require_distinct(fields, files)
    with checks.naming(files[0] if files[0] == files[-1] else f"{files[0]} to {files[-1]}"):
        return EmbeddedPatterns(
            ports[0].theta,
            ports[0].phi,
            fields[:, 0],
            fields[:, 1],
            source_impedance=source,
            frequency=hertz,
        )


def read_nec_network(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    frequency: float | str | None = None,
    source_impedance: complex = 50,
) -> NPort:
    """The ports' impedance matrix, for `Problem.coupling`, from NEC-2's runs of one port each.

    A run's currents on the ports, for 1 V, are a column of (Z + source_impedance·I)⁻¹.

    Args:
        paths: NEC-2's output, as for `read_embedded_patterns`. It needs no patterns.
        frequency: Which runs, if there are several. In hertz, or text such as "3.5GHz".
        source_impedance: The load that the deck puts on every port. It is no part of the result.
    """
    wanted = None if frequency is None else checks.frequency(frequency)
    source = checks.complex_number("source_impedance", source_impedance)
    drives: list[tuple[Path, Drive]] = []
    for file in _files(paths):
        with checks.naming(file):
            runs = nec_drives(read_lines(file), wanted)
            if not runs:
                raise ValueError("is not NEC-2's output; read_touchstone reads other networks")
        drives += [(file, drive) for drive in runs]
    hertz = _one_frequency([(file, drive.hertz) for file, drive in drives]) or wanted
    if hertz is None:
        raise ValueError(f"{drives[0][0]}: states no frequency; give frequency")
    _require_one_array(drives, source)
    segments = [drive.segment for _, drive in drives]
    for file, drive in drives:
        if missing := set(segments) - set(drive.currents):
            raise ValueError(
                f"{file}: the run at line {drive.line} prints no current on segment "
                f"{min(missing)}; remove the PT card, or run it again if it is cut short"
            )
    admittance = [[drive.currents[k] / drive.volts for _, drive in drives] for k in segments]
    return NPort(np.linalg.inv(admittance) - source * np.eye(len(drives)), hertz)
