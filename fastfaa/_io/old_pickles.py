"""Lets `pickle` find the classes of the releases, whose modules had other names.

A pickle names each class by its module. Those modules are made up here, when one is asked for.
"""

import functools
import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The modules that are gone, each with all that lay under it, and where their public names are.
_GONE = {
    "fastfaa": (
        *("_backends", "_common", "_edges", "_engines", "_synthesis", "_types"),
        *("_arrays.field", "_arrays.gram", "_arrays.phase", "_arrays.scores"),
        *("_model.coupling", "_model.elements", "_model.level_table", "_model.limit"),
        *("_study.result", "_study.targets"),
    ),
    "fastfaa.link": ("link._baselines", "link._maximize", "link._random", "link._select"),
    "fastfaa.reference": ("reference.phase",),
}
# These lay in a folder that is now a file, under which Python would not look.
_IN_A_FILE = ("fastfaa._methods.tolerance.monte_carlo", "fastfaa._methods.tolerance.result")
# The private names that are still in use.
_MOVED = {
    "main": "_cli.main.main",  # which the script of an editable install names
    "LevelTable": "_model.shaped_beam.LevelTable",
    "UnchosenCoupling": "_coupling.laws.UnchosenCoupling",
    "Law": "_coupling.tables.LawTables",
    "Split": "_coupling.split.Split",
    "Neighbours": "_coupling.neighbours.Neighbours",
    "DirectNetwork": "_coupling.operator.DirectSums",
    "MeshNetwork": "_coupling.operator.MeshSums",
    "LayoutNetwork": "_coupling.operator.LayoutOperator",
    "SplitLaw": "_coupling.operator.SplitLaw",
    "_PlaneMesh": "_coupling.operator._PlaneMesh",
    "Mesh": "_fourier.mesh.Mesh",
    "Sweep": "_fourier.mesh.StripOrder",
    "LineMesh": "_fourier.line.LineMesh",
    "Stencils": "_fourier.line.Stencils",
    "_directly": "_radiation.gram._directly",
    "_on_the_mesh": "_radiation.gram._on_the_mesh",
}
# Their attributes that have other names now. A law's tables serve these sums as its coupling does.
_RENAMED = {
    "DirectNetwork": {"_law": "_coupling"},
    "LayoutNetwork": {"sweep": "strips", "swept": "ordered"},
}
# The work space of an `Objective`, which takes its problem from it and is then set up again.
_WORK_SPACE = (
    *("Model", "Grid", "GramTable", "LineGramTable", "MatrixFree", "MeanGram"),
    *("PlaneSums", "LineSums", "_MeshGram", "_LineGram"),
)


class _Attributes:
    """Holds whatever a pickle gives it."""


def _with_new_attributes(kind: type, names: dict[str, str]) -> type:
    def set_state(self: Any, state: dict[str, Any]) -> None:
        self.__class__ = kind
        vars(self).update({names.get(old, old): value for old, value in state.items()})

    return type(kind.__name__, (kind,), {"__setstate__": set_state})


def _find(home: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    if name in _WORK_SPACE:
        return _Attributes
    if name not in _MOVED:
        return getattr(sys.modules[home], name)
    module, _, new = _MOVED[name].rpartition(".")
    found = getattr(importlib.import_module(f"fastfaa.{module}"), new)
    return _with_new_attributes(found, _RENAMED[name]) if name in _RENAMED else found


def _home(module: str) -> str | None:
    for home, gone in _GONE.items():
        if any(f"{module}.".startswith(f"fastfaa.{old}.") for old in gone):
            return home
    return None


class _OldModules:
    """A finder and loader that comes after Python's own, and so sees only modules that are gone."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if _home(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(_find, _home(module.__name__) or "fastfaa")


def install() -> None:
    """Add the finder."""
    finder = _OldModules()
    sys.meta_path.append(finder)
    for name in _IN_A_FILE:
        sys.modules[name] = ModuleType(name)
        finder.exec_module(sys.modules[name])
