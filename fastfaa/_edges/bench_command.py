"""``fastfaa bench``: a scaling study on this machine."""

import functools
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import _checks as checks
from .._bench import hardware, peers, scaling
from .._bench.cases import ANTENNAS, CASES, PORTS, Case
from . import bench_report, plots
from .console import INTERRUPTED, Console
from .files import atomic_write, free_names, require_usable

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


def _write(results: dict[str, Any], args: Namespace, console: Console) -> list[Path]:
    data, picture = free_names(args.out, _NAMES, args.force and not results["interrupted"])
    with atomic_write(data) as stream:
        stream.write(json.dumps(results, indent=2, allow_nan=False).encode() + b"\n")
    save = None if args.no_plot else functools.partial(bench_report.save_plot, results)
    return [data, *plots.renew(picture, save, console.say)]


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    plan, seconds = _plan(args), checks.real("--seconds", args.seconds, 1e-3, 3600)
    require_usable(args.out, _NAMES, args.force)
    if args.peers and (absent := peers.missing()):
        console.say(f"leaving out {', '.join(absent)}: install the 'peers' extra of fastfaa")
    curves: list[tuple[Case, list[scaling.Point]]] = []
    entries: list[peers.Entry] = []
    done, total, interrupted = 0, sum(len(sizes) for _, sizes in plan) + args.peers, False
    with console.attached(), console.watching_compiler():
        threads = console.thread_count(args.threads, "numba")
        try:
            for case, sizes in plan:
                curves.append((case, []))
                for size in sizes:
                    stage = f"{case.name}, {case.axis} = {size:,}"
                    tick = functools.partial(console.tick, stage, done, total)
                    tick()
                    try:
                        curves[-1][1].append(scaling.measure(case, size, threads, seconds, tick))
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
        results = bench_report.record(hardware.describe(threads), curves, entries, interrupted)
        if not results["cases"]:
            raise KeyboardInterrupt if interrupted else ValueError("no case could be measured")
        files = _write(results, args, console)
    if interrupted:
        console.say("interrupted; saved the cases that were measured")
    if args.json:
        print(json.dumps({**results, "files": list(map(str, files))}, indent=2))
    else:
        print(bench_report.table(results), end="\n\n")
        print("wrote", " and ".join(map(str, files)))
    return INTERRUPTED if interrupted else 0
