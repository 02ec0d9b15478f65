"""Moving antennas, and choosing ports."""

import dataclasses
import importlib
import itertools
import pkgutil
import signal
import threading
import tracemalloc

import numba
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from fastfaa import CouplingLaw, Region, link, mutual_impedance
from fastfaa._runtime import threads
from fastfaa.kernels import link as kernels
from fastfaa.link import _batch
from fastfaa.reference import link as reference

from ..builders import WIRES, error
from . import twin

CHANNEL = link.random_channel(12, seed=1)
USERS = link.random_users(12, 3, seed=1)
RING = Region.disk(5, -3, 1.5) - Region.disk(5, -3, 0.9)
APERTURES = {
    "square": (3, 4),
    "full square": (1, 9),
    "tight": (0.7, 4),
    "hexagonal only": ((1.5, 0.44), 7),
    "line": ((4, 0), 5),
    "full line": ((0, 5.5), 12),
    "nearly full line": ((12, 0), 24),
    "point": (0, 1),
    "huge": (1e4, 4),
    "ring": (RING, 6),
    "gaps": (Region.box(0, 1, 2, 2) | Region.box(2, 3.2, 2, 2), 5),
    "corner": (Region.polygon([(0, 0), (2, 0), (2, 0.3), (0.3, 0.3), (0.3, 2), (0, 2)]), 6),
    "points": (Region.point(0, 0) | Region.point(1, 1) | Region.point(-1, 3), 2),
}
each_hardware = pytest.mark.parametrize("hardware", twin.HARDWARE.values(), ids=twin.HARDWARE)


def is_inside(positions, aperture):
    if isinstance(aperture, Region):
        return aperture.contains(*np.moveaxis(positions, -1, 0)).all()
    return ((positions >= -1e-8) & (positions <= np.add(aperture, 1e-8))).all()


def assert_keeps_limits(layouts, aperture, spacing):
    assert is_inside(layouts, aperture)
    assert min(pdist(each).min(initial=np.inf) for each in layouts) >= spacing - 1e-8


def assert_identical(result, other, index=...):
    for a, b in zip(dataclasses.astuple(result), dataclasses.astuple(other), strict=True):
        assert np.array_equal(a[index], b)


