"""``fastfaa export``: write a saved design for other tools, and print what its sources see."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from .. import _checks as checks
from .._synthesis.coupling import NPort
from .._synthesis.result import Design
from . import nec
from .console import Console
from .data import touchstone
from .exports import checked_frequency
from .files import require_usable
from .report import FORMATS, columns
from .storage import load_telling


def _writer(
    kind: str, design: Design, hertz: float | None, args: Namespace
) -> tuple[str, Callable[[Path], None]]:
    """A format's suffix and what writes it, or the reason that it cannot be written."""
    if kind in ("csv", "mat"):
        return kind, partial(getattr(design, f"to_{kind}"), frequency=hertz)
    if hertz is None:
        raise ValueError("it needs a frequency, such as --frequency 3.5GHz")
    if kind == "nec":
        wires = nec.checked_wires(design, args.segments, args.radius)
        return kind, partial(design.to_nec, frequency=hertz, **wires._asdict())
    touchstone.scikit_rf()
    write = partial(design.to_touchstone, frequency=hertz, reference=args.reference)
    return f"s{len(design.positions)}p", write


def _summary(design: Design) -> str:
    vswr, impedance = design.vswr, design.active_impedance
    driven = np.isfinite(vswr)
    rows = [
        ["directivity", f"{design.directivity_dbi:.2f} dBi"],
        ["radiation efficiency", f"{100 * design.radiation_efficiency:.1f} %"],
    ]
    if driven.any():
        ohms = impedance[driven].real
        rows += [
            ["active resistance", f"{ohms.min():.3g} to {ohms.max():.4g} ohms"],
            ["active VSWR", f"{vswr[driven].min():.3g} to {vswr[driven].max():.4g}"],
        ]
    return columns([*rows, ["ports that send power back", f"{(~driven).sum()} of {len(vswr)}"]])


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    design = load_telling(args.design, console.say)
    network = design.problem.coupling
    stated = network.frequency if isinstance(network, NPort) else None
    hertz = stated if args.frequency is None else checked_frequency(design, args.frequency)
    if args.reference is not None:
        checks.positive("--reference", args.reference)
    if design.problem.element == "dipole":  # a wrong flag is an error, and no reason to skip
        nec.checked_wires(design, args.segments, args.radius)
    writers = {}
    for kind in args.format or FORMATS:
        try:
            suffix, write = _writer(kind, design, hertz, args)
        except (ValueError, ImportError) as error:
            if args.format:
                raise ValueError(f"cannot write {kind}: {error}") from None
            console.say(f"no {kind} file: {error}")
        else:
            writers[f"{args.design.stem}.{suffix}"] = write
    require_usable(args.out, list(writers), args.force)
    args.out.mkdir(parents=True, exist_ok=True)
    with console.attached():
        for name, write in writers.items():
            write(args.out / name)
        if design.problem.phase_sign < 0:
            console.say(
                "phase_sign is -1, so the files hold the layout reflected, as it must be built"
            )
        print(_summary(design), end="\n\n")
    print(f"wrote {', '.join(writers)} in {args.out}")
    return 0
