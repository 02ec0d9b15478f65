"""A band of frequencies, and a problem at each of them. A frequency is a ratio to the centre's."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import checks
from .._checks.types import Tabulated
from .._geometry.region import Region, moved
from .._radiation.wires import Wire
from .problem import Problem, sides

# The lowest and the highest ratio. A number beyond them was probably meant as hertz.
_RATIOS = (0.1, 10.0)
# From one trial frequency to the next the aperture grows by about so many wavelengths. On each side
# of the centre there are at least and at most so many steps.
_TRIAL_GROWTH = 0.2
_LEAST_STEPS = 2
_MOST_STEPS = 8
# A null that is held on two steps was 1.4 dB shallower between them.
_STEPS_FOR_NULLS = 6
_LENGTHS = ("candidate_spacing", "min_spacing", "max_travel")


class Band(NamedTuple):
    """The frequencies that stand for a band, in order from one edge to the other."""

    ratios: tuple[float, ...] = (1.0,)
    delays: bool = False  # whether the beams are steered by true time delay

    @classmethod
    def checked(cls, edges: Any, delays: object) -> "Band":
        """From the arguments of `design_shared`."""
        with checks.naming("a band is two ratios to the centre frequency"):
            pair = checks.reals("band", edges, math.inf)
        if pair.shape != (2,):
            raise ValueError(f"band must be (lowest, highest), got {checks.show(edges)}")
        low, high = pair.tolist()
        if low > high:
            raise ValueError(f"band is reversed: its lowest frequency {low:g} is above {high:g}")
        if not _RATIOS[0] <= low <= 1 <= high <= _RATIOS[1]:
            raise ValueError(
                "band is in ratios to the centre frequency, such as (0.97, 1.03); it must hold 1, "
                f"and lie within {_RATIOS[0]:g} to {_RATIOS[1]:g}, but is ({low:g}, {high:g})"
            )
        return cls(tuple(sorted({low, high})), checks.flag("delays", delays))

    @staticmethod
    def checked_ratio(name: str, value: object) -> float:
        """One frequency."""
        with checks.naming("a frequency is a ratio to the centre's, such as 1.03"):
            return checks.real(name, value, *_RATIOS)

    def including(self, *ratios: float) -> "Band":
        """With these frequencies too."""
        return self._replace(ratios=tuple(sorted({*self.ratios, *ratios})))

    def trials(self, problem: Problem, has_nulls: bool = False) -> list[float]:
        """Frequencies between its own."""
        trials = set()
        for edge in (self.ratios[0], self.ratios[-1]):
            steps = math.ceil(abs(edge - 1) * max(sides(problem)) / _TRIAL_GROWTH)
            steps = min(max(steps, _STEPS_FOR_NULLS if has_nulls else _LEAST_STEPS), _MOST_STEPS)
            trials |= {*np.linspace(1, edge, steps, endpoint=False).round(9)}
        return sorted(map(float, trials - {*self.ratios}))


def _scaled(name: str, antenna: object, ratio: float) -> object:
    """An element or a coupling. The ideal ones are the same at every frequency."""
    if isinstance(antenna, Tabulated):
        raise ValueError(
            f"{name} is a table that holds at one frequency, and says nothing of how the antennas "
            "change over a band; leave the band out, or design with a Dipole or a Monopole"
        )
    return antenna._scaled(ratio) if isinstance(antenna, Wire) else antenna


def problem_at(problem: Problem, ratio: float) -> Problem:
    """The same hardware and beams, with all lengths in the wavelengths of another frequency."""
    if ratio == 1:
        return problem
    changes: dict[str, Any] = {
        name: _scaled(name, getattr(problem, name), ratio) for name in ("element", "coupling")
    }
    changes |= {name: ratio * getattr(problem, name) for name in _LENGTHS}
    if isinstance(problem.aperture, Region):
        changes["aperture"] = moved(problem.aperture, ratio, 0j)
    else:
        changes["aperture"] = tuple(ratio * side for side in sides(problem))
    return dataclasses.replace(problem, **changes)
