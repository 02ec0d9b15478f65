"""What the commands print of designs: tables for people, and JSON for programs."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._checks.text import columns
from .._checks.types import Reals
from .._methods.minimax.as_built import in_builds
from .._model.design import Design, Limit, has_misfit
from .._model.metrics import Metrics
from .._plots.labels import method_name_in
from .._version import __version__

FORMAT_VERSION = 1
NAMES = ("design.npz", "design.png")
# A design that misses its request must not be taken for one that meets it.
UNMET_NAMES = ("unmet.npz", "unmet.png")
ON_A_GRID = "these levels are on a grid, which can show lower sidelobes than the converged figures"
# A table that would be wider than this takes as many of the short headings as it needs.
_MOST_COLUMNS = 100
_SHORT_HEADINGS = {
    "weakest beam": "weakest",
    "far sidelobe": "far",
    "full budget": "budget",
    "radiated": "rad.",
    "voltage": "norm",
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


def vswr_text(vswr: float) -> str:
    """In a table. It is "inf" for a port that sends power back."""
    return f"{vswr:.2f}" if vswr < 100 else f"{vswr:.0f}" if vswr < 1e5 else f"{vswr:.0e}"


def level_text(level: float) -> str:
    """In a table."""
    return f"{level:.2f}" if math.isfinite(level) else "none"


def gain_dbi(design: Design) -> float:
    """`Design.gain_dbi`, or NaN."""
    try:
        return design.gain_dbi
    except ValueError:  # its samples do not fit in memory, and the other figures still stand
        return math.nan


def _row(name: str, design: Design) -> list[str]:
    percent = 100 * design.radiated_share
    return [
        method_name_in(design.problem, name),
        f"{design.objective:#.6g}" if has_misfit(design) else "",
        f"{np.linalg.norm(design.voltages):#.4g}",
        *map(level_text, levels(design.converged_metrics).values()),
        vswr_text(design.vswr.max()),
        f"{percent:.1f}" if percent >= 0.1 else f"{percent:.1g}",
        level_text(gain_dbi(design)),
    ]


def table(designs: Mapping[str, Design]) -> str:
    """One row for each design, in ASCII so that any terminal can show it."""
    figures = list(levels(next(iter(designs.values())).metrics))
    headings = ["", "misfit", "voltage", *figures, "worst", "radiated", "gain"]
    units = ["layout", "F", "V", *["dB"] * len(figures), "VSWR", "%", "dBi"]
    rows = [units, *map(_row, designs, designs.values())]
    for long, short in _SHORT_HEADINGS.items():
        if max(map(len, columns([headings, *rows]).splitlines())) > _MOST_COLUMNS:
            headings[headings.index(long)] = short
    return columns([headings, *rows])


def _comparison(kept: Design, designs: Mapping[str, Design]) -> list[str]:
    """A line on the saved design's SNR against the other rows', since their voltages differ."""
    snr = kept.converged_metrics.full_budget_snr_db
    gaps = [
        f"{round(snr - other.converged_metrics.full_budget_snr_db, 2) + 0:+.2f} dB against "
        + method_name_in(kept.problem, name)
        for name, other in designs.items()
        if other is not kept
    ]
    lead = f"the saved design's SNR, with all rows at the full {kept.problem.max_voltage:g} V:"
    return [lead, "  " + ", ".join(gaps)] if gaps else []


def built_lines(built: Metrics | None, options: Any) -> list[str]:
    """A line on a design's ``built_metrics``, if it has any."""
    if built is None:
        return []
    figures = f"PSLL {built.psll_db:.2f} dB, weakest beam's SNR {min(built.beam_snr_db):.2f} dB"
    return [f"{in_builds(options.confidence)}, on fresh draws: {figures}"]


def built_record(built: Metrics | None) -> dict[str, Any]:
    """The same for JSON."""
    return {"built_metrics": figures(built)} if built else {}


def notes(design: Design) -> list[str]:
    """The lines under the table, on the design that is saved."""
    lines = [*built_lines(design.built_metrics, design.options), *map(str, design.limits)]
    if count := np.isinf(design.vswr).sum():
        lines.append(
            f"ports that send power back: {count:,} of {len(design.positions):,} in the saved "
            "design; max_vswr under [minimax] limits that"
        )
    return lines


def wrote(files: Sequence[Path]) -> str:
    """The last line, on a result and its picture."""
    return "wrote " + " and ".join(map(str, files))


def as_text(designs: Mapping[str, Design], kept: Design, files: Sequence[Path]) -> str:
    """The table, and what there is to say of the design that is ``kept``."""
    under = "\n".join([*_comparison(kept, designs), *notes(kept)])
    return "\n\n".join(filter(None, [table(designs), under, wrote(files)]))


def finite(value: Any) -> Any:
    """A level for JSON, which has no infinity."""
    if isinstance(value, tuple):
        return [finite(item) for item in value]
    return value if math.isfinite(value) else None


def figures(metrics: Metrics) -> dict[str, Any]:
    """The figures of merit for JSON. A level with no sample is null."""
    return {name: finite(value) for name, value in vars(metrics).items()}


def port_figures(vswr: Reals) -> dict[str, Any]:
    """For JSON. The worst VSWR is null if any port sends power back."""
    return {
        "worst_vswr": finite(float(vswr.max())),
        "ports_sending_back": int(np.isinf(vswr).sum()),
    }


def limit_record(limit: Limit) -> dict[str, Any]:
    """For JSON."""
    numbers = ("wanted_db", "reached_db", "margin_db", "wanted", "reached")
    return {
        "name": limit.name,
        **{name: finite(getattr(limit, name)) for name in numbers},
        "unit": limit.unit,
        "met": limit.met,
    }


def json_text(format_version: int, record: Mapping[str, Any]) -> str:
    """Any command's report for programs, which begins with the two versions."""
    versions = {"format_version": format_version, "version": __version__}
    return json.dumps({**versions, **record}, indent=2, allow_nan=False)


def record(design: Design) -> dict[str, Any]:
    """The table's figures and more, unrounded."""
    return {
        "objective": design.objective,
        "multiplier": design.multiplier,
        "voltage_norm": float(np.linalg.norm(design.voltages)),
        "iterations": len(design.history) - 1,
        **figures(design.metrics),
        "converged_metrics": figures(design.converged_metrics),
        **built_record(design.built_metrics),
        "gain_dbi": finite(gain_dbi(design)),
        **port_figures(design.vswr),
        "radiated_share": design.radiated_share,
        "grid": design.grid,
        "limits": list(map(limit_record, design.limits)),
    }


def as_json(designs: Mapping[str, Design], files: Sequence[Path], interrupted: bool) -> str:
    """The `record` of each design."""
    whole = {
        "backend": next(iter(designs.values())).backend,
        "interrupted": interrupted,
        "results": {name: record(design) for name, design in designs.items()},
        "files": [str(path) for path in files],
    }
    return json_text(FORMAT_VERSION, whole)
