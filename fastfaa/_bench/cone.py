"""The currents of a minimax request as a second-order cone programme, for CVXPY and Clarabel.

The request is not convex: the peak and each beam's power must be large, whatever their phase. With
those phases taken from a guess it is. The currents' scale is free, so the peak is set to 1.
"""

import itertools
from typing import Any

import numpy as np

from .._synthesis.backend import get_backend
from .._synthesis.metrics import Judge
from .._synthesis.minimax.options import Minimax
from .._synthesis.minimax.samples import judging_grid, mask_samples
from .._synthesis.minimax.verdict import wanted_snr_db
from .._synthesis.problem import Problem
from .._types import Complexes, Reals
from ..reference import response_matrix


class ConeProgramme:
    """One request for one fixed layout, on the samples that `Minimax` uses."""

    def __init__(self, problem: Problem, options: Minimax, positions: Reals) -> None:
        plain = get_backend("numpy")
        samples = mask_samples(problem, options, Judge(problem, judging_grid(problem), plain))
        factor, sign = np.sqrt(samples.gains), problem.phase_sign
        response = response_matrix(positions, *samples.directions, factor=factor, phase_sign=sign)
        near, far, self._peak, *self._rest = (
            response[a:b] for a, b in itertools.pairwise(samples.starts)
        )
        self._sidelobes = np.vstack([near, 10 ** (options.far_depth_db / 20) * far])
        self._problem, self._options = problem, options
        self._network = plain.network_matrix(problem, positions)

    def level_db(self, currents: Complexes) -> float:
        """The highest sample of the mask, over the peak."""
        highest, peak = (np.abs(rows @ currents).max() for rows in (self._sidelobes, self._peak))
        return float(20 * np.log10(highest / peak))

    def solve(self, guess: Complexes) -> Complexes:
        """The best currents, at any scale, among those whose beams have the phases of ``guess``."""
        import cvxpy as cp

        p, options, groups = self._problem, self._options, iter(self._rest)
        x, level = cp.Variable(2 * len(guess)), cp.Variable()

        def parts(rows: Complexes) -> list[Any]:
            return [np.hstack([rows.real, -rows.imag]) @ x, np.hstack([rows.imag, rows.real]) @ x]

        def under(rows: Complexes, bound: Any) -> Any:
            return cp.SOC(bound * np.ones(len(rows)), cp.vstack(parts(rows)), axis=0)

        def along(rows: Complexes) -> Any:
            return parts(np.exp(-1j * np.angle(rows @ guess))[:, None] * rows)[0]

        scale = np.abs(self._network).max()
        voltage = cp.norm(cp.hstack(parts(self._network / scale)))
        top = self._peak[[np.abs(self._peak @ guess).argmax()]]
        limits = [under(self._sidelobes, level), along(top) == 1]
        for snr, core in zip(wanted_snr_db(p, options), groups, strict=False):
            field = core @ guess
            least = np.sqrt(10 ** (snr / 10) * p.noise_power) * scale / p.max_voltage
            limits.append(
                along((field.conj() @ core)[None] / np.linalg.norm(field)) >= least * voltage
            )
        for null, rows in zip(options.nulls, groups, strict=False):
            limits.append(under(10 ** (null.depth_db / 20) * rows, 1.0))
        for rows in list(groups)[::2]:
            lowest, ripple = cp.Variable(), 10 ** ((options.ripple_db or 0) / 20)
            limits += [along(rows) >= lowest, under(rows, ripple * lowest)]
        cp.Problem(cp.Minimize(level), limits).solve(solver="CLARABEL")
        return x.value[: len(guess)] + 1j * x.value[len(guess) :]
