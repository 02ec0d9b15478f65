"""One layout for the mean rate over all draws."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import link
from fastfaa._runtime.threads import serial_kernels
from fastfaa.reference import link as reference

LIMITS = {"snr_db": 15, "aperture": 3, "shared": True}


def fading(draws, seed):
    """Users whose paths keep their directions and their mean powers."""
    known = link.random_users((), 4, paths=3)
    gains = np.random.default_rng(seed).normal(0, 0.5**0.5, (draws, 4, 6)).view(complex)
    return link.Users(known.departures, abs(known.gains) * gains, in_front=True)


def test_it_beats_the_fixed_arrays_on_draws_that_it_has_not_seen():
    best = link.maximize_sum_rate(fading(200, 0), 4, **LIMITS)
    fixed = link.half_wave_line(4), link.half_wave_grid(2, 2), 6 * link.half_wave_grid(2, 2)
    ours, *theirs = (
        link.sum_rate(fading(2000, 1), p, snr_db=15).mean() for p in (best.positions, *fixed)
    )
    assert ours > 1.05 * max(theirs)
    assert pdist(best.positions).min() > 0.5 - 1e-8


@pytest.mark.parametrize("coupling", ["none", "dipole"])
def test_each_draw_has_its_own_rate_and_precoder_on_the_one_layout(coupling):
    users = link.random_users((3, 4), 3)
    best = link.maximize_sum_rate(users, 4, coupling=coupling, **LIMITS)
    assert best.positions.shape == (4, 2)
    channels = link.channel_matrix(users, best.positions, coupling=coupling)
    for k in np.ndindex(3, 4):
        assert best.rate[k] == pytest.approx(reference.sum_rate(channels[k], best.precoder[k]))


@pytest.mark.parametrize("diagonal", [True, False])
def test_no_small_move_raises_the_mean_capacity(diagonal, rng):
    drawn = link.random_channel(10, paths=4)
    gains = drawn.gains if diagonal else rng.normal(0, 0.2, (10, 4, 8)).view(complex)
    channel = link.Channel(
        drawn.departures, drawn.arrivals, gains, diagonal=diagonal, in_front=True
    )
    best = link.maximize_capacity(channel, 3, 2, **LIMITS | {"min_spacing": 1e-3})
    assert best.rate == pytest.approx(
        link.capacity(channel, best.transmit, best.receive, snr_db=15)
    )
    for _ in range(10):
        moved = (
            np.clip(p + rng.normal(0, 0.01, p.shape), 0, 3) for p in (best.transmit, best.receive)
        )
        assert link.capacity(channel, *moved, snr_db=15).mean() < best.rate.mean() + 1e-5


def test_more_starts_never_give_less_and_the_threads_change_no_digit():
    channel = link.random_channel(100)
    few, many = (link.maximize_capacity(channel, 4, 4, starts=n, **LIMITS) for n in (2, 9))
    assert few.rate.mean() <= many.rate.mean()
    with serial_kernels():
        assert np.array_equal(
            link.maximize_capacity(channel, 4, 4, starts=9, **LIMITS).rate, many.rate
        )


@pytest.mark.parametrize(
    ("draws", "keywords", "message"),
    [
        (0, {}, "at least one draw"),
        (2, {"shared": "yes"}, "shared must be true or false"),
        (2, {"positions": np.array([link.half_wave_line(4)] * 2)}, "positions must be one layout"),
    ],
)
def test_bad_input_is_refused(draws, keywords, message):
    with pytest.raises(ValueError, match=message):
        link.maximize_sum_rate(fading(draws, 0), 4, **LIMITS | keywords)
