"""What a study's rows say of a design. Every gain is taken at equal drive: the whole budget."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._checks.types import no_tick
from .._methods.designer import Designer
from .._methods.registry import METHODS
from .._model.design import Design, has_misfit
from .._model.metrics import Metrics
from .._model.problem import Problem
from .._plots.labels import AS_BUILT, CONVERGED

# The ends of a figure's three columns in the summary.
QUARTILES = ("q1", "median", "q3")

Figures = dict[str, float]
# A row of either table, by its columns.
Row = dict[str, Any]


@dataclass(frozen=True)
class _Array:
    """A design, which equals any other that must have the same converged figures."""

    problem: Problem
    backend: str
    digits: tuple[bytes, ...]
    design: Design = field(compare=False)


# These can take as long as a small design, and neighbouring cases share their start.
@functools.lru_cache(maxsize=8)
def _converged(array: _Array) -> Metrics:
    return array.design.converged_metrics


def _finite(figures: Figures) -> Figures:
    return {name: value for name, value in figures.items() if math.isfinite(value)}


def _levels(design: Design) -> Figures:
    problem = replace(design.problem, evaluation_grid=None, max_travel=0)
    digits = tuple(a.tobytes() for a in (design.positions, design.currents, design.voltages))
    converged = _converged(_Array(problem, design.backend, digits, design))
    levels: Figures = {}
    for prefix, m in (("", design.metrics), (CONVERGED, converged)):
        levels |= {
            f"{prefix}snr_db": m.snr_db,
            f"{prefix}weakest_beam_snr_db": min(m.beam_snr_db),
            f"{prefix}full_budget_snr_db": m.full_budget_snr_db,
            f"{prefix}psll_db": m.psll_db,
            f"{prefix}far_sidelobe_db": m.far_sidelobe_db,
        }
    return _finite(levels)


def gains(own: Mapping[str, float], other: Mapping[str, float], over: str) -> Figures:
    """Of one row's levels over another's, where both have them. ``over`` goes into the names."""
    found = {}
    for prefix in ("", CONVERGED):
        snr, psll = f"{prefix}full_budget_snr_db", f"{prefix}psll_db"
        if snr in own and snr in other:
            found[f"{prefix}snr_{over}_db"] = own[snr] - other[snr]
        if psll in own and psll in other:
            found[f"{prefix}psll_{over}_db"] = other[psll] - own[psll]
    return found


def figures_of(design: Design, unmoved: Design) -> Figures:
    """``unmoved`` is its start with least-squares currents. Only finite figures are given."""
    levels = _levels(design)
    others = {
        "objective": design.objective if has_misfit(design) else math.nan,
        "voltage_norm": float(np.linalg.norm(design.voltages)),
        "nominal_snr_gain_db": design.metrics.snr_db - unmoved.metrics.snr_db,
        "mean_travel": float(np.hypot(*(design.positions - design.start).T).mean()),
    }
    if built := design.built_metrics:
        others |= dict(zip(AS_BUILT, (min(built.beam_snr_db), built.psll_db), strict=True))
    return levels | gains(levels, _levels(unmoved), "gain") | _finite(others)


def port_figures(design: Design) -> Figures:
    """The worst VSWR is inf if any port sends power back."""
    return {"worst_vswr": float(design.vswr.max()), "radiated_share": design.radiated_share}


def figures_of_stored(design: Design) -> Figures:
    """All of them, from a design alone. Nothing is searched again, but its start is solved."""
    unmoved = design
    if design.options:
        designer = Designer(design.problem, design.backend, no_tick, [METHODS[design.method]])
        unmoved = designer.run("omp", design.start)
    return figures_of(design, unmoved) | port_figures(design)
