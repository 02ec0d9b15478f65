"""The currents of a minimax request as a second-order cone programme, for CVXPY and Clarabel.

The request is not convex: the peak and each beam's power must be large, whatever their phase. With
those phases taken from a guess it is. The currents' scale is free, so the peak is set to 1.
"""

from typing import Any

import numpy as np

from fastfaa._checks.types import Complexes, Reals
from fastfaa._methods.backends import get_backend
from fastfaa._methods.minimax.directions import checking_grid, lobe_samples, search_grid
from fastfaa._methods.minimax.limits.nulls import NullDepth
from fastfaa._methods.minimax.limits.ripple import Ripple
from fastfaa._methods.minimax.limits.snr import BeamSnr
from fastfaa._methods.minimax.options import Minimax, constraints_of
from fastfaa._model.problem import Problem
from fastfaa._model.samples import Directions
from fastfaa._model.sampling import metrics_grid_for
from fastfaa.reference import response_matrix


class ConeProgramme:
    """One request for one fixed layout, on the samples that `Minimax` uses."""

    def __init__(self, problem: Problem, options: Minimax, positions: Reals) -> None:
        plain = get_backend("numpy")
        metrics_grid = metrics_grid_for(problem, plain, checking_grid(problem))
        lobes = lobe_samples(problem, metrics_grid, search_grid(problem))
        self._problem = problem
        self._positions = positions
        far_weight = 10 ** (options.far_depth_db / 20)
        self._sidelobes = np.vstack([self._rows(lobes.near), far_weight * self._rows(lobes.far)])
        self._peak = self._rows(lobes.peak)
        self._network = plain.network(problem).matrix(positions)
        self._limits = [
            (constraint, self._rows(constraint.groups[0].directions))
            for constraint in constraints_of(problem, options)
        ]

    def _rows(self, directions: Directions) -> Complexes:
        u, v = directions.cosines
        factor = np.sqrt(directions.gains)
        sign = self._problem.phase_sign
        return response_matrix(self._positions, u, v, factor=factor, phase_sign=sign)

    def level_db(self, currents: Complexes) -> float:
        """The highest sample of the mask, over the peak."""
        highest, peak = (np.abs(rows @ currents).max() for rows in (self._sidelobes, self._peak))
        return float(20 * np.log10(highest / peak))

    def solve(self, guess: Complexes) -> Complexes:
        """The best currents, at any scale, among those whose beams have the phases of ``guess``."""
        import cvxpy as cp

        p = self._problem
        x = cp.Variable(2 * len(guess))
        level = cp.Variable()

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
        for constraint, rows in self._limits:
            if isinstance(constraint, BeamSnr):
                field = rows @ guess
                power = 10 ** (constraint.wanted_db / 10) * p.noise_power
                least = np.sqrt(power) * scale / p.max_voltage
                beam = (field.conj() @ rows)[None] / np.linalg.norm(field)
                limits.append(along(beam) >= least * voltage)
            elif isinstance(constraint, NullDepth):
                limits.append(under(10 ** (constraint.depth_db / 20) * rows, 1.0))
            elif isinstance(constraint, Ripple):
                lowest = cp.Variable()
                ripple = 10 ** (constraint.ripple_db / 20)
                limits += [along(rows) >= lowest, under(rows, ripple * lowest)]
            else:
                raise ValueError(f"the cone programme has no form for {type(constraint).__name__}")
        cp.Problem(cp.Minimize(level), limits).solve(solver="CLARABEL")
        return x.value[: len(guess)] + 1j * x.value[len(guess) :]
