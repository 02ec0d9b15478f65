"""The compiled array functions: each checks its arguments, allocates, and calls a kernel.

Beside each public function stands its unchecked core, which the compiled backend calls in its loop.
"""

from .currents import solve_currents
from .gram import gram_matrix
from .impedance import (
    coupling_gradient,
    impedance_matrix,
    mutual_impedance,
    mutual_impedance_derivative,
)
from .phase import retrieve_phase
from .repair import repair_positions
from .response import far_field, response_matrix
from .selection import innovation_scores, select_ports

__all__ = [
    "coupling_gradient",
    "far_field",
    "gram_matrix",
    "impedance_matrix",
    "innovation_scores",
    "mutual_impedance",
    "mutual_impedance_derivative",
    "repair_positions",
    "response_matrix",
    "retrieve_phase",
    "select_ports",
    "solve_currents",
]
