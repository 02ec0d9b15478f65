"""From two layouts and their limits to a `Motion`."""

import math
from typing import Any

from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Reals
from .._geometry.apertures import (
    as_complex,
    checked_aperture,
    require_apart,
    require_inside,
    shape_of,
)
from .._geometry.region import Region
from .._methods.shared.design import SharedDesign, designs_of
from .._model.design import Design
from .._model.problem import Problem
from .._runtime.threads import blas_threads
from .assignment import Assignment
from .motion import Motion
from .search import best_plan
from .site import Site
from .timing import Actuator


def _layout(name: str, value: Any) -> tuple[Reals, Problem | None]:
    if isinstance(value, Design | SharedDesign):
        return value.positions, designs_of(value)[0].problem
    return checks.points(name, value), None


def _limit(name: str, given: Any, problems: list[Problem]) -> Any:
    """A limit as it is given, or else as the designs have it."""
    if given is not None:
        return given
    if not problems:
        raise ValueError(f"{name} is needed, unless start or end is a Design")
    first, last = (getattr(problems[k], name) for k in (0, -1))
    if first != last:
        flag = ", or as --min-spacing" if name == "min_spacing" else ""
        raise ValueError(
            f"the two designs differ in {name}: {checks.show(first)} and {checks.show(last)}; give "
            f"the one that holds on the way to fastfaa.plan_motion{flag}"
        )
    return first


def plan_motion(
    start: ArrayLike | Design | SharedDesign,
    end: ArrayLike | Design | SharedDesign,
    *,
    aperture: float | tuple[float, float] | Region | None = None,
    min_spacing: float | None = None,
    speed: float = 1.0,
    acceleration: float = math.inf,
    assign: bool = True,
) -> Motion:
    """Timed paths from one layout to another, which keep the limits at every instant.

    Args:
        start, end: Positions, (N, 2), in wavelengths; or designs.
        aperture, min_spacing: As in `Problem`. By default they are the designs'.
        speed: The most of any antenna, in wavelengths a second.
        acceleration: Likewise, in wavelengths a second squared. If it is finite, the antennas start
            and end at rest, and their paths have no corner.
        assign: Whether any antenna may take any place. If not, antenna n goes to ``end[n]``.

    Raises:
        ValueError: For bad input, or if no plan is found. It then names the antennas at fault.
    """
    (first, before), (last, after) = _layout("start", start), _layout("end", end)
    if len(first) != len(last):
        raise ValueError(f"start has {len(first):,} antennas, but end has {len(last):,}")
    problems = [each for each in (before, after) if each]
    if len({problem.phase_sign for problem in problems}) > 1:
        raise ValueError("the two designs differ in phase_sign, so one is built reflected")
    shape = shape_of(checked_aperture(_limit("aperture", aperture, problems)))
    spacing = checks.real("min_spacing", _limit("min_spacing", min_spacing, problems), 0)
    for name, positions in (("start", first), ("end", last)):
        require_inside(name, positions, shape)
        require_apart(name, positions, spacing)
    actuator = Actuator(
        checks.positive("speed", speed), checks.positive("acceleration", acceleration, inf=True)
    )
    assign = checks.flag("assign", assign)
    site = Site.of(as_complex(first), as_complex(last), shape, spacing)
    site.require_ways(assign)
    with blas_threads(0):
        places = Assignment(site, assign)
        plan, order = best_plan(site, places, actuator)
    if plan.faults:
        remedy = "allow a smaller min_spacing or a larger aperture on the way"
        raise plan.faults.refusal(remedy if assign else f"{remedy}, or let it assign the places")
    lower_bound = actuator.duration(places.least)
    return Motion(plan.times, lower_bound, order, plan.points, shape, before or after)
