"""The work of one layout for the nine beams and the band of the scanned panel."""

import warnings

import numpy as np

import fastfaa
from fastfaa._checks.types import no_tick
from fastfaa._methods.minimax.search import Search
from fastfaa._methods.minimax.starts import start_of, tapered_layout
from fastfaa._methods.minimax.verdict import StateLimits
from fastfaa._methods.shared.between import Searcher
from fastfaa._model.band import Band
from fastfaa._runtime.threads import blas_threads

from ..table import cases

BAND = cases.scans.BAND
# In one timed call.
EVALUATIONS = 10


def nine_beams(count: int) -> list[fastfaa.Problem]:
    """Of a panel of so many antennas."""
    return cases.scans.nine_beams(cases.scans.panel(count))


def evaluation(problems: list[fastfaa.Problem], band: tuple[float, float]) -> cases.Call:
    """The value and the gradient that a search lowers, as it moves the antennas."""
    options = fastfaa.Minimax(max_vswr=3)
    states = Searcher(options, "numba").states(problems, Band.checked(band, False), no_tick)
    layout = tapered_layout(problems[0], np.random.default_rng(0))
    start = start_of(states, options, layout, 0, moving=True)
    limits = {context: StateLimits(context, options) for context in states}
    search = Search(states, options, limits.__getitem__, start, True, None)
    merit, terms, vector, _ = search._prepared(search._schedule.moving[0])

    @blas_threads(0)  # as in a search
    def call() -> None:
        for _ in range(EVALUATIONS):
            merit.evaluate(terms, vector)

    return call


def search(count: int, iterations: int, backend: str, delays: bool = False) -> fastfaa.SharedDesign:
    """The whole of it, even if it misses its limit."""
    request = fastfaa.Minimax(max_vswr=3, iterations=iterations)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # a short search
            return fastfaa.design_shared(
                nine_beams(count), request, band=BAND, delays=delays, backend=backend
            )
    except fastfaa.LimitsNotMet as error:
        return error.design
