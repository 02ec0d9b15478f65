"""The words for each figure of a design and each method, in pictures and in tables."""

from collections.abc import Iterable
from typing import Any

from .._methods.registry import METHODS
from .._model.problem import Problem, selects_in_blocks

# Before the name of a level or a gain, for the same figure from `Design.converged_metrics`.
CONVERGED = "converged_"
# The methods over which a study gives gains.
BASELINES = ("uniform", "steered")
_ON_THE_GRID = {
    "objective": "misfit F (target amplitude²)",
    "voltage_norm": "source voltage norm (V)",
    "snr_db": "SNR (dB)",
    "weakest_beam_snr_db": "SNR of the weakest beam (dB)",
    "full_budget_snr_db": "SNR at the full budget (dB)",
    "psll_db": "PSLL (dB)",
    "far_sidelobe_db": "far sidelobe level (dB)",
    "snr_gain_db": "SNR over the start, equal drive (dB)",
    "psll_gain_db": "PSLL gain over the start (dB)",
    "mean_travel": "mean travel (λ)",
    "seconds": "time of a design (s)",
    "memory_mb": "peak memory of the worker (MB)",
    "snr_over_uniform_db": "SNR over uniform, equal drive (dB)",
    "psll_over_uniform_db": "PSLL gain over uniform (dB)",
    "worst_vswr": "worst VSWR",
    "radiated_share": "share of the available power that is radiated",
    "snr_over_steered_db": "SNR over steered, equal drive (dB)",
    "psll_over_steered_db": "PSLL gain over steered (dB)",
}
# Those of `Design.built_metrics`, which a study has only if it designs with errors.
AS_BUILT = {
    "built_weakest_beam_snr_db": "SNR of the weakest beam, as built (dB)",
    "built_psll_db": "PSLL as built (dB)",
}
# Each figure of a design, with its label in a plot.
LABELS = {
    **_ON_THE_GRID,
    "nominal_snr_gain_db": "SNR over the start, own voltages (dB)",
    **{CONVERGED + name: text for name, text in _ON_THE_GRID.items() if name.endswith("_db")},
    **AS_BUILT,
}
METHOD_NAMES = {name: method.label for name, method in METHODS.items()}
_SELECTION_NAMES = {"omp": METHOD_NAMES["omp"], "block": "block selection"}


def method_name(method: str, selections: Iterable[str | None]) -> str:
    """A method in words. "omp" stands for any selection, so it is named after those that ran."""
    ran = set(selections) if method == "omp" else ()
    names = [name for selection, name in _SELECTION_NAMES.items() if selection in ran]
    return " or ".join(names) or METHOD_NAMES.get(method, method)


def method_name_in(problem: Problem, method: str) -> str:
    """A method in words, as it runs on this problem."""
    return method_name(method, ["block" if selects_in_blocks(problem) else "omp"])


def value_text(value: Any) -> str:
    """A swept value in a label."""
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)


def label_of(name: str) -> str:
    """A figure's name in words, with its unit."""
    if name in LABELS:
        return LABELS[name]
    kind, index, _ = name.split("_")  # such as null_0_db
    return f"level of {kind}s[{index}] (dB)"
