"""Plans, judged from their positions at many instants; and their files, pictures and command."""

import csv
import dataclasses
import itertools
import json
import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import fastfaa
from fastfaa import Region, plan_motion
from fastfaa._checks.conventions import LIGHT
from fastfaa._geometry.apertures import outline_around, shape_of
from fastfaa._motion import search

from ..builders import peak_bytes, scanned_design, small_problem
from ..commands import main, refusal

SQUARE = Region.box(0, 3, 0, 3)
APERTURES = {
    "square": 2.4,
    "disk": Region.disk(0, 0, 1.4),
    "hole": SQUARE - Region.disk(1.5, 1.5, 0.9),
    "slot": SQUARE - Region.box(1.48, 1.52, -1, 2.2),
    "ring": Region.disk(0, 0, 2) - Region.disk(0, 0, 1.5),
    "line": Region.box(0, 0, -6, 6),
}


def scattered(aperture, seed, count=20, spacing=0.4):
    """Many lie on the edge."""
    outline = outline_around(shape_of(aperture))
    x_min, x_max, y_min, y_max = outline.bounds
    draws = np.random.default_rng(seed).uniform((x_min, y_min), (x_max, y_max), (5000, 2))
    points = []
    for point in outline.nearest(draws @ [1, 1j]):
        if len(points) < count and all(abs(point - other) >= spacing for other in points):
            points.append(point)
    return np.column_stack([np.real(points), np.imag(points)])


def assert_is_a_plan(motion, start, end, aperture, min_spacing, speed=1, acceleration=math.inf):
    times, step = np.linspace(0, motion.duration, 1500, retstep=True)
    positions = motion.positions(times)
    assert np.array_equal(positions[0], start)
    assert np.array_equal(positions[-1], end[motion.order])
    assert sorted(motion.order) == [*range(len(start))]
    assert min(pdist(each).min(initial=99) for each in positions) >= min_spacing - 1e-8
    assert outline_around(shape_of(aperture)).distance(positions @ [1, 1j]).max() < 1e-7
    standing = np.pad(positions, ((2, 2), (0, 0), (0, 0)), "edge") @ [1, 1j]
    assert abs(np.diff(standing, axis=0)).max() <= speed * step * (1 + 1e-9)
    assert abs(np.diff(standing, 2, axis=0)).max() <= acceleration * step**2 * (1 + 1e-6)
    assert motion.duration >= motion.lower_bound * (1 - 1e-12)


@pytest.mark.parametrize("acceleration", [math.inf, 0.7, 40])
@pytest.mark.parametrize("name", APERTURES)
def test_a_plan_keeps_every_limit_at_every_instant(name, acceleration):
    limits = {"aperture": APERTURES[name], "min_spacing": 0.4, "speed": 1.3}
    for seed in range(2):
        start, end = (scattered(APERTURES[name], seed + k) for k in (0, 10))
        motion = plan_motion(start, end, **limits, acceleration=acceleration)
        assert_is_a_plan(motion, start, end, **limits, acceleration=acceleration)


@pytest.mark.parametrize("name", ["square", "hole"])
def test_antennas_can_keep_their_numbers(name):
    limits = {"aperture": APERTURES[name], "min_spacing": 0.25}
    start, end = (scattered(APERTURES[name], seed) for seed in (0, 1))
    motion = plan_motion(start, end, **limits, assign=False)
    assert motion.order.tolist() == [*range(20)]
    assert motion.lower_bound == pytest.approx(np.hypot(*(end - start).T).max())
    assert_is_a_plan(motion, start, end, **limits)


def test_bent_paths_come_near_the_bound_where_straight_ones_collide():
    ratios = []
    for seed in range(8):
        start, end = (scattered(2.4, seed + k) for k in (0, 10))
        motion = plan_motion(start, end, aperture=2.4, min_spacing=0.4)
        if len(motion.times) > 2:
            ratios.append(motion.duration / motion.lower_bound)
    assert len(ratios) >= 5
    assert np.median(ratios) < 1.02
    assert max(ratios) < 1.2


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_and_the_places_are_the_best_of_all_permutations(seed):
    start, end = np.random.default_rng(seed).uniform(0, 5, (2, 6, 2))
    orders = np.array([*itertools.permutations(range(6))])
    lengths = cdist(start, end)[range(6), orders]
    longest = lengths.max(axis=1)
    best = orders[np.where(longest == longest.min(), (lengths**2).sum(axis=1), np.inf).argmin()]
    motion = plan_motion(start, end, aperture=5, min_spacing=0, speed=2)
    assert [motion.lower_bound, motion.duration] == pytest.approx([longest.min() / 2] * 2)
    assert np.array_equal(motion.order, best)


@pytest.mark.parametrize(("acceleration", "seconds"), [(math.inf, 2), (2, 3), (1, 4), (0.25, 8)])
def test_one_antenna_takes_the_textbook_time(acceleration, seconds):
    motion = plan_motion(
        [[0, 0]], [[4, 0]], aperture=4, min_spacing=1, speed=2, acceleration=acceleration
    )
    assert [motion.duration, motion.lower_bound] == pytest.approx([seconds] * 2)
    assert motion.positions([-1, seconds / 2, 99])[:, 0, 0] == pytest.approx([0, 2, 4])


