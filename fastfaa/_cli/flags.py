"""The flags that several commands share."""

import argparse
import re
from argparse import ArgumentParser
from pathlib import Path

from .._checks.conventions import IDEAL_RADIUS
from .._methods.backends import BACKENDS

DEFAULT = "default: %(default)s"


def count(text: str) -> int:
    """The type of a flag that counts something. 1,024 is one."""
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    if not digits.isdecimal() or int(digits) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, got {text!r}")
    return int(digits)


def add_out(parser: ArgumentParser, pictures: bool = True) -> None:
    """The output folder."""
    parser.add_argument("--out", type=Path, default="results", metavar="DIR", help=DEFAULT)
    if pictures:
        parser.add_argument("--no-plot", action="store_true", help="draw no picture")


def add_json(parser: ArgumentParser) -> None:
    """The report for programs."""
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def add_backend(parser: ArgumentParser) -> None:
    """The backend."""
    about = "numpy is the plain reference"
    parser.add_argument("--backend", choices=BACKENDS, default="numba", help=about)


def add_single_run(parser: ArgumentParser) -> None:
    """For work in this process."""
    add = parser.add_argument
    add("--force", action="store_true", help="replace an earlier result in DIR")
    add_json(parser)
    add("--threads", type=count, metavar="N", help="use at most N threads; default: all")


def add_many_runs(parser: ArgumentParser) -> None:
    """For work on several processes or on a cluster."""
    add = parser.add_argument
    add("--workers", type=count, metavar="N", help="processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    add_backend(parser)


def add_saved_design(parser: ArgumentParser) -> None:
    """For a command that reads a design."""
    parser.add_argument("design", type=Path, metavar="DESIGN.npz")
    parser.add_argument("--force", action="store_true", help="replace earlier files in DIR")


def add_wires(parser: ArgumentParser) -> None:
    """The wires of a NEC-2 model."""
    add = parser.add_argument
    add("--segments", type=count, default=11, metavar="N", help=f"of each NEC wire; {DEFAULT}")
    add(
        "--radius",
        type=float,
        default=IDEAL_RADIUS,
        metavar="R",
        help=f"of ideal dipoles, in wavelengths; {DEFAULT}",
    )
    add("--deck", type=Path, metavar="ARRAY.nec", help="that gave a design's embedded patterns")
