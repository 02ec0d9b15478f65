"""``fastfaa export``: write a saved design for other tools, and print what its sources see."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._checks import checks
from .._checks.text import columns
from .._coupling.laws import coupling_of
from .._io import nec_deck
from .._io.exports import FORMATS, Format, checked_frequency, format_named
from .._io.files import require_usable
from .._io.saved_design import load_and_warn
from .._methods.shared.design import SharedDesign, designs_of
from .._model.design import Design
from . import flags
from .console import Console

SUMMARY = "write a design for other tools"
DESCRIPTION = "Write a saved design as CSV, MATLAB, NEC-2 and Touchstone files."


def _writers(
    kind: Format, saved: Design | SharedDesign, hertz: float | None, args: Namespace
) -> dict[str, Callable[[Path], None]]:
    """What writes each file of a format, or an error with the reason that it cannot be written."""
    if kind.needs_frequency and hertz is None:
        raise ValueError("it needs a frequency, such as --frequency 3.5GHz")
    settings = {name: getattr(args, name) for name in kind.settings}
    designs = designs_of(saved)
    if kind.require:
        kind.require(designs[0], **settings)
    stem, suffix = args.design.stem, kind.suffix.format(ports=len(saved.positions))

    def writer(write: Callable[..., None], design: object) -> Callable[[Path], None]:
        return lambda path: write(design, path, hertz, **settings)

    if isinstance(saved, Design) or not kind.has_sources:
        return {f"{stem}.{suffix}": writer(kind.write, designs[0])}
    if kind.write_codebook:
        return {f"{stem}.{suffix}": writer(kind.write_codebook, saved)}
    return {f"{stem}-beam{k}.{suffix}": writer(kind.write, each) for k, each in enumerate(designs)}


def _summary(design: Design) -> str:
    vswr = design.vswr
    impedance = design.active_impedance
    driven = np.isfinite(vswr)
    rows = [
        ["directivity", f"{design.directivity_dbi:.2f} dBi"],
        ["radiation efficiency", f"{100 * design.radiation_efficiency:.1f} %"],
        ["available power that is radiated", f"{100 * design.radiated_share:.1f} %"],
    ]
    if driven.any():
        ohms = impedance[driven].real
        which = "" if driven.all() else f", of {driven.sum()} ports"
        rows += [
            [f"active resistance{which}", f"{ohms.min():.4g} to {ohms.max():.4g} ohms"],
            [f"active VSWR{which}", f"{vswr[driven].min():.4g} to {vswr[driven].max():.4g}"],
        ]
    return columns([*rows, ["ports that send power back", f"{(~driven).sum()} of {len(vswr)}"]])


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser, pictures=False)
    flags.add_saved_design(parser)
    flags.add_wires(parser)
    add = parser.add_argument
    add("--frequency", metavar="F", help="in hertz, or like 3.5GHz; NEC and Touchstone need it")
    add(
        "--format", nargs="+", action="extend", choices=FORMATS, type=str.lower, help="default: all"
    )
    add("--reference", type=float, metavar="OHMS", help="of the Touchstone file")


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    saved = load_and_warn(args.design, console.say)
    design = designs_of(saved)[0]
    stated = coupling_of(design.problem.coupling).frequency
    hertz = stated if args.frequency is None else checked_frequency(design, args.frequency)
    if args.reference is not None:
        checks.positive("--reference", args.reference)
    if nec_deck.has_wires(design) or args.deck:  # a wrong flag is an error, and no reason to skip
        nec_deck.checked_model(design, args.segments, args.radius, args.deck)
    writers: dict[str, Callable[[Path], None]] = {}
    notices = {}
    for name in args.format or FORMATS:
        kind = format_named(name)
        try:
            own = _writers(kind, saved, hertz, args)
        except (ValueError, ImportError) as error:
            if args.format:
                raise ValueError(f"cannot write {name}: {error}") from None
            console.say(f"no {name} file: {error}")
        else:
            writers |= own
            notices[next(reversed(own))] = kind.notices(design) if kind.notices else []
    require_usable(args.out, list(writers), args.force)
    args.out.mkdir(parents=True, exist_ok=True)
    written = []
    with console.attached():
        for name, write in writers.items():
            written.append(console.outputs.write(args.out / name, write).name)
            for notice in notices.get(name, []):
                console.say(notice)
        if design.problem.phase_sign < 0:
            console.say(
                "phase_sign is -1, so the files hold the layout reflected, as it must be built"
            )
        if isinstance(saved, Design):
            print(_summary(saved), end="\n\n")
    print(f"wrote {', '.join(written)} in {args.out}")
    return 0
