"""A design as MATLAB variables."""

from pathlib import Path

from ..._checks import checks
from ..._model.design import Design
from ..files import atomic_write
from . import FORMAT_VERSION, Format, built_layouts


def write(design: Design, path: Path, frequency: object) -> None:
    """See `Design.to_mat`."""
    from scipy.io import savemat

    variables = {
        f"{name}_{unit}": v for (name, unit), v in built_layouts(design, frequency).items()
    }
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
        "radiated_share": design.radiated_share,
        "format_version": float(FORMAT_VERSION),
    }
    with atomic_write(path) as stream:
        savemat(stream, variables, oned_as="column")


FORMAT = Format(suffix="mat", write=write)
