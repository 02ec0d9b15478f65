"""Antennas that move freely in an aperture, or that are chosen among fixed ports.

This file checks the arguments, and makes each `End` of a search: its fixed layouts, such as the
half-wave arrays that moving antennas are compared with, its ports, and its random starts.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import LAYOUT_TOLERANCE, SPACING_SLACK
from .._checks.types import Complexes, Indices, Reals
from .._coupling.laws import AnyLaw
from .._geometry.apertures import (
    as_complex,
    as_pairs,
    checked_aperture,
    closest_pair,
    distances_outside,
    farthest_pair,
    outline_around,
    require_inside,
    require_room,
)
from .._geometry.packing import SQUARE, even_spacing, points_in, with_gaps_filled
from .._geometry.region import Region
from .._geometry.straight import spanning
from .._model.layouts import feasible_layout, lattice_points
from .._model.problem import (
    LEAST_SPACING,
    Site,
    aperture_of,
    corner,
    middle,
    require_coupling_spans,
)
from ._antennas import Antennas, checked_layouts, in_lots, least_distances
from ._batch import kind_of_sum_rate, require_type
from ._channels import Channel, Users
from ._search import (
    MOST_ANTENNAS,
    CapacityResult,
    End,
    Job,
    Starts,
    SumRateResult,
    search_capacity,
    search_sum_rate,
)

HALF_WAVE = 0.5
AnyAperture = float | tuple[float, float] | Region
MOVES = ("both", "transmit", "receive")
# The step between the ports of the starts. A rate's finest ripple has a period of twice this.
_PORT_STEP = 0.25
# Ports for each antenna: about the least in a small aperture, and the most in a large one.
_LEAST_PORTS = 6
_MOST_PORTS = 16
_PORTS_ALWAYS_ALLOWED = 1024
# Up to this many choices, all are tried. That covers 4 of 8 at both ends, and 8 of 16 at one.
_MOST_CHOICES = 20_000
# Random orders of the ports in which a first choice is sought, times the antennas.
_MOST_PICKS = 10_000


def half_wave_grid(columns: int, rows: int) -> Reals:
    """(columns·rows, 2): a grid from the origin, along x and y, in steps of half a wavelength."""
    rows = checks.integer("rows", rows, 1, MOST_ANTENNAS)
    columns = checks.integer("columns", columns, 1, MOST_ANTENNAS)
    y, x = np.indices((rows, columns), float).reshape(2, -1)
    return np.column_stack([HALF_WAVE * x, HALF_WAVE * y])


def half_wave_line(n_antennas: int) -> Reals:
    """(N, 2): a line from the origin, along x, in steps of half a wavelength."""
    return half_wave_grid(checks.integer("n_antennas", n_antennas, 1, MOST_ANTENNAS), 1)


def _baselines_in(site: Site) -> Complexes:
    """Each half-wave line and full grid that keeps the limits, from the line along x on.

    A shift changes the phases between the paths, and so the rate. So each is tried from the origin,
    from the corner of the aperture's box, and around its middle.
    """
    count = site.n_antennas
    if count > 1 and site.min_spacing > HALF_WAVE + SPACING_SLACK:
        return np.empty((0, count), complex)
    found = []
    for rows in (rows for rows in range(1, count + 1) if count % rows == 0):
        grid = half_wave_grid(count // rows, rows)
        for shift in dict.fromkeys([(0, 0), corner(site), tuple(middle(site) - grid[-1] / 2)]):
            if distances_outside(grid + shift, aperture_of(site)).max() <= SPACING_SLACK:
                found.append(as_complex(grid + shift))
    return np.array(found, complex).reshape(-1, count)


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
        return as_complex(lattice_points(*axes))
    return np.append(outline.edge_points(step), points_in(outline, SQUARE, step))


def _require_feasible(name: str, layouts: Complexes, site: _Site) -> None:
    for lot in in_lots(layouts):
        outside = distances_outside(as_pairs(lot.ravel()), aperture_of(site))
        worst = lot[outside.argmax() // site.n_antennas]
        require_inside(name, as_pairs(worst), aperture_of(site))
        if (least := least_distances(lot).min()) < site.min_spacing - LAYOUT_TOLERANCE:
            raise ValueError(
                f"{name} has two antennas that are {least:.9g} apart, under "
                f"min_spacing={site.min_spacing:g}; lower min_spacing, or move them"
            )


def _moving(
    name: str, site: _Site, given: ArrayLike | None, antennas: Antennas, starts: Starts
) -> End:
    count = site.n_antennas
    require_room(count, aperture_of(site), site.min_spacing)
    require_coupling_spans(antennas.coupling, site)
    baselines = _baselines_in(site)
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
    return End(first, baselines, ports, picks, site.min_spacing, aperture_of(site))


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
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    shared: bool = False,
    **keywords: Any,
) -> CapacityResult:
    """Place the antennas for the highest `capacity`, in each draw by itself, or for all at once.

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
        shared: Find one layout for the highest mean rate over all the draws, as when only the
            channel's statistics are known. Judge it on other draws: it is fitted to these.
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
            ends.append(End.at(checked_layouts(name, layout, site.n_antennas)))
    job = Job(
        "capacity",
        snr_db,
        antennas,
        chosen.number,
        progress,
        is_shared=checks.flag("shared", shared),
    )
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
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    shared: bool = False,
    **keywords: Any,
) -> SumRateResult:
    """Place the antennas for the highest `sum_rate`, in each draw by itself, or for all at once.

    ``positions`` is the first start, if you have one. The rest is as in `maximize_capacity`.
    """
    require_type("users", users, Users)
    antennas = Antennas(coupling, matching, keywords)
    chosen = Starts.checked(starts, seed)
    job = Job(
        kind_of_sum_rate(precoder),
        snr_db,
        antennas,
        chosen.number,
        progress,
        is_shared=checks.flag("shared", shared),
    )
    site = _site("n_antennas", n_antennas, aperture, min_spacing)
    return search_sum_rate(users, _moving("positions", site, positions, antennas, chosen), job)


