"""Block selection's rule, and the convolutions of both selections against dense matrices."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fastfaa import Problem, design
from fastfaa._checks.types import no_tick
from fastfaa._fourier.toeplitz import Toeplitz
from fastfaa._methods.backends import get_backend
from fastfaa._methods.backends.plain import DenseCandidates
from fastfaa._model.sampling import sampling_of
from fastfaa._selection import convolved as compiled_candidates

from ..builders import complex_normal, damped_law, error, fit, small_problem, tilted_table


def select(problem, backend="numba", tick=no_tick):
    problem = dataclasses.replace(problem, selection="block")
    return get_backend(backend).Model(problem, sampling_of(problem).target(), no_tick).select(tick)


@pytest.mark.parametrize("shape", [(5, 7), (6, 1), (1, 4), (1, 1)])
@pytest.mark.parametrize(("precision", "digits"), [(np.complex64, 5), (np.complex128, 13)])
def test_a_toeplitz_matrix_has_the_entries_of_its_table(shape, precision, digits):
    rng = np.random.default_rng(0)
    nx, ny = shape
    table = 1e50 * complex_normal(rng, 2 * nx - 1, 2 * ny - 1)
    sites = list(np.ndindex(shape))
    dense = np.array(
        [[table[x - a + nx - 1, y - b + ny - 1] for a, b in sites] for x, y in sites],
    )
    ports = rng.permutation(nx * ny)[: nx * ny // 2 + 1]
    values = 1e-60 * complex_normal(rng, len(ports))
    matrix = Toeplitz(table, precision)
    assert np.array_equal(matrix.block(ports), dense[np.ix_(ports, ports)])
    assert error(matrix.times(ports, values), dense[:, ports] @ values) < 10.0**-digits


def test_a_score_is_the_fall_of_the_lagrangian_for_a_port_that_nothing_crowds():
    rng = np.random.default_rng(1)
    a, target, system = fit(rng, np.array([[0, 0], [0.4, 0.1], [0.1, 0.6], [3.3, 2.1]]))
    network = system[2]
    candidates = DenseCandidates(small_problem(max_voltage=2), *system)
    support = np.arange(3)
    solution = currents, _, multiplier = candidates.solve(support, None)

    def lagrangian(new):
        i = np.append(currents, new)
        return np.sum(np.abs(a[:, : len(i)] @ i - target) ** 2) + multiplier * np.sum(
            np.abs(network[: len(i), : len(i)] @ i) ** 2
        )

    root = np.sqrt(multiplier)
    column = np.concatenate([a[:, 3], root * network[:, 3]])
    rest = np.concatenate([target - a[:, :3] @ currents, -root * network[:, :3] @ currents])
    best = np.vdot(column, rest) / np.vdot(column, column)
    assert multiplier > 0
    fall = lagrangian([]) - lagrangian([best])
    assert candidates.scores(support, solution)[3] == pytest.approx(fall, rel=0.01)


CASES = {
    "sparse": small_problem(n_antennas=30, aperture=(5, 3.5), max_voltage=3),
    "full": small_problem(n_antennas=48, aperture=(3.5, 2.5), max_voltage=3),
    "slack budget": small_problem(n_antennas=30, max_voltage=1e6),
    "symmetric, with ties": Problem.paper(7, max_voltage=5),
    "one antenna": small_problem(n_antennas=1),
    "every port": small_problem(n_antennas=88, max_voltage=3),
    "one port": small_problem(n_antennas=1, aperture=0.1),
    "line along x": small_problem(n_antennas=30, aperture=(9, 0), max_voltage=3),
    "line along y": small_problem(n_antennas=9, aperture=(0, 9), max_voltage=3),
    "wide spacing": small_problem(n_antennas=26, aperture=(5, 4), min_spacing=0.6),
    "spacing over a round's": small_problem(n_antennas=5, aperture=(5, 4), min_spacing=1.5),
    "fine lattice": small_problem(n_antennas=26, candidate_spacing=0.1),
    "no coupling": small_problem(n_antennas=30, coupling="none", max_voltage=3),
    "tables": small_problem(coupling=damped_law(), element=tilted_table(), max_voltage=3),
    "paper's sign": small_problem(n_antennas=30, phase_sign=-1, max_voltage=3),
}


@pytest.mark.parametrize("problem", CASES.values(), ids=CASES)
def test_both_backends_select_the_same_ports_and_keep_the_spacing(problem):
    positions = select(problem)
    assert np.array_equal(positions, select(problem, "numpy"))
    assert len(positions) == problem.n_antennas
    assert pdist(positions).min(initial=np.inf) >= problem.min_spacing - 1e-9


def test_each_round_reports_the_ports_taken():
    ticks = []
    select(small_problem(n_antennas=47, aperture=6), tick=lambda *args: ticks.append(args))
    assert ticks == [("selecting ports", done, 47) for done in range(0, 47, 2)]


def test_where_the_budget_binds_the_start_is_far_better_than_omps():
    problem = Problem.paper(32, n_antennas=400)
    block = design(dataclasses.replace(problem, selection="block"), "omp")
    assert block.objective < 0.8 * design(problem, "omp").objective


def test_in_a_full_aperture_the_start_is_as_good_as_the_uniform_array():
    problem = Problem.paper(24, max_voltage=30, selection="block")
    assert design(problem, "omp").objective < 1.02 * design(problem, "uniform").objective


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"n_antennas": 150},
        {"max_voltage": 1e6, "current_regularization": 0},
        {"n_antennas": 60, "aperture": (40, 0)},
    ],
    ids=["full", "sparse", "slack budget, no ridge", "line"],
)
def test_rough_iterative_rounds_select_as_well_as_exact_ones(changes, monkeypatch):
    problem = Problem.paper(20, selection="block", **{"max_voltage": 20, **changes})
    exact = design(problem, "omp")
    monkeypatch.setattr(compiled_candidates, "_MOST_DENSE", 0)
    monkeypatch.delattr(compiled_candidates, "solve_once")
    assert design(problem, "omp").objective == pytest.approx(exact.objective, rel=0.05)


@pytest.mark.parametrize("direct", [0, 4, 12])
@pytest.mark.parametrize("aperture", [(2.5, 1.75), (0.75, 4), (7.75, 0), (0, 9), (5.5, 1)], ids=str)
def test_omps_sums_by_fft_pick_the_same_ports(monkeypatch, aperture, direct):
    problem = small_problem(n_antennas=18, aperture=aperture, source_impedance=30 - 20j)
    monkeypatch.setattr("fastfaa._selection.pursuit.direct_picks", lambda rows, count: direct)
    fast, plain = (design(problem, "omp", backend=b) for b in ("numba", "numpy"))
    assert np.array_equal(fast.positions, plain.positions)
