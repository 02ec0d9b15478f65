"""A design against the reference, with the dense matrices of the compiled path."""

import numpy as np

import fastfaa
from fastfaa import reference
from fastfaa._bench.peers import relative_error
from fastfaa._model.layouts import lattice_axes, lattice_points
from fastfaa._model.problem import network_of, phase_options
from fastfaa._model.sampling import sampling_of

_SAMPLED = 64


def errors(design: fastfaa.Design) -> dict[str, float]:
    """How far a design is from the reference's equations; of matrices, in sampled rows."""
    p = design.problem
    positions = design.positions
    i = design.currents
    sign = design.problem.phase_sign
    target = sampling_of(p).target()
    rows = np.random.default_rng(0).permutation(len(i))[:_SAMPLED]
    visible = target.grid.visible
    u, v = target.grid.directions(visible)
    gain = target.gain[visible]
    ports = lattice_points(*lattice_axes(p))
    amplitude = target.amplitude[visible]
    phased = reference.retrieve_phase(ports, amplitude, u, v, phase_sign=sign, **phase_options(p))
    goal = np.sqrt(target.weights[visible]) * phased

    field = reference.far_field(positions, i, u, v, factor=gain, phase_sign=sign)
    error = field - goal
    a = reference.response_matrix(positions[rows], u, v, factor=gain, phase_sign=sign)
    offsets = positions[rows, None] - positions
    distances = np.hypot(offsets[..., 0], offsets[..., 1])
    network = reference.mutual_impedance(distances) + network_of(p).loading * (distances == 0)
    mu = design.multiplier
    voltages = design.voltages
    ridge = p.current_regularization
    kkt = (error.conj() @ a).conj() + ridge * i[rows] + mu * network.conj() @ voltages

    both = voltages[rows, None].conj() * i + voltages.conj() * i[rows, None]
    pushes = (reference.mutual_impedance_derivative(distances) * both).real / np.maximum(
        distances, 1e-9
    )
    gradient = 2 * (2j * np.pi * sign * ((error.conj() * [u, v]) @ a) * i[rows]).real.T
    gradient += 2 * mu * (pushes[..., None] * offsets).sum(axis=1)
    gram = fastfaa.gram_matrix(positions, u, v, gain**2, phase_sign=sign)
    return {
        "impedance": relative_error(
            fastfaa.impedance_matrix(positions, network_of(p).loading)[rows], network
        ),
        "gram": relative_error(gram[np.ix_(rows, rows)], a.conj().T @ a),
        "field": relative_error(
            fastfaa.far_field(positions, i, u, v, factor=gain, phase_sign=sign), field
        ),
        "voltages": relative_error(voltages[rows], network @ i),
        "kkt": float(np.linalg.norm(kkt) / np.linalg.norm(goal.conj() @ a)),
        "objective": abs(
            np.vdot(error, error).real + ridge * np.vdot(i, i).real - design.objective
        ),
        "gradient": relative_error(fastfaa.Objective(p)(positions)[1][rows], gradient),
    }
