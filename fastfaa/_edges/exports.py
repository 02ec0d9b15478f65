"""A design in the formats of other tools. docs/formats.md gives each one."""

import os
from typing import Any

import numpy as np

from .. import _checks as checks
from .._synthesis.backend import get_backend
from .._synthesis.coupling import NPort
from .._synthesis.feeds import reference_resistance
from .._synthesis.layouts import as_built
from .._synthesis.networks import array_impedance
from .._synthesis.result import Design
from .._version import __version__
from . import nec
from .csv_file import csv_rows
from .data.names import LIGHT
from .data.touchstone import touchstone_text
from .files import atomic_write, write_text

FORMAT_VERSION = 1
# A measured network is taken to hold within this share of its frequency.
_SAME_FREQUENCY = 1e-6

File = str | os.PathLike[str]


def checked_frequency(design: Design, frequency: object) -> float:
    """Hertz, at which this design can be exported."""
    hertz, network = checks.frequency(frequency), design.problem.coupling
    if isinstance(network, NPort) and abs(hertz / network.frequency - 1) > _SAME_FREQUENCY:
        raise ValueError(
            f"frequency is {hertz:.9g} Hz, but the design's network was measured at "
            f"{network.frequency:.9g} Hz"
        )
    return hertz


def to_nec(design: Design, path: File, frequency: object, segments: int, radius: float) -> None:
    """See `Design.to_nec`."""
    wires = nec.checked_wires(design, segments, radius)
    write_text(
        checks.path("path", path),
        nec.deck(design, checked_frequency(design, frequency), wires, nec.SPHERE),
    )


def to_touchstone(design: Design, path: File, frequency: object, reference: float | None) -> None:
    """See `Design.to_touchstone`."""
    p, hertz = design.problem, checked_frequency(design, frequency)
    if checks.path("path", path).suffix.lower() != (suffix := f".s{p.n_antennas}p"):
        raise ValueError(f"path must end in {suffix}, which tells a reader the ports, got {path}")
    ohms = reference_resistance(p) if reference is None else checks.positive("reference", reference)
    comments = (
        f" fastfaa {__version__}, export format {FORMAT_VERSION}\n"
        " The antennas at their terminals, with their losses and without the sources"
    )
    impedance = array_impedance(p, get_backend(design.backend), design.positions)
    write_text(checks.path("path", path), touchstone_text(impedance, hertz, ohms, comments))


def _layouts(design: Design, frequency: object) -> dict[tuple[str, str], Any]:
    """The start and the final layout, as they must be built, by their unit."""
    scales = {"wavelengths": 1.0}
    if frequency is not None:
        scales["m"] = LIGHT / checked_frequency(design, frequency)
    return {
        (name, unit): scale * as_built(design.problem, getattr(design, name))
        for unit, scale in scales.items()
        for name in ("start", "positions")
    }


def to_csv(design: Design, path: File, frequency: object) -> None:
    """See `Design.to_csv`."""
    count, active = len(design.positions), design.active_impedance
    columns: dict[str, Any] = {"port": np.arange(count) + 1}
    for (name, unit), points in _layouts(design, frequency).items():
        prefix = "start_" * (name == "start")
        columns |= {f"{prefix}x_{unit}": points[:, 0], f"{prefix}y_{unit}": points[:, 1]}
    for name, unit, values in (
        ("current", "A", design.currents),
        ("voltage", "V", design.voltages),
    ):
        columns |= {f"{name}_real_{unit}_rms": values.real, f"{name}_imag_{unit}_rms": values.imag}
    columns |= {"active_resistance_ohm": active.real, "active_reactance_ohm": active.imag}
    columns |= {"vswr": design.vswr, "format_version": np.full(count, FORMAT_VERSION)}
    with csv_rows(checks.path("path", path), list(columns)) as add:
        for cells in zip(*(column.tolist() for column in columns.values()), strict=True):
            add(dict(zip(columns, cells, strict=True)))


def to_mat(design: Design, path: File, frequency: object) -> None:
    """See `Design.to_mat`."""
    from scipy.io import savemat

    variables = {f"{name}_{unit}": v for (name, unit), v in _layouts(design, frequency).items()}
    if frequency is not None:
        variables["frequency_Hz"] = checks.frequency(frequency)
    variables |= {
        "currents_A_rms": design.currents,
        "voltages_V_rms": design.voltages,
        "source_impedance_ohm": design.problem.source_impedance,
        "active_impedance_ohm": design.active_impedance,
        "vswr": design.vswr,
        "directivity_dBi": design.directivity_dbi,
        "radiation_efficiency": design.radiation_efficiency,
        "format_version": float(FORMAT_VERSION),
    }
    with atomic_write(checks.path("path", path)) as stream:
        savemat(stream, variables, oned_as="column")
