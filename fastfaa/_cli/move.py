"""``fastfaa move``: timed paths from one saved design's layout to another's."""

import functools
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .._checks import checks
from .._checks.conventions import LIGHT
from .._checks.text import columns
from .._io.files import require_usable
from .._io.saved_design import load_and_warn
from . import flags
from .console import Console
from .report import json_text, wrote

SUMMARY = "plan the move between two designs"
DESCRIPTION = "Write waypoints that take the antennas from one saved design's layout to another's."

FORMAT_VERSION = 1
_NAMES = ("motion.csv", "motion.png")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add = parser.add_argument
    add("start", type=Path, metavar="A.npz")
    add("end", type=Path, metavar="B.npz")
    add("--speed", type=float, required=True, metavar="V", help="the most, in metres a second")
    add("--frequency", required=True, metavar="F", help="in hertz, or like 3.5GHz")
    about = "the most, in metres a second squared; default: no limit"
    add("--acceleration", type=float, default=math.inf, metavar="A", help=about)
    about = "on the way, in wavelengths; default: the designs' own"
    add("--min-spacing", type=float, metavar="L", help=about)
    add("--as-numbered", action="store_true", help="send each antenna to the port of its number")
    add("--force", action="store_true", help="replace earlier files in DIR")
    flags.add_out(parser)
    flags.add_json(parser)


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    from .._motion.planner import plan_motion  # loads Numba and most of SciPy
    from .._plots.motion import save_paths

    wavelength = LIGHT / checks.frequency(args.frequency)
    speed = checks.positive("--speed", args.speed)
    acceleration = checks.positive("--acceleration", args.acceleration, inf=True)
    start, end = (load_and_warn(path, console.say) for path in (args.start, args.end))
    require_usable(args.out, _NAMES, args.force)
    with console.attached():
        motion = plan_motion(
            start,
            end,
            min_spacing=args.min_spacing,
            speed=speed / wavelength,
            acceleration=acceleration / wavelength,
            assign=not args.as_numbered,
        )
        console.wipe()
        write = functools.partial(motion.to_csv, frequency=args.frequency)
        draw = None if args.no_plot else functools.partial(save_paths, motion)
        files = console.save(args.out / _NAMES[0], write, draw)
    longest = wavelength * np.hypot(*(end.positions[motion.order] - start.positions).T).max()
    record = {
        "duration_s": motion.duration,
        "lower_bound_s": motion.lower_bound,
        "longest_move_m": float(longest),
        "order": motion.order.tolist(),
        "files": [*map(str, files)],
    }
    rows = [
        ["duration", f"{motion.duration:.4g} s"],
        ["lower bound", f"{motion.lower_bound:.4g} s"],
        ["longest move", f"{longest:.4g} m"],
        ["waypoints of each antenna", f"{len(motion.times)}"],
    ]
    print(json_text(FORMAT_VERSION, record) if args.json else f"{columns(rows)}\n\n{wrote(files)}")
    return 0
