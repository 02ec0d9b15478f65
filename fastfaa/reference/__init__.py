"""The array functions in plain NumPy and SciPy, written as the equations read.

Each has the same name, signature and errors as its compiled twin in `fastfaa`.
"""

from typing import TYPE_CHECKING

from .currents import solve_currents
from .impedance import (
    coupling_gradient,
    impedance_matrix,
    mutual_impedance,
    mutual_impedance_derivative,
)
from .phase import retrieve_phase
from .repair import repair_positions
from .response import far_field, gram_matrix, response_matrix
from .selection import PortSelector, innovation_scores, select_ports

__all__ = [
    "GramOperator",
    "NetworkOperator",
    "PortSelector",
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

if TYPE_CHECKING:
    from .operators import GramOperator, NetworkOperator
else:
    # SciPy's sparse algebra takes a while to import, so it waits for the first use.
    def __getattr__(name: str) -> object:
        if name not in ("GramOperator", "NetworkOperator"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import operators

        return getattr(operators, name)
