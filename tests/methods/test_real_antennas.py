"""Every method, file and command, with real wires and with a coupling map."""

import dataclasses
import json
import pickle
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Dipole, Minimax, Monopole, Problem, Region, ShapedBeam, design, load

from ..builders import (
    DATA,
    WIRES,
    assert_same,
    central_differences,
    error,
    panel,
    slanted_map,
    small_problem,
)
from ..commands import main, refusal

pytestmark = pytest.mark.usefixtures("here")
ANTENNAS = {name: {"element": wire} for name, wire in WIRES.items()}
ANTENNAS["map"] = {"element": WIRES["slanted"], "coupling": slanted_map()}
each_kind = pytest.mark.parametrize("name", ANTENNAS)


def problem_of(name="along x", **changes):
    fields = {"n_antennas": 9, "min_spacing": 0.55, "candidate_spacing": 0.275, "max_voltage": 2}
    fields["beams"] = [Beam(50, 110, 12, 20), Beam(60, 250, 10, 15, amplitude=0.7)]
    return small_problem(**{**fields, **ANTENNAS[name], **changes})


def assert_consistent(result):
    """The feed currents are those of the ports' matrix, and give the design's own figures."""
    p = result.problem
    coupling = p.element if p.coupling == "dipole" else p.coupling
    matrix = fastfaa.reference.impedance_matrix(result.positions, 51.05, coupling=coupling)
    assert error(matrix @ result.currents, result.voltages) < 1e-7
    again = fastfaa.evaluate(p, result.positions, result.currents, grid=result.grid)
    assert again.psll_db == pytest.approx(result.metrics.psll_db, abs=1e-5)
    assert again.full_budget_snr_db == pytest.approx(result.metrics.full_budget_snr_db, abs=1e-5)


@each_kind
@pytest.mark.parametrize("selection", ["omp", "block"])
def test_the_backends_select_and_refine_alike(name, selection):
    steps = []
    problem = problem_of(name, selection=selection)
    fast = design(problem, Adam(4), callback=steps.append)
    plain = design(problem, Adam(4), backend="numpy")
    assert fast.multiplier > 0
    assert error(fast.positions, plain.positions) < 1e-6
    assert error(fast.currents, plain.currents) < 1e-5
    assert error(steps[fast.history.argmin() - 1].currents, fast.currents) < 1e-6
    assert_consistent(fast)


@each_kind
@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_the_objective_passes_finite_differences(name, solver):
    objective = fastfaa.Objective(problem_of(name, solver=solver))
    positions = panel(np.random.default_rng(0), 9) * 1.1
    along = np.random.default_rng(1).normal(size=(3, 9, 2))
    expected = central_differences(
        lambda t: objective(positions + np.tensordot(t, along, 1))[0], np.zeros(3)
    )
    assert error(np.tensordot(along, objective(positions)[1]), expected) < 1e-4


def test_the_matrix_free_route_is_the_dense_one():
    positions = panel(np.random.default_rng(0), 676)
    problem = Problem.paper(26, aperture=15.2, element=WIRES["slanted"], min_spacing=0.5)
    dense, free = (
        fastfaa.Objective(dataclasses.replace(problem, solver=solver))(positions)
        for solver in ("dense", "iterative")
    )
    assert free[0] == pytest.approx(dense[0], rel=1e-7)
    assert error(free[1], dense[1]) < 1e-5


@pytest.mark.parametrize("name", ["along x", "monopole", "map"])
def test_minimax_holds_the_vswr_of_the_feed_currents(name):
    beam = ShapedBeam(Region.point(0.5, 0.3), 0.55)
    result = design(problem_of(name, beams=[beam]), Minimax(max_vswr=2.5, iterations=300))
    assert result.vswr.max() == pytest.approx(result.limits[0].reached)
    assert result.vswr.max() <= 2.5
    assert_consistent(result)
    spread = fastfaa.tolerance(result, draws=2)
    assert spread.figures["psll_db"] == pytest.approx([result.metrics.psll_db] * 2, abs=1e-6)
    assert spread.nominal["psll_db"] == pytest.approx(result.metrics.psll_db, abs=1e-6)


