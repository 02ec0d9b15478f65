"""`fastfaa.link` in the setting of Ma, Zhu and Zhang, and for many users."""

import time
from functools import partial

import numpy as np

from fastfaa import link as links
from fastfaa._bench import timing
from fastfaa._bench.timing import TimedCall

from ..link_twin import best_capacity
from ..table import CASES, SMALL
from .ratios import SECONDS, THREADS, ready, show, show_ratio

_DRAWS = 40 if SMALL else 40_000
# The twin's rate is taken over this many draws, and its time over the first few.
_TWIN_DRAWS = 2 if SMALL else 500
_TIMED_DRAWS = 2 if SMALL else 40
_TWIN_STARTS = 16
_LINE = links.half_wave_line(4)
_maximize = partial(links.maximize_capacity, n_transmit=4, n_receive=4, snr_db=25, aperture=3)


def _show_gain(what: str, rates: np.ndarray, fixed: np.ndarray, seconds: float) -> None:
    gain = 100 * (rates.mean() / fixed.mean() - 1)
    show(what, f"{rates.mean():8.3f} bit/s/Hz  {gain:+.1f} %  in {seconds:.3g} s")


def _twin(channel: links.Channel) -> np.ndarray:
    return np.array([best_capacity(draw, 4, 25, 3, 0.5, _TWIN_STARTS) for draw in channel])


def _against_the_twin(channel: links.Channel, fixed: np.ndarray) -> None:
    began = time.perf_counter()
    theirs = _twin(channel)
    _show_gain(f"the twin, {len(fixed)} draws", theirs, fixed, time.perf_counter() - began)
    few = channel[:_TIMED_DRAWS]
    calls = {"twin": TimedCall(partial(_twin, few), 1)}
    for starts in (2, 16):
        began = time.perf_counter()
        rates = _maximize(channel, starts=starts).rate
        _show_gain(f"{starts} starts, the same draws", rates, fixed, time.perf_counter() - began)
        for threads in sorted({1, THREADS}):
            call = partial(_maximize, few, starts=starts)
            calls[f"{starts} starts on {threads} threads"] = TimedCall(call, threads)
    times = timing.time_in_turns(calls, SECONDS, 1 if SMALL else 5)
    slow = times.pop("twin")
    for what, fast in times.items():
        show_ratio(f"the twin over {what}, {_TIMED_DRAWS} draws", slow, fast)


def link() -> None:
    """The mean capacity, the speed against the twin, and the time of a draw of the other cases."""
    channel = links.random_channel(_DRAWS, first_path_share=0.5)
    fixed = links.capacity(channel, _LINE, _LINE, snr_db=25)
    show(f"fixed lines, {_DRAWS} draws", f"{fixed.mean():8.3f} bit/s/Hz")
    _maximize(channel[0])  # compiles
    for what, search in {
        "both ends move": _maximize,
        "the receiver moves": partial(_maximize, move="receive"),
    }.items():
        began = time.perf_counter()
        _show_gain(what, search(channel).rate, fixed, time.perf_counter() - began)
    _against_the_twin(channel[:_TWIN_DRAWS], fixed[:_TWIN_DRAWS])
    for key in ("maximize_sum_rate_N_a", "maximize_coupled_sum_rate_N_a"):
        for size in CASES[key].sizes:
            call = ready(key, size)
            (spent,) = timing.time_in_turns({"": TimedCall(call, THREADS)}, SECONDS, 3).values()
            show(f"{key} = {size}", f"{1e3 * spent.best / len(call().rate):8.3g} ms a draw")
