"""The words for each figure of a design and each method, in pictures and in tables."""

from .._methods.registry import METHODS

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
METHOD_NAMES = {name: method.label for name, method in METHODS.items()}


def label_of(name: str) -> str:
    """A figure's name in words, with its unit."""
    return LABELS.get(name) or f"level of nulls[{name.split('_')[1]}] (dB)"
