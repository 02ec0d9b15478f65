"""The figures and pictures of docs/records.md: ``python -m benchmarks.records [PART ...]``."""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

import fastfaa
from fastfaa import Minimax, Problem
from fastfaa._plots.canvas import picture

from ..table import SMALL
from . import built, coupled, equal, optima, scanned
from .programme import lowest_psll_db

ROWS = (equal.Row("line", 12, 8, 0.13), equal.disk(6, 0.9)) if SMALL else equal.RECORDS
DISK = ROWS[-1] if SMALL else equal.DISK_OF_100


def _chosen_rows(args: argparse.Namespace) -> list[equal.Row]:
    lines = [equal.Row("line", int(n), length, guard) for n, length, guard in args.line]
    disks = [equal.disk(int(n), radius) for n, radius in args.disk]
    named = [row for row in equal.RECORDS if row.count in args.record]
    rows = (lines + disks + named) or ROWS
    return [row._replace(starts=args.starts or row.starts) for row in rows]


def records(args: argparse.Namespace) -> None:
    """Each array of equal amplitudes, judged by direct sums."""
    rules = f"{'array':<22}{'spacing':>8}{'guard':>10}"
    print(f"{rules}{'record':>9}{'ours':>9}{'starts':>8}")
    for row in _chosen_rows(args):
        design = equal.design_of(row, args.seed)
        record = "" if np.isnan(row.record_db) else f"{row.record_db:.2f}"
        ours = equal.judged_psll_db(row, design.positions)
        figures = f"{row.guard:10.6f}{record:>9}{ours:9.3f}{row.starts:8}"
        print(f"{row!s:<22}{row.spacing:8g}{figures}", flush=True)


def known(args: argparse.Namespace) -> None:
    """Dolph-Chebyshev, flat-top and cosecant-squared beams, beside their optima."""
    counts, depths = ((8,), (20,)) if SMALL else ((8, 9, 16, 25, 32, 64), (20, 30, 40, 50))
    for count in counts:
        above = [optima.above_chebyshev_db(optima.chebyshev(count, d), d) for d in depths]
        print(f"Chebyshev, {count} antennas, {depths} dB: above it by", np.round(above, 3))
    count, depth = (8, 60) if SMALL else (51, 100)
    deep = optima.chebyshev(count, depth).converged_metrics.psll_db
    print(f"Chebyshev, {count} antennas, {depth} dB: {deep:.2f} dB")
    shapes = {"flat top": optima.FLAT_TOP, "cosecant squared": optima.COSECANT}
    with picture(args.out / "shaped-lines.png", (12, 4)) as figure:
        for axes, (name, shape) in zip(figure.subplots(1, 2), shapes.items(), strict=True):
            design = optima.shaped(shape)
            psll, ripple = optima.psll_and_ripple_db(design, shape)
            print(f"{name}: {psll:.3f} dB, with a ripple of {ripple:.3f} dB;", end=" ")
            print(f"the programme has {lowest_psll_db(shape):.3f} dB")
            design.plot_pattern(axes).set_title(name)


def coupling(args: argparse.Namespace) -> None:
    """The disk of 100 with dipoles and a steered beam, designed with and without the coupling."""
    row = DISK._replace(starts=args.starts or DISK.starts)
    print("feed     coupling   PSLL: predicted   NEC-2  SNR: predicted   NEC-2")
    for feed in ("uniform", "phase"):
        for law, label in (("none", "ignored"), ("dipole", "known")):
            ours, solved = coupled.in_nec(coupled.design_of(row, law, feed, args.seed))[0].metrics
            pslls = f"{ours.psll_db:16.2f}{solved.psll_db:8.2f}"
            print(f"{feed:<9}{label:<10}{pslls}{ours.snr_db:16.2f}{solved.snr_db:8.2f}", flush=True)


def ports(args: argparse.Namespace) -> None:
    """The paper's problem with and without limits on its ports, and those ports in NEC-2."""
    problem = Problem.paper(3, evaluation_grid=61) if SMALL else Problem.paper(evaluation_grid=481)
    snr_db = -15 if SMALL else 15
    limited = Minimax(snr_db, max_vswr=3, max_port_voltage=5)
    requests = {"the paper's method": "adam", "Minimax": Minimax(snr_db), "with limits": limited}
    for name, request in requests.items():
        design = fastfaa.design(problem, request)
        returning = np.isinf(design.vswr).sum()
        print(
            f"{name}: PSLL {design.metrics.psll_db:.2f} dB,",
            f"weakest beam {min(design.metrics.beam_snr_db):.2f} dB,",
            f"{abs(design.voltages).max():.2f} V, worst VSWR {design.vswr.max():.2f},",
            f"{returning} ports send power back, {design.radiated_share:.0%} radiated",
        )
    patterns, solved = coupled.in_nec(design)
    print(
        f"with limits, in NEC-2: PSLL {patterns.metrics[1].psll_db:.2f} dB,",
        f"worst VSWR {solved.vswr[1].max():.2f},",
        f"reflections within {solved.reflection_error:.3f} of the model's",
    )


