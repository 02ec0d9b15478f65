"""The antennas' N-port as a Touchstone file, through scikit-rf."""

from pathlib import Path

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes
from ..._methods.backends import get_backend
from ..._model.design import Design
from ..._model.problem import reference_resistance
from ..._runtime.machine import require_memory
from ..._version import __version__
from ..files import write_text
from ..readers.touchstone import scikit_rf
from . import FORMAT_VERSION, Format, checked_frequency

# Bytes for each entry of the matrix, most of them its text (230 measured), and in the file.
_ENTRY_BYTES = 260.0
_FILE_BYTES = 63


def _require(design: Design, reference: float | None) -> None:
    """Raise unless the whole matrix can be formed and written."""
    ports = len(design.positions)
    require_memory(
        _ENTRY_BYTES * ports**2,
        f"a Touchstone file of {ports:,} ports, {_FILE_BYTES * ports**2 / 1e9:,.1f} GB long,",
        "the CSV and MAT files have each port's active impedance",
    )
    scikit_rf()


def _text(impedance: Complexes, hertz: float, reference: float, comments: str) -> str:
    """One frequency of S-parameters, as version 1 in real and imaginary parts."""
    skrf = scikit_rf()
    identity = reference * np.eye(len(impedance))
    s = np.linalg.solve(impedance + identity, impedance - identity)
    sweep = skrf.Frequency.from_f([hertz], unit="Hz")
    network = skrf.Network(
        frequency=sweep, s=s[None], z0=reference, name="array", comments=comments
    )
    return str(network.write_touchstone(return_string=True, skrf_comment=False))


def write(design: Design, path: Path, frequency: object, reference: float | None) -> None:
    """See `Design.to_touchstone`."""
    p = design.problem
    hertz = checked_frequency(design, frequency)
    suffix = f".s{p.n_antennas}p"
    if path.suffix.lower() != suffix:
        raise ValueError(f"path must end in {suffix}, which tells a reader the ports, got {path}")
    ohms = reference_resistance(p) if reference is None else checks.positive("reference", reference)
    comments = (
        f" fastfaa {__version__}, export format {FORMAT_VERSION}\n"
        " The antennas at their terminals, with their losses and without the sources"
    )
    _require(design, reference)
    network = get_backend(design.backend).network(p)
    impedance = network.port_matrix(design.positions)
    impedance.reshape(-1)[:: len(impedance) + 1] -= p.source_impedance
    write_text(path, _text(impedance, hertz, ohms, comments))


FORMAT = Format(
    suffix="s{ports}p",
    write=write,
    has_sources=False,
    needs_frequency=True,
    settings=("reference",),
    require=_require,
)
