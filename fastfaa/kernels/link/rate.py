"""From a layout to its rate, and back to the gradient: H = T_rᵀ·B_rᵀ·Σ·B_t·T_t.

A layout is the transmit antennas, then any receive antennas, and then a quad of finite numbers.
"""

import math
from typing import NamedTuple

from numba import int64

from ..runtime.jit import Complexes, Indices, Reals, helper, kernel
from ..runtime.simd import Pointer, at, keep_small, viewed
from .channel import (
    UNCOUPLED,
    Matched,
    MatchingNetwork,
    Paths,
    add_wave_gradient,
    matched,
    scattered,
    scattered_back,
    slope_before,
    waves,
)
from .matrices import (
    IN_USE,
    IS_STOPPED,
    LINE,
    PLAIN,
    TRANSPOSED,
    Matrix,
    copy_points,
    norm_squared,
    product,
    row,
    transposed,
    zero_matrix,
    zero_reals,
)
from .precoders import capacity, regularised, wmmse, zero_forcing

# The kinds of rate. The last is for a caller who wants H alone.
CAPACITY, ZF, RZF, WMMSE, NO_RATE = range(5)
# A channel with less energy than this has no rate. Its fourth powers would underflow.
_SILENT = 1e-100


class Draws(NamedTuple):
    """Some draws, each as in `Paths`, and the link that they are of."""

    departures: Complexes  # (D, L_t)
    arrivals: Complexes  # (D, L_r), with no columns for users
    gains: Complexes  # (D, rows, columns)
    step: int
    kind: int
    n_transmit: int
    n_receive: int  # 0 for users


class Link(NamedTuple):
    """One draw, and those that follow it in the arrays if several share a layout."""

    paths: Paths
    kind: int
    n_transmit: int
    n_receive: int
    draws: int


class RatedLayout(NamedTuple):
    """Of a layout. The rate is −∞ if a network is too near to singular, or is not passive."""

    rate: float
    channel: Matrix
    beams: Matrix  # for users: Vᴴ, at any scale


@helper
def link_of(draws: Draws, k: int, count: int) -> Link:
    """So many draws, from number k on."""
    _, rows, columns = draws.gains.shape
    gains = Matrix(at(draws.gains, (k, 0, 0)), rows, columns, columns)
    departures, arrivals = at(draws.departures, (k, 0)), at(draws.arrivals, (k, 0))
    paths = Paths(departures, draws.departures.shape[1], arrivals, gains, draws.step)
    return Link(paths, draws.kind, draws.n_transmit, draws.n_receive, count)


@helper
def new_layout(link: Link, work: Pointer) -> Pointer:
    """Zeros, for a layout or for its gradient."""
    return viewed(zero_reals(work, 2 * (link.n_transmit + link.n_receive)), 0j)


