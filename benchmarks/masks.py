"""The figures and pictures of docs/minimax.md: ``python -m benchmarks.masks [PART ...]``."""

import argparse
import dataclasses
import tempfile
from pathlib import Path

import numpy as np

import fastfaa
from fastfaa import Minimax, Problem
from fastfaa._bench.cases.designs import nearest
from fastfaa._plots.canvas import picture

from .records.cone import ConeProgramme
from .table import SMALL

SIDE, GRID = (3, 121) if SMALL else (10, 481)
REQUEST = Minimax(-15, 1, iterations=50) if SMALL else Minimax(15, far_depth_db=5)
ERRORS = {"position": 0.01, "amplitude_db": 0.5, "phase_degrees": 5, "failure_rate": 0.01}
FREE = dataclasses.replace(REQUEST, far_depth_db=0)
PROBLEM = Problem.paper(SIDE, evaluation_grid=GRID)
FIXED = dataclasses.replace(PROBLEM, max_travel=0)
_NAMES = {"uniform": "uniform", "steered": "steered", "omp": "OMP", "adam": "OMP, then Adam"}


def _levels(design: fastfaa.Design) -> tuple[float, float, float]:
    """Converged: the weakest beam's SNR at the whole budget, the PSLL and the far sidelobes."""
    m = design.converged_metrics
    return min(m.beam_snr_db) + m.full_budget_snr_db - m.snr_db, m.psll_db, m.far_sidelobe_db


def _row(name: str, design: fastfaa.Design) -> None:
    unmet = "  NOT MET" * any(not limit.met for limit in design.limits)
    print(f"{name:<44}" + "".join(f"{level:8.2f}" for level in _levels(design)) + unmet)


def table(out: Path) -> None:
    """The weakest beam's SNR, PSLL and far sidelobes, with and without movement."""
    _row("Plain steering", fastfaa.design(PROBLEM, "steered"))
    _row("OMP, least squares", fastfaa.design(PROBLEM, "omp"))
    _row("OMP, then Adam", fastfaa.design(PROBLEM))
    for request in (FREE, REQUEST):
        depth = f"far_depth_db={request.far_depth_db:g}"
        _row(f"{depth}, OMP layout", nearest(FIXED, request))
        _row(f"{depth}, moving", nearest(PROBLEM, request))


def targets(out: Path) -> None:
    """On how many perturbed targets the request beats the paper's method in all three."""
    perturbed = fastfaa.Targets(2 if SMALL else 24)
    both = {"minimax.keep_far": [True, False]}
    study = fastfaa.Study(PROBLEM, sweep=both, targets=perturbed, methods=["adam", REQUEST])
    with tempfile.TemporaryDirectory() as folder:
        rows = list(fastfaa.run_study(study, folder, plots=False).rows())
    names = ("weakest_beam_snr_db", "psll_db", "far_sidelobe_db", "full_budget_snr_db", "snr_db")
    levels = np.array([[row[f"converged_{name}"] for name in names] for row in rows], float)
    figures = levels[:, :3]
    figures[:, 0] += levels[:, 3] - levels[:, 4]  # at the whole budget
    kept, plain = np.split((figures[1::2] - figures[::2]) * [1, -1, -1], 2)
    for name, gains in (("keep_far=True", kept), ("keep_far=False", plain)):
        print(
            f"{name}: better in all three on {(gains > 0).all(axis=1).sum()} of {len(gains)};",
            end=" ",
        )
        print(
            "gains, median", np.median(gains, axis=0).round(2), "least", gains.min(axis=0).round(2)
        )
    print("its cost in PSLL:", np.sort(plain[:, 1] - kept[:, 1]).round(2))


def cone(out: Path) -> None:
    """A fixed layout against one cone programme, which is given the phases of our beams."""
    for request in (FREE, dataclasses.replace(REQUEST, keep_far=False)):
        ours = nearest(FIXED, request)
        programme = ConeProgramme(FIXED, request, ours.start)
        levels = map(programme.level_db, (ours.currents, programme.solve(ours.currents)))
        print("ours {:.3f} dB, Clarabel {:.3f} dB".format(*levels))


def large(out: Path) -> None:
    """The paper's beams on 1,024 antennas."""
    problem = Problem.paper(SIDE if SMALL else 32)
    ours = nearest(problem, REQUEST if SMALL else Minimax(28, 5))
    _row(f"Minimax, {len(ours.history) - 1} steps", ours)
    _row("OMP, then Adam", fastfaa.design(dataclasses.replace(problem, evaluation_grid=ours.grid)))


def tradeoff(out: Path) -> None:
    """Draw PSLL and the far sidelobes against the SNR asked for."""
    levels = REQUEST.min_snr_db + (np.arange(2) if SMALL else np.arange(-8, 9.5, 1.0))
    with picture(out / "tradeoff.png", (12, 4.6)) as figure:
        panels = figure.subplots(1, 2)

        def draw(designs: list[fastfaa.Design], style: str, label: str, **more: object) -> None:
            met = [_levels(d) for d in designs if all(limit.met for limit in d.limits)]
            snr, *sidelobes = np.reshape(met, (-1, 3)).T
            for axes, levels in zip(panels, sidelobes, strict=True):
                axes.plot(snr, levels, style, label=label, **more)

        for request, colour in ((FREE, "C3"), (REQUEST, "C4")):
            for problem, line, how in ((PROBLEM, ".-", "moving"), (FIXED, "--", "OMP layout")):
                asked = (dataclasses.replace(request, min_snr_db=level) for level in levels)
                label = f"Minimax, far_depth_db={request.far_depth_db:g}, {how}"
                draw([nearest(problem, each) for each in asked], colour + line, label)
        for (method, label), mark in zip(_NAMES.items(), ("C2s", "kD", "C1^", "C0o"), strict=True):
            draw([fastfaa.design(PROBLEM, method)], mark, label, markersize=8)
        for axes, label in zip(panels, ("PSLL", "far sidelobe level"), strict=True):
            axes.set(
                xlabel="SNR of the weakest beam, at the whole budget (dB)", ylabel=f"{label} (dB)"
            )
            axes.grid(True, alpha=0.3)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)


def tolerance(out: Path) -> None:
    """Draw the spread of both methods under the same errors."""
    designs = {"OMP, then Adam": fastfaa.design(PROBLEM), "Minimax": nearest(PROBLEM, REQUEST)}
    names = ("weakest_beam_snr_db", "psll_db", "far_sidelobe_db")
    with picture(out / "tolerance.png", (12, 3.6)) as figure:
        panels = figure.subplots(1, 3)
        for label, design in designs.items():
            spread = fastfaa.tolerance(design, **ERRORS, draws=9 if SMALL else 1000)
            for name, axes in zip(names, panels, strict=True):
                spread.plot(name, ax=axes, label=label)
                levels = spread.percentiles([5, 50, 95])[name].round(2)
                print(f"{label}, {name}: {spread.nominal[name]:.2f}; 5, 50 and 95 %: {levels}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, targets, cone, large, tradeoff, tolerance)}
    parser = argparse.ArgumentParser("python -m benchmarks.masks", description=__doc__)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--out", type=Path, default="results", help="for the pictures")
    args = parser.parse_args()
    if unknown := set(args.part) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.part or parts:
        parts[name](args.out)
