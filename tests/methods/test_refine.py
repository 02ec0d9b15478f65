"""`refine_positions`, and the step of Adam that it shares with a design."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fastfaa
from fastfaa import Adam, Objective, Region, design, refine_positions
from fastfaa._methods.adam import step_rule
from fastfaa._methods.backends import get_backend

from ..builders import error, layout, small_problem

START = np.array([[0.5, 0.5], [1.0, 0.5], [0.5, 1.0]])
LIMITS = {"aperture": 2, "min_spacing": 0.2}


def pulled_to(goal):
    return lambda r: (((r - goal) ** 2).sum(), 2 * (r - goal))


@pytest.mark.parametrize("aperture", [(2.5, 1.75), (6, 0), Region.disk(1, -1, 1.3)], ids=str)
def test_on_a_problems_objective_it_is_the_design(aperture):
    problem = small_problem(aperture=aperture)
    expected = design(problem, Adam(15), backend="numpy")
    limits = {"aperture": aperture, "min_spacing": 0.2, "max_travel": 0.3}
    found = refine_positions(Objective(problem), expected.start, **limits, method=Adam(15))
    assert error(found.history, expected.history) < 1e-7
    assert error(found.positions, expected.positions) < 1e-6
    assert found.objective == found.history.min()


@pytest.mark.parametrize(
    "aperture",
    [
        Region.box(-1, 2, -1, 2),
        Region.disk(0, 0, 2) - Region.disk(-0.6, 0, 0.4),
        Region.polygon([[0, 0], [3, 0], [3, 1.2], [1.2, 1.2], [1.2, 3], [0, 3]]),
    ],
)
def test_every_layout_that_the_objective_sees_keeps_the_limits(rng, aperture):
    start, seen = layout(rng, 4) + 0.2, []
    pull = pulled_to(rng.normal(0, 2, 2))

    def objective(positions):
        seen.append(positions.copy())
        value, gradient = pull(positions)
        positions[:] = np.nan  # must do no harm: it is a copy
        return value, gradient.ravel().tolist()

    found = refine_positions(objective, start, aperture=aperture, min_spacing=0.2, max_travel=0.9)
    for positions in seen:
        assert aperture.contains(*positions.T).all()
        assert pdist(positions).min() >= 0.2 - 1e-8
        assert np.hypot(*(positions - start).T).max() <= 0.9 + 1e-8
    assert found.objective == pull(found.positions)[0] < found.history[0]
    assert len(found.history) == 101


def test_on_a_slanted_line_it_finds_the_nearest_point():
    along = np.array([np.cos(np.radians(10)), np.sin(np.radians(10))])
    goal = 0.3 * along + 3 * np.array([-along[1], along[0]])  # the pull across outweighs that along
    options = {"aperture": Region.sector(0, 90, 10, 10), "min_spacing": 0, "method": Adam(300)}
    found = refine_positions(pulled_to(goal), [0.6 * along], **options)
    assert found.positions[0] == pytest.approx(0.3 * along, abs=1e-3)


@pytest.mark.parametrize(
    ("aperture", "travel"), [(Region.disk(1, 1, 0.5), np.inf), (4, 0.5)], ids=["edge", "travel"]
)
def test_with_a_large_epsilon_it_slides_along_a_curved_limit(aperture, travel):
    pull = np.array([[1, 0.1]])
    options = {"aperture": aperture, "min_spacing": 0, "max_travel": travel}
    method = Adam(300, learning_rate=2, epsilon=100)
    found = refine_positions(
        lambda r: (-np.vdot(r, pull), -pull), [[1, 1]], **options, method=method
    )
    assert found.positions == pytest.approx(1 + 0.5 * pull / np.linalg.norm(pull), abs=1e-3)


def pressed_row(count):
    """A row is pressed against the line's start, and one more antenna is drawn from 30 to 31."""

    def objective(positions):
        x = positions[:, 0]
        gradient = np.outer([*np.ones(count), 2 * (x[-1] - 31)], [1, 0])
        return x[:-1].sum() + (x[-1] - 31) ** 2, gradient

    start = np.outer([*(0.21 * np.arange(count)), 30], [1, 0])
    return refine_positions(objective, start, aperture=(40, 0), min_spacing=0.2, method=Adam(200))


@pytest.mark.parametrize("count", [10, 20, 40])
def test_a_row_that_is_pressed_together_closes_up_and_holds_no_other_antenna(count):
    x = pressed_row(count).positions[:, 0]
    assert x == pytest.approx([*(0.2 * np.arange(count)), 31], abs=1e-3)


