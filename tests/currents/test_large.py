"""Accuracy and memory at sizes where the reference can check only samples."""

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Problem, reference

from .. import dense
from ..builders import assert_feasible, complex_normal, error, layout, peak_bytes
from .equations import candidates, errors, loading, samples


@pytest.fixture(scope="module")
def design():
    return fastfaa.design(Problem.paper(32), Adam(2))


def test_a_design_of_1024_antennas_keeps_the_equations(design):
    assert_feasible(design)
    assert design.multiplier > 0
    limits = dict.fromkeys(["impedance", "gram", "field", "voltages"], 1e-11)
    limits |= {"kkt": 1e-9, "objective": 1e-9, "gradient": 1e-8}
    for name, value in errors(design).items():
        assert value < limits[name], name


def test_late_picks_among_1521_candidates_are_the_references():
    problem = Problem.paper(20)
    ports = candidates(problem)
    u, v, amplitude, weights = samples(problem)
    gain = np.sqrt(weights) * dense.element_field(problem, u + 1j * v)
    lit = amplitude > 0
    phased = reference.retrieve_phase(ports, amplitude[lit], u[lit], v[lit], starts=1)
    goal = np.sqrt(weights[lit]) * phased
    correlation = goal @ reference.response_matrix(ports, u[lit], v[lit], factor=gain[lit]).conj()
    gram = fastfaa.gram_matrix(ports, u, v, gain**2)
    system = gram, correlation, reference.impedance_matrix(ports, loading(problem))
    picks = np.rint(fastfaa.design(problem, "omp").positions * 4).astype(int) @ [39, 1]
    for k in (150, 290, 399):
        assert picks[k] == reference.innovation_scores(*system, picks[:k]).argmax()
    assert np.array_equal(picks, fastfaa.select_ports(*system, 400))


def test_the_field_of_4096_antennas_on_a_fine_grid_of_angles():
    theta, phi = np.radians(np.linspace(0, 90, 181))[:, None], np.radians(np.arange(361))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    rng = np.random.default_rng(0)
    array = layout(rng, 4096, 0.5), complex_normal(rng, 4096)
    field, some = fastfaa.far_field(*array, u, v), np.s_[::9, ::9]
    assert error(field[some], reference.far_field(*array, u[some], v[some])) < 1e-11
    assert peak_bytes(lambda: fastfaa.far_field(*array, u, v)) < 40e6
