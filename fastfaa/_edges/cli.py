"""The ``fastfaa`` command."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._synthesis.backend import BACKENDS
from .._version import __version__
from . import design_command
from .console import INTERRUPTED, Console
from .files import atomic_write
from .problem_file import template

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


def _count(text: str) -> int:
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    if not digits.isdecimal() or int(digits) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, got {text!r}")
    return int(digits)


def _init(args: argparse.Namespace, console: Console) -> int:
    path = Path(args.path)
    if path.is_dir() or args.path.endswith(("/", os.sep)):
        path /= "problem.toml"
    if path.exists() and not args.force:
        raise ValueError(f"{path} already exists; give another name, or add --force")
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as stream:
        stream.write(template())
    print(f"wrote {path}; edit it, then run: fastfaa design {path} --out results")
    return 0


def _bench(args: argparse.Namespace, console: Console) -> int:
    from .bench_command import run  # loads the reference, which a design does not need

    return run(args, console)


def _add_bench(commands: Any) -> argparse.ArgumentParser:
    bench: argparse.ArgumentParser = commands.add_parser(
        "bench",
        help="measure speed and scaling on this machine",
        description="Time each kernel against the reference, and fit its growth in N_a and N_p.",
        allow_abbrev=False,
    )
    bench.set_defaults(run=_bench)
    add, usual = bench.add_argument, "default: %(default)s"
    add("--out", type=Path, default="results", metavar="DIR", help=usual)
    add("--force", action="store_true", help="replace an earlier result in DIR")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--no-plot", action="store_true", help="do not draw bench.png")
    add(
        "--only",
        nargs="+",
        action="extend",
        metavar="CASE",
        help="design, Objective, selection, solve_currents_eigen, or the name of an array function",
    )
    add("--max-antennas", type=_count, default=1024, metavar="N", help=f"16 to 4096; {usual}")
    add("--max-ports", type=_count, default=32761, metavar="N", help=usual)
    add("--seconds", type=float, default=0.15, metavar="S", help=f"for each timing; {usual}")
    add("--no-reference", action="store_true", help="time only the compiled path: much quicker")
    add("--peers", action="store_true", help="also time JAX, CVXPY, FINUFFT and others")
    add("--threads", type=_count, metavar="N", help="use at most N threads; default: all")
    return bench


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags are off, since a flag added later could make one ambiguous.
    parser = _Parser(
        prog="fastfaa",
        description="Design fluid antenna arrays under mutual coupling.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    design = commands.add_parser(
        "design",
        help="design an array",
        description="Compare the uniform, OMP and refined layouts, and save the refined one.",
        allow_abbrev=False,
    )
    design.set_defaults(run=design_command.run)
    add = design.add_argument
    add("problem", nargs="?", type=Path, metavar="PROBLEM.toml", help="default: the paper's")
    add("--out", type=Path, default="results", metavar="DIR", help="default: %(default)s")
    add("--force", action="store_true", help="replace an earlier result in DIR")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--no-plot", action="store_true", help="do not draw design.png")
    add("--backend", choices=list(BACKENDS), default="numba", help="numpy is the plain reference")
    add("--threads", type=_count, metavar="N", help="use at most N threads; default: all")

    summary = "write a commented problem file"
    init = commands.add_parser("init", help=summary, description=summary, allow_abbrev=False)
    init.set_defaults(run=_init)
    add = init.add_argument
    add("path", nargs="?", default="problem.toml", help="default: %(default)s")
    add("--force", action="store_true", help="replace the file if it exists")

    for each in (parser, design, _add_bench(commands)):
        each.add_argument("--version", action="version", version=f"fastfaa {__version__}")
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
    except ValueError as error:
        console.say(f"error: {error}")
    except OSError as error:
        console.say(f"error: {error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        console.say("error: out of memory; close other programs, or make the problem smaller")
    except KeyboardInterrupt:
        console.say("interrupted; nothing was saved")
        return INTERRUPTED
    return BAD_INPUT
