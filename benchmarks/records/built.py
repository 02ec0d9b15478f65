"""Real antennas against nec2c: the ports of wires, a moved panel, and embedded patterns."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fastfaa
from fastfaa import Dipole, Minimax, Monopole, Null, Problem, Region, ShapedBeam
from fastfaa._bench.cases.inputs import square
from fastfaa._checks.conventions import IDEAL_RADIUS
from fastfaa._checks.types import no_tick
from fastfaa._io import nec
from fastfaa._io.nec_deck import Model, checked_model

from ..table import SMALL

# The sources have one amplitude, and steer to each of these (u, v).
_STEERINGS = ((0, 0), (0.5, 0.5), (0.707, 0), (0, 0.707))
# Length and radius; and each axis with its height over ground.
SHAPES = ((0.5, 1e-4), (0.47, 1e-3), (0.5, 1e-3))
MOUNTS = (("x", 0.25), ("x", None), ("y", 0.25), (30, 0.25), ("z", 0.3), ("z", None))
NULL = Null(theta=60, phi=170, depth_db=50)
# Upright dipoles beside two passive wires, and the u and the guard of their beam.
EIGHT = np.column_stack([np.arange(8) / 2, np.zeros(8)])
_BEAM, _GUARD = 0.2, 0.35


def _model(design: fastfaa.Design, segments: int = 11, deck: Path | None = None) -> Model:
    return checked_model(design, segments, IDEAL_RADIUS, deck)


def wires() -> Iterator[list[Dipole | Monopole]]:
    """Those of each mount, and then the monopoles."""
    for axis, height in MOUNTS[:1] if SMALL else MOUNTS:
        yield [Dipole(*shape, axis=axis, height=height) for shape in SHAPES]
    yield [Monopole(length / 2, radius) for length, radius in SHAPES]


def reflection_errors(wire: Dipole | Monopole, count: int, pitch: float) -> tuple[float, float]:
    """The worst port's, against 11 segments; and between 11 segments and 21, for 25 wires."""
    positions = square(count, pitch) + np.random.default_rng(0).uniform(0, 0.04, (count, 2))
    beams = [fastfaa.Beam(60, 45)]
    problem = Problem(beams, n_antennas=count, aperture=positions.max(), element=wire)
    ours = theirs = 0.0
    for steering in _STEERINGS:
        design = fastfaa.drive(problem, positions, np.exp(-2j * np.pi * positions @ steering))
        models = [_model(design, segments) for segments in ((11, 21) if count <= 25 else (11,))]
        runs = (nec.solve(design, model, np.ones(1), np.ones(1), no_tick) for model in models)
        ports = [nec.ports_of(design, run.impedances) for run in runs]
        ours = max(ours, ports[0].reflection_error)
        theirs = max(theirs, abs(ports[0].reflections[1] - ports[-1].reflections[1]).max())
    return ours, theirs


def panels() -> dict[str, fastfaa.Design]:
    """64 dipoles over ground for a point beam at 45°: moved, and on two fixed grids."""
    count, side, guard = (9, 1.5, 0.6) if SMALL else (64, 5, 0.24)
    moving = Problem(
        [ShapedBeam(Region.point(math.sqrt(0.5), 0), guard)],
        n_antennas=count,
        aperture=side,
        element=Dipole(0.47, axis="x", height=0.25),
        min_spacing=0.52,
        max_travel=math.inf,
    )
    fixed = dataclasses.replace(moving, min_spacing=0.5, max_travel=0)
    stretched = square(count, 1) * (0.53, side / (math.isqrt(count) - 1))
    request = Minimax(max_vswr=3)
    return {
        "moved": fastfaa.design(moving, request),
        "half-wave grid": fastfaa.design(fixed, request, start=square(count, 0.5)),
        "stretched grid": fastfaa.design(fixed, request, start=stretched),
    }


def in_nec(design: fastfaa.Design, deck: Path | None = None) -> tuple[nec.Patterns, nec.Ports]:
    """As ``fastfaa verify`` has it."""
    return nec.check(design, _model(design, deck=deck))