def test_two_antennas_that_meet_head_on_pass_each_other():
    start = np.array([[0.0, 1], [2, 1]])
    motion = plan_motion(start, start[::-1], aperture=2, min_spacing=0.5, assign=False)
    assert_is_a_plan(motion, start, start[::-1], 2, 0.5)
    assert 2 * math.hypot(1, 0.25) <= motion.duration < 2.2


def test_the_way_round_a_hole_is_nearly_the_shortest():
    ends = np.array([[[0.0, 1.5]], [[3, 1.5]]])
    motion = plan_motion(*ends, aperture=APERTURES["hole"], min_spacing=0.2)
    tangents_and_arc = 2 * 1.2 + 2 * 0.9 * math.asin(0.9 / 1.5)
    assert tangents_and_arc <= motion.duration < 1.03 * tangents_and_arc
    assert motion.lower_bound == pytest.approx(3)


def test_places_are_assigned_within_each_part_of_the_aperture():
    parts = Region.box(0, 1, 0, 3) | Region.box(1.1, 2, 0, 3)
    start, end = np.array([[[1, 0], [1.1, 3]], [[1.1, 0], [1, 3]]])
    motion = plan_motion(start, end, aperture=parts, min_spacing=0.5)
    assert motion.order.tolist() == [1, 0]
    assert_is_a_plan(motion, start, end, parts, 0.5)


@pytest.mark.parametrize("acceleration", [math.inf, 1])
def test_a_layout_that_is_only_renumbered_stands_still(here, acceleration):
    lattice = 0.5 * np.argwhere(np.ones((4, 4)))
    motion = plan_motion(
        lattice, lattice[::-1], aperture=1.5, min_spacing=0.5, acceleration=acceleration
    )
    assert (motion.duration, motion.lower_bound) == (0, 0)
    assert motion.positions([0, 1]) == pytest.approx(np.array([lattice] * 2))
    motion.to_csv("m.csv")
    assert table_of("m.csv", 16)["vx_wavelengths_per_s"].tolist() == [[0]] * 16


def test_many_antennas_take_no_matrix_of_their_order():
    lattice = 0.5 * np.argwhere(np.ones((50, 50))) + 0.2
    start, end = lattice + np.random.default_rng(0).uniform(-0.1, 0.1, (2, 2500, 2))
    plan_motion(start[:9], end[:9], aperture=25, min_spacing=0.3)
    peak = peak_bytes(lambda: plan_motion(start, end[::-1], aperture=25, min_spacing=0.3))
    assert peak < 2500**2


LINE = np.array([[0.0, 0], [1, 0], [2, 0]])
JAMMED = 0.5 * np.argwhere(np.ones((2, 2)))
SPLIT = Region.box(0, 1.2, 0, 1) | Region.box(1.5, 3, 0, 1)
CORNER = Region.box(0, 2, 0, 0) | Region.box(0, 0, 0, 2)


@pytest.mark.parametrize(
    ("start", "end", "changes", "message"),
    [
        (LINE, LINE[:2], {}, "start has 3 antennas, but end has 2"),
        (LINE, LINE + 2, {}, r"end\[2\] = \(4, 2\) is outside"),
        (LINE / 10, LINE, {}, r"start\[0\] and start\[1\] are 0.1 apart"),
        (LINE, LINE * np.nan, {}, "end"),
        (LINE, LINE, {"speed": 0}, "speed must be positive"),
        (LINE, LINE, {"acceleration": -1}, "acceleration must be positive"),
        (LINE, LINE, {"aperture": None}, "aperture is needed"),
        (LINE, LINE, {"assign": "no"}, "assign"),
        (
            LINE,
            LINE[[0, 2, 1]],
            {"aperture": (3, 0), "assign": False},
            "other: 1 and 2 .*on a line",
        ),
        (JAMMED, JAMMED[[1, 0, 2, 3]], {"aperture": 0.5, "assign": False}, "block each other: "),
        (
            LINE,
            np.add(LINE, [0.6, 0]),
            {"aperture": SPLIT},
            "holds . antennas at the start and . at",
        ),
        (LINE, LINE[::-1], {"aperture": SPLIT, "assign": False}, "aperture: 0, 2 .*separate parts"),
        ([[1, 0]], [[0, 1]], {"aperture": CORNER}, "aperture: 0 .*no width"),
    ],
)
def test_bad_input_and_impossible_moves_are_refused(start, end, changes, message):
    with pytest.raises(ValueError, match=message):
        plan_motion(start, end, **{"aperture": 3, "min_spacing": 0.5, **changes})


def test_a_search_that_fails_returns_no_plan(monkeypatch):
    monkeypatch.setattr(search, "_TRIES", ())
    with pytest.raises(ValueError, match="block each other: 0 and 1"):
        plan_motion(LINE[:2], LINE[1::-1], aperture=3, min_spacing=0.5, assign=False)


