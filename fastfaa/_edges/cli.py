"""The ``fastfaa`` command."""

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._synthesis.backend import BACKENDS
from .._version import __version__
from .console import INTERRUPTED, Console
from .files import atomic_write
from .problem_file import template
from .report import FORMATS

BAD_INPUT = 2
_USUAL = "default: %(default)s"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


def _count(text: str) -> int:
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    if not digits.isdecimal() or int(digits) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, got {text!r}")
    return int(digits)


def _init(args: argparse.Namespace, console: Console) -> int:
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


def _loaded(module: str) -> Callable[[argparse.Namespace, Console], int]:
    """A command that imports what it needs only when it runs."""
    return lambda *args: importlib.import_module(f".{module}", __package__).run(*args)


def _version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action="version", version=f"fastfaa {__version__}")


def _command(commands: Any, name: str, summary: str, description: str) -> Callable[..., Any]:
    """Add a command that writes to a folder, and give its ``add_argument``."""
    parser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    parser.set_defaults(run=_loaded(f"{name}_command"))
    _version(parser)
    parser.add_argument("--out", type=Path, default="results", metavar="DIR", help=_USUAL)
    if name != "export":
        parser.add_argument("--no-plot", action="store_true", help="draw no picture")
    return parser.add_argument


def _add_single_run(add: Callable[..., Any]) -> None:
    add("--force", action="store_true", help="replace an earlier result in DIR")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--threads", type=_count, metavar="N", help="use at most N threads; default: all")


def _add_backend(add: Callable[..., Any]) -> None:
    add("--backend", choices=list(BACKENDS), default="numba", help="numpy is the plain reference")


def _add_many_runs(add: Callable[..., Any]) -> None:
    add("--workers", type=_count, metavar="N", help="processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    _add_backend(add)


def _add_saved_design(add: Callable[..., Any]) -> None:
    add("design", type=Path, metavar="DESIGN.npz")
    add("--force", action="store_true", help="replace earlier files in DIR")


def _add_errors(add: Callable[..., Any]) -> None:
    _add_saved_design(add)
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--position", type=float, metavar="L", help="standard deviation of x and y, in wavelengths")
    add("--amplitude-db", type=float, metavar="DB", help="that of each source's amplitude")
    add("--phase-degrees", type=float, metavar="DEG", help="that of each source's phase")
    add("--phase-bits", type=_count, metavar="N", help="of each phase shifter")
    add("--failure-rate", type=float, metavar="P", help="chance that an element has failed, 0 to 1")
    add(
        "--failure", choices=("dead", "open"), help="its source is dead (default), or its feed open"
    )
    add("--draws", type=_count, default=1000, metavar="N", help=_USUAL)
    add("--seed", type=int, default=0, metavar="N", help=_USUAL)
    add("--grid", type=_count, metavar="N", help="evaluation grid; default: the design's own")


def _add_wires(add: Callable[..., Any]) -> None:
    _add_saved_design(add)
    add("--segments", type=_count, default=11, metavar="N", help=f"of each NEC wire; {_USUAL}")
    add("--radius", type=float, default=1e-5, metavar="R", help=f"in wavelengths; {_USUAL}")


def _add_bench(add: Callable[..., Any]) -> None:
    _add_single_run(add)
    add(
        "--only",
        nargs="+",
        action="extend",
        metavar="CASE",
        help="such as design, Objective, selection, minimax, tolerance, or an array function",
    )
    add("--max-antennas", type=_count, default=1024, metavar="N", help=f"16 to 4096; {_USUAL}")
    add("--max-ports", type=_count, default=32761, metavar="N", help=_USUAL)
    add("--seconds", type=float, default=0.15, metavar="S", help=f"for each timing; {_USUAL}")
    add("--no-reference", action="store_true", help="time only the compiled path: much quicker")
    add("--peers", action="store_true", help="also time JAX, CVXPY, FINUFFT and others")


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags are off, since a flag added later could make one ambiguous.
    parser = _Parser(
        prog="fastfaa",
        description="Design fluid antenna arrays under mutual coupling.",
        allow_abbrev=False,
    )
    _version(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    about = "Compare the uniform, OMP and refined layouts, and save the refined one."
    add = _command(commands, "design", "design an array", about)
    add("problem", nargs="?", type=Path, metavar="PROBLEM.toml", help="default: the paper's")
    _add_single_run(add)
    _add_backend(add)

    about = "Design every case of a study file. The same command resumes a study that was stopped."
    add = _command(commands, "study", "design many arrays, here or on a cluster", about)
    add("study", type=Path, metavar="STUDY.toml", help="'fastfaa init --study' writes one")
    _add_many_runs(add)

    about = "Run all of the paper's experiments, and print its figures beside ours."
    _add_many_runs(_command(commands, "reproduce", "reproduce the paper", about))

    about = "Write a saved design as CSV, MATLAB, NEC-2 and Touchstone files."
    add = _command(commands, "export", "write a design for other tools", about)
    _add_wires(add)
    add("--frequency", metavar="F", help="in hertz, or like 3.5GHz; NEC and Touchstone need it")
    add(
        "--format", nargs="+", action="extend", choices=FORMATS, type=str.lower, help="default: all"
    )
    add("--reference", type=float, metavar="OHMS", help="of the Touchstone file")

    about = "Solve a saved design's dipoles with nec2c, and compare the two patterns."
    add = _command(commands, "verify", "check a design against NEC-2", about)
    _add_wires(add)
    add("--json", action="store_true", help="print JSON in place of the table")

    about = "Build a saved design many times with random errors. With none named, typical ones."
    _add_errors(_command(commands, "tolerance", "see how fragile a design is", about))

    summary = "write a commented problem or study file"
    init = commands.add_parser("init", help=summary, description=summary, allow_abbrev=False)
    init.set_defaults(run=_init)
    add = init.add_argument
    add("path", nargs="?", help="default: problem.toml, or study.toml")
    add("--study", action="store_true", help="write a study file")
    add("--force", action="store_true", help="replace the file if it exists")

    about = "Time each kernel against the reference, and fit its growth in N_a and N_p."
    _add_bench(_command(commands, "bench", "measure speed and scaling on this machine", about))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file name that the terminal cannot spell
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console()
    try:
        args = _parser().parse_args(argv)
        status: int = args.run(args, console)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has left, and the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, ImportError) as error:  # the latter for an extra that is not installed
        console.say(f"error: {error}")
    except OSError as error:
        console.say(f"error: {error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        console.say("error: out of memory; close other programs, or make the problem smaller")
    except KeyboardInterrupt:
        console.say("interrupted; nothing was saved")
        return INTERRUPTED
    return BAD_INPUT
