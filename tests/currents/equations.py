"""A design against the reference, with the dense matrices of the compiled path."""

import math

import numpy as np

import fastfaa
from fastfaa import reference

from .. import dense
from ..builders import disk, lattice_points
from ..builders import error as relative_error

_SAMPLED = 64


def samples(problem):
    """u, v, the wanted amplitude and the weights, on a square aperture's default design grid."""
    u, v = disk(2 * math.ceil(20 * problem.aperture / 3) + 1)
    return u, v, *dense.target(problem, u, v)


def candidates(problem):
    """The lattice of a square aperture whose side is a whole number of its steps."""
    axis = np.linspace(0, problem.aperture, round(problem.aperture / problem.candidate_spacing) + 1)
    return lattice_points(axis, axis)


def loading(problem):
    return problem.passivity_loading + problem.loss_resistance + problem.source_impedance


def errors(design: fastfaa.Design) -> dict[str, float]:
    """How far a design is from the reference's equations; of matrices, in sampled rows."""
    p = design.problem
    positions = design.positions
    i = design.currents
    sign = design.problem.phase_sign
    rows = np.random.default_rng(0).permutation(len(i))[:_SAMPLED]
    u, v, amplitude, weights = samples(p)
    gain = np.sqrt(weights) * dense.element_field(p, u + 1j * v)
    options = {"iterations": p.phase_iterations, "starts": p.phase_starts, "seed": p.seed}
    phased = reference.retrieve_phase(candidates(p), amplitude, u, v, phase_sign=sign, **options)
    goal = np.sqrt(weights) * phased

    field = reference.far_field(positions, i, u, v, factor=gain, phase_sign=sign)
    error = field - goal
    a = reference.response_matrix(positions[rows], u, v, factor=gain, phase_sign=sign)
    offsets = positions[rows, None] - positions
    distances = np.hypot(offsets[..., 0], offsets[..., 1])
    network = reference.mutual_impedance(distances) + loading(p) * (distances == 0)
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
        "impedance": relative_error(fastfaa.impedance_matrix(positions, loading(p))[rows], network),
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