def test_a_search_that_the_repair_stops_is_warned_of(monkeypatch):
    monkeypatch.setattr("fastfaa._methods.refine._MOST_REPAIR_WORK", 0)
    with pytest.warns(UserWarning, match=r"\d+ of 200 steps were cut short") as caught:
        pressed_row(40)
    assert caught[0].filename == __file__


def test_a_callback_or_ctrl_c_stops_with_the_best_so_far():
    expected = refine_positions(pulled_to(2), START, **LIMITS, method=Adam(4))

    def raising(exception):
        def callback(step):
            assert step.objective == expected.history[step.iteration]
            step.positions[:] = 0
            if step.iteration == 4:
                raise exception

        return refine_positions(pulled_to(2), START, **LIMITS, callback=callback)

    with pytest.raises(KeyboardInterrupt) as interrupted:
        raising(KeyboardInterrupt)
    for found in (raising(StopIteration), interrupted.value.refinement):
        assert isinstance(found, fastfaa.Refinement)
        assert np.array_equal(found.positions, expected.positions)
        assert np.array_equal(found.history, expected.history)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": None}, "objective must be callable"),
        ({"objective": lambda r: 1.0}, r"at the start: it must return \(value, gradient\)"),
        ({"objective": lambda r: (r, r)}, "value must be one number"),
        ({"objective": lambda r: (1j, r)}, "value must hold real numbers"),
        ({"objective": lambda r: (1, r.T)}, r"gradient must have shape \(3, 2\), got \(2, 3\)"),
        (
            {"objective": lambda r: (1 if r[0, 0] > 0.49 else np.nan, r)},
            "iteration 1: value must be finite",
        ),
        ({"objective": lambda r: (1, np.inf * r)}, "gradient must be finite"),
        ({"start": START + 5}, "outside the aperture"),
        ({"start": START[None]}, r"start must have shape \(N, 2\)"),
        ({"min_spacing": 0.6}, "under min_spacing=0.6"),
        ({"max_travel": -1}, "max_travel must be at least 0"),
        ({"method": "adam"}, "method must be a fastfaa.Adam"),
        ({"callback": 3}, "callback must be callable"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        refine_positions(**{"objective": pulled_to(2), "start": START, **LIMITS, **changes})


def stepped(backend, anchors, limits, options, gradient):
    stepper = get_backend(backend).Stepper(anchors, *limits)
    return stepper(step_rule(options, 3), anchors, gradient, gradient / 2, gradient**2 / 100)


@pytest.mark.parametrize("spacing", [0, 0.2])
def test_the_compiled_step_is_the_plain_one(rng, spacing):
    anchors = layout(rng, 60, 0.1)  # so crowded that the list of pairs must grow
    options = Adam(learning_rate=0.3, max_step=rng.choice([0.05, np.inf]))
    args = (
        anchors,
        ((3.0, 2.5), spacing, 2.0),
        options,
        np.asfortranarray(rng.normal(size=(60, 2))),
    )
    for found, expected in zip(stepped("numba", *args), stepped("numpy", *args), strict=True):
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-12)


def test_a_failed_repair_shortens_the_step(backend):
    """On a full line, antennas that pass each other cannot be parted within their travel."""
    anchors = np.array([[0.0, 0], [0.5, 0]])
    towards = np.array([[-1.0, 0], [1, 0]])
    options = Adam(learning_rate=9, max_step=0.8)
    halved = stepped(backend, anchors, ((0.5, 0.0), 0.35, 0.3), options, towards)
    assert halved.positions[:, 0] == pytest.approx([0.075, 0.425])
    hopeless = stepped(backend, anchors, ((0.5, 0.0), 0.6, 0.3), options, towards)
    assert (hopeless.has_moved, hopeless.is_cut_short, halved.is_cut_short) == (False, True, True)
    assert np.array_equal(hopeless.positions, anchors)


def test_a_whole_step_may_take_more_sweeps(backend):
    row = np.outer(0.2 * np.arange(15), [1, 0])
    to_the_start = np.outer(np.ones(15), [1, 0])
    usual, patient = (
        stepped(backend, row, ((9.0, 0.0), 0.2, np.inf, sweeps), Adam(), to_the_start)
        for sweeps in (1000, 5000)
    )
    assert (usual.is_cut_short, patient.is_cut_short) == (True, False)
    assert patient.positions == pytest.approx(row, abs=1e-7)
