"""What a saved design of format 2 can hold. These lists never grow.

A reader of that format calls a file with any other key damaged. Given a higher version, it tells
its user to upgrade.
"""

from typing import Any

_PROBLEM = {
    *("beams", "n_antennas", "aperture", "candidate_spacing", "min_spacing", "max_travel"),
    *("max_voltage", "design_grid", "evaluation_grid", "sidelobe_weight", "beam_balance"),
    *("noise_power", "passivity_loading", "loss_resistance", "source_impedance"),
    *("current_regularization", "voltage_regularization", "element_scale", "phase_sign"),
    *("phase_iterations", "phase_starts", "seed", "element", "coupling"),
}
_BEAM = {"theta", "phi", "half_width_theta", "half_width_phi", "flat_top", "amplitude"}
_OPTIONS: dict[str, set[str]] = {
    "uniform": set(),
    "omp": set(),
    "adam": {"iterations", "learning_rate", "max_step", "beta1", "beta2", "epsilon"},
    "minimax": {"min_snr_db", "far_depth_db", "nulls", "ripple_db", "keep_far", "iterations"},
}
_LIMIT = {"name", "wanted_db", "reached_db", "margin_db"}


def fits_format_2(metadata: dict[str, Any]) -> bool:
    """Whether a design with this metadata uses nothing that came later."""
    problem = metadata["problem"]
    options = metadata["options"] or {}
    return (
        set(problem) == _PROBLEM
        and not isinstance(problem["aperture"], dict)
        and all(set(beam) == _BEAM for beam in problem["beams"])
        and set(options) == _OPTIONS.get(metadata["method"])
        and options.get("min_snr_db", 0) is not None
        and all(set(limit) == _LIMIT for limit in metadata["limits"])
    )
