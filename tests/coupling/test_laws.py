"""Coupling from a table, no coupling, and a measured network."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from fastfaa import Adam, CouplingLaw, NPort, Objective, design, evaluate, reference
from fastfaa._coupling.tables import spline_tables

from ..builders import central_differences, complex_normal, damped_law, error, layout, small_problem

POINTS = layout(np.random.default_rng(0), 14, pitch=0.44)


def dipole_table(first=0.1, last=3.1, step=0.02, **options):
    d = np.append(0, np.arange(first, last + step / 2, step))
    return CouplingLaw(d, reference.mutual_impedance(d), **options)


@pytest.mark.parametrize("count", [4, 5, 300])
def test_the_compiled_spline_is_scipys(rng, count):
    knots = np.cumsum(10 ** rng.uniform(-2, 0, count))
    values = complex_normal(rng, count)
    law, spline = spline_tables(knots, values, 0), CubicSpline(knots, values)
    d = np.concatenate([knots, rng.uniform(knots[0] - 1e-5, knots[-1] + 1e-5, 1001)])
    assert error(law.look_up(d), spline(d)) < 1e-10
    assert error(law.look_up(d, True), spline(d, 1)) < 1e-10


def test_a_table_of_the_dipoles_law_gives_the_dipoles_design(backend):
    tabulated, exact = (
        design(small_problem(coupling=c, max_voltage=3), Adam(5), backend=backend)
        for c in (dipole_table(), "dipole")
    )
    assert tabulated.positions == pytest.approx(exact.positions, abs=1e-4)
    assert error(tabulated.voltages, exact.voltages) < 1e-3


@pytest.mark.parametrize("coupling", [damped_law(), dipole_table(step=0.2), "none"], ids=str)
def test_the_gradient_passes_finite_differences(backend, coupling):
    problem = small_problem(coupling=coupling, max_voltage=1)
    objective, fixed = Objective(problem, backend), design(problem, Adam(0), start=POINTS)
    assert fixed.multiplier > 0
    slopes = central_differences(lambda points: objective(points)[0], POINTS)
    assert error(objective(POINTS)[1], slopes) < 1e-6


@pytest.mark.parametrize("coupling", [damped_law(), "none"], ids=str)
@pytest.mark.parametrize("spacing", [0.25, 0.1])  # the finer lattice has steps below the table's
def test_both_backends_design_alike(coupling, spacing):
    problem = small_problem(coupling=coupling, max_voltage=3, candidate_spacing=spacing)
    fast, plain = (design(problem, Adam(5), backend=name) for name in ("numba", "numpy"))
    assert error(fast.positions, plain.positions) < 1e-8
    assert error(fast.voltages, plain.voltages) < 1e-7


def test_the_network_is_the_tables(backend):
    result = design(small_problem(coupling=damped_law()), Adam(0), start=POINTS, backend=backend)
    d = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    network = np.where(d > 0, reference.mutual_impedance(d) * np.exp(-d / 2), 80 + 5j + 51.05)
    assert error(result.voltages, network @ result.currents) < 1e-4
    judged = evaluate(result.problem, POINTS, result.currents, backend=backend)
    assert judged.full_budget_snr_db == pytest.approx(result.metrics.full_budget_snr_db)


def test_without_coupling_each_voltage_drives_its_own_current(backend):
    result = design(small_problem(coupling="None"), Adam(3), backend=backend)
    assert result.voltages / result.currents == pytest.approx(73.129602 + 42.544547j + 51.05)


@pytest.mark.parametrize("table", [dipole_table(first=0.3), dipole_table(last=1.5)], ids=str)
def test_a_distance_outside_the_table_is_an_error(backend, table):
    problem = small_problem(coupling=table)
    calls = [
        lambda: design(problem, "omp", backend=backend),
        lambda: design(problem, start=POINTS, backend=backend),
        lambda: design(problem, Adam(0), start=POINTS, backend=backend),
        lambda: Objective(problem, backend)(POINTS),
        lambda: evaluate(problem, POINTS, np.ones(14), backend=backend),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"the coupling table runs from .* apart; extend"):
            call()


def test_a_law_stays_at_0_between_zeros_and_refuses_a_step_over_which_it_would_swing():
    d = np.arange(0.2, 2.01, 0.05)
    z = reference.mutual_impedance(d) * np.exp(-d)
    law = CouplingLaw([*d, 2.1, 10], [*z, 0, 0], self_impedance=73)
    assert abs(CubicSpline(law.distance, law.impedance)(np.linspace(2.5, 10, 99))).max() < 0.05
    assert CouplingLaw(law.distance, law.impedance, self_impedance=73) == law
    with pytest.raises(ValueError, match="between distances 2 and 10 wavelengths a smooth"):
        CouplingLaw([*d, 10], [*z, 0], self_impedance=73)


def test_a_fixed_layout_needs_only_its_own_distances(backend):
    diamond = [[0.5, 0], [0, 0.5], [1, 0.5], [0.5, 1]]  # its box has a diagonal of 1.41
    problem = small_problem(n_antennas=4, coupling=dipole_table(0.7, 1), max_travel=0)
    assert np.array_equal(design(problem, start=diamond, backend=backend).positions, diamond)


def test_a_network_that_is_not_passive_is_reported(backend):
    d = np.linspace(0.1, 4, 50)
    law = CouplingLaw(d, reference.mutual_impedance(d), self_impedance=50)
    resistance = reference.impedance_matrix(POINTS, 50 + 1.05 - 73.129602).real
    least = f"{np.linalg.eigvalsh(resistance)[0]:.3g} ohms"
    with pytest.warns(UserWarning, match=f"not passive.* {least}"):
        design(small_problem(coupling=law), Adam(0), start=POINTS, backend=backend)
    amplifier = NPort([[50, 0], [150j, 50]], 1e9)  # its real part alone would pass
    with pytest.warns(UserWarning, match="not passive.* -25 ohms"):
        design(small_problem(n_antennas=2, coupling=amplifier), "uniform", backend=backend)


@pytest.fixture
def measured(rng):
    z = reference.impedance_matrix(POINTS, 40) + 2 * complex_normal(rng, 14, 14)
    return small_problem(coupling=NPort(z, "2.4 GHz"), source_impedance=50 - 20j, max_voltage=2)


def test_currents_are_solved_against_a_lopsided_network(measured):
    fast, plain = (design(measured, Adam(0), start=POINTS, backend=b) for b in ("numba", "numpy"))
    network = measured.coupling.impedance + (50 - 20j) * np.eye(14)
    assert error(fast.voltages, network @ fast.currents) < 1e-12
    assert error(fast.voltages, network.T @ fast.currents) > 0.01
    assert np.linalg.norm(fast.voltages) == pytest.approx(2)
    assert error(fast.currents, plain.currents) < 1e-8


def test_a_measured_network_never_moves():
    problem = small_problem(coupling=NPort(reference.impedance_matrix(POINTS, 1), 1e9))
    for call, remedy in [
        (lambda: design(problem), "give that layout as start"),
        (lambda: design(problem, start=POINTS), "set max_travel=0"),
        (lambda: Objective(problem), "no gradient"),
    ]:
        with pytest.raises(ValueError, match=f"one fixed layout.*{remedy}"):
            call()
    with pytest.raises(ValueError, match=r"positions must have shape \(14, 2\)"):
        evaluate(problem, POINTS[:3], np.ones(3))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CouplingLaw([1, 2, 3, 4], [1j] * 4), "self_impedance is missing"),
        (lambda: CouplingLaw([0, 1, 2, 3], [70] * 4), "needs 4 distances above 0, got 3"),
        (lambda: CouplingLaw([0, 1, 2, 3, 3], [70] * 5), "has 3 wavelengths twice"),
        (lambda: CouplingLaw([0, 1, 2, 3, -4], [70] * 5), "must not be negative"),
        (lambda: CouplingLaw([0, 1, 2, 3, 4], [70] * 4), r"impedance must have shape \(5,\)"),
        (lambda: CouplingLaw([0, 1, 2, 3, 4], [np.nan] * 5), "must be finite"),
        (lambda: CouplingLaw([0, 1, 2, 3, 4], [-70] * 5), "positive real part"),
        (lambda: dipole_table(self_impedance=50), "but the row at 0 says"),
        (lambda: NPort(np.ones((2, 3)), 1e9), "square matrix"),
        (lambda: small_problem(coupling=NPort(np.eye(3), 1e9)), "3 ports, but n_antennas=14"),
        (lambda: small_problem(coupling=NPort(np.eye(14), 1e9), phase_sign=-1), "would mirror"),
        (lambda: small_problem(coupling=np.eye(14)), "coupling must be one of"),
    ],
)
def test_bad_coupling_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_singular_measured_network_is_refused(backend):
    problem = small_problem(n_antennas=2, coupling=NPort(np.ones((2, 2)), 1e9), source_impedance=0)
    with pytest.raises(ValueError, match="singular"):
        design(problem, "uniform", backend=backend)
