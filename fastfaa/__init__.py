"""Fluid antenna array design under mutual coupling, on compiled kernels.

`design` goes from a `Problem` to positions, currents and source voltages, `design_shared` finds
one layout for many beams and a band, and `run_study` makes many designs. The array functions serve
code of your own, and `fastfaa.reference` holds their plain NumPy twins. `fastfaa.link` places
antennas for a rate over a multipath channel.
"""

import importlib
from typing import TYPE_CHECKING

from ._checks.types import CurrentSolution
from ._coupling.maps import CouplingMap
from ._coupling.measured import CouplingLaw, NPort
from ._geometry.region import Region
from ._io import old_pickles as _old_pickles
from ._methods.adam import Adam
from ._methods.designer import design
from ._methods.evaluate import drive, evaluate
from ._methods.interface import DesignInterrupted, Iterate, LimitsNotMet
from ._methods.minimax.limits.ceilings import Ceiling
from ._methods.minimax.limits.nulls import Null
from ._methods.minimax.options import Minimax
from ._methods.objective import Objective
from ._model.build_errors import Errors
from ._model.design import Design, Limit
from ._model.metrics import Metrics
from ._model.problem import Beam, Problem
from ._model.shaped_beam import ShapedBeam
from ._radiation.elements import ElementPattern
from ._radiation.embedded import EmbeddedPatterns
from ._radiation.wires import Dipole, Monopole
from ._runtime import threads as _threads  # noqa: F401  (it must be loaded before any fork)
from ._version import __version__

__all__ = [
    "Adam",
    "Beam",
    "Ceiling",
    "CouplingLaw",
    "CouplingMap",
    "CurrentSolution",
    "Design",
    "DesignInterrupted",
    "Dipole",
    "ElementPattern",
    "EmbeddedPatterns",
    "Errors",
    "GramOperator",
    "Iterate",
    "Limit",
    "LimitsNotMet",
    "Metrics",
    "Minimax",
    "Monopole",
    "Motion",
    "NPort",
    "NetworkOperator",
    "Null",
    "Objective",
    "PortSelector",
    "Problem",
    "Refinement",
    "Region",
    "ShapedBeam",
    "SharedDesign",
    "Study",
    "StudyResult",
    "Targets",
    "Tolerance",
    "__version__",
    "coupling_gradient",
    "design",
    "design_shared",
    "drive",
    "evaluate",
    "far_field",
    "gram_matrix",
    "impedance_matrix",
    "innovation_scores",
    "link",
    "load",
    "mutual_impedance",
    "mutual_impedance_derivative",
    "plan_motion",
    "read_coupling",
    "read_element",
    "read_embedded_patterns",
    "read_layout",
    "read_nec_network",
    "read_touchstone",
    "reference",
    "refine_positions",
    "repair_positions",
    "response_matrix",
    "retrieve_phase",
    "run_study",
    "select_ports",
    "solve_currents",
    "tolerance",
]

_old_pickles.install()

if TYPE_CHECKING:
    from . import jax as jax
    from . import link, reference
    from . import torch as torch
    from ._arrays.currents import solve_currents
    from ._arrays.impedance import (
        coupling_gradient,
        impedance_matrix,
        mutual_impedance,
        mutual_impedance_derivative,
    )
    from ._arrays.operators import GramOperator, NetworkOperator
    from ._arrays.repair import repair_positions
    from ._arrays.response import far_field, gram_matrix, response_matrix, retrieve_phase
    from ._arrays.selection import PortSelector, innovation_scores, select_ports
    from ._io.readers.coupling import read_coupling
    from ._io.readers.element import read_element
    from ._io.readers.embedded import read_embedded_patterns, read_nec_network
    from ._io.readers.layout import read_layout
    from ._io.readers.touchstone import read_touchstone
    from ._io.saved_design import load
    from ._methods.refine import Refinement, refine_positions
    from ._methods.shared.design import SharedDesign
    from ._methods.shared.designer import design_shared
    from ._methods.tolerance import Tolerance, tolerance
    from ._motion.motion import Motion
    from ._motion.planner import plan_motion
    from ._study.results import StudyResult
    from ._study.run import run_study
    from ._study.spec import Study, Targets
else:
    _LAZY = {
        "solve_currents": "._arrays.currents",
        "coupling_gradient": "._arrays.impedance",
        "impedance_matrix": "._arrays.impedance",
        "mutual_impedance": "._arrays.impedance",
        "mutual_impedance_derivative": "._arrays.impedance",
        "GramOperator": "._arrays.operators",
        "NetworkOperator": "._arrays.operators",
        "retrieve_phase": "._arrays.response",
        "repair_positions": "._arrays.repair",
        "far_field": "._arrays.response",
        "gram_matrix": "._arrays.response",
        "response_matrix": "._arrays.response",
        "innovation_scores": "._arrays.selection",
        "PortSelector": "._arrays.selection",
        "select_ports": "._arrays.selection",
        "read_coupling": "._io.readers.coupling",
        "read_element": "._io.readers.element",
        "read_embedded_patterns": "._io.readers.embedded",
        "read_layout": "._io.readers.layout",
        "read_nec_network": "._io.readers.embedded",
        "read_touchstone": "._io.readers.touchstone",
        "load": "._io.saved_design",
        "Refinement": "._methods.refine",
        "refine_positions": "._methods.refine",
        "SharedDesign": "._methods.shared.design",
        "design_shared": "._methods.shared.designer",
        "tolerance": "._methods.tolerance",
        "Tolerance": "._methods.tolerance",
        "Motion": "._motion.motion",
        "plan_motion": "._motion.planner",
        "StudyResult": "._study.results",
        "run_study": "._study.run",
        "Study": "._study.spec",
        "Targets": "._study.spec",
    }

    # Numba and SciPy take most of a second to import, so they wait for the first use.
    def __getattr__(name: str) -> object:
        if name in ("jax", "link", "reference", "torch"):
            return importlib.import_module(f".{name}", __name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(_LAZY[name], __name__)
        globals()[name] = getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
