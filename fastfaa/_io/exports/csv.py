"""A row for each port, with every digit."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._methods.shared.design import SharedDesign
from ..._model.design import Design
from ..files import csv_rows
from . import FORMAT_VERSION, Format, beam_columns, built_layouts


def _columns(design: Design, frequency: object) -> dict[str, Any]:
    active = design.active_impedance
    columns: dict[str, Any] = {"port": np.arange(len(active)) + 1}
    for (name, unit), points in built_layouts(design, frequency).items():
        prefix = "start_" if name == "start" else ""
        columns |= {f"{prefix}x_{unit}": points[:, 0], f"{prefix}y_{unit}": points[:, 1]}
    for name, unit, values in (
        ("current", "A", design.currents),
        ("voltage", "V", design.voltages),
    ):
        columns |= {f"{name}_real_{unit}_rms": values.real, f"{name}_imag_{unit}_rms": values.imag}
    columns |= {"active_resistance_ohm": active.real, "active_reactance_ohm": active.imag}
    return columns | {"vswr": design.vswr, "format_version": FORMAT_VERSION}


def write_blocks(path: Path, blocks: list[dict[str, Any]]) -> None:
    """One under the other. A single number stands in each of its block's rows."""
    with csv_rows(path, list(blocks[0])) as add:
        for columns in blocks:
            lists = (column.tolist() for column in np.broadcast_arrays(*columns.values()))
            for cells in zip(*lists, strict=True):
                add(dict(zip(columns, cells, strict=True)))


def write(design: Design, path: Path, frequency: object) -> None:
    """See `Design.to_csv`."""
    write_blocks(path, [_columns(design, frequency)])


def write_codebook(shared: SharedDesign, path: Path, frequency: object) -> None:
    """See `SharedDesign.to_csv`."""
    blocks = [
        beam_columns(shared, beam, frequency) | _columns(design, frequency)
        for beam, design in enumerate(shared.designs)
    ]
    write_blocks(path, blocks)


FORMAT = Format(suffix="csv", write=write, write_codebook=write_codebook)
