"""``errors`` and ``confidence``: what they must be, and the draws on which an array is checked.

A limit that names a drawn figure holds in that share of the builds. Any other is nominal.
"""

import dataclasses
import enum
import functools
import math

import numpy as np

from ..._checks import checks
from ..._coupling.laws import coupling_of
from ..._model.build_errors import Errors, checked_errors, relative_error
from ..._model.design import Design, Limit
from ..._model.problem import Problem, sides, wire_of
from ..._model.sampling import metrics_grid_for
from ..._runtime.machine import require_memory
from ..builds import BEAM_SNR, Array, Builder, Builds, Regions, require_drawable
from ..interface import Context
from .constraint import Constraint, FinalArray
from .directions import checking_grid
from .limits.ceilings import CEILING_LEVEL, ceiling_region, ceilings_of
from .limits.nulls import NULL_LEVEL, null_region, nulls_of

# Of `relative_error`: above the first the user is told, and above the second refused.
_LARGE_ERROR = 0.25
_LARGEST_ERROR = 0.5
# The first-order model has failed if the builds' PSLL is this many dB above what it expects.
_MISJUDGED_DB = 1.0
# There are at least so many draws, and enough for so many to fall short at the confidence.
_LEAST_DRAWS = 1000
_FALLING_SHORT = 50
# So many are enough to say which of two arrays is the better.
_RANKING_DRAWS = 200
# A search keeps this many standard errors of the share in hand, so that fresh draws pass too.
_IN_HAND = 3.6
# A coupling table must reach this many standard deviations beyond the layouts' distances.
_TABLE_REACH = 8
# Bytes for each entry of C, while the gradient of the field's variance is taken.
_MATRIX_BYTES = 300.0


def checked(value: object) -> Errors:
    """The option as it is kept."""
    errors = checked_errors(value)
    if relative_error(errors) > _LARGEST_ERROR:
        raise ValueError(
            f"errors change an antenna's field by over {_LARGEST_ERROR:.0%}, which is too much for "
            "Minimax, since it takes them to first order; position is in wavelengths, and "
            "failure_rate is a chance from 0 to 1"
        )
    return errors


def checked_confidence(value: object) -> float:
    """The option as it is kept."""
    with checks.naming("confidence is a share of the builds, such as 0.95"):
        return checks.real("confidence", value, 0.5, 0.999)


def require_buildable(context: Context, errors: Errors) -> None:
    """Raise ValueError before a search whose model or whose draws could not be had."""
    problem = context.problem
    require_drawable(problem, errors)
    count = problem.n_antennas
    what = f"a search with errors, which keeps matrices of order {count:,},"
    require_memory(_MATRIX_BYTES * count**2, what, "use fewer antennas, or leave errors out")
    coupling = coupling_of(problem.coupling, wire_of(problem))
    reach = _TABLE_REACH * context.ratio * errors.position
    if reach and count > 1 and not coupling.scattering:  # wires that touch make a failed build
        spans = reach + np.array(sides(problem))
        ends = max(problem.min_spacing - reach, 0), math.hypot(*spans)
        coupling.require_known_within(*ends, spans, "with their position errors, antennas can be")


def suppressed_in(problem: Problem, options: object) -> Regions:
    """The nulls and the ceilings of any method's options."""
    size = checking_grid(problem)
    nulls = enumerate(nulls_of(options))
    ceilings = enumerate(ceilings_of(options))
    return {
        **{NULL_LEVEL.format(k): null_region(problem, each, size) for k, each in nulls},
        **{CEILING_LEVEL.format(k): ceiling_region(problem, each, size) for k, each in ceilings},
    }


class Draws(enum.Enum):
    """Those of a check, by their seeds. The fresh ones are those of `tolerance`."""

    FRESH = 0
    OF_THE_SEARCH = 2**127


class AsBuilt:
    """The checks of one state under these errors."""

    def __init__(
        self, context: Context, errors: Errors, confidence: float, regions: Regions
    ) -> None:
        self._context = context
        self._builder_on = functools.partial(Builder, context, suppressed=regions, errors=errors)
        self._confidence = confidence
        self._count = max(_LEAST_DRAWS, math.ceil(round(_FALLING_SHORT / (1 - confidence), 6)))

    @functools.cached_property
    def _own_builder(self) -> Builder:
        """On the problem's own grid, which is several times quicker than the design's."""
        return self._builder_on(metrics_grid_for(self._context.problem, self._context.backend))

    def builds(self, array: FinalArray, draws: Draws, holds_limits: bool = True) -> Builds:
        """Of an array. Unless some limit is to be held by them, a search takes only a few."""
        context = self._context
        designed = Array(array.positions, array.currents, array.voltages)
        if draws is Draws.FRESH:
            builder = self._builder_on(context.metrics_grid)
            return builder.builds(designed, array.voltages, self._count, draws.value)
        count = self._count if holds_limits else _RANKING_DRAWS
        builds = self._own_builder.builds(designed, array.voltages, count, draws.value)
        for beam, snr_db in enumerate(array.metrics.beam_snr_db):  # as on the design's grid
            builds.drawn[BEAM_SNR.format(beam)] += snr_db - builds.nominal[BEAM_SNR.format(beam)]
        return builds

    def limit(self, constraint: Constraint, nominal: Limit, builds: Builds, draws: Draws) -> Limit:
        """A limit that names a drawn figure. It counts as missed if its nominal check is."""
        share = self._confidence
        if draws is Draws.OF_THE_SEARCH:
            share += _IN_HAND * math.sqrt(share * (1 - share) / self._count)
        built = constraint.limit(builds.met_by(share, constraint.drawn_figure))
        worse = min(built, nominal, key=lambda limit: limit.margin_db)
        return dataclasses.replace(worse, name=f"{worse.name} {in_builds(self._confidence)}")


def in_builds(confidence: float) -> str:
    """After the name of a figure."""
    return f"in {100 * confidence:g} % of builds"


def as_nominal(limit: Limit) -> Limit:
    """With a name that says so."""
    return dataclasses.replace(limit, name=f"nominal {limit.name}")


def first_order_notice(design: Design) -> str | None:
    """If the errors are too large for the search's model of them."""
    if not design.built_metrics:
        return None
    error = relative_error(design.options.errors)
    misjudged_db = design.built_metrics.psll_db - 20 * math.log10(design.objective)
    if error <= _LARGE_ERROR and misjudged_db <= _MISJUDGED_DB:
        return None
    sign = f"they change an antenna's field by {error:.0%}"
    if misjudged_db > _MISJUDGED_DB:
        sign = f"the builds' PSLL is {misjudged_db:.1f} dB above what it expects"
    return (
        f"the errors are too large for the search's first-order model: {sign}; the figures as "
        "built are drawn in full and hold, but a better design may exist"
    )
