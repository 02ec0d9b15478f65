"""The array functions in plain NumPy and SciPy, written as the equations read.

Each has the same name, signature and errors as its compiled twin in `fastfaa`.
"""

import importlib
from typing import TYPE_CHECKING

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
    from .currents import solve_currents
    from .impedance import (
        coupling_gradient,
        impedance_matrix,
        mutual_impedance,
        mutual_impedance_derivative,
    )
    from .operators import GramOperator, NetworkOperator
    from .repair import repair_positions
    from .response import far_field, gram_matrix, response_matrix, retrieve_phase
    from .selection import PortSelector, innovation_scores, select_ports
else:
    # The fast path imports `_arguments` and `_batches`, and must not wait for SciPy. So the files
    # are imported on first use, until one has the name. The last two are those that load SciPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        for file in ("response", "currents", "selection", "repair", "impedance", "operators"):
            if found := getattr(importlib.import_module(f".{file}", __name__), name, None):
                break
        globals()[name] = found
        return found

    def __dir__() -> list[str]:
        return list(__all__)
