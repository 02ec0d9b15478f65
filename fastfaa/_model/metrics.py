"""The five figures of merit."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.memory import require_memory
from .._common.types import Complexes, Mask, Reals
from .problem import Problem, sides
from .target import BYTES_PER_SAMPLE, MAINLOBE, SIDELOBE, Grid, MissedBeam, grid_sizes

# Near the horizon a beam is a sliver in (u, v), which can take a grid four times finer to hit.
_REFINEMENTS = 2

# A backend's array factor on a grid, from the positions, the currents and the phase sign.
GridField = Callable[[Reals, Complexes, Grid, int], Complexes]


@dataclass(frozen=True)
class Metrics:
    """Figures of merit, in dB. A sidelobe level is −inf where there is no such sample.

    Attributes:
        snr_db: The mean power over the mainlobe samples, over the noise power.
        psll_db: The strongest sidelobe sample, over the pattern's peak.
        beam_snr_db: The SNR of each beam, over its samples at half its amplitude or more.
        far_sidelobe_db: As PSLL, for the sidelobes more than 1/L in (u, v) from the mainlobe.
        full_budget_snr_db: The SNR with the currents scaled to use all of ``max_voltage``.
    """

    snr_db: float
    psll_db: float
    beam_snr_db: tuple[float, ...]
    far_sidelobe_db: float
    full_budget_snr_db: float


def decibels(ratio: float) -> float:
    """A ratio of powers."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def _within(mask: Mask, radius: float) -> Mask:
    """The samples at most ``radius`` grid steps from one in ``mask``."""
    size = len(mask)
    rows = np.flatnonzero(mask.any(axis=1))
    index = np.arange(size, dtype=float)
    before = np.maximum.accumulate(np.where(mask[rows], index, -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(mask[rows], index, np.inf)[:, ::-1], axis=1)[:, ::-1]
    along = np.minimum(index - before, after - index) ** 2
    near = np.zeros_like(mask)
    reach = int(min(radius, size))
    for shift in range(-reach, reach + 1):
        inside = (rows + shift >= 0) & (rows + shift < size)
        near[rows[inside] + shift] |= along[inside] <= radius**2 - shift**2
    return near


class MetricsGrid:
    """The sample sets of one problem on one evaluation grid. Masks are indexed [u, v].

    Attributes:
        grid: The directions.
        factor: The element factor on them.
        main, side: The mainlobe and the sidelobes.
        close: The directions within 1/L of the mainlobe.
        far: The sidelobes beyond those.
        cores: For each beam, the flat indices at half its amplitude or more.
    """

    def __init__(self, problem: Problem, size: int, grid_field: GridField) -> None:
        require_memory(BYTES_PER_SAMPLE * size**2, f"a grid of {size:,}", "use a smaller grid")
        self._problem = problem
        self._grid_field = grid_field
        self.grid = grid = Grid(size)
        self.cores = []
        amplitude = np.zeros((size, size))
        for index, beam in enumerate(problem.beams):
            own = grid.amplitude(beam)
            core = own >= MAINLOBE * beam.amplitude
            if not grid.covered(core, problem):
                raise MissedBeam.on("evaluation_grid", size, index, problem)
            self.cores.append(np.flatnonzero(core))
            np.maximum(amplitude, own, out=amplitude)
        strongest = max(beam.amplitude for beam in problem.beams)
        self.main = amplitude >= MAINLOBE * strongest
        self.side = grid.visible & (amplitude <= SIDELOBE * strongest)
        steps = (size - 1) / 2 / max(*sides(problem), 1e-3)  # 1/L; past 2 it spans the disk anyway
        self.close = _within(self.main, steps * (1 + 1e-9))
        self.far = self.side & ~self.close
        self.factor = grid.factor(problem)

    @property
    def size(self) -> int:
        """Samples on each axis."""
        return len(self.grid.axis)

    def power(self, positions: Reals, currents: Complexes) -> Reals:
        """|y|² on the grid."""
        field = self._grid_field(positions, currents, self.grid, self._problem.phase_sign)
        return (field.real**2 + field.imag**2) * self.factor**2

    def metrics(self, positions: Reals, currents: Complexes, voltages: Complexes) -> Metrics:
        """The figures of one array."""
        return self.figures(self.power(positions, currents), voltages)

    def figures(self, power: Reals, voltages: Complexes) -> Metrics:
        """The figures of a pattern, whoever computed it."""
        p = self._problem
        peak = float(power.max())
        used = float(np.linalg.norm(voltages))
        if not (peak > 0 and used > 0):
            raise ValueError(
                "currents are zero, or radiate nothing, so there is no pattern to evaluate"
            )
        snr = decibels(power[self.main].mean() / p.noise_power)
        return Metrics(
            snr_db=snr,
            psll_db=decibels(power[self.side].max(initial=0) / peak),
            beam_snr_db=tuple(decibels(power.take(s).mean() / p.noise_power) for s in self.cores),
            far_sidelobe_db=decibels(power[self.far].max(initial=0) / peak),
            full_budget_snr_db=snr + 2 * decibels(p.max_voltage / used),
        )


def metrics_grid_for(
    problem: Problem, grid_field: GridField, size: int | None = None
) -> MetricsGrid:
    """On that grid, or on the problem's own. A default that misses a beam is made finer."""
    if size:
        return MetricsGrid(problem, size, grid_field)
    size = grid_sizes(problem)[1]
    for _ in range(0 if problem.evaluation_grid else _REFINEMENTS):
        try:
            return MetricsGrid(problem, size, grid_field)
        except MissedBeam:
            size = 2 * size - 1
    return MetricsGrid(problem, size, grid_field)
