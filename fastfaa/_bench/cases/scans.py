"""One layout for nine beams and a band: the panel of real dipoles, scanned to 45°."""

import math
from functools import partial
from typing import Any

import fastfaa

from . import wires
from .inputs import Call, Figures

BAND = (0.97, 1.03)
# Of the panel of 64 antennas. Other sizes keep its filling, and its guard in lobes.
_SIDE = 5.0
_GUARD = 0.24


def panel(count: int, **changes: Any) -> fastfaa.Problem:
    """At broadside, with sources that match a lone dipole."""
    growth = math.sqrt(count / 64)
    fields: dict[str, Any] = {
        "beams": [fastfaa.ShapedBeam(fastfaa.Region.point(0, 0), _GUARD / growth)],
        "n_antennas": count,
        "aperture": _SIDE * growth,
        "min_spacing": 0.5,
        "max_travel": math.inf,
        "element": wires.dipole(),
        "source_impedance": wires.dipole().self_impedance.conjugate(),
    }
    return fastfaa.Problem(**{**fields, **changes})


def nine_beams(problem: fastfaa.Problem) -> list[fastfaa.Problem]:
    """Broadside, and θ = 45° at every 45° of φ."""
    return [problem, *(problem.steered(45, phi) for phi in range(0, 360, 45))]


def minimax(count: int, backend: str) -> Call:
    """A short search, with no limit."""
    request = fastfaa.Minimax(min_snr_db=0, iterations=100)
    return partial(
        fastfaa.design_shared, nine_beams(panel(count)), request, band=BAND, backend=backend
    )


def adam(count: int, backend: str) -> Call:
    """Ten iterations."""
    problems = nine_beams(panel(count))
    return partial(fastfaa.design_shared, problems, fastfaa.Adam(10), band=BAND, backend=backend)


def adam_figures(shared: Any) -> Figures:
    """The sum of the misfits."""
    return {"F": shared.designs[0].objective}
