"""The five figures of merit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._memory import require_memory
from .._types import Complexes, Mask, Reals
from .backend import Backend, get_backend
from .coupling import NPort
from .footprint import BYTES_PER_SAMPLE
from .problem import Problem, checked_grid, checked_problem, sides
from .target import MAINLOBE, SIDELOBE, Grid, MissedBeam, grid_sizes

# Near the horizon a beam is a sliver in (u, v), which can take a grid four times finer to hit.
_REFINEMENTS = 2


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
    rows, index = np.flatnonzero(mask.any(axis=1)), np.arange(size, dtype=float)
    before = np.maximum.accumulate(np.where(mask[rows], index, -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(mask[rows], index, np.inf)[:, ::-1], axis=1)[:, ::-1]
    along = np.minimum(index - before, after - index) ** 2
    near, reach = np.zeros_like(mask), int(min(radius, size))
    for shift in range(-reach, reach + 1):
        inside = (rows + shift >= 0) & (rows + shift < size)
        near[rows[inside] + shift] |= along[inside] <= radius**2 - shift**2
    return near


class Judge:
    """The sample sets of one problem on one evaluation grid."""

    def __init__(self, problem: Problem, size: int, backend: Backend) -> None:
        require_memory(BYTES_PER_SAMPLE * size**2, f"a grid of {size:,}", "use a smaller grid")
        self._problem, self._backend, self.grid = problem, backend, Grid(size)
        grid, amplitude, self.cores = self.grid, np.zeros((size, size)), []
        for index, beam in enumerate(problem.beams):
            own = grid.amplitude(beam)
            core = own >= MAINLOBE * beam.amplitude
            if not grid.covered(core, problem):
                raise MissedBeam.on("evaluation_grid", size, index, problem)
            self.cores.append(np.flatnonzero(core))
            np.maximum(amplitude, own, out=amplitude)
        strongest, longer = max(beam.amplitude for beam in problem.beams), max(sides(problem))
        self.main = amplitude >= MAINLOBE * strongest
        self.side = grid.visible & (amplitude <= SIDELOBE * strongest)
        steps = (size - 1) / 2 / max(longer, 1e-3)  # 1/L; past 2 it spans the disk anyway
        self.close = _within(self.main, steps * (1 + 1e-9))
        self.far = self.side & ~self.close
        self.factor = grid.factor(problem)

    def power(self, positions: Reals, currents: Complexes) -> Reals:
        """|y|² on the grid."""
        field = self._backend.grid_field(positions, currents, self.grid, self._problem.phase_sign)
        return (field.real**2 + field.imag**2) * self.factor**2

    def __call__(self, positions: Reals, currents: Complexes, voltages: Complexes) -> Metrics:
        """The figures of one array."""
        return self.figures(self.power(positions, currents), voltages)

    def figures(self, power: Reals, voltages: Complexes) -> Metrics:
        """The figures of a pattern, whoever computed it."""
        p, peak, used = self._problem, float(power.max()), float(np.linalg.norm(voltages))
        if not (peak > 0 and used > 0):
            raise ValueError(
                "currents are zero, or radiate nothing, so there is no pattern to judge"
            )
        snr = decibels(power[self.main].mean() / p.noise_power)
        return Metrics(
            snr_db=snr,
            psll_db=decibels(power[self.side].max(initial=0) / peak),
            beam_snr_db=tuple(decibels(power.take(s).mean() / p.noise_power) for s in self.cores),
            far_sidelobe_db=decibels(power[self.far].max(initial=0) / peak),
            full_budget_snr_db=snr + 2 * decibels(p.max_voltage / used),
        )


def judge_for(problem: Problem, backend: Backend, size: int | None = None) -> Judge:
    """The judge on that grid, or the problem's own. A default that misses a beam is made finer."""
    if size:
        return Judge(problem, size, backend)
    size = grid_sizes(problem)[1]
    for _ in range(0 if problem.evaluation_grid else _REFINEMENTS):
        try:
            return Judge(problem, size, backend)
        except MissedBeam:
            size = 2 * size - 1
    return Judge(problem, size, backend)


def evaluate(
    problem: Problem,
    positions: ArrayLike,
    currents: ArrayLike,
    *,
    grid: int | None = None,
    backend: str = "numba",
) -> Metrics:
    """The figures of merit of any array against the problem's beams.

    ``grid`` replaces the problem's ``evaluation_grid``. The array need not keep the limits.
    """
    problem, engine = checked_problem(problem), get_backend(backend)
    ports = problem.n_antennas if isinstance(problem.coupling, NPort) else None
    points = checks.points("positions", positions, ports)
    i = checks.complexes("currents", currents, (len(points),))
    voltages = engine.network_matrix(problem, points) @ i
    size = None if grid is None else checked_grid("grid", grid, problem)
    return judge_for(problem, engine, size)(points, i, voltages)