def test_a_line_of_wires_side_by_side_may_be_closer_than_their_length():
    beam = ShapedBeam(Region.band(0.2, 0.2), 0.4)
    wire = Dipole(0.47, axis="y", height=0.25)
    problem = Problem([beam], n_antennas=8, aperture=(3, 0), element=wire, min_spacing=0.25)
    result = design(problem, Minimax(iterations=200))
    assert result.converged_metrics.psll_db < -20
    assert_consistent(result)
    u = np.linspace(-1, 1, 801)
    levels = np.abs(result.pattern(np.degrees(np.arcsin(u)), 0))
    side = 20 * np.log10(levels[np.abs(u - 0.2) >= 0.4].max() / levels.max())
    assert side == pytest.approx(result.converged_metrics.psll_db, abs=0.1)
    with pytest.raises(ValueError, match="the wires touch"):
        design(dataclasses.replace(problem, element=WIRES["along x"]))


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_a_wire_whose_feed_is_open_still_scatters(solver):
    problem = problem_of("upright", n_antennas=2, min_spacing=0.2, solver=solver)
    result = fastfaa.drive(problem, [[0, 0], [0.3, 0]], [1, 1j])
    drawn = fastfaa.tolerance(result, failure_rate=0.5, failure="open", draws=12).figures["snr_db"]
    own = fastfaa.impedance_matrix(result.positions, 51.05, coupling=problem.element).diagonal()
    for currents in np.diag(result.voltages / own):
        snr_db = fastfaa.evaluate(problem, result.positions, currents).snr_db
        assert np.abs(drawn - snr_db).min() < 1e-4


def test_long_wires_get_a_warning():
    with pytest.warns(UserWarning, match="wires this long"):
        fastfaa.Objective(problem_of(element=Monopole(0.625)))