class _Choice(NamedTuple):
    """So many antennas among the ports of the end with this name."""

    name: str
    n_antennas: int
    ports: Reals
    spacing: float

    def exhausted(self) -> ValueError:
        return ValueError(
            f"no {self.n_antennas} of the {len(self.ports)} ports were found that keep "
            f"min_spacing={self.spacing:g}, and the closest two are "
            f"{closest_pair(self.ports)[0]:.9g} apart; lower it, or give more ports or fewer "
            "antennas"
        )


def _choice(
    name: str, count: tuple[str, object], ports: tuple[str, ArrayLike], min_spacing: object
) -> _Choice:
    """``count`` and ``ports`` come with their arguments' names."""
    n_antennas = checks.integer(*count, 1, MOST_ANTENNAS)
    points = checks.points(*ports)
    if n_antennas > len(points):
        raise ValueError(f"{count[0]} is {n_antennas}, but {ports[0]} has only {len(points)} rows")
    spacing = checks.real("min_spacing", min_spacing, LEAST_SPACING)
    return _Choice(name, n_antennas, points, spacing if n_antennas < len(points) else 0.0)


def _every_way(choice: _Choice) -> End:
    subsets = np.array(list(itertools.combinations(range(len(choice.ports)), choice.n_antennas)))
    layouts = as_complex(choice.ports)[subsets]
    layouts = layouts[least_distances(layouts) >= choice.spacing - SPACING_SLACK]
    if not len(layouts):
        raise choice.exhausted()
    return End(layouts[0], layouts[1:])


def _first_that_fit(choice: _Choice, points: Complexes, order: Indices) -> Indices | None:
    """Take each port in this order, unless it is too near to one that is taken."""
    taken: list[int] = []
    while len(taken) < choice.n_antennas and len(order):
        taken.append(order[0])
        order = order[np.abs(points[order] - points[order[0]]) >= choice.spacing - SPACING_SLACK]
    return np.array(taken) if len(taken) == choice.n_antennas else None