@pytest.mark.parametrize("coupling", ["none", "dipole"])
@pytest.mark.parametrize(("aperture", "count"), APERTURES.values(), ids=APERTURES)
def test_results_keep_the_limits_and_beat_the_baselines(aperture, count, coupling):
    options = {"snr_db": 15, "coupling": coupling}
    channel, users = CHANNEL[:3], USERS[:3]
    both = link.maximize_capacity(channel, count, count, aperture=aperture, starts=4, **options)
    one = link.maximize_sum_rate(users, count, aperture=aperture, starts=4, **options)
    for layouts in (both.transmit, both.receive, one.positions):
        assert_keeps_limits(layouts, aperture, 0.5)
    assert error(both.rate, link.capacity(channel, both.transmit, both.receive, **options)) < 1e-13
    assert error(one.rate, link.sum_rate(users, one.positions, **options)) < 1e-13
    for rows in (rows for rows in range(1, count + 1) if count % rows == 0):
        if is_inside(grid := link.half_wave_grid(count // rows, rows), aperture):
            assert (both.rate >= link.capacity(channel, grid, grid, **options)).all()
            assert (one.rate >= link.sum_rate(users, grid, **options)).all()


@each_hardware
@pytest.mark.parametrize("precoder", ["zf", "rzf", "wmmse"])
def test_the_precoder_gives_the_rate_with_the_whole_power(hardware, precoder):
    options = {"snr_db": 13, "aperture": 1.5, "min_spacing": 0.2, "starts": 3, **hardware}
    result = link.maximize_sum_rate(USERS[:2], 5, precoder=precoder, **options)
    assert_keeps_limits(result.positions, 1.5, 0.2)
    for k, (rate, positions, beams) in enumerate(zip(*dataclasses.astuple(result), strict=True)):
        h = twin.channel_matrix(USERS[k], positions, **hardware)
        assert reference.sum_rate(h, beams) == pytest.approx(rate, rel=1e-9)
        assert np.linalg.norm(beams) ** 2 == pytest.approx(10**1.3)
        if precoder == "wmmse":
            assert error(reference.wmmse_step(h, beams, 10**1.3), beams) < 1e-6
        else:
            assert error(beams, reference.PRECODERS[precoder](h, 10**1.3)) < 1e-8


@pytest.mark.parametrize(
    ("aperture", "spacing", "snr_db", "hardware"),
    [
        (0.9, 0.5, 25, "uncoupled"),
        (2, 0.5, -30, "uncoupled"),
        (0.6, 0.15, 5, "ideal"),
        (0.6, 0.2, 5, "table, direct"),
    ],
)
def test_slsqp_finds_nothing_better_nearby(aperture, spacing, snr_db, hardware):
    options = {"snr_db": snr_db, **twin.HARDWARE[hardware]}
    result = link.maximize_capacity(
        CHANNEL[:3], 4, 4, aperture=aperture, min_spacing=spacing, **options
    )
    for k, rate in enumerate(result.rate):

        def loss(x, k=k, rate=rate):
            value, *gradients = link.capacity_gradient(CHANNEL[k], *x.reshape(2, 4, 2), **options)
            return -value / rate / 10, -np.ravel(gradients) / rate / 10

        def gaps(x):
            return np.ravel([pdist(end) for end in x.reshape(2, 4, 2)]) - spacing

        start = np.ravel([result.transmit[k], result.receive[k]])
        limits = {"bounds": [(0, aperture)] * 16, "constraints": {"type": "ineq", "fun": gaps}}
        polished = minimize(loss, start, jac=True, method="SLSQP", tol=1e-12, **limits)
        assert -10 * polished.fun < 1 + 1e-4


def test_one_antenna_finds_the_highest_peak():
    users = link.random_users(20, 1, 6)
    everywhere = link.half_wave_grid(101, 101)[:, None, None] / 25
    highest = link.sum_rate(users, everywhere, snr_db=0).max(axis=0)
    ratios = link.maximize_sum_rate(users, 1, snr_db=0, aperture=2).rate / highest
    assert ratios.min() > 0.98
    assert np.median(ratios) > 1


@pytest.mark.parametrize("spread", [0.01, 0.1])
def test_a_narrow_bundle_of_paths_is_climbed_as_far(spread):
    """Paths that are so many times closer give the same rates in so many times the aperture."""
    users = link.random_users(12, 2, 3)
    narrow = link.Users(spread * users.departures + 0.3, users.gains)
    start = link.half_wave_grid(2, 2) * 0.02
    options = {"snr_db": 10, "starts": 1, "min_spacing": 0.01}
    expected = link.maximize_sum_rate(users, 4, aperture=0.04, positions=start, **options)
    options |= {"aperture": 0.04 / spread, "min_spacing": 0.01 / spread}
    found = link.maximize_sum_rate(narrow, 4, positions=start / spread, **options)
    assert np.median(found.rate / expected.rate) == pytest.approx(1, abs=1e-3)


def test_a_long_row_of_antennas_closes_up():
    """The field is strongest at x = 0, so all of them press toward it."""
    users = link.Users([[[0.005, 0], [-0.005, 0]]], [[1, 1]])
    start = 1.5 * link.half_wave_line(30) + [3, 0]
    options = {"snr_db": 0, "aperture": (25, 0), "min_spacing": 0.6}
    result = link.maximize_sum_rate(users, 30, positions=start, starts=1, **options)
    assert np.sort(result.positions[:, 0]) == pytest.approx(0.6 * np.arange(30), abs=1e-3)


@pytest.mark.parametrize("move", ["transmit", "receive"])
def test_an_end_that_stays(move):
    stays = "receive" if move == "transmit" else "transmit"
    options = {"snr_db": 20, "aperture": 2, "move": move}
    line = link.half_wave_line(3)
    result = link.maximize_capacity(CHANNEL, 3, 3, **options)
    assert (getattr(result, stays) == line).all()
    assert (result.rate > link.capacity(CHANNEL, line, line, snr_db=20)).all()
    own = np.random.default_rng(0).uniform(-9, 9, (12, 3, 2))
    result = link.maximize_capacity(CHANNEL, 3, 3, **options, **{stays: own})
    assert np.array_equal(getattr(result, stays), own)
    assert_keeps_limits(getattr(result, move), 2, 0.5)


def test_each_end_has_its_own_aperture():
    result = link.maximize_capacity(
        CHANNEL, 5, 2, snr_db=10, aperture=RING, receive_aperture=(1, 0)
    )
    assert_keeps_limits(result.transmit, RING, 0.5)
    assert_keeps_limits(result.receive, (1, 0), 0.5)


def test_more_starts_or_a_start_of_ones_own_never_give_less():
    options = {"snr_db": 20, "aperture": 3, "coupling": "dipole"}
    results = [link.maximize_sum_rate(USERS, 6, starts=n, **options) for n in (1, 2, 5, 40)]
    gains = np.diff([result.rate for result in results], axis=0)
    assert (gains >= 0).all()
    assert (gains.mean(axis=1) > 0).all()
    again = link.maximize_sum_rate(USERS, 6, starts=1, positions=results[-1].positions, **options)
    assert (again.rate >= results[-1].rate).all()
    assert np.abs(again.positions - results[-1].positions).max() < 0.02
    other = link.maximize_sum_rate(USERS, 6, starts=2, seed=1, **options)
    assert not np.array_equal(other.rate, results[1].rate)


SEARCHES = {
    "capacity": lambda index: link.maximize_capacity(
        CHANNEL[index], 4, 3, snr_db=20, aperture=RING, min_spacing=0.2, coupling="dipole"
    ),
    "sum rate": lambda index: link.maximize_sum_rate(
        USERS[index], 5, snr_db=9, aperture=2, precoder="wmmse", **twin.HARDWARE["table, ideal"]
    ),
    "ports": lambda index: link.select_for_sum_rate(
        USERS[index], 6, snr_db=9, ports=link.half_wave_grid(5, 5), coupling="dipole"
    ),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_a_draw_depends_on_neither_the_threads_nor_the_other_draws(search, monkeypatch):
    monkeypatch.setattr(_batch, "_THREAD_TIME", 1)
    monkeypatch.setattr(threads, "_PARALLEL_NANOSECONDS", 0)
    whole = search(...)
    for index in (7, slice(None, None, -1), [3, 3, 0]):
        assert_identical(whole, search(index), index)
    with threads.serial_kernels():
        assert_identical(whole, search(...))
    monkeypatch.setattr("fastfaa.link._batch._RUN_BYTES", 1)
    assert_identical(whole, search(...))


@pytest.mark.parametrize("seed", range(40))
def test_the_kernels_read_no_unset_word_and_stay_within_their_work_space(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n, m, paths = (int(rng.choice([1, 2, 5, 9, most])) for most in (33, 21, 70))
    hardware = [*twin.HARDWARE.values()][seed % 3]
    if seed % 4 > 1 and hardware:  # a law of the step takes more room
        hardware = {**hardware, "coupling": WIRES["slanted"]}
    options = {"snr_db": rng.choice([0, 90]), "aperture": 5, "starts": 4, **hardware}

    def search():
        if seed % 2:
            precoder = ["rzf", "wmmse"][seed // 2 % 2]
            users = link.random_users((), m, paths)
            return link.maximize_sum_rate(users, n, precoder=precoder, **options)
        return link.maximize_capacity(twin.full_channel(rng, 1 + seed, paths), n, m, **options)

    spaces = []

    def poisoned(shape, dtype):
        spaces.append(np.full((1, 2 * shape[1]), -1, dtype))  # as floats, these are NaN
        spaces[-1][0, :8] = 0
        return spaces[-1]

    state = rng.bit_generator.state
    expected = search()
    rng.bit_generator.state = state
    monkeypatch.setattr(_batch, "aligned", poisoned)
    assert np.array_equal(search().rate, expected.rate)
    for (space,) in spaces:
        assert np.flatnonzero(space != -1)[-1] < 0.9 * len(space) / 2


def test_each_function_of_the_kernels_is_compiled_once():
    for search in SEARCHES.values():
        search(0)
    for module in pkgutil.iter_modules(kernels.__path__):
        for name, member in vars(
            importlib.import_module(f"{kernels.__name__}.{module.name}")
        ).items():
            assert not numba.extending.is_jitted(member) or len(member.signatures) <= 1, name


@pytest.mark.parametrize("size", [0, 1])
def test_a_rate_that_no_move_changes_leaves_the_antennas_on_the_line(size):
    channel = link.Channel([[0.3, 0.1]], [[-0.5, 0.2]], [size])
    result = link.maximize_capacity(channel, 4, 2, snr_db=10, aperture=3)
    assert result.rate == pytest.approx(np.log2(1 + 80 * size))
    assert np.array_equal(result.transmit, link.half_wave_line(4))
    users = link.Users([[[0.3, 0.1]]], [[size]])
    result = link.maximize_sum_rate(users, 4, snr_db=10, aperture=3, precoder="wmmse")
    assert result.rate == pytest.approx(np.log2(1 + 40 * size))
    assert np.linalg.norm(result.precoder) ** 2 == pytest.approx(10 * size)


def test_lossless_antennas_that_may_touch_end_at_a_rate_that_is_true():
    lossless = {"snr_db": 0, "coupling": "dipole", "loss_resistance": 0, "passivity_loading": 0}
    result = link.maximize_capacity(CHANNEL, 4, 4, aperture=0.2, min_spacing=1e-4, **lossless)
    assert_keeps_limits(result.transmit, 0.2, 1e-4)
    for k, (rate, *ends) in enumerate(zip(*dataclasses.astuple(result), strict=True)):
        assert rate == pytest.approx(twin.capacity(CHANNEL[k], *ends, **lossless), rel=1e-6)


def test_few_choices_of_ports_are_all_tried():
    ports = link.half_wave_line(6) / 2
    options = {"snr_db": 10, "coupling": "dipole", "matching": "none"}
    result = link.select_for_capacity(
        CHANNEL, 2, 3, ports=ports, receive_ports=ports[:, ::-1], min_spacing=0.3, **options
    )
    transmit, receive = (
        np.array([each for each in itertools.combinations(own, n) if pdist(each).min() > 0.3])
        for own, n in ((ports, 2), (ports[:, ::-1], 3))
    )
    every = link.capacity(CHANNEL, transmit[:, None, None], receive[:, None], **options)
    assert error(result.rate, every.max(axis=(0, 1))) < 1e-9
    assert (
        error(result.rate, link.capacity(CHANNEL, result.transmit, result.receive, **options)) == 0
    )


def test_among_many_ports_no_single_exchange_gains():
    ports = link.half_wave_grid(8, 7) / 2
    options = {"snr_db": 10, "precoder": "zf", "coupling": "dipole"}
    result = link.select_for_sum_rate(USERS[:3], 5, ports=ports, **options)
    for k, positions in enumerate(result.positions):
        assert pdist(positions).min() >= 0.5
        assert (positions[:, None] == ports).all(axis=2).any(axis=1).all()
        trials = [np.vstack([np.delete(positions, n, 0), port]) for n in range(5) for port in ports]
        free = [trial for trial in trials if pdist(trial).min() >= 0.5]
        assert link.sum_rate(USERS[k], free, **options).max() == pytest.approx(result.rate[k])


def test_moving_beats_selection_which_beats_the_grid():
    users = link.random_users(6, 8)
    moved = link.maximize_sum_rate(users, 16, snr_db=10, aperture=4)
    chosen = link.select_for_sum_rate(users, 16, snr_db=10, ports=link.half_wave_grid(9, 9))
    assert (moved.rate > chosen.rate).all()
    assert (chosen.rate > link.sum_rate(users, link.half_wave_grid(4, 4), snr_db=10)).all()


def test_sixty_four_antennas_and_sixteen_users():
    users, options = link.random_users(2, 16), {"snr_db": 20, "coupling": "dipole"}
    result = link.maximize_sum_rate(users, 64, aperture=7, starts=2, **options)
    assert_keeps_limits(result.positions, 7, 0.5)
    assert result.rate[0] == pytest.approx(twin.sum_rate(users[0], result.positions[0], **options))
    assert (result.rate > 1.1 * link.sum_rate(users, link.half_wave_grid(8, 8), **options)).all()


@pytest.mark.parametrize("moves", [False, True])
def test_memory_beyond_the_result_does_not_grow_with_the_draws(moves, monkeypatch):
    monkeypatch.setattr("fastfaa.link._batch._RUN_BYTES", 1e6)
    monkeypatch.setattr("fastfaa.link._antennas._LOT", 2000)
    options = {"snr_db": 0, "coupling": "dipole"}

    def extra_bytes(draws):
        channel = link.random_channel(draws, 3)
        lines = np.tile(link.half_wave_line(2), (draws, 1, 1))
        tracemalloc.start()
        if moves:
            link.maximize_capacity(channel, 2, 1, aperture=0.5, transmit=lines, starts=1, **options)
        else:
            link.capacity(channel, lines, lines, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - draws * (56 if moves else 8)

    extra_bytes(1)
    assert extra_bytes(30_000) < 1.1 * extra_bytes(4000) < 5e6


@pytest.mark.parametrize("draws", [1, 4])
def test_ctrl_c_ends_a_draw_that_would_take_days(draws, monkeypatch):
    ticks = []

    def interrupt(*tick):
        ticks.append(tick)
        if len(ticks) == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("fastfaa.link._search.Countdown", lambda bar: interrupt)
    users, ports = link.random_users(draws, 40), link.half_wave_grid(40, 40)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        link.select_for_sum_rate(
            users, 200, snr_db=20, ports=ports, precoder="wmmse", coupling="dipole", starts=30
        )
    assert threading.active_count() == before
    assert ticks[-1] == ("placing antennas", 0, draws)


def test_a_search_that_leans_on_an_error_of_the_table_says_so():
    distances = np.arange(0.05, 3, 0.05)
    law = CouplingLaw(distances, mutual_impedance(distances), self_impedance=71 + 42.5j)
    options = {"snr_db": 10, "aperture": 2, "min_spacing": 0.2, "starts": 4}
    with pytest.warns(UserWarning, match="of 3 draws .* table is not passive") as caught:
        link.maximize_capacity(CHANNEL[:3], 8, 4, coupling=law, **options)
    assert caught[0].filename == __file__
    mended = link.maximize_capacity(
        CHANNEL[:3], 8, 4, coupling=law, passivity_loading=2.2, **options
    )
    true = link.capacity(CHANNEL[:3], mended.transmit, mended.receive, snr_db=10, coupling="dipole")
    assert mended.rate == pytest.approx(true, rel=0.01)


def test_a_choice_is_found_among_ports_that_leave_little_room():
    for seed in (13, 21):
        ports = np.random.default_rng(seed).uniform(0, 1.2, (24, 2))
        result = link.select_for_sum_rate(USERS[0], 6, snr_db=10, ports=ports)
        assert pdist(result.positions).min() >= 0.5


@pytest.mark.parametrize("side", [2, 9])
def test_a_fixed_end_of_a_selection_need_not_keep_the_spacing(side):
    close, ports = link.half_wave_line(4) / 2, link.half_wave_grid(side, side)
    result = link.select_for_capacity(CHANNEL, 4, 3, snr_db=10, ports=close, receive_ports=ports)
    assert (result.transmit == close).all()
    assert_keeps_limits(result.receive, side / 2, 0.5)
