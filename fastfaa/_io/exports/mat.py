"""A design as MATLAB variables."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import checks
from ..._methods.shared.design import SharedDesign
from ..._model.design import Design
from ..files import atomic_write
from . import FORMAT_VERSION, Format, beam_columns, built_layouts


def _of_the_sources(design: Design) -> dict[str, Any]:
    return {
        "currents_A_rms": design.currents,
        "voltages_V_rms": design.voltages,
        "active_impedance_ohm": design.active_impedance,
        "vswr": design.vswr,
        "directivity_dBi": design.directivity_dbi,
        "radiation_efficiency": design.radiation_efficiency,
        "radiated_share": design.radiated_share,
    }


def _write_with(design: Design, path: Path, frequency: object, of_sources: dict[str, Any]) -> None:
    from scipy.io import savemat

    variables = {
        f"{name}_{unit}": v for (name, unit), v in built_layouts(design, frequency).items()
    }
    if frequency is not None:
        variables["frequency_Hz"] = checks.frequency(frequency)
    variables |= of_sources
    variables["source_impedance_ohm"] = design.problem.source_impedance
    variables["format_version"] = float(FORMAT_VERSION)
    with atomic_write(path) as stream:
        savemat(stream, variables, oned_as="column")


def write(design: Design, path: Path, frequency: object) -> None:
    """See `Design.to_mat`."""
    _write_with(design, path, frequency, _of_the_sources(design))


def write_codebook(shared: SharedDesign, path: Path, frequency: object) -> None:
    """See `SharedDesign.to_mat`."""
    beams = [
        beam_columns(shared, beam, frequency) | _of_the_sources(design)
        for beam, design in enumerate(shared.designs)
    ]
    columns = {name: np.column_stack([each[name] for each in beams]) for name in beams[0]}
    _write_with(shared.designs[0], path, frequency, columns | {"band": np.array([shared.band])})


FORMAT = Format(suffix="mat", write=write, write_codebook=write_codebook)
