"""A design in the formats of other tools, a file for each. docs/formats.md describes them."""

import importlib

from ..._checks import checks
from ..._model.design import Design
from .shared import Format

# Modules in this folder, each with a FORMAT. These are also the values of ``--format``.
FORMATS = (
    "csv",
    "mat",
    "nec",
    "touchstone",
)


def format_named(name: str) -> Format:
    """One of the `FORMATS`."""
    return importlib.import_module(f".{name}", __package__).FORMAT


def export(name: str, design: Design, path: object, frequency: object, **settings: object) -> None:
    """Write a design in the format of that name."""
    format_named(name).write(design, checks.path("path", path), frequency, **settings)
