"""The channel, the rates and their gradients, at layouts that are given."""

from typing import Any

from numpy.typing import ArrayLike

from .._checks.types import Complexes, Reals
from .._coupling.laws import AnyLaw
from ._antennas import Antennas, as_positions, checked_layouts
from ._batch import BITS, Batch, kind_of_sum_rate, require_type
from ._channels import Channel, Users


def _between_arrays(
    kind: str, channel: Any, ends: tuple[Any, Any], snr_db: ArrayLike, antennas: Antennas
) -> Batch:
    require_type("channel", channel, Channel)
    names = "transmit", "receive"
    layouts = {name: checked_layouts(name, end) for name, end in zip(names, ends, strict=True)}
    return Batch(kind, channel, snr_db, antennas, layouts)


def _to_users(
    kind: str, users: Users, positions: ArrayLike, snr_db: ArrayLike, antennas: Antennas
) -> Batch:
    require_type("users", users, Users)
    layouts = {"positions": checked_layouts("positions", positions)}
    return Batch(kind, users, snr_db, antennas, layouts)


def _rates(batch: Batch) -> Reals:
    rates = batch.new(dtype=float)
    for run in batch.runs():
        rates[run] = BITS * batch.evaluate(run, batch.layouts(run)).rates
    return batch.shaped(rates)


def _with_gradients(batch: Batch) -> tuple[Reals, Reals, Reals]:
    """The rates, and their gradients at each end."""
    n = batch.n_transmit
    rates = batch.new(dtype=float)
    transmit, receive = batch.new(n), batch.new(batch.n_receive)
    for run in batch.runs():
        result = batch.evaluate(run, batch.layouts(run), "gradients")
        rates[run] = BITS * result.rates
        transmit[run] = BITS * result.gradients[:, :n]
        receive[run] = BITS * result.gradients[:, n:]
    return batch.shaped(rates), *(batch.shaped(as_positions(end)) for end in (transmit, receive))


def channel_matrix(
    channel: Channel | Users,
    transmit: ArrayLike,
    receive: ArrayLike | None = None,
    *,
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    **keywords: Any,
) -> Complexes:
    """T_rᵀ·H·T_t, of shape (..., M, N); or (..., K, N) for `Users`, who have no ``receive``."""
    antennas = Antennas(coupling, matching, keywords)
    if isinstance(channel, Channel | Users) and isinstance(channel, Users) != (receive is None):
        raise ValueError("a Channel needs a layout for receive, and Users take none")
    if isinstance(channel, Users):
        batch = _to_users("channel", channel, transmit, 0, antennas)
    else:
        batch = _between_arrays("channel", channel, (transmit, receive), 0, antennas)
    n = batch.n_transmit
    out = batch.new(batch.n_outputs, n)
    for run in batch.runs():
        layouts = batch.layouts(run)
        h = batch.evaluate(run, layouts, "channels").channels
        h = antennas.to_root_basis(layouts[:, n:], h)
        out[run] = antennas.to_root_basis(layouts[:, :n], h.swapaxes(1, 2)).swapaxes(1, 2)
    return batch.shaped(out)


def capacity(
    channel: Channel,
    transmit: ArrayLike,
    receive: ArrayLike,
    *,
    snr_db: ArrayLike,
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    **keywords: Any,
) -> Reals:
    """The capacity with water-filling, between layouts of shape (..., N, 2) and (..., M, 2)."""
    antennas = Antennas(coupling, matching, keywords)
    return _rates(_between_arrays("capacity", channel, (transmit, receive), snr_db, antennas))


def capacity_gradient(
    channel: Channel,
    transmit: ArrayLike,
    receive: ArrayLike,
    *,
    snr_db: ArrayLike,
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    **keywords: Any,
) -> tuple[Reals, Reals, Reals]:
    """`capacity`, and its derivatives in ``transmit`` and in ``receive``, for each draw."""
    antennas = Antennas(coupling, matching, keywords)
    batch = _between_arrays("capacity", channel, (transmit, receive), snr_db, antennas)
    return _with_gradients(batch)


def sum_rate(
    users: Users,
    positions: ArrayLike,
    *,
    snr_db: ArrayLike,
    precoder: str = "rzf",
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    **keywords: Any,
) -> Reals:
    """The downlink's sum rate, from a layout of shape (..., N, 2).

    The ``precoder`` is one of:

    - "zf": zero-forcing, with the powers from water-filling. It needs K ≤ N.
    - "rzf": Hᴴ·(H·Hᴴ + K/P·I)⁻¹, scaled as a whole to the power P.
    - "wmmse": where WMMSE comes to rest from that. It is never under the other two, or under the
      rate of the best user alone.
    """
    antennas = Antennas(coupling, matching, keywords)
    return _rates(_to_users(kind_of_sum_rate(precoder), users, positions, snr_db, antennas))


def sum_rate_gradient(
    users: Users,
    positions: ArrayLike,
    *,
    snr_db: ArrayLike,
    precoder: str = "rzf",
    coupling: AnyLaw = "none",
    matching: str = "ideal",
    **keywords: Any,
) -> tuple[Reals, Reals]:
    """`sum_rate`, and its derivatives in ``positions``, for each draw."""
    antennas = Antennas(coupling, matching, keywords)
    batch = _to_users(kind_of_sum_rate(precoder), users, positions, snr_db, antennas)
    return _with_gradients(batch)[:2]
