"""A large design against the reference's equations and its own limits, with no N_a² matrix."""

import numpy as np
from scipy.spatial import KDTree

import fastfaa
from fastfaa import reference
from fastfaa._bench.peers import relative_error
from fastfaa._checks.types import Complexes, Reals, no_tick
from fastfaa._model.problem import network_of, sides
from fastfaa._model.sampling import sampling_of

_SAMPLED = 64
# Antennas whose waves are held at once.
_BLOCK = 2048


def _sampled_network(design: fastfaa.Design) -> tuple[np.ndarray, Complexes]:
    """Some rows' indices, and those rows of C."""
    positions = design.positions
    rows = np.random.default_rng(0).permutation(len(positions))[:_SAMPLED]
    distances = np.linalg.norm(positions[rows, None] - positions, axis=2)
    return rows, reference.mutual_impedance(distances) + network_of(design.problem).loading * (
        distances == 0
    )


def _waves(positions: Reals, axis: Reals, sign: int) -> tuple[Complexes, Complexes]:
    """The two factors of the response on a grid: along u, and along v."""
    across = reference.response_matrix(positions, axis, 0 * axis, phase_sign=sign)
    along = reference.response_matrix(positions, 0 * axis, axis, phase_sign=sign)
    return across, along


def limits(design: fastfaa.Design) -> dict[str, float]:
    """The error of the voltages, and how far each limit is passed. The spacing may be, by 1e-9."""
    p = design.problem
    positions = design.positions
    rows, network = _sampled_network(design)
    nearest = KDTree(positions).query(positions, 2)[0][:, 1]
    return {
        "error of v_s = C·i": relative_error(design.voltages[rows], network @ design.currents),
        "under min_spacing": p.min_spacing - nearest.min(),
        "over max_travel": np.hypot(*(positions - design.start).T).max() - p.max_travel,
        "outside the aperture": np.maximum(-positions, positions - sides(p)).max(),
        "over max_voltage": np.linalg.norm(design.voltages) - p.max_voltage,
    }


def optimality(design: fastfaa.Design) -> dict[str, float]:
    """The relative errors of a least-squares design, by direct sums over all antennas.

    The phase of the target is the compiled path's, since the reference's needs a matrix.
    """
    p = design.problem
    i = design.currents
    target = sampling_of(p).target()
    goal = sampling_of(p).least_squares(target, no_tick).goal
    axis = target.grid.axis
    field = np.zeros_like(goal)
    for first in range(0, len(i), _BLOCK):
        block = slice(first, first + _BLOCK)
        across, along = _waves(design.positions[block], axis, p.phase_sign)
        field += (across * i[block]) @ along.T
    error = target.gain * field - goal

    rows, network = _sampled_network(design)
    across, along = _waves(design.positions[rows], axis, p.phase_sign)

    def adjoint(values: Complexes) -> Complexes:
        return (across.conj() * ((target.gain * values) @ along.conj())).sum(axis=0)

    ridge = p.current_regularization
    kkt = adjoint(error) + ridge * i[rows] + design.multiplier * network.conj() @ design.voltages
    objective = np.vdot(error, error).real + ridge * np.vdot(i, i).real
    return {
        "KKT residual over ‖Aᴴg̃‖": np.linalg.norm(kkt) / np.linalg.norm(adjoint(goal)),
        "error of F": abs(design.objective / objective - 1),
    }
