"""``fastfaa bench``: a scaling study on this machine, as a table, a JSON file and a picture."""

import functools
import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._bench import hardware, peers, timing
from .._bench.cases import ANTENNAS, CASES, PORTS, Case
from .._checks import checks
from .._checks.text import columns
from .._io.files import free_names, require_usable
from .._plots.bench import save_scaling
from . import flags
from .console import INTERRUPTED, Console
from .report import json_text, wrote

SUMMARY = "measure speed and scaling on this machine"
DESCRIPTION = "Time each kernel against the reference, and fit its growth in N_a and N_p."

FORMAT_VERSION = 1
_NAMES = ("bench.json", "bench.png")


def _plan(args: Namespace) -> list[tuple[Case, list[int]]]:
    """The cases that were asked for, each with its sizes."""
    names = dict.fromkeys(case.name for case in CASES)
    wanted = [checks.choice("case", name, names) for name in args.only or names]
    checks.integer("--max-antennas", args.max_antennas, ANTENNAS[0])
    checks.integer("--max-ports", args.max_ports, PORTS[0])
    # The N_p cases have 100 antennas.
    largest = {"N_a": args.max_antennas, "N_p": args.max_ports if args.max_antennas >= 100 else 0}
    return [
        (
            case._replace(reference_up_to=0) if args.no_reference else case,
            [size for size in case.sizes if size <= largest[case.axis]],
        )
        for case in CASES
        if case.name in wanted
    ]


def record(
    machine: dict[str, Any],
    curves: Sequence[tuple[Case, list[timing.Point]]],
    entries: Sequence[peers.Entry],
    interrupted: bool,
) -> dict[str, Any]:
    """The results as the JSON report holds them. The table and the plot are made from this."""
    return {
        "interrupted": interrupted,
        "hardware": machine,
        "cases": [
            {
                "name": case.name,
                "axis": case.axis,
                "exponent": timing.exponent([p.size for p in points], [p.seconds for p in points]),
                "points": [{**point._asdict(), "ratio": point.ratio} for point in points],
            }
            for case, points in curves
            if points
        ],
        "peers": [entry._asdict() for entry in entries],
    }


def three_digits(value: float | None, scale: float = 1.0) -> str:
    """With no exponent, and a dash for None."""
    if value is None:
        return "-"
    value *= scale
    return f"{value:,.{max(2 - math.floor(math.log10(value or 1)), 0)}f}"


def _case_rows(case: dict[str, Any]) -> list[list[str]]:
    fitted = "-" if case["exponent"] is None else f"{case['exponent']:.2f}"
    return [
        [
            "" if k else case["name"],
            f"{case['axis']} = {point['size']:>6,}",
            three_digits(point["seconds"], 1e3),
            three_digits(point["reference_seconds"], 1e3),
            three_digits(point["ratio"]),
            three_digits(point["peak_bytes"], 1e-6),
            "" if k else fitted,
        ]
        for k, point in enumerate(case["points"])
    ]


def _peer_rows(entries: list[dict[str, Any]]) -> list[list[str]]:
    ours = {(p["task"], p["size"]): p["seconds"] for p in entries if p["tool"] == "fastfaa"}
    return [
        [
            f"{p['task']}, N_a = {p['size']:,}" if p["tool"] == "fastfaa" else "",
            p["tool"],
            str(p["threads"]),
            three_digits(p["seconds"], 1e3),
            three_digits(p["seconds"] / ours[p["task"], p["size"]]),
            f"{p['error']:.0e}",
        ]
        for p in entries
    ]


def _table(results: dict[str, Any]) -> str:
    """The hardware, the scaling study and the peers."""
    head = ["case", "size", "time (ms)", "reference (ms)", "ratio", "memory (MB)", "exponent"]
    rows = [row for case in results["cases"] for row in _case_rows(case)]
    parts = [hardware.summary(results["hardware"]), columns([head, *rows])]
    if results["peers"]:
        head = ["task", "tool", "threads", "time (ms)", "over fastfaa", "error"]
        parts.append(columns([head, *_peer_rows(results["peers"])]))
    return "\n\n".join(parts)


def _write(results: dict[str, Any], args: Namespace, console: Console) -> list[Path]:
    path, _ = free_names(args.out, _NAMES, args.force and not results["interrupted"])
    text = json_text(FORMAT_VERSION, results) + "\n"
    title = hardware.summary(results["hardware"])
    draw = None if args.no_plot else functools.partial(save_scaling, results, title)
    return console.save(path, text, draw)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    flags.add_out(parser)
    flags.add_single_run(parser)
    add = parser.add_argument
    default = flags.DEFAULT
    cases = "such as design, Objective, selection, minimax, tolerance, or an array function"
    add("--only", nargs="+", action="extend", metavar="CASE", help=cases)
    add(
        "--max-antennas",
        type=flags.count,
        default=1024,
        metavar="N",
        help=f"16 to 99856; {default}",
    )
    add("--max-ports", type=flags.count, default=32761, metavar="N", help=default)
    add("--seconds", type=float, default=0.15, metavar="S", help=f"for each timing; {default}")
    add("--no-reference", action="store_true", help="time only the compiled path: much quicker")
    add("--peers", action="store_true", help="also time JAX, CVXPY, FINUFFT and others")


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    plan = _plan(args)
    seconds = checks.real("--seconds", args.seconds, 1e-3, 3600)
    require_usable(args.out, _NAMES, args.force)
    if args.peers and (absent := peers.missing()):
        console.say(f"leaving out {', '.join(absent)}: install the 'peers' extra of fastfaa")
    curves: list[tuple[Case, list[timing.Point]]] = []
    entries: list[peers.Entry] = []
    done = 0
    total = sum(len(sizes) for _, sizes in plan) + args.peers
    interrupted = False
    with console.attached(), console.watching_compiler(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the pattern's peak is a sidelobe")  # at N_a = 16
        threads = console.thread_count(args.threads, "numba")
        try:
            for case, sizes in plan:
                curves.append((case, []))
                for size in sizes:
                    stage = f"{case.name}, {case.axis} = {size:,}"
                    tick = functools.partial(console.tick, stage, done, total)
                    tick()
                    try:
                        curves[-1][1].append(timing.measure(case, size, threads, seconds, tick))
                    except (ValueError, MemoryError) as error:  # too large for this machine
                        console.say(f"leaving out {stage}: {str(error) or 'out of memory'}")
                    done += 1
            if args.peers:
                tick = functools.partial(console.tick, "peers", done, total)
                for entry in peers.compare(args.max_antennas, threads, seconds, tick):
                    entries.append(entry)  # one by one, so that Ctrl-C keeps those that are done
        except KeyboardInterrupt:
            interrupted = True
        console.wipe()
        results = record(hardware.describe(threads), curves, entries, interrupted)
        if not results["cases"]:
            raise KeyboardInterrupt if interrupted else ValueError("no case could be measured")
        files = _write(results, args, console)
    if interrupted:
        console.say("interrupted; saved the cases that were measured")
    if args.json:
        print(json_text(FORMAT_VERSION, {**results, "files": list(map(str, files))}))
    else:
        print(_table(results), wrote(files), sep="\n\n")
    return INTERRUPTED if interrupted else 0
