"""What it costs to ignore mutual coupling: ``python examples/ignoring_coupling.py``.

An array is designed as if its antennas did not couple. Its source voltages then drive the real
network, and the result is set beside a design that knew of the coupling.
"""

import numpy as np

import fastfaa

real = fastfaa.Problem.paper()
naive = fastfaa.design(fastfaa.Problem.paper(coupling="none"))

loading = real.passivity_loading + real.loss_resistance + real.source_impedance
currents = np.linalg.solve(fastfaa.impedance_matrix(naive.positions, loading), naive.voltages)

outcomes = {
    "coupling ignored, as predicted": naive.metrics,
    "coupling ignored, as built": fastfaa.evaluate(real, naive.positions, currents),
    "coupling designed for": fastfaa.design(real).metrics,
}
print(f"{'dB':<32}{'SNR':>7}{'PSLL':>7}{'far sidelobe':>14}")
for name, m in outcomes.items():
    print(f"{name:<32}{m.snr_db:7.2f}{m.psll_db:7.2f}{m.far_sidelobe_db:14.2f}")
