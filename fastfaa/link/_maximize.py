"""Antennas that move freely in an aperture."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE
from .._checks.types import Complexes
from .._coupling.laws import CouplingLaw
from .._geometry.apertures import (
    as_complex,
    as_pairs,
    checked_aperture,
    distances_outside,
    outline_around,
    require_inside,
)
from .._geometry.lattices import SQUARE, even_spacing, points_in
from .._geometry.packing import with_gaps_filled
from .._geometry.region import Region
from .._geometry.room import require_room
from .._geometry.straight import spanning
from .._model.feasible import feasible_layout
from .._model.layouts import mesh
from .._model.problem import LEAST_SPACING, aperture_of, require_table_spans
from . import _engine as engine
from ._antennas import Antennas
from ._baselines import baselines_in, half_wave_line
from ._batch import kind_of_sum_rate, require_type
from ._channels import Channel, Users
from ._layouts import checked_layouts, distance_ranges, in_lots
from ._search import (
    MOST_ANTENNAS,
    CapacityResult,
    End,
    Job,
    Starts,
    SumRateResult,
    search_capacity,
    search_sum_rate,
    staying,
)

AnyAperture = float | tuple[float, float] | Region
MOVES = ("both", "transmit", "receive")
# The step between the ports of the starts. A rate's finest ripple has a period of twice this.
_PORT_STEP = 0.25
# Ports for each antenna: about the least in a small aperture, and the most in a large one.
_LEAST_PORTS = 6
_MOST_PORTS = 16
_PORTS_ALWAYS_ALLOWED = 1024


class _Site(NamedTuple):
    n_antennas: int
    aperture: AnyAperture
    min_spacing: float


def _ports(site: _Site) -> Complexes:
    """Places all over the aperture and its edge, from which the starts are made."""
    aperture = aperture_of(site)
    outline = outline_around(aperture)
    coarsest = min(_PORT_STEP, even_spacing(outline, _LEAST_PORTS * site.n_antennas))
    most = max(_PORTS_ALWAYS_ALLOWED, _MOST_PORTS * site.n_antennas)
    step = max(coarsest, even_spacing(outline, most))
    if not step:  # the aperture is some points
        return np.unique(outline.corners)
    if isinstance(aperture, tuple):
        axes = (spanning(math.ceil(side / step - 1e-9) + 1, 0, side) for side in aperture)
        return as_complex(mesh(*axes))
    return np.append(outline.edge_points(step), points_in(outline, SQUARE, step))


def _require_feasible(name: str, layouts: Complexes, site: _Site) -> None:
    for lot in in_lots(layouts):
        outside = distances_outside(as_pairs(lot.ravel()), aperture_of(site))
        worst = lot[outside.argmax() // site.n_antennas]
        require_inside(name, as_pairs(worst), aperture_of(site))
        if (least := distance_ranges(lot)[0].min()) < site.min_spacing - LAYOUT_TOLERANCE:
            raise ValueError(
                f"{name} has two antennas that are {least:.9g} apart, under "
                f"min_spacing={site.min_spacing:g}; lower min_spacing, or move them"
            )


def _moving(
    name: str, site: _Site, given: ArrayLike | None, antennas: Antennas, starts: Starts
) -> End:
    count = site.n_antennas
    require_room(count, aperture_of(site), site.min_spacing)
    if antennas.table is not None:
        require_table_spans(antennas.table, site)
    baselines = baselines_in(site)
    if given is not None:
        first = checked_layouts(name, given, count)
        _require_feasible(name, first, site)
    elif len(baselines):
        first, baselines = baselines[0], baselines[1:]
    else:
        even = with_gaps_filled(outline_around(aperture_of(site)), np.empty(0, complex), count)
        first = as_complex(feasible_layout(site, as_pairs(even)))
    ports = _ports(site)
    picks = starts.random(name).integers(
        len(ports), size=(starts.number - 1, count), dtype=np.int64
    )
    return End(first, engine.End(aperture_of(site), site.min_spacing, baselines, ports, picks))


def _site(name: str, count: object, aperture: object, min_spacing: object) -> _Site:
    return _Site(
        checks.integer(name, count, 1, MOST_ANTENNAS),
        checked_aperture(aperture),
        checks.real("min_spacing", min_spacing, LEAST_SPACING, checks.FARTHEST),
    )


def maximize_capacity(
    channel: Channel,
    n_transmit: int,
    n_receive: int,
    *,
    snr_db: ArrayLike,
    aperture: AnyAperture,
    min_spacing: float = 0.5,
    starts: int = 16,
    seed: int = 0,
    move: str = "both",
    receive_aperture: AnyAperture | None = None,
    transmit: ArrayLike | None = None,
    receive: ArrayLike | None = None,
    coupling: str | CouplingLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    **keywords: Any,
) -> CapacityResult:
    """Place the antennas for the highest `capacity`, in each draw by itself.

    The result is the best of several local maxima. It is never under that of the first start, or
    of a half-wave line or grid that keeps the limits.

    Args:
        channel: The draws.
        n_transmit, n_receive: N and M.
        snr_db: The total power over the noise.
        aperture: Of each end that moves, as in `Problem`: a side, (Lx, Ly) or a `Region`.
        min_spacing: The least distance between two antennas of an end that moves.
        starts: The first is a fixed layout, and the rest are random. More never give less.
        seed: Of the random starts, which are the same for every draw.
        move: "both", "transmit" or "receive".
        receive_aperture: The receiver's, if it differs.
        transmit, receive: (..., N, 2) and (..., M, 2). An end that stays has this layout, or else
            `half_wave_line`. For one that moves it is the first start, and must keep the limits.
        progress: Whether to show the draws done and the time left on standard error.
    """
    require_type("channel", channel, Channel)
    antennas = Antennas(coupling, matching, keywords)
    moving = checks.word("move", move, MOVES)
    chosen = Starts.checked(starts, seed)
    with checks.naming("receive_aperture"):
        other = aperture if receive_aperture is None else checked_aperture(receive_aperture)
    ends = []
    for name, count, own, given in (
        ("transmit", n_transmit, aperture, transmit),
        ("receive", n_receive, other, receive),
    ):
        site = _site(f"n_{name}", count, own, min_spacing)
        if moving in ("both", name):
            ends.append(_moving(name, site, given, antennas, chosen))
        else:
            layout = half_wave_line(site.n_antennas) if given is None else given
            ends.append(staying(checked_layouts(name, layout, site.n_antennas)))
    job = Job("capacity", snr_db, antennas, chosen.number, progress)
    return search_capacity(channel, ends[0], ends[1], job)


def maximize_sum_rate(
    users: Users,
    n_antennas: int,
    *,
    snr_db: ArrayLike,
    aperture: AnyAperture,
    min_spacing: float = 0.5,
    starts: int = 16,
    seed: int = 0,
    precoder: str = "rzf",
    positions: ArrayLike | None = None,
    coupling: str | CouplingLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    **keywords: Any,
) -> SumRateResult:
    """Place the antennas for the highest `sum_rate`, in each draw by itself.

    ``positions`` is the first start, if you have one. The rest is as in `maximize_capacity`.
    """
    require_type("users", users, Users)
    antennas = Antennas(coupling, matching, keywords)
    chosen = Starts.checked(starts, seed)
    job = Job(kind_of_sum_rate(precoder), snr_db, antennas, chosen.number, progress)
    site = _site("n_antennas", n_antennas, aperture, min_spacing)
    return search_sum_rate(users, _moving("positions", site, positions, antennas, chosen), job)
