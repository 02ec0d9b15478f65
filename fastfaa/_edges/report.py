"""What the commands print: names, tables for people, and JSON for programs."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._synthesis.metrics import Metrics
from .._synthesis.result import Design
from .._version import __version__

FORMAT_VERSION = 1
METHOD_NAMES = {"uniform": "uniform", "omp": "OMP", "adam": "refined", "minimax": "minimax"}
# What ``fastfaa export`` writes.
FORMATS = ("csv", "mat", "nec", "touchstone")
# Each figure of a design, with its label in a plot.
LABELS = {
    "objective": "misfit F (target amplitude²)",
    "voltage_norm": "source voltage norm (V)",
    "snr_db": "SNR (dB)",
    "weakest_beam_snr_db": "SNR of the weakest beam (dB)",
    "full_budget_snr_db": "SNR at the full budget (dB)",
    "psll_db": "PSLL (dB)",
    "far_sidelobe_db": "far sidelobe level (dB)",
    "snr_gain_db": "SNR gain over the start (dB)",
    "psll_gain_db": "PSLL gain over the start (dB)",
    "mean_travel": "mean travel (λ)",
    "seconds": "time of a design (s)",
    "memory_mb": "peak memory of the worker (MB)",
}


def levels(m: Metrics) -> dict[str, float]:
    """The figures of merit, by their headings in a table."""
    return {
        "SNR": m.snr_db,
        "weakest beam": min(m.beam_snr_db),
        "full budget": m.full_budget_snr_db,
        "PSLL": m.psll_db,
        "far sidelobe": m.far_sidelobe_db,
    }


def _row(name: str, design: Design) -> list[str]:
    return [
        METHOD_NAMES.get(name, name),
        f"{design.objective:#.6g}" * (design.method != "minimax"),
        f"{np.linalg.norm(design.voltages):#.4g}",
        *(f"{x:.2f}" if math.isfinite(x) else "none" for x in levels(design.metrics).values()),
    ]


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells as aligned text: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def table(designs: Mapping[str, Design]) -> str:
    """One row for each design, in ASCII so that any terminal can show it."""
    headings = list(levels(next(iter(designs.values())).metrics))
    rows = [["", "misfit", "voltage", *headings], ["layout", "F", "V", *["dB"] * len(headings)]]
    return columns([*rows, *map(_row, designs, designs.values())])


def finite(value: Any) -> Any:
    """A level for JSON, which has no infinity."""
    if isinstance(value, tuple):
        return [finite(item) for item in value]
    return value if math.isfinite(value) else None


def figures(metrics: Metrics) -> dict[str, Any]:
    """The figures of merit for JSON. A level with no sample is null."""
    return {name: finite(value) for name, value in vars(metrics).items()}


def as_json(designs: Mapping[str, Design], files: Sequence[Path], interrupted: bool) -> str:
    """The table's figures and more, unrounded."""
    results = {
        name: {
            "objective": design.objective,
            "multiplier": design.multiplier,
            "voltage_norm": float(np.linalg.norm(design.voltages)),
            "iterations": len(design.history) - 1,
            **figures(design.metrics),
            "grid": design.grid,
            "limits": [
                {**{k: v if k == "name" else finite(v) for k, v in vars(x).items()}, "met": x.met}
                for x in design.limits
            ],
        }
        for name, design in designs.items()
    }
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "backend": next(iter(designs.values())).backend,
        "interrupted": interrupted,
        "results": results,
        "files": [str(path) for path in files],
    }
    return json.dumps(record, indent=2, allow_nan=False)
