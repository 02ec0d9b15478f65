"""Lets `pickle` find the classes of release f202b99, whose modules had other names.

A pickle names each class by its module. Those modules are made up here, when one is asked for.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By the start of an old module's name, where its classes are now. The first that fits counts.
_MOVED = {
    "fastfaa._synthesis.compiled": "fastfaa._methods.backends.compiled.model",
    "fastfaa._synthesis.plain": "fastfaa._methods.backends.plain.model",
    "fastfaa._synthesis.target": "fastfaa._model.target",
    "fastfaa._arrays.gram": "fastfaa._radiation.gram",
    "fastfaa._edges.cli": "fastfaa._cli.main",  # which the script of an editable install names
    "fastfaa._synthesis": "fastfaa",
    "fastfaa._edges": "fastfaa",
    "fastfaa._types": "fastfaa",
}


def _home(module: str) -> str | None:
    return next((new for old, new in _MOVED.items() if f"{module}.".startswith(f"{old}.")), None)


class _OldModules:
    """A finder and loader that comes after Python's own, and so sees only modules that are gone."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if _home(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        home = importlib.import_module(str(_home(module.__name__)))
        vars(module)["__getattr__"] = lambda name: getattr(home, name)


def install() -> None:
    """Add the finder."""
    sys.meta_path.append(_OldModules())
