"""The way by which a result's own methods reach the layers that save and draw it.

`Design.save` and `Design.plot` belong to a class that lies below `_io` and `_plots`, and so cannot
import them. The class asks for a service by name, and ``fastfaa/__init__.py`` says which module
provides it. That module is imported on first use.
"""

import importlib
from types import ModuleType

_providers: dict[str, str] = {}


def provide(**modules: str) -> None:
    """Name the module of each service."""
    _providers.update(modules)


def service(name: str) -> ModuleType:
    """The module that provides a service."""
    return importlib.import_module(_providers[name])
