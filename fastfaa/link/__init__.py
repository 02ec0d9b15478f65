"""Rates over a multipath channel, and the antenna positions that raise them, under coupling.

Lengths are in wavelengths, and rates in bit/s/Hz. Leading axes count draws, and broadcast.
``snr_db`` is the total power over the noise, and may be an array of draws too.

Every function of a channel takes these keywords, which hold for both ends:

- ``coupling``: "none", "dipole", a `Dipole`, a `Monopole`, a `CouplingMap` or a `CouplingLaw`.
- ``matching``: "ideal" for a lossless decoupling network, whose budget is the delivered power; or
  "none" for sources and loads that are joined directly, whose budget is the source voltage.
- ``element``: as in `Problem`. The default is "isotropic" without coupling, and else "dipole".
- ``source_impedance``, ``loss_resistance``, ``passivity_loading``: as in `Problem`.
"""

from ._channels import Channel, Users, random_channel, random_users
from ._placement import (
    half_wave_grid,
    half_wave_line,
    maximize_capacity,
    maximize_sum_rate,
    select_for_capacity,
    select_for_sum_rate,
)
from ._rates import capacity, capacity_gradient, channel_matrix, sum_rate, sum_rate_gradient
from ._search import CapacityResult, SumRateResult

__all__ = [
    "CapacityResult",
    "Channel",
    "SumRateResult",
    "Users",
    "capacity",
    "capacity_gradient",
    "channel_matrix",
    "half_wave_grid",
    "half_wave_line",
    "maximize_capacity",
    "maximize_sum_rate",
    "random_channel",
    "random_users",
    "select_for_capacity",
    "select_for_sum_rate",
    "sum_rate",
    "sum_rate_gradient",
]
