"""A short design at a large size: its time and memory, and its errors against the reference."""

import math
import sys
import time

import numpy as np
from scipy.spatial.distance import pdist

import fastfaa
from fastfaa import reference
from fastfaa._backends.interface import phase_options
from fastfaa._bench.peers import relative_error
from fastfaa._model.layouts import lattice_axes, mesh
from fastfaa._model.problem import loading
from fastfaa._model.target import Target

_SAMPLED = 64


def errors(design: fastfaa.Design) -> dict[str, float]:
    """How far a design is from the reference's equations; of matrices, in sampled rows."""
    p = design.problem
    positions = design.positions
    i = design.currents
    sign = design.problem.phase_sign
    target = Target(p)
    rows = np.random.default_rng(0).permutation(len(i))[:_SAMPLED]
    visible = target.grid.visible
    u, v = target.grid.directions(visible)
    gain = target.gain[visible]
    ports = mesh(*lattice_axes(p))
    amplitude = target.amplitude[visible]
    phased = reference.retrieve_phase(ports, amplitude, u, v, phase_sign=sign, **phase_options(p))
    goal = np.sqrt(target.weights[visible]) * phased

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


def short_design(size: int) -> dict[str, float]:
    """Three iterations of `Problem.paper`. The peak is the process's, so use a new one."""
    import resource

    problem = fastfaa.Problem.paper(math.isqrt(size))
    stamps = [time.perf_counter()]
    design = fastfaa.design(
        problem, fastfaa.Adam(3), callback=lambda _: stamps.append(time.perf_counter())
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return {
        "seconds to the first iteration": stamps[1] - stamps[0],
        "seconds an iteration": (stamps[3] - stamps[1]) / 2,
        "peak GB": peak / 1e9,
        "under min_spacing": problem.min_spacing - pdist(design.positions).min(),
        "over max_travel": np.hypot(*(design.positions - design.start).T).max()
        - problem.max_travel,
        "outside the aperture": np.abs(design.positions - problem.aperture / 2).max()
        - problem.aperture / 2,
        "over max_voltage": np.linalg.norm(design.voltages) - problem.max_voltage,
        **{f"error of {name}": value for name, value in errors(design).items()},
    }
