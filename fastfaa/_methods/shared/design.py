"""One layout with the sources of several beams, and its figures in every state."""

import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._checks import checks
from ..._checks.types import Complexes, Reals, no_tick
from ..._model.band import Band
from ..._model.design import Design, Limit, missed
from ..._model.metrics import Metrics
from ..baselines import driven_design
from ..builds import Builds
from ..interface import Context
from ..minimax.as_built import Draws
from ..minimax.options import Minimax
from ..minimax.verdict import checked_afresh, fresh_builds
from ..states import context_at, state_name
from ..steering import mean_slope

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def delay_periods(design: Design) -> Reals:
    """The true time delay of each source, in periods of the centre frequency. The least is 0."""
    periods = -design.positions @ mean_slope(design.problem) / (2 * math.pi)
    return periods - periods.min()


def delayed(design: Design, ratio: float, delays: bool) -> Complexes:
    """The factors of its source voltages at another frequency."""
    return np.exp(-2j * np.pi * delays * (ratio - 1) * delay_periods(design))


def design_at(design: Design, ratio: float, delays: bool) -> Design:
    """The same layout and sources at another frequency, with its limits checked there."""
    if ratio == 1:
        return design
    context = context_at(Context(design.problem, design.backend, design.grid, no_tick), ratio)
    voltages = design.voltages * delayed(design, ratio, delays)
    driven = driven_design(context, design.method, ratio * design.positions, voltages)
    of_the_search = ("options", "multiplier", "objective", "history")
    kept = {name: getattr(design, name) for name in of_the_search}
    there = dataclasses.replace(driven, start=ratio * design.start, **kept)
    if not isinstance(design.options, Minimax):
        return there
    return checked_afresh(context, there, Draws.FRESH if design.built_metrics else None)


class StateDesign(NamedTuple):
    """One state of a `SharedDesign`."""

    beam: int
    frequency: float
    design: Design

    @property
    def name(self) -> str:
        """For a message."""
        return f"designs[{self.beam}] ({state_name(self.design.problem, self.frequency)})"


@dataclass(frozen=True, eq=False, repr=False)
class SharedDesign:
    """One layout for several problems and a band, as `design_shared` and `load` return it.

    A *state* is one problem at one frequency. A frequency is a ratio to the centre's.

    Attributes:
        designs: A `Design` of each problem, at the centre frequency. For a scan range, the
            directions that the checks added follow the first ones.
        frequencies: Those of its states: the band's edges and centre, and any that the checks add.
        delays: Whether the beams are steered by true time delay.
    """

    designs: tuple[Design, ...]
    frequencies: tuple[float, ...]
    delays: bool

    @classmethod
    def _of(
        cls, designs: Iterable[Design], band: Band, like: "SharedDesign | None" = None
    ) -> "SharedDesign":
        """With the centre frequency, and any states that one with the same first designs has."""
        result = cls(tuple(designs), band.including(1.0).ratios, band.delays)
        known = like._known.items() if like else ()
        result._known.update({key: each for key, each in known if key[1] in result.frequencies})
        return result

    def __repr__(self) -> str:
        unmet = ", limits NOT met" if missed(self.limits) else ""
        return (
            f"<SharedDesign: {self.designs[0].method}, {len(self.positions)} antennas, "
            f"{len(self.designs)} x {len(self.frequencies)} states, "
            f"worst SNR {self.worst.snr_db:.2f} dB, worst PSLL {self.worst.psll_db:.2f} dB{unmet}>"
        )

    @property
    def positions(self) -> Reals:
        """(N, 2), in wavelengths at the centre frequency."""
        return self.designs[0].positions

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency."""
        return self.frequencies[0], self.frequencies[-1]

    @functools.cached_property
    def _known(self) -> dict[tuple[int, float], Design]:
        return {}

    def at(self, index: int, frequency: float = 1.0) -> Design:
        """``designs[index]`` at any frequency, in whose wavelengths all its lengths then are.

        Its figures and its limits are that state's. Its objective and history are the search's.
        """
        beam = checks.integer("index", index, -len(self.designs), len(self.designs) - 1)
        ratio = Band.checked_ratio("frequency", frequency)
        key = beam % len(self.designs), ratio
        found = self._known.get(key) or design_at(self.designs[beam], ratio, self.delays)
        if ratio in self.frequencies:
            self._known[key] = found
        return found

    def _states(self) -> Iterator[StateDesign]:
        for beam, ratio in itertools.product(range(len(self.designs)), self.frequencies):
            yield StateDesign(beam, ratio, self.at(beam, ratio))

    @functools.cached_property
    def worst(self) -> Metrics:
        """The worst of each of the `Design.converged_metrics`, over all its states."""
        each = [state.design.converged_metrics for state in self._states()]
        beams = itertools.zip_longest(*(m.beam_snr_db for m in each), fillvalue=math.inf)
        return Metrics(
            snr_db=min(m.snr_db for m in each),
            psll_db=max(m.psll_db for m in each),
            beam_snr_db=tuple(map(min, beams)),
            far_sidelobe_db=max(m.far_sidelobe_db for m in each),
            full_budget_snr_db=min(m.full_budget_snr_db for m in each),
        )

    @functools.cached_property
    def built_metrics(self) -> Metrics | None:
        """As `Design.built_metrics`, where each build counts by its worst state."""
        options = self.designs[0].options
        if not all(design.built_metrics for design in self.designs):
            return None
        each = (fresh_builds(state.design, state.frequency) for state in self._states())
        return functools.reduce(Builds.beside, each).metrics(options.confidence)

    @functools.cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Each limit of a `Minimax` request in its worst state, which its name gives."""
        is_one_state = len(self.designs) * len(self.frequencies) == 1
        if is_one_state or not any(design.limits for design in self.designs):
            return self.designs[0].limits
        worst: dict[str, Limit] = {}
        for state in self._states():
            for limit in state.design.limits:
                if limit.name not in worst or limit.margin_db < worst[limit.name].margin_db:
                    name = f"{limit.name} for {state.name}"
                    worst[limit.name] = dataclasses.replace(limit, name=name)
        return tuple(worst.values())

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the layout, and the PSLL, the gain and the VSWR against scan angle and frequency.

        Draws on ``figure``, or on a new pyplot figure, and returns it. Needs Matplotlib.
        """
        from ..._plots.shared import overview

        return overview(self, figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to one ``.npz`` file, for `load`, as `Design.save` does."""
        from ..._io import saved_design

        saved_design.save(self, path)

    def to_csv(self, path: str | os.PathLike[str], frequency: float | str | None = None) -> None:
        """Write the codebook: the rows of `Design.to_csv` for each beam, with its direction.

        ``frequency`` is the centre's, in hertz. It adds positions in metres, and delays in seconds.
        """
        from ..._io import exports

        exports.export("csv", self, path, frequency)

    def to_mat(self, path: str | os.PathLike[str], frequency: float | str | None = None) -> None:
        """Write the same as MATLAB variables, with a column for each beam."""
        from ..._io import exports

        exports.export("mat", self, path, frequency)


def designs_of(result: Design | SharedDesign) -> tuple[Design, ...]:
    """That of each beam."""
    return (result,) if isinstance(result, Design) else result.designs
