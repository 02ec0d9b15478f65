"""A start of the user's own needs no room on the candidate lattice, only in the aperture."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Minimax, Problem, Study, design

from ..commands import main, refusal
from ..studies import run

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
    Path("p.toml").write_text("methods = ['omp']\nn_antennas = 16\naperture = 0.6" + BEAM)
    with pytest.warns(UserWarning, match="placed only 9 of 16 antennas"):
        result = run("p.toml", backend=backend)
    positions = result.design(next(result.rows())).positions
    assert np.unique(positions.round(7), axis=0) == pytest.approx(DENSE)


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


def test_a_start_that_is_only_off_centre_is_told_to_centre():
    with pytest.raises(ValueError, match=r"spans only 0\.6 x 0\.6 wavelengths, so centre it"):
        design(dense_problem(), start=DENSE - 0.3)
    path = problem_file(DENSE - 0.3, "aperture = 0.6")
    assert "so centre it with centre = true" in refusal("design", path)
    problem_file(DENSE - 0.3, "methods = ['omp']\naperture = 0.6", "centre = true")
    result = run(path)
    assert result.design(next(result.rows())).start == pytest.approx(DENSE)