def antennas(args: argparse.Namespace) -> None:
    """Real wires and embedded patterns, in NEC-2."""
    sizes = ((4, 0.62),) if SMALL else ((25, 0.62), (64, 0.55))
    for wires in built.wires():
        errors = np.array([[built.reflection_errors(w, *size) for size in sizes] for w in wires])
        ours = " ".join(f"{error:.3f}" for error in errors[..., 0].max(axis=1))
        print(f"{wires[0]} and two more: ports within {ours};", end=" ")
        print(f"nec2c within {errors[..., 1].max():.3f} of itself", flush=True)
    for name, design in built.panels().items():
        patterns, solved = built.in_nec(design)
        ours, theirs = (f"{each.psll_db:.2f}" for each in patterns.metrics)
        print(f"{name}: PSLL {ours} dB, in NEC-2 {theirs} dB, VSWR {solved.vswr[1].max():.2f}")
    deck = args.out / "eight.nec"
    problem = built.eight_dipoles(deck, 5 if SMALL else 3)
    print(f"eight dipoles: CVXPY's PSLL is {built.optimum_db(problem):.2f} dB")
    for element in problem.element, "dipole":
        each = dataclasses.replace(problem, element=element)
        design = fastfaa.design(each, Minimax(nulls=[built.NULL]), start=built.EIGHT)
        solved_db, null_db = built.as_built(problem, design.voltages, deck)
        print(f"{element}: PSLL {design.converged_metrics.psll_db:.2f} dB,", end=" ")
        print(f"in NEC-2 {solved_db:.2f} dB, with a null of {null_db:.2f} dB")


def scan(args: argparse.Namespace) -> None:
    """One layout for a scan range and a band."""
    for name, shared in scanned.layouts():
        gain = min(state.design.gain_dbi for state in shared._states())
        print(f"{name}: PSLL {shared.worst.psll_db:.2f} dB, gain {gain:.1f} dBi,", end=" ")
        print(f"VSWR {scanned.worst_vswr(shared):.2f}", flush=True)
    print("in NEC-2: PSLL {:.2f} dB, VSWR {:.2f}".format(*scanned.in_nec(shared)), flush=True)
    whole = scanned.nearest([scanned.PANEL], max_theta=scanned.MAX_THETA)
    unseen = scanned.at_random(whole, 2 if SMALL else 50)
    levels = [each.converged_metrics.psll_db for each in unseen]
    print(f"the whole range: {whole.worst.psll_db:.2f} dB in {len(whole.designs)} beams;", end=" ")
    print(f"at random {min(levels):.2f} to {max(levels):.2f} dB,", end=" ")
    print(f"VSWR {max(each.vswr.max() for each in unseen):.3f}", flush=True)
    line = "equal amplitudes: {:.2f} dB, by direct sums {:.2f} dB; the single search {:.2f} dB"
    print(line.format(*scanned.equal_amplitudes()))
    for draws in (20,) if SMALL else (20, 2000):
        means = (f"{name} {mean:.2f}" for name, mean in scanned.unseen_capacities(draws).items())
        print(f"capacity, from {draws} draws:", ", ".join(means))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (records, known, coupling, ports, antennas, scan)}
    parser = argparse.ArgumentParser("python -m benchmarks.records", description=__doc__)
    add = parser.add_argument
    add("part", nargs="*", help=f"any of {', '.join(parts)}; default: records")
    sizes = {"type": float, "action": "append", "default": []}
    add("--line", nargs=3, metavar=("N", "LENGTH", "GUARD"), help="a line of your own", **sizes)
    add("--disk", nargs=2, metavar=("N", "RADIUS"), help="a disk of your own", **sizes)
    counts = sorted({row.count for row in equal.RECORDS})
    add("--record", type=int, nargs="+", choices=counts, default=[], help="by its antennas")
    add("--starts", type=int, help="for every array; default: each record's own, else 1")
    add("--seed", type=int, default=0, help="of the starts; default: 0")
    add("--out", type=Path, default="results", help="for the pictures")
    args = parser.parse_args()
    if unknown := set(args.part) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.part or ["records"]:
        parts[name](args)
