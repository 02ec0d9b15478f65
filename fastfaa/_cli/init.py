"""``fastfaa init``: write a problem or study file to start from."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._io.files import atomic_write
from .._io.problem_file import template
from .console import Console

SUMMARY = "write a commented problem or study file"
DESCRIPTION = SUMMARY


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add = parser.add_argument
    add("path", nargs="?", help="default: problem.toml, or study.toml")
    add("--study", action="store_true", help="write a study file")
    add("--force", action="store_true", help="replace the file if it exists")


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    default, command = ("study.toml", "study") if args.study else ("problem.toml", "design")
    given = default if args.path is None else args.path
    path = Path(given)
    if path.is_dir() or given.endswith(("/", os.sep)):
        path /= default
    if path.exists() and not args.force:
        raise ValueError(f"{path} already exists; give another name, or add --force")
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as stream:
        stream.write(template(default))
    print(f"wrote {path}; edit it, then run: fastfaa {command} {path} --out results")
    return 0