def test_with_no_coupling_a_wire_keeps_its_own_impedance(backend):
    result = design(problem_of(coupling="none"), "steered", backend=backend)
    assert (
        error(result.active_impedance, np.full(9, WIRES["along x"].self_impedance + 1.05)) < 1e-12
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_spacing": 0.4}, "under min_spacing.* the wires touch.* spacing of 0.477"),
        ({"min_spacing": 0.4, "coupling": "none"}, "the wires touch"),
        ({"coupling": WIRES["slanted"]}, "give the wire as element"),
        ({"coupling": WIRES["slanted"], "element": "dipole"}, "give the wire as element"),
        ({"element": Dipole}, "element must be one of"),
        ({"beams": [Beam(90, 0, 3, 10)]}, r"cannot form beams\[0\]"),
        (
            {
                "beams": [Beam(40, 0), Beam(0, 0, 8, np.inf)],
                "element": Dipole(0.47, axis="x", height=0.5),
            },
            r"cannot form beams\[1\]",
        ),
        ({"beams": [ShapedBeam(Region.point(0, 0), 0.3)], "element": Monopole()}, "cannot form"),
        ({"coupling": slanted_map(), "aperture": (4.5, 2)}, "reaches to dx=4 and dy=4"),
        ({"coupling": slanted_map(), "element": Monopole(), "min_spacing": 0.3}, "has no values"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        design(problem_of(**changes))


@pytest.mark.parametrize("coupling", ["dipole", "none"])
def test_a_fixed_layout_whose_wires_touch_is_refused(coupling):
    problem = problem_of(n_antennas=2, min_spacing=0.2, max_travel=0, coupling=coupling)
    layout = [[0, 0], [0.3, 0]]
    for call in (
        lambda: design(problem, start=layout),
        lambda: fastfaa.drive(problem, layout, [1, 1]),
        lambda: fastfaa.evaluate(problem, layout, [1, 1]),
    ):
        with pytest.raises(ValueError, match="the wires touch"):
            call()


@each_kind
def test_a_design_is_saved_pickled_and_exported_whole(name):
    result = design(problem_of(name), Adam(1))
    result.save("d.npz")
    assert np.load("d.npz")["format_version"] == 5
    assert_same(load("d.npz"), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    result.to_touchstone("d.s9p", 1e9)
    impedance = fastfaa.read_touchstone("d.s9p", 1e9).impedance
    assert error(impedance @ result.currents + 50 * result.currents, result.voltages) < 1e-8


def test_a_stored_file_of_format_5_opens_whole():
    stored = load(DATA / "design-format-5.npz")
    assert stored.problem.element == WIRES["slanted"]
    assert isinstance(stored.problem.coupling, fastfaa.CouplingMap)
    assert_consistent(stored)


def test_horizontal_wires_are_drawn_to_scale():
    result = design(problem_of("slanted"), "uniform")
    (drawn,) = (
        line.get_xydata() for line in result.plot_layout().lines if len(line.get_xdata()) == 27
    )
    plt.close("all")
    assert error((drawn[::3] + drawn[1::3]) / 2, result.positions) < 1e-12
    assert error(drawn[1] - drawn[0], 0.45 * np.array([3**0.5, 1]) / 2) < 1e-12


FILE = """
n_antennas = 4
aperture = 1.5
min_spacing = 0.5
evaluation_grid = 31
[element.dipole]
Length = "0.47"
axis = "X"
height = 0.25
[[beams]]
theta = 20
phi = 90
half_width_theta = 15
half_width_phi = 60
[adam]
iterations = 2
"""


def test_a_problem_file_and_a_study(here):
    (here / "p.toml").write_text(FILE)
    assert main(["design", "p.toml", "--no-plot"]) == 0
    assert load("results/design.npz").problem.element == WIRES["along x"]
    sweep = [
        'element = [{dipole = {length = 0.47, axis = "x"}}]',
        '"element.height" = [0.25, "none"]',
    ]
    (here / "s.toml").write_text("\n".join(['methods = ["omp"]', FILE, "[sweep]", *sweep]))
    assert main(["study", "s.toml", "--workers", "1", "--no-plot", "--out", "s"]) == 0
    found = {load(path).problem.element for path in here.glob("s/designs/*.npz")}
    assert found == {WIRES["along x"], Dipole(0.47, axis="x")}
    (here / "p.toml").write_text(FILE.replace("height", "hight"))
    assert "[element.dipole]: unknown key 'hight'; did you mean 'height'" in refusal(
        "design", "p.toml", "--force"
    )


def test_a_study_tells_the_default_wires_apart(here):
    sweep = {"element": ["dipole", Dipole(), Monopole(), Dipole(0.15, 5e-4, axis=30, height=0.25)]}
    study = fastfaa.Study(small_problem(n_antennas=3), sweep=sweep, methods=["omp"])
    fastfaa.run_study(study, "s", workers=1)
    assert len(list(here.glob("s/designs/*.npz"))) == 4
    picture = plt.imread(here / "s/plots/element.png")
    assert picture[0].min() == 1  # the long names push no axis title over the top edge
    with pytest.raises(ValueError, match=r"element\.height has no effect"):
        fastfaa.Study(small_problem(element=Monopole()), sweep={"element.height": [1]})


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
@pytest.mark.parametrize("name", ["along x", "monopole"])
def test_verify_agrees(name, capsys):
    design(problem_of(name, evaluation_grid=41), "steered").save("d.npz")
    assert main(["verify", "d.npz", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["radius"] == 1e-3
    assert report["reflection_error"] < 0.05
    assert "radius is for ideal dipoles" in refusal("verify", "d.npz", "--radius", 2e-3, "--force")
