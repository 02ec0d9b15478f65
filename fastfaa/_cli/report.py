"""What the commands print of designs: tables for people, and JSON for programs."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common.text import columns
from .._common.version import __version__
from .._model.design import Design, has_misfit
from .._model.metrics import Metrics
from .._plots.labels import method_name_in

FORMAT_VERSION = 1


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
        method_name_in(design.problem, name),
        f"{design.objective:#.6g}" if has_misfit(design) else "",
        f"{np.linalg.norm(design.voltages):#.4g}",
        *(f"{x:.2f}" if math.isfinite(x) else "none" for x in levels(design.metrics).values()),
    ]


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
