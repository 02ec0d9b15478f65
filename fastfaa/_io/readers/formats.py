"""How a reader finds the format of a file."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType


def format_of(file: Path | list[str], package: str, modules: Sequence[str]) -> ModuleType:
    """The first of these modules that ``recognises`` a file's path or lines, or else the last."""
    *particular, general = (importlib.import_module(f".{name}", package) for name in modules)
    return next((module for module in particular if module.recognises(file)), general)
