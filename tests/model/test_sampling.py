"""The target's samples, and the choice between a plane and a line, made once and in one place."""

import ast
import copy
import dataclasses
import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Problem, Region, ShapedBeam
from fastfaa._model import sampling

from .. import dense
from ..builders import ROOT, disk, random_problem
from .lines import ABOUT_Y, BAND

PACKAGE = ROOT / "fastfaa"
# The classes of one kind of sampling, with the file that defines them.
KINDS = {
    "_model/sampling.py": {"PlaneSampling", "LineSampling"},
    "_model/target.py": {"PlaneTarget", "LineTarget"},
    "_model/costs.py": {"PlaneCosts", "LineCosts"},
    "_model/metrics.py": {"LineGrid"},
    "_radiation/least_squares.py": {"PlaneSums", "LineSums"},
    "_radiation/levels.py": {"GridLevels", "LineLevels"},
}


def test_only_one_file_tells_a_line_from_a_plane():
    """But for pictures and messages, which name the line's axis."""
    askers = set()
    for path in PACKAGE.rglob("*.py"):
        file = path.relative_to(PACKAGE).as_posix()
        others = set().union(*(names for home, names in KINDS.items() if home != file))
        if not file.startswith(("_plots/", "_model/notices.py")):
            others.add("line_axis")
        text = path.read_text(encoding="utf-8")
        if any(name in text for name in others):
            for node in ast.walk(ast.parse(text)):
                if any(getattr(node, part, None) in others for part in ("id", "attr", "name")):
                    askers.add(file)
    assert askers == {"_model/sampling.py"}


@pytest.mark.parametrize(
    ("beam", "aperture", "axis"),
    [
        (BAND, (6, 0), 0),
        (BAND, Region.box(3, 3, 0, 6), 1),
        (BAND, (6, 0.01), None),
        (BAND, Region.sector(0, 90, 30, 30), None),
        (Beam(45, 0), (500, 0), None),
        (Beam(45, 0), (0, 501), 1),
    ],
)
def test_which_apertures_are_sampled_as_lines(beam, aperture, axis):
    problem = Problem(beam, n_antennas=2, aperture=aperture)
    assert sampling.sampling_of(problem).line_axis == axis


@pytest.mark.parametrize("aperture", [(3, 0), (2, 1)])
def test_a_design_leaves_no_trace_in_its_problem(aperture):
    problem = Problem(BAND, n_antennas=6, aperture=aperture, element="isotropic", coupling="none")
    fresh = dataclasses.replace(problem)
    before = pickle.dumps(problem)
    fastfaa.design(problem, Adam(1))
    assert pickle.dumps(problem) == before
    assert vars(problem) == vars(fresh)
    assert {problem, copy.deepcopy(problem), pickle.loads(before)} == {fresh}
    assert sampling.sampling_of(problem) is sampling.sampling_of(problem)


def test_amplitude_and_weights(rng):
    problem = random_problem(rng)
    amplitude, weights = dense.target(problem, *disk(40))
    target = sampling.sampling_of(problem).target()
    assert (problem.sidelobe_weight, problem.beam_balance) == (12, 1.2)
    assert target.amplitude[target.grid.visible] == pytest.approx(amplitude)
    assert target.weights[target.grid.visible] == pytest.approx(weights)


def test_the_papers_samples_and_target_energy():
    """These are check values of docs/model.md."""
    paper = sampling.sampling_of(Problem.paper())
    target = paper.target()
    assert paper.grid_sizes == (61, 121)
    assert target.grid.visible.sum() == 2821
    assert np.sum(target.weights * target.amplitude**2) == pytest.approx(29.4672278859, abs=1e-10)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "beams",
    [
        [BAND],
        [ABOUT_Y, Beam(50, 30, 10, 15, amplitude=0.6)],
        [ShapedBeam(Region.point(0.3, 0.5) | Region.point(-0.3, -0.62), 0.03)],
    ],
)
def test_the_misfit_by_cones_is_that_of_the_square_grid(beams, axis):
    """For any field that is the same around each cone, with the goal's phase."""
    rng = np.random.default_rng(0)
    sides = np.array([20.0, 0.0])[:: 1 - 2 * axis]
    line = sampling.sampling_of(Problem(beams, n_antennas=2, aperture=tuple(sides))).target()
    square = sampling.sampling_of(Problem(beams, n_antennas=2, aperture=20)).target()
    for y in (np.zeros(len(line.gain)), rng.uniform(0, 1, len(line.gain)), 2 * line.amplitude):
        by_cones = line.floor + np.sum((line.gain * y - line.weights**0.5 * line.amplitude) ** 2)
        errors = square.gain * np.expand_dims(y, 1 - axis) - square.weights**0.5 * square.amplitude
        assert by_cones == pytest.approx(np.sum(errors**2), rel=0.06)
