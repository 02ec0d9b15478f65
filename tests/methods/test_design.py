import dataclasses

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Objective, Problem, design

from ..builders import assert_feasible, error, layout, small_problem

VARIANTS = {
    "rectangle": {},
    "square": {"aperture": 2.3},
    "line along x": {"aperture": (6, 0)},
    "line along y": {"aperture": (0, 6)},
    "one antenna": {"n_antennas": 1},
    "one point": {"n_antennas": 1, "aperture": 0},
    "full lattice": {"n_antennas": 20, "aperture": (1, 0.75)},
    "dense lattice": {"candidate_spacing": 0.1, "n_antennas": 30},
    "paper's sign": {"phase_sign": -1},
    "no travel": {"max_travel": 0},
    "free travel": {"max_travel": np.inf},
    "tight budget": {"max_voltage": 0.01},
    "no resistance": {"source_impedance": -42j, "loss_resistance": 0, "passivity_loading": 0},
    "no ridge": {"current_regularization": 0, "voltage_regularization": 0},
    "even grids": {"design_grid": 30, "evaluation_grid": 50},
    "ring": {"beams": [Beam(50, 0, 10, np.inf), Beam(20, 100, 10, 40)]},
    "horizon": {"beams": [Beam(90, 200, 20, 15, flat_top=1)]},
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_method_is_feasible_and_the_same_on_both_backends(name):
    problem = small_problem(**VARIANTS[name])
    for method in ("uniform", "omp", Adam(5)):
        fast, plain = (design(problem, method, backend=b) for b in ("numba", "numpy"))
        assert_feasible(fast)
        assert_feasible(plain)
        assert np.array_equal(fast.start, plain.start)
        assert fast.history[0] == pytest.approx(plain.history[0], abs=1e-9)
        assert fast.history == pytest.approx(plain.history, rel=1e-6)
        if isinstance(method, str):
            assert error(fast.currents, plain.currents) < 1e-6
            figures = (np.hstack(dataclasses.astuple(d.metrics)) for d in (fast, plain))
            assert next(figures) == pytest.approx(next(figures), abs=1e-6)


def test_every_visited_layout_is_feasible_and_the_best_is_returned(rng):
    problem = small_problem(
        beams=[Beam(rng.uniform(25, 80), rng.uniform(0, 360), 12, 20)],
        n_antennas=int(rng.integers(20, 60)),
        max_travel=rng.uniform(0.05, 0.6),
    )
    visited = []
    result = design(problem, Adam(40, learning_rate=0.3, max_step=0.4), callback=visited.append)
    assert [step.iteration for step in visited] == list(range(1, 41))
    assert [step.objective for step in visited] == result.history[1:].tolist()
    for step in visited:
        voltages = fastfaa.impedance_matrix(step.positions, 51.05) @ step.currents
        state = {"positions": step.positions, "currents": step.currents, "voltages": voltages}
        assert_feasible(dataclasses.replace(result, **state))
    assert result.objective == result.history.min() < result.history[-1]
    assert Objective(problem)(result.positions)[0] == pytest.approx(result.objective, abs=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lopsided_beam_peaks_where_it_was_asked_for(backend, sign):
    result = design(Problem([Beam(30, 110)], phase_sign=sign), Adam(5), backend=backend)
    theta, phi = np.arange(0, 90.1, 0.5), np.arange(0, 360, 0.5)
    field = np.abs(result.pattern(theta[:, None], phi))
    row, column = np.unravel_index(field.argmax(), field.shape)
    assert (theta[row], phi[column]) == pytest.approx((30, 110), abs=1.5)

    # The same direction from the definition, in case `pattern` shared a mistake with `design`.
    u, v = 0.5 * np.cos(np.radians(110)), 0.5 * np.sin(np.radians(110))
    factor = result.problem.element_scale * np.cos(np.pi / 2 * np.cos(np.pi / 6)) / 0.5
    wanted = factor * np.exp(2j * np.pi * sign * result.positions @ [u, v]) @ result.currents
    assert result.pattern(30, 110) == pytest.approx(wanted)
    assert result.pattern([150, -30, 0], [110, 290, 0]) == pytest.approx([wanted, wanted, 0])


def test_azimuth_wraps(backend):
    a, b = (
        design(small_problem(beams=[Beam(40, phi)]), Adam(10), backend=backend) for phi in (358, -2)
    )
    assert np.array_equal(a.positions, b.positions)
    assert np.array_equal(a.currents, b.currents)
    assert abs(a.pattern(40, 2)) > 0.8 * abs(a.pattern(40, 358))


def test_the_two_signs_differ_by_a_point_reflection():
    # This beam's first port is the lattice's centre, so no tie is broken toward one side.
    changes = {"beams": [Beam(35, 110, 12, 20)], "aperture": (2.5, 2)}
    plus, minus = (design(small_problem(phase_sign=s, **changes), Adam(10)) for s in (1, -1))
    assert minus.positions == pytest.approx(plus.problem.aperture - plus.positions, abs=1e-7)
    assert minus.metrics.snr_db == pytest.approx(plus.metrics.snr_db)


def test_runs_repeat_exactly(backend):
    a, b = (design(small_problem(max_voltage=5), Adam(25), backend=backend) for _ in range(2))
    assert np.array_equal(a.history, b.history)
    assert np.array_equal(a.positions, b.positions)
    assert np.array_equal(a.currents, b.currents)


def test_without_travel_nothing_moves(backend):
    result = design(small_problem(max_travel=0), backend=backend)
    assert np.array_equal(result.positions, result.start)
    assert result.objective == design(result.problem, "omp", backend=backend).objective


@pytest.mark.parametrize("side", [1, 2, 3, 4])
def test_the_smallest_of_the_paper_family(side):
    assert_feasible(design(Problem.paper(side)))


def test_a_start_of_the_users_own(backend, rng):
    problem, start = small_problem(), layout(rng, 14)
    fixed = design(problem, Adam(0), start=start.tolist(), backend=backend)
    assert np.array_equal(fixed.positions, start)
    assert fixed.history.tolist() == [Objective(problem, backend)(start)[0]]
    moved = design(problem, Adam(10), start=start, backend=backend)
    assert_feasible(moved)
    assert np.array_equal(moved.start, start)
    assert not np.shares_memory(moved.start, start)
    assert moved.objective < fixed.objective


def test_the_first_step_is_the_learning_rate_unless_the_cap_scales_it():
    problem, start = small_problem(n_antennas=3), np.array([[0.5, 0.5], [1.2, 1.1], [2, 0.7]])
    downhill = -np.sign(Objective(problem)(start)[1])
    for cap, size in ((1, 0.016), (0.01, 0.01 / 2**0.5)):
        visited = []
        design(problem, Adam(1, max_step=cap), start=start, callback=visited.append)
        assert visited[0].positions - start == pytest.approx(size * downhill, rel=1e-5)


def raising_at(iteration, exception):
    def callback(step):
        step.positions[:] = step.currents[:, None].real  # must do no harm: they are copies
        if step.iteration == iteration:
            raise exception

    return callback


def test_a_callback_or_ctrl_c_stops_with_the_best_so_far():
    expected = design(small_problem(), Adam(4))
    stopped = design(small_problem(), callback=raising_at(4, StopIteration))
    with pytest.raises(KeyboardInterrupt) as caught:
        design(small_problem(), callback=raising_at(4, KeyboardInterrupt))
    for result in (stopped, caught.value.design):
        assert np.array_equal(result.positions, expected.positions)
        assert np.array_equal(result.history, expected.history)


@pytest.mark.parametrize(
    ("count", "aperture", "xs", "ys"),
    [(9, (2, 1), 3, 3), (12, (3, 2), 4, 3), (16, (7, 0.5), 8, 2), (9, (4, 0), 9, 1), (1, 2, 1, 1)],
)
def test_the_uniform_array_spans_the_aperture(count, aperture, xs, ys):
    result = design(small_problem(n_antennas=count, aperture=aperture), "uniform")
    for values, number, side in zip(
        result.positions.T, (xs, ys), np.broadcast_to(aperture, 2), strict=True
    ):
        expected = np.linspace(0, side, number) if number > 1 else [side / 2]
        assert np.unique(values) == pytest.approx(expected)


def test_the_lattice_is_centred():
    result = design(small_problem(n_antennas=6, aperture=(0.6, 0.3)), "omp")
    assert np.unique(result.positions[:, 0]) == pytest.approx([0.05, 0.3, 0.55])
    assert np.unique(result.positions[:, 1]) == pytest.approx([0.025, 0.275])
