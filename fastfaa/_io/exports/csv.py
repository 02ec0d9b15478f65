"""A row for each port, with every digit."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._model.design import Design
from ..files import csv_rows
from . import FORMAT_VERSION, Format, built_layouts


def write(design: Design, path: Path, frequency: object) -> None:
    """See `Design.to_csv`."""
    count = len(design.positions)
    active = design.active_impedance
    columns: dict[str, Any] = {"port": np.arange(count) + 1}
    for (name, unit), points in built_layouts(design, frequency).items():
        prefix = "start_" if name == "start" else ""
        columns |= {f"{prefix}x_{unit}": points[:, 0], f"{prefix}y_{unit}": points[:, 1]}
    for name, unit, values in (
        ("current", "A", design.currents),
        ("voltage", "V", design.voltages),
    ):
        columns |= {f"{name}_real_{unit}_rms": values.real, f"{name}_imag_{unit}_rms": values.imag}
    columns |= {"active_resistance_ohm": active.real, "active_reactance_ohm": active.imag}
    columns |= {"vswr": design.vswr, "format_version": np.full(count, FORMAT_VERSION)}
    with csv_rows(path, list(columns)) as add:
        for cells in zip(*(column.tolist() for column in columns.values()), strict=True):
            add(dict(zip(columns, cells, strict=True)))


FORMAT = Format(suffix="csv", write=write)