def _beside_passive_wires(x: np.ndarray, step: int) -> str:
    cards = [f"GW {n} 11 {at} 0 -0.235 {at} 0 0.235 0.001" for n, at in enumerate(x, 1)]
    cards += ["GW 98 11 0.9 0.35 -0.3 0.9 0.35 0.3 0.001"]
    cards += ["GW 99 11 2.6 -0.3 -0.25 2.9 -0.4 0.25 0.001", "GE 0", "FR 0 1 0 0 299.8 0"]
    cards += [f"LD 4 {n + 1} 6 6 50 0" for n in range(len(x))]
    pattern = f"RP 0 {180 // step + 1} {360 // step} 1000 0 0 {step} {step}"
    runs = itertools.chain(*([f"EX 0 {n + 1} 6 0 1 0", pattern] for n in range(len(x))))
    return "\n".join(["CE", *cards, *runs, "EN", ""])


def eight_dipoles(deck: Path, step: int) -> Problem:
    """From nec2c's patterns in steps of so many degrees. Their ``deck`` is written first."""
    output = deck.with_suffix(".out")
    deck.write_text(_beside_passive_wires(EIGHT[:, 0], step))
    output.write_text(nec.run(deck.read_text(), no_tick))
    return Problem(
        [ShapedBeam(Region.band(_BEAM, _BEAM), _GUARD)],
        n_antennas=8,
        aperture=(3.5, 0),
        element=fastfaa.read_embedded_patterns(output),
        coupling=fastfaa.read_nec_network(output),
        max_travel=0,
    )


def _in_the_null() -> np.ndarray:
    """θ and φ."""
    offsets = np.linspace(-2, 2, 9)
    return np.reshape(np.meshgrid(NULL.theta + offsets, NULL.phi + offsets), (2, -1))


def as_built(problem: Problem, voltages: np.ndarray, deck: Path) -> tuple[float, float]:
    """NEC-2's PSLL for these sources, and the depth of its null."""
    built = fastfaa.drive(problem, EIGHT, voltages)
    patterns, _ = in_nec(built, deck)
    null = nec.solve(built, _model(built, deck=deck), *_in_the_null(), no_tick)
    return patterns.metrics[1].psll_db, 20 * math.log10(patterns.fields[1].max() / null.field.max())


def optimum_db(problem: Problem) -> float:
    """CVXPY's lowest PSLL under the null, on samples of its own.

    The problem is convex once the peak's direction is chosen. Upright dipoles have it on the
    horizon, so the best of the beam's two ends counts.
    """
    import cvxpy as cp

    ports = [fastfaa.drive(problem, EIGHT, source) for source in np.eye(8)]

    def rows(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return np.moveaxis([port.field(theta, phi) for port in ports], 0, -1)

    def under(fields: np.ndarray, bound: object) -> object:
        parts = [part(each @ sources) for each in fields for part in (cp.real, cp.imag)]
        return cp.norm(cp.vstack(parts), axis=0) <= bound

    u = np.append(np.linspace(-1, _BEAM - _GUARD, 60), np.linspace(_BEAM + _GUARD, 1, 30))
    v = np.sqrt(1 - u**2) * np.linspace(-1, 1, 9)[:, None]
    side = (u + 1j * v).ravel()
    sidelobes = rows(np.degrees(np.arcsin(abs(side).clip(0, 1))), np.angle(side, deg=True))
    sources, level = cp.Variable(8, complex=True), cp.Variable()
    limits = [under(sidelobes, level), under(rows(*_in_the_null()), 10 ** (-NULL.depth_db / 20))]
    ends = rows(90, np.degrees(np.arccos(_BEAM)) * np.array([1, -1]))[0]
    levels = [cp.Problem(cp.Minimize(level), [*limits, end @ sources == 1]) for end in ends]
    return 20 * math.log10(min(each.solve(solver="CLARABEL") for each in levels))
