"""One layout for a scan range and a band, beside fixed ones, NEC-2, and an equivalent search."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

import fastfaa
from fastfaa import Minimax, Problem, Region, ShapedBeam, SharedDesign, link
from fastfaa._bench.cases.inputs import square
from fastfaa._bench.cases.scans import BAND, nine_beams, panel

from ..table import SMALL
from . import built, direct

COUNT = 9 if SMALL else 64
PANEL = panel(COUNT)
REQUEST = Minimax(max_vswr=3, iterations=200 if SMALL else 4000)
MAX_THETA = 45
# The pitches of the fixed lattices that are tried, in wavelengths.
_PITCHES = (0.55,) if SMALL else (0.52, 0.54, 0.56, 0.58, 0.6, 0.62)


def nearest(problems: list[Problem], **keywords: object) -> SharedDesign:
    """The design over the band, even if it misses its limit."""
    try:
        return fastfaa.design_shared(problems, REQUEST, band=BAND, **keywords)
    except fastfaa.LimitsNotMet as error:
        return error.design


def held(positions: np.ndarray, problems: list[Problem] | None = None) -> SharedDesign:
    """With only the sources searched."""
    fixed = [dataclasses.replace(each, max_travel=0) for each in problems or nine_beams(PANEL)]
    return nearest(fixed, start=positions)


def _triangular(pitch: float) -> np.ndarray:
    """The points of that lattice, in the aperture, that are nearest to its middle."""
    m, n = np.reshape(np.indices((25, 25)) - 12, (2, -1))
    points = pitch * np.column_stack([m + n / 2 + 0.25, n * math.sqrt(0.75) + 0.1])
    points = points[np.abs(points).max(axis=1) <= PANEL.aperture / 2]
    return points[np.argsort(np.hypot(*points.T))[:COUNT]] + PANEL.aperture / 2


def layouts() -> Iterator[tuple[str, SharedDesign]]:
    """Each with its name. The last is moved for all states."""
    yield "square, at 0.5", held(square(COUNT, 0.5))
    for name, lattice in ("square", lambda at: square(COUNT, at)), ("triangular", _triangular):
        tried = {pitch: held(lattice(pitch)) for pitch in _PITCHES}
        best = min(
            tried, key=lambda pitch: (not tried[pitch].limits[0].met, tried[pitch].worst.psll_db)
        )
        yield f"the best {name}, at {best}", tried[best]
    yield "moved for broadside", held(fastfaa.design(PANEL, REQUEST).positions)
    yield "moved for all", nearest(nine_beams(PANEL))


def worst_vswr(shared: SharedDesign) -> float:
    """Of any port in any state."""
    return max(state.design.vswr.max() for state in shared._states())


def in_nec(shared: SharedDesign) -> tuple[float, float]:
    """The worst PSLL and VSWR of all its states, as ``fastfaa verify`` has them."""
    states = list(shared._states())[: 2 if SMALL else None]
    runs = [built.in_nec(dataclasses.replace(state.design, grid=None)) for state in states]
    return max(own.metrics[1].psll_db for own, _ in runs), max(own.vswr[1].max() for _, own in runs)


def at_random(shared: SharedDesign, count: int) -> list[fastfaa.Design]:
    """States that no search has seen, even in (u, v) and in frequency, with their own sources."""
    shares = np.random.default_rng(0).random((count, 3))
    thetas = np.degrees(np.arcsin(np.sqrt(shares[:, 0]) * math.sin(math.radians(MAX_THETA))))
    problems = list(map(PANEL.steered, thetas, 360 * shares[:, 1]))
    ratios = BAND[0] + (BAND[1] - BAND[0]) * shares[:, 2]
    return [
        held(shared.positions, [problem]).at(0, ratio)
        for problem, ratio in zip(problems, ratios, strict=True)
    ]


def equal_amplitudes() -> tuple[float, float, float]:
    """The shared PSLL as reported, and by direct sums over the range; and the single search's.

    With true time delays an isotropic array's pattern only shifts and scales. So all its states are
    one broadside pattern, from the guard at the lowest frequency out to 1 + sin θ at the highest.
    """
    growth = BAND[1] * (1 + math.sin(math.radians(MAX_THETA)))
    guard = PANEL.beams[0].guard

    def problem(scale: float, own_guard: float) -> Problem:
        beams = [ShapedBeam(Region.point(0, 0), own_guard)]
        lengths = {"aperture": scale * PANEL.aperture, "min_spacing": scale * PANEL.min_spacing}
        return panel(COUNT, beams=beams, element="isotropic", coupling="none", **lengths)

    request = Minimax(feed="uniform", starts=1 if SMALL else 8)
    scan = {"band": BAND, "delays": True, "max_theta": MAX_THETA}
    shared = fastfaa.design_shared(problem(1, guard), request, **scan)
    narrowed = guard * BAND[0] / growth
    single = fastfaa.design(problem(growth, narrowed), request)
    layouts = growth * shared.positions, single.positions
    return shared.worst.psll_db, *(
        direct.planar_psll_db(p, np.ones(COUNT), narrowed) for p in layouts
    )


def unseen_capacities(draws: int) -> dict[str, float]:
    """The mean of a 4 × 4 link at 25 dB in 3 λ, whose shared layout was fitted to so many draws."""
    fitted = link.maximize_capacity(
        link.random_channel(draws), 4, 4, snr_db=25, aperture=3, shared=True
    )
    unseen = link.random_channel(100 if SMALL else 20_000, seed=1)
    line, corners = link.half_wave_line(4), 6 * link.half_wave_grid(2, 2)
    ends = {
        "shared": (fitted.transmit, fitted.receive),
        "line": (line, line),
        "corners": (corners, corners),
    }
    means = {name: link.capacity(unseen, *own, snr_db=25).mean() for name, own in ends.items()}
    return {"on its own draws": fitted.rate.mean(), **means}
