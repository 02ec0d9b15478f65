"""A start of the user's own needs no room on the candidate lattice, only in the aperture."""

import ast
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Minimax, Problem, Study, design
from fastfaa._io.problem_file import read_problem
from fastfaa._methods.backends import footprint
from fastfaa._model.layouts import checked_start

from ..commands import main

pytestmark = pytest.mark.usefixtures("here")
# Sixteen antennas, where the lattice has nine ports.
DENSE = 0.2 * np.argwhere(np.ones((4, 4)))
# Five antennas that keep their spacing in an aperture of 0.3, as no uniform array of five does.
QUINCUNX = 0.15 * np.array([[0, 0], [2, 0], [1, 1], [0, 2], [2, 2]])
BEAM = "\n[[beams]]\ntheta = 45\nphi = 20\nhalf_width_theta = 20\nhalf_width_phi = 30\n"


def dense_problem():
    return Problem([Beam(45, 20, 20, 30)], n_antennas=16, aperture=0.6)


def problem_file(start, top, keys=""):
    np.savetxt("start.csv", start, delimiter=",", header="x,y")
    Path("p.toml").write_text(f'{top}{BEAM}[start]\nfile = "start.csv"\n{keys}')
    return Path("p.toml")


def test_a_start_denser_than_the_lattice_is_designed_saved_and_evaluated(backend):
    problem = dense_problem()
    result = design(problem, Adam(0), start=DENSE, backend=backend)
    assert np.array_equal(result.positions, DENSE)
    assert fastfaa.Objective(problem, backend)(DENSE)[0] == pytest.approx(result.objective)
    figures = fastfaa.evaluate(problem, DENSE, result.currents, backend=backend)
    assert figures.snr_db == pytest.approx(result.metrics.snr_db)
    result.save("d.npz")
    assert fastfaa.load("d.npz").problem == problem
    assert design(problem, "uniform", backend=backend).positions == pytest.approx(DENSE)


@pytest.mark.filterwarnings("ignore:.*peak")
def test_minimax_takes_such_a_start():
    result = design(dense_problem(), Minimax(0, iterations=10), start=DENSE)
    assert np.array_equal(result.start, DENSE)


def test_with_no_start_omp_says_that_the_lattice_is_too_small(backend):
    Path("p.toml").write_text("n_antennas = 16\naperture = 0.6" + BEAM)
    with pytest.warns(UserWarning, match="placed only 9 of 16 antennas"):
        result = design(read_problem(Path("p.toml")).problem, "omp", backend=backend)
    assert np.unique(result.positions.round(7), axis=0) == pytest.approx(DENSE)


@pytest.mark.parametrize(("start", "aperture"), [(DENSE, 0.6), (QUINCUNX, 0.3)])
def test_the_command_takes_it_whether_or_not_a_uniform_array_fits(start, aperture, capsys):
    problem_file(start, f"aperture = {aperture}", "[adam]\niterations = 3")
    assert main(["design", "p.toml", "--out", "out", "--no-plot", "--backend", "numpy"]) == 0
    assert ("no uniform row" in capsys.readouterr().err) == (start is QUINCUNX)
    assert np.array_equal(fastfaa.load("out/design.npz").start, start)


@pytest.mark.filterwarnings("ignore:port selection placed only")
@pytest.mark.parametrize("start", [DENSE, None])
def test_a_study_needs_no_start_for_more_antennas_than_ports(start):
    study = Study(dense_problem(), methods=["uniform", "omp", Adam(2)], start=start)
    with ThreadPoolExecutor(1) as executor:
        result = fastfaa.run_study(study, "out", executor=executor, backend="numpy", plots=False)
    assert (result.done, result.failed) == (3, 0)


def test_a_start_is_not_charged_the_memory_that_omp_would_need():
    problem = Problem([Beam(45, 20)], n_antennas=16, candidate_spacing=0.04, phase_starts=1)
    tracemalloc.start()
    design(problem, Adam(1), start=7 * DENSE, backend="numpy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < footprint.estimate(problem, "numpy", selects=False) < 10 * peak
    assert footprint.estimate(problem, "numpy") > 100 * peak


def test_a_start_that_is_only_off_centre_is_told_to_centre():
    with pytest.raises(ValueError, match=r"spans only 0\.6 x 0\.6 wavelengths, so centre it"):
        checked_start(dense_problem(), DENSE - 0.3)
    with pytest.raises(ValueError, match="so centre it with centre = true"):
        read_problem(problem_file(DENSE - 0.3, "aperture = 0.6"))
    centred = read_problem(problem_file(DENSE - 0.3, "aperture = 0.6", "centre = true"))
    assert centred.start == pytest.approx(DENSE)


def test_the_aperture_that_is_advised_fits_the_start_and_no_more():
    random = np.random.default_rng(0)
    for trial in range(30):
        start = DENSE * random.uniform(1, 50, 2) + random.normal(0, 9, 2) * (trial % 2)
        with pytest.raises(ValueError, match="needs an aperture of at least") as caught:
            read_problem(problem_file(start, "aperture = 0.3"))
        (needed,) = re.findall(r"at least (\[.*\])", str(caught.value))
        keys = "centre = true" if "centre = true" in str(caught.value) else ""
        task = read_problem(problem_file(start, f"aperture = {needed}", keys))
        assert task.start - task.start[0] == pytest.approx(start - start[0])
        assert ast.literal_eval(needed) == pytest.approx(np.ptp(start, axis=0), rel=1e-3)