@helper
def evaluated(
    link: Link,
    network: MatchingNetwork,
    layout: Pointer,
    with_gradient: bool,
    gradient: Pointer,
    work: Pointer,
) -> RatedLayout:
    """The layout's outcome. If ``with_gradient``, the rate's is added to ``gradient``."""
    keep_small()
    if work[IS_STOPPED]:  # every loop that seeks a better layout then ends at once
        nothing = Matrix(layout, 0, 0, 0)
        return RatedLayout(-math.inf, nothing, nothing)
    paths = link.paths
    receive = at(layout, link.n_transmit)
    is_coupled = network.matching != UNCOUPLED
    transmit_waves = waves(paths.departures, paths.n_departures, layout, link.n_transmit, work)
    h = fields = scattered(paths, transmit_waves, work)
    # Stand-ins, for a link with no receive array or no coupling.
    receive_waves = h
    receiver = transmitter = Matched(True, h, h, h)
    if link.n_receive:
        receive_waves = waves(paths.arrivals, fields.rows, receive, link.n_receive, work)
        h = product(receive_waves, TRANSPOSED, fields, work)
        if is_coupled:
            receiver = matched(network, receive, h, work)
            h = receiver.result
    if is_coupled:
        transmitter = matched(network, layout, transposed(h, work), work)
        h = transposed(transmitter.result, work)
    if not (receiver.is_resolved and transmitter.is_resolved):
        return RatedLayout(-math.inf, h, h)
    if link.kind == NO_RATE or norm_squared(h) < _SILENT:
        return RatedLayout(0.0, h, zero_matrix(work, h.rows, h.columns))

    beams = h
    if link.kind == CAPACITY:
        rate, slope = capacity(h, work)
    elif link.kind == ZF:
        rate, slope, beams = zero_forcing(h, with_gradient, work)
    elif link.kind == RZF:
        rate, slope, beams = regularised(h, with_gradient, work)
    else:
        rate, slope, beams = wmmse(h, with_gradient, work)
    if not with_gradient:
        return RatedLayout(rate, h, beams)

    if is_coupled:
        slope = slope_before(network, layout, transmitter, transposed(slope, work), gradient, work)
        slope = transposed(slope, work)
    if link.n_receive:
        of_receive = at(gradient, link.n_transmit)
        if is_coupled:
            slope = slope_before(network, receive, receiver, slope, of_receive, work)
        of_waves = product(fields, PLAIN, transposed(slope, work), work)
        add_wave_gradient(paths.arrivals, receive_waves, of_waves, of_receive)
        slope = product(receive_waves, PLAIN, slope, work)
    of_waves = scattered_back(paths, slope, work)
    add_wave_gradient(paths.departures, transmit_waves, of_waves, gradient)
    return RatedLayout(rate, h, beams)


@helper
def mean_rate(
    link: Link,
    network: MatchingNetwork,
    layout: Pointer,
    with_gradient: bool,
    gradient: Pointer,
    work: Pointer,
) -> float:
    """Over the link's draws. If ``with_gradient``, that of their sum is added to ``gradient``."""
    keep_small()
    used = work[IN_USE]
    departures, n_departures, arrivals, gains, step = link.paths
    total = 0.0
    for k in range(link.draws):
        own = at(gains.data, k * gains.rows * gains.columns)
        paths = Paths(
            at(departures, k * n_departures),
            n_departures,
            at(arrivals, k * gains.rows),
            Matrix(own, gains.rows, gains.columns, gains.stride),
            step,
        )
        draw = Link(paths, link.kind, link.n_transmit, link.n_receive, link.draws)
        total += evaluated(draw, network, layout, with_gradient, gradient, work).rate
        work[IN_USE] = used
    return total / link.draws


@helper
def _write(a: Matrix, out: Pointer) -> None:
    keep_small()
    for m in range(a.rows):
        copy_points(row(a, m), a.columns, at(out, m * a.columns))


@kernel
def rates(
    part: int,
    parts: int,
    draws: Draws,
    network: MatchingNetwork,
    layouts: Complexes,
    out: Reals,
    gradients: Complexes,
    channels: Complexes,
    beams: Complexes,
    spaces: Indices,
) -> None:
    """out ← the rate of each draw at its layout, and the three other results that have rows.

    Shapes:
        layouts: (D, N + M).
        out: (D,).
        gradients: (D or 0, N + M).
        channels, beams: (D or 0, M or K, N), as in `RatedLayout`.
        spaces: (≥ parts, words), a work space for each part.

    Overwrites: out, gradients, channels, beams and spaces.
    """
    work = at(spaces, (part, 0))
    for k in range(part, len(out), parts):
        work[IN_USE] = LINE
        link = link_of(draws, k, int64(1))
        layout, gradient = new_layout(link, work), new_layout(link, work)
        copy_points(at(layouts, (k, 0)), layouts.shape[1], layout)
        outcome = evaluated(link, network, layout, len(gradients) > 0, gradient, work)
        out[k] = outcome.rate
        if len(gradients):
            copy_points(gradient, layouts.shape[1], at(gradients, (k, 0)))
        if len(channels):
            _write(outcome.channel, at(channels, (k, 0, 0)))
        if len(beams):
            _write(outcome.beams, at(beams, (k, 0, 0)))
