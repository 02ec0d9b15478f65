"""Accuracy and memory at sizes where the reference can check only samples."""

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Problem, reference
from fastfaa._bench.cases import CASES, inputs
from fastfaa._bench.timing import peak_bytes
from fastfaa._model.layouts import lattice_axes, lattice_points
from fastfaa._model.problem import network_of
from fastfaa._model.sampling import sampling_of

from ..builders import assert_feasible, error
from .equations import errors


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
    target, ports = sampling_of(problem).target(), lattice_points(*lattice_axes(problem))
    lit, visible = target.amplitude > 0, target.grid.visible
    u, v = target.grid.directions(lit)
    phased = reference.retrieve_phase(ports, target.amplitude[lit], u, v, starts=1)
    goal = np.sqrt(target.weights[lit]) * phased
    correlation = goal @ reference.response_matrix(ports, u, v, factor=target.gain[lit]).conj()
    gram = fastfaa.gram_matrix(ports, *target.grid.directions(visible), target.gain[visible] ** 2)
    system = gram, correlation, reference.impedance_matrix(ports, network_of(problem).loading)
    picks = np.rint(fastfaa.design(problem, "omp").positions * 4).astype(int) @ [39, 1]
    for k in (150, 290, 399):
        assert picks[k] == reference.innovation_scores(*system, picks[:k]).argmax()
    assert np.array_equal(picks, fastfaa.select_ports(*system, 400))


def test_selection_stores_nothing_that_grows_faster_than_the_candidates():
    select = next(case for case in CASES if case.key == "selection_N_p").build(32761, "numba")
    select()
    assert peak_bytes(select) < 1000 * 32761


def test_the_field_of_4096_antennas_on_a_fine_grid_of_angles():
    theta, phi = np.radians(np.linspace(0, 90, 181))[:, None], np.radians(np.arange(361))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    array = inputs.off_grid(4096), inputs.currents(4096)
    field, some = fastfaa.far_field(*array, u, v), np.s_[::9, ::9]
    assert error(field[some], reference.far_field(*array, u[some], v[some])) < 1e-11
    assert peak_bytes(lambda: fastfaa.far_field(*array, u, v)) < 40e6
