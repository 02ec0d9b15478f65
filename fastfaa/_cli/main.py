"""The ``fastfaa`` command."""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from .._io.files import FileInUse, explained
from .._version import __version__
from .console import BAD_INPUT, INTERRUPTED, Console

# Modules in this folder, in the order of the help. Each has a SUMMARY, a DESCRIPTION,
# ``add_arguments(parser)``, and ``run(args, console)``, which returns the exit status.
COMMANDS = (
    "design",
    "study",
    "reproduce",
    "export",
    "verify",
    "tolerance",
    "move",
    "init",
    "bench",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


def _add_version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action="version", version=f"fastfaa {__version__}")


def _parser(first_word: str | None) -> argparse.ArgumentParser:
    """Only the command that is named is loaded: all of them together take half a second."""
    # Abbreviated flags are off, since a flag added later could make one ambiguous.
    parser = _Parser(
        prog="fastfaa",
        description="Design fluid antenna arrays under mutual coupling.",
        allow_abbrev=False,
    )
    _add_version(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    if first_word == "--version":
        return parser
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        command = importlib.import_module(f".{name}", __package__)
        own = commands.add_parser(
            name, help=command.SUMMARY, description=command.DESCRIPTION, allow_abbrev=False
        )
        own.set_defaults(run=command.run)
        _add_version(own)
        command.add_arguments(own)
    return parser


def _described(error: OSError) -> str:
    if isinstance(error, FileInUse):
        return f"error: {error}"
    return f"error: {error.filename}: {error.strerror}" if error.filename else str(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file name that the terminal cannot spell
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:  # Python would spend 0.1 s at exit on collecting Numba's objects
        atexit.register(gc.freeze)
    console = Console()
    try:
        words = list(sys.argv[1:] if argv is None else argv)
        args = _parser(words[0] if words else None).parse_args(words)
        status: int = args.run(args, console)
        sys.stdout.flush()
        return status or (BAD_INPUT if console.outputs.errors else 0)
    except BrokenPipeError:  # the reader has left, and the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, ImportError) as error:  # the latter for an extra that is not installed
        console.say(f"error: {error}")
    except OSError as error:
        console.say(_described(explained(error)))
    except MemoryError:
        console.say("error: out of memory; close other programs, or make the problem smaller")
    except KeyboardInterrupt:
        console.say("interrupted; nothing was saved")
        return INTERRUPTED
    finally:
        console.report_files_in_use()
    return BAD_INPUT
