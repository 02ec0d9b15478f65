"""Fluid antenna array design under mutual coupling, on compiled kernels.

`design` goes from a `Problem` to positions, currents and source voltages, and `run_study` makes
many designs. The array functions serve code of your own, and `fastfaa.reference` holds their plain
NumPy twins.
"""

import importlib
from typing import TYPE_CHECKING

from . import _arrays, _threads  # noqa: F401  (the latter must be loaded before any fork)
from ._edges.storage import load
from ._synthesis.adam import Adam, Iterate
from ._synthesis.coupling import CouplingLaw, NPort
from ._synthesis.designer import DesignInterrupted, LimitsNotMet, design
from ._synthesis.elements import ElementPattern
from ._synthesis.metrics import Metrics, evaluate
from ._synthesis.minimax.options import Limit, Minimax, Null
from ._synthesis.monte_carlo import Tolerance, tolerance
from ._synthesis.objective import Objective
from ._synthesis.problem import Beam, Problem
from ._synthesis.result import Design
from ._types import CurrentSolution
from ._version import __version__

__all__ = [
    "Adam",
    "Beam",
    "CouplingLaw",
    "CurrentSolution",
    "Design",
    "DesignInterrupted",
    "ElementPattern",
    "Iterate",
    "Limit",
    "LimitsNotMet",
    "Metrics",
    "Minimax",
    "NPort",
    "Null",
    "Objective",
    "Problem",
    "Study",
    "StudyResult",
    "Targets",
    "Tolerance",
    "__version__",
    "coupling_gradient",
    "design",
    "evaluate",
    "far_field",
    "gram_matrix",
    "impedance_matrix",
    "innovation_scores",
    "load",
    "mutual_impedance",
    "mutual_impedance_derivative",
    "read_coupling",
    "read_element",
    "read_layout",
    "read_touchstone",
    "reference",
    "repair_positions",
    "response_matrix",
    "retrieve_phase",
    "run_study",
    "select_ports",
    "solve_currents",
    "tolerance",
]

if TYPE_CHECKING:
    from . import reference
    from ._arrays.currents import solve_currents
    from ._arrays.field import far_field
    from ._arrays.gram import gram_matrix
    from ._arrays.impedance import (
        coupling_gradient,
        impedance_matrix,
        mutual_impedance,
        mutual_impedance_derivative,
    )
    from ._arrays.phase import retrieve_phase
    from ._arrays.repair import repair_positions
    from ._arrays.response import response_matrix
    from ._arrays.scores import innovation_scores
    from ._arrays.selection import select_ports
    from ._edges.data.coupling import read_coupling
    from ._edges.data.element import read_element
    from ._edges.data.layout import read_layout
    from ._edges.data.touchstone import read_touchstone
    from ._edges.study.result import StudyResult
    from ._edges.study.run import run_study
    from ._edges.study.spec import Study
    from ._edges.study.targets import Targets
else:
    _LAZY = {
        **{name: f"._arrays.{module}" for name, module in _arrays.MODULES.items()},
        **{
            f"read_{x}": f"._edges.data.{x}"
            for x in ("coupling", "element", "layout", "touchstone")
        },
        "Study": "._edges.study.spec",
        "StudyResult": "._edges.study.result",
        "Targets": "._edges.study.targets",
        "run_study": "._edges.study.run",
    }

    # Numba and SciPy take most of a second to import, so they wait for the first use.
    def __getattr__(name: str) -> object:
        if name == "reference":
            return importlib.import_module(".reference", __name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(_LAZY[name], __name__)
        globals()[name] = getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
