"""The list of methods, and how one is found from its name or from the type of its options."""

import importlib
from collections.abc import Iterable

from .._checks import checks
from .._checks.types import required_fields
from .._model.design import Options
from .._model.problem import Problem
from .interface import Method

# Modules in this folder, each with one `Method` or more.
_MODULES = (
    "baselines",
    "adam",
    "minimax.method",
)

METHODS: dict[str, Method] = {
    method.name: method
    for module in _MODULES
    for method in vars(importlib.import_module(f".{module}", __package__)).values()
    if isinstance(method, Method)
}
# The type of the options, for each method that has any.
OPTIONS = {name: method.options for name, method in METHODS.items() if method.options}
# The three that the paper compares.
PAPER_METHODS = ("uniform", "omp", "adam")


def required_options(name: str) -> list[str]:
    """The options of a method that have no default."""
    return required_fields(OPTIONS[name]) if name in OPTIONS else []


def method_of(choice: object) -> Method:
    """The method that is given by its options, or by its name if they all have defaults."""
    for name, kind in OPTIONS.items():
        if isinstance(choice, kind):
            return METHODS[name]
        is_named = choice is kind or (isinstance(choice, str) and choice.lower() == name)
        if is_named and required_options(name):
            example = ", ".join(f"{field}=..." for field in required_options(name))
            raise ValueError(f"method {name!r} needs its options, as in {kind.__name__}({example})")
    complete = [name for name in METHODS if not required_options(name)]
    return METHODS[checks.choice("method", choice, complete)]


def options_of(choice: object) -> Options | None:
    """The options that ``choice`` gives, or else its method's defaults, if it has options."""
    if isinstance(choice, Options):
        return choice
    kind = method_of(choice).options
    return kind() if kind else None


def finest_grid(problem: Problem, methods: Iterable[Method]) -> int | None:
    """The evaluation grid that suits all these methods, or None for the problem's own."""
    return max((method.grid(problem) for method in methods if method.grid), default=None)
