"""What one layout must serve: some problems or a scan range, and a band."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._checks import checks
from ..._checks.types import field_names
from ..._model.band import Band
from ..._model.problem import Beam, Problem, checked_problem
from ..._model.sampling import sampling_of
from ..._model.scan import ScanRange
from ..._model.zones import middle_of, sector_outline
from ..minimax.limits.nulls import Null
from ..states import state_name


@dataclasses.dataclass(frozen=True)
class Sharing:
    """The states of a request.

    Attributes:
        scan: The range that the ``problems`` sample, if they do.
    """

    problems: Sequence[Problem]
    band: Band
    scan: ScanRange | None = None

    @classmethod
    def checked(cls, problems: Any, band: object, delays: object, max_theta: object) -> "Sharing":
        """From the arguments of `design_shared`."""
        listed = problems if isinstance(problems, Iterable) else [problems]
        given = [checked_problem(each) for each in listed]
        if not given:
            raise ValueError("the scan is empty: give at least one problem, or one direction")
        first = given[0]
        for index, other in enumerate(given):
            fields = (name for name in field_names(Problem) if name != "beams")
            if changed := [name for name in fields if getattr(other, name) != getattr(first, name)]:
                raise ValueError(
                    f"problems[{index}] differs from problems[0] in {', '.join(changed)}; problems "
                    "that share a layout may differ only in their beams, as Problem.steered's do"
                )
            if type(sampling_of(other)) is not type(sampling_of(first)):
                raise ValueError("on a line, either every problem must have a ShapedBeam, or none")
        scan = None
        if max_theta is not None:
            if len(given) > 1:
                raise ValueError(f"max_theta steers one problem, but {len(given)} were given")
            scan = ScanRange(first, checks.real("max_theta", max_theta, 1e-3, 90))
        return cls(scan.first() if scan else given, Band.checked(band, delays), scan)

    @property
    def is_one_state(self) -> bool:
        """Whether there is nothing to share."""
        return len(self.problems) * len(self.band.ratios) == 1

    def require_clear_of(self, nulls: Sequence[Null]) -> None:
        """Nulls are not steered, so a beam can run into one."""
        for index, null in enumerate(nulls):
            centre = middle_of(Beam(null.theta, null.phi))
            remedy = "nulls stay where they are, so move it, or scan elsewhere"
            if self.scan and self.scan.reaches(centre):
                raise ValueError(f"nulls[{index}] lies within the scan range; {remedy}")
            region = sector_outline(
                null.theta, null.phi, null.half_width_theta, null.half_width_phi
            )
            for problem in self.problems:
                if region.is_within(np.array([*map(middle_of, problem.beams)]), 1e-9).any():
                    raise ValueError(
                        f"nulls[{index}] covers a beam at {state_name(problem, 1)}; {remedy}"
                    )
