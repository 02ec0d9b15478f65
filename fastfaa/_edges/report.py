"""What ``fastfaa design`` prints: a table for people, or JSON for programs."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._synthesis.result import Design
from .._version import __version__

FORMAT_VERSION = 1
METHOD_NAMES = {"uniform": "uniform", "omp": "OMP", "adam": "refined"}


def _row(design: Design) -> list[str]:
    m = design.metrics
    levels = (m.snr_db, min(m.beam_snr_db), m.full_budget_snr_db, m.psll_db, m.far_sidelobe_db)
    return [
        METHOD_NAMES[design.method],
        f"{design.objective:#.6g}",
        f"{np.linalg.norm(design.voltages):#.4g}",
        *(f"{level:.2f}" if math.isfinite(level) else "none" for level in levels),
    ]


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells as aligned text: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def table(designs: Sequence[Design]) -> str:
    """One row for each design, in ASCII so that any terminal can show it."""
    rows = [
        ["", "misfit", "voltage", "SNR", "weakest beam", "full budget", "PSLL", "far sidelobe"],
        ["layout", "F", "V", *["dB"] * 5],
        *map(_row, designs),
    ]
    return columns(rows)


def _figure(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_figure(item) for item in value]
    return value if math.isfinite(value) else None


def as_json(designs: Sequence[Design], files: Sequence[Path], interrupted: bool) -> str:
    """The table's figures and more, unrounded. A level with no sample is null."""
    results = {
        design.method: {
            "objective": design.objective,
            "multiplier": design.multiplier,
            "voltage_norm": float(np.linalg.norm(design.voltages)),
            "iterations": len(design.history) - 1,
            **{name: _figure(value) for name, value in vars(design.metrics).items()},
        }
        for design in designs
    }
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "backend": designs[0].backend,
        "interrupted": interrupted,
        "results": results,
        "files": [str(path) for path in files],
    }
    return json.dumps(record, indent=2, allow_nan=False)
