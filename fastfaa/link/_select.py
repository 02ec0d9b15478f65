"""Antennas that are chosen among fixed ports."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.conventions import SPACING_SLACK
from .._checks.types import Complexes, Indices, Reals
from .._coupling.laws import CouplingLaw, require_span
from .._geometry.apertures import as_complex, closest_pair, farthest_pair
from .._model.problem import LEAST_SPACING
from ._antennas import Antennas
from ._batch import kind_of_sum_rate, require_type
from ._channels import Channel, Users
from ._layouts import distance_ranges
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

# Up to this many choices, all are tried. That covers 4 of 8 at both ends, and 8 of 16 at one.
_MOST_CHOICES = 20_000
# Random orders of the ports in which a first choice is sought, times the antennas.
_MOST_PICKS = 10_000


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
    layouts = layouts[distance_ranges(layouts)[0] >= choice.spacing - SPACING_SLACK]
    if not len(layouts):
        raise choice.exhausted()
    return staying(layouts[0], layouts[1:])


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
        return staying(points)
    first = _first_choice(choice, points)
    random = starts.random(choice.name)
    orders = (random.permutation(len(points)) for _ in range(starts.number - 1))
    shuffled = (_first_that_fit(choice, points, order) for order in orders)
    others = np.array([first if picks is None else picks for picks in shuffled], np.int64)
    tries = staying(points[first]).tries._replace(
        spacing=choice.spacing, ports=points, starts=others.reshape(-1, choice.n_antennas)
    )
    return End(points[first], tries)


def _ends(choices: list[_Choice], antennas: Antennas, starts: Starts) -> tuple[list[End], int]:
    """Each end, and the starts that they need."""
    for choice in choices:
        if choice.n_antennas > 1 and antennas.table is not None:
            least = max(closest_pair(choice.ports)[0], choice.spacing)
            require_span(antennas.table, least, farthest_pair(choice.ports), "chosen ports can be")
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
    coupling: str | CouplingLaw = "none",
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
    coupling: str | CouplingLaw = "none",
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
