"""The compiled array functions: each checks its arguments, allocates, and calls a kernel.

Beside each public function stands its unchecked core, which the compiled backend calls in its loop.
A module is imported when it is first needed, since some of them load SciPy.
"""

MODULES = {
    "coupling_gradient": "impedance",
    "far_field": "field",
    "gram_matrix": "gram",
    "impedance_matrix": "impedance",
    "innovation_scores": "scores",
    "mutual_impedance": "impedance",
    "mutual_impedance_derivative": "impedance",
    "repair_positions": "repair",
    "response_matrix": "response",
    "retrieve_phase": "phase",
    "select_ports": "selection",
    "solve_currents": "currents",
}