def _first_choice(choice: _Choice, points: Complexes) -> Indices:
    """A sweep along either axis packs a grid or a line best. Other ports may need many tries."""
    random = np.random.default_rng(0)
    sweeps = np.lexsort(choice.ports.T), np.lexsort(choice.ports.T[::-1])
    shuffles = (random.permutation(len(points)) for _ in range(_MOST_PICKS // choice.n_antennas))
    for order in itertools.chain(sweeps, shuffles):
        if (picks := _first_that_fit(choice, points, order)) is not None:
            return picks
    raise choice.exhausted()


def _by_exchange(choice: _Choice, starts: Starts) -> End:
    points = as_complex(choice.ports)
    if len(points) == choice.n_antennas:
        return End.at(points)
    first = _first_choice(choice, points)
    random = starts.random(choice.name)
    orders = (random.permutation(len(points)) for _ in range(starts.number - 1))
    shuffled = (_first_that_fit(choice, points, order) for order in orders)
    others = np.array([first if picks is None else picks for picks in shuffled], np.int64)
    picks = others.reshape(-1, choice.n_antennas)
    return End.at(points[first])._replace(ports=points, starts=picks, spacing=choice.spacing)


def _ends(choices: list[_Choice], antennas: Antennas, starts: Starts) -> tuple[list[End], int]:
    """Each end, and the starts that they need."""
    for choice in choices:
        if choice.n_antennas > 1 and antennas.coupling.has_span:
            least = max(closest_pair(choice.ports)[0], choice.spacing)
            reach = farthest_pair(choice.ports), np.ptp(choice.ports, axis=0)
            antennas.coupling.require_known_within(least, *reach, "chosen ports can be")
    ways = math.prod(math.comb(len(choice.ports), choice.n_antennas) for choice in choices)
    if ways <= _MOST_CHOICES:
        return [_every_way(choice) for choice in choices], 1
    return [_by_exchange(choice, starts) for choice in choices], starts.number


def select_for_capacity(
    channel: Channel,
    n_transmit: int,
    n_receive: int,
    *,
    snr_db: ArrayLike,
    ports: ArrayLike,
    receive_ports: ArrayLike | None = None,
    min_spacing: float = 0.5,
    starts: int = 4,
    seed: int = 0,
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    **keywords: Any,
) -> CapacityResult:
    """Choose the antennas among fixed ports for the highest `capacity`, in each draw by itself.

    Up to 20,000 choices are all tried. With more, each start exchanges one port at a time until no
    exchange gains. A port that is not chosen couples with nothing.

    ``ports`` is (P, 2), for both ends unless the receiver has ``receive_ports``. An end with as
    many ports as antennas is fixed, and need not keep ``min_spacing``. The rest is as in
    `maximize_capacity`.
    """
    require_type("channel", channel, Channel)
    antennas = Antennas(coupling, matching, keywords)
    other = ("ports", ports) if receive_ports is None else ("receive_ports", receive_ports)
    choices = [
        _choice("transmit", ("n_transmit", n_transmit), ("ports", ports), min_spacing),
        _choice("receive", ("n_receive", n_receive), other, min_spacing),
    ]
    (transmit, receive), needed = _ends(choices, antennas, Starts.checked(starts, seed))
    job = Job("capacity", snr_db, antennas, needed, progress, stays_on_ports=True)
    return search_capacity(channel, transmit, receive, job)


def select_for_sum_rate(
    users: Users,
    n_antennas: int,
    *,
    snr_db: ArrayLike,
    ports: ArrayLike,
    min_spacing: float = 0.5,
    starts: int = 4,
    seed: int = 0,
    precoder: str = "rzf",
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    progress: bool = False,
    **keywords: Any,
) -> SumRateResult:
    """As `select_for_capacity`, for the highest `sum_rate`."""
    require_type("users", users, Users)
    antennas = Antennas(coupling, matching, keywords)
    choice = _choice("positions", ("n_antennas", n_antennas), ("ports", ports), min_spacing)
    (end,), needed = _ends([choice], antennas, Starts.checked(starts, seed))
    job = Job(kind_of_sum_rate(precoder), snr_db, antennas, needed, progress, stays_on_ports=True)
    return search_sum_rate(users, end, job)