@pytest.fixture(scope="module")
def designs():
    first = small_problem(min_spacing=0.3)
    return [fastfaa.design(each, fastfaa.Adam(5)) for each in (first, first.steered(45, 100))]


def test_designs_bring_their_limits(designs):
    motion = pickle.loads(pickle.dumps(plan_motion(*designs)))
    limits = designs[0].problem.aperture, 0.3
    assert_is_a_plan(motion, *(each.positions for each in designs), *limits)
    assert plan_motion(scanned_design(), scanned_design().positions).duration == 0
    other = dataclasses.replace(designs[1], problem=small_problem(min_spacing=0.25))
    with pytest.raises(ValueError, match=r"differ in min_spacing: 0\.3 and 0\.25"):
        plan_motion(designs[0], other)
    assert plan_motion(designs[0], other, min_spacing=0.25).duration


def table_of(path, antennas):
    """Each column, as [antenna, time]."""
    with open(path, newline="") as stream:
        names, *rows = csv.reader(stream)
    return dict(zip(names, np.array(rows, float).T.reshape(len(names), antennas, -1), strict=True))


@pytest.mark.parametrize("acceleration", [math.inf, 0.5])
def test_the_waypoints_give_the_whole_path(here, designs, acceleration):
    motion = plan_motion(*designs, acceleration=acceleration)
    motion.to_csv("m.csv", "3GHz")
    table = table_of("m.csv", 14)
    assert np.array_equal(table["to_port"][:, 0], motion.order + 1)
    assert np.array_equal(table["time_s"][0], motion.times)
    later = 0.7 * np.diff(motion.times, append=motion.duration + 1)
    expected = LIGHT / 3e9 * motion.positions(motion.times + later).T
    for axis, own in zip("xy", expected, strict=True):
        x, v, a = table[f"{axis}_m"], table[f"v{axis}_m_per_s"], table[f"a{axis}_m_per_s2"]
        assert x + v * later + a * later**2 / 2 == pytest.approx(own, abs=1e-12)
        assert a.any() == math.isfinite(acceleration)


def test_the_waypoints_of_the_papers_sign_are_reflected_as_its_exports_are(here):
    problem = small_problem(phase_sign=-1)
    first, second = (fastfaa.design(problem, method) for method in ("uniform", "omp"))
    plan_motion(first, second).to_csv("m.csv")
    first.to_csv("d.csv")
    moved, built = (table_of(name, 14)["x_wavelengths"][:, 0] for name in ("m.csv", "d.csv"))
    assert moved == pytest.approx(built)


def test_a_reflected_path_that_would_cross_a_hole_is_not_written(here):
    lopsided = SQUARE - Region.disk(1, 2, 0.1)
    problem = small_problem(n_antennas=1, aperture=lopsided, phase_sign=-1)
    ends = (fastfaa.drive(problem, [[x, 1]], [1]) for x in (0.2, 2.8))
    with pytest.raises(ValueError, match=r"path of antenna 0 .* leaves the aperture"):
        plan_motion(*ends).to_csv("m.csv")
    assert not list(here.iterdir())


@pytest.mark.parametrize(("name", "label"), [("hole", "y (λ)"), ("line", "time (s)")])
def test_the_picture_has_every_path(name, label):
    start, end = (scattered(APERTURES[name], seed) for seed in (0, 1))
    axes = plan_motion(start, end, aperture=APERTURES[name], min_spacing=0.4).plot()
    (path,) = (line for line in axes.lines if line.get_label() == "path")
    assert (np.isnan(path.get_xdata()).sum(), axes.get_ylabel()) == (20, label)
    plt.close("all")


def test_the_command_works_in_metres_and_seconds(here, designs, capsys):
    for name, design in zip("ab", designs, strict=True):
        design.save(f"{name}.npz")
    words = ["move", "a.npz", "b.npz", "--speed", "0.02", "--frequency", "3GHz"]
    assert main([*words, "--acceleration", "0.1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    table = table_of("results/motion.csv", 14)
    speeds = np.hypot(table["vx_m_per_s"], table["vy_m_per_s"])
    accelerations = np.hypot(table["ax_m_per_s2"], table["ay_m_per_s2"])
    assert max(speeds.max() / 0.02, accelerations.max() / 0.1) == pytest.approx(1)
    assert report["duration_s"] == table["time_s"].max() >= report["longest_move_m"] / 0.02 + 0.19
    assert (here / "results/motion.png").exists()
    assert "already exists" in refusal(*words)
    assert "--speed must be positive" in refusal(*words, "--speed", "-1")
    assert "under min_spacing=2" in refusal(*words, "--force", "--min-spacing", "2")
    assert main([*words, "--force", "--as-numbered", "--no-plot", "--min-spacing", "0.1"]) == 0
    assert table_of("results/motion.csv", 14)["to_port"][:, 0].tolist() == [*range(1, 15)]
