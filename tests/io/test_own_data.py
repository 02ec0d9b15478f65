"""Users' data in problem files and studies, and inside the designs that are saved."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, CouplingLaw, NPort, Problem, design, load, reference

from ..builders import DATA, assert_same, damped_law, small_problem, tilted, tilted_table
from ..commands import main, refusal
from ..studies import Inline, run, small_study

BEAM = "\n[[beams]]\ntheta = 30\nphi = 110\n"
ELEMENT = '[element]\nfile = "data/pattern.csv"\nscale = "dB"\n'
COUPLING = "[coupling]\nfile = 'data\\law.csv'\nself_impedance = '80+j5'\n"
START = '[start]\nfile = "data/layout.csv"\ncentre = true\n'
MEASURED = '[coupling]\ntouchstone = "data/array.s3p"\n'
TOP = 'frequency = "2.99792458GHz"\naperture = 2\n'
POINTS = np.array([[0.5, 0.75], [1.5, 0.75], [1, 1.25]])


@pytest.fixture(autouse=True)
def project(here):
    """A folder of the user's, which is not the working directory."""
    (data := here / "project" / "data").mkdir(parents=True)
    rows = [
        (t, p, 20 * np.log10(tilted(t, p) + 1e-30))
        for t in range(0, 181, 15)
        for p in range(0, 360, 15)
    ]
    np.savetxt(data / "pattern.csv", rows, header="theta phi gain_db")
    law = damped_law()
    columns = np.c_[100 * law.distance, law.impedance.real, law.impedance.imag]
    np.savetxt(data / "law.csv", columns, delimiter=",", header="d (mm),R,X")
    (data / "layout.csv").write_text("x_mm,y_mm\n-50,0\n50,0\n0,50")
    fixed = design(Problem([Beam(30, 110)], n_antennas=3, aperture=2), Adam(0), start=POINTS)
    fixed.to_touchstone(data / "array.s3p", 2.99792458e9)
    return fixed


def written(text):
    Path("project/p.toml").write_text(text)
    return Path("project/p.toml")


def test_a_design_carries_its_data_and_needs_no_other_file(capsys):
    path = written(TOP + BEAM + ELEMENT + COUPLING + START)
    assert main(["design", str(path), "--json"]) == 0
    shutil.rmtree("project")
    saved = load("results/design.npz")
    problem, start = saved.problem, saved.start
    assert start == pytest.approx(POINTS)
    assert (problem.beams, problem.aperture) == ((Beam(30, 110),), 2)
    assert problem.element.field == pytest.approx(tilted_table().field)
    assert problem.coupling.distance == pytest.approx(damped_law().distance)
    assert (problem.n_antennas, problem.coupling.self_impedance) == (3, 80 + 5j)
    assert list(json.loads(capsys.readouterr().out)["results"]) == [
        "uniform",
        "steered",
        "start",
        "adam",
    ]
    assert_same(saved, design(problem, start=start))


def test_a_measured_network_gives_rows_of_its_own_layout(project, capsys):
    assert main(["design", str(written(TOP + BEAM + MEASURED + START)), "--no-plot"]) == 0
    table, *_ = capsys.readouterr().out.split("\n\n")
    assert [line.split()[0] for line in table.splitlines()[2:]] == ["start", "steered"]
    shutil.rmtree("project")
    assert load("results/design.npz").currents == pytest.approx(project.currents)
    assert main(["export", "results/design.npz", "--format", "touchstone"]) == 0


@pytest.mark.parametrize(
    "changes",
    [
        {"element": tilted, "coupling": "none"},
        {"element": "isotropic", "coupling": damped_law()},
        {"coupling": NPort(60 * np.eye(14) + np.tri(14), 1e9)},
    ],
)
def test_every_kind_of_data_comes_back(changes):
    result = design(small_problem(**changes), "uniform")
    result.save("d.npz")
    assert_same(load("d.npz"), result)


def test_a_stored_file_of_format_2_opens_whole():
    stored = load(DATA / "design-format-2.npz")
    assert stored.problem.element.field == pytest.approx(tilted_table(45).field)
    assert stored.problem.coupling.impedance == pytest.approx(damped_law().impedance)
    assert fastfaa.Objective(stored.problem)(stored.positions)[0] == pytest.approx(stored.objective)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BEAM + ELEMENT.replace("file", "# file"), r"\[element\]: missing key 'file'"),
        (BEAM + ELEMENT.replace("dB", "field"), r"pattern.csv: 'gain_db' is in dB"),
        (BEAM + ELEMENT + "colum = 1", "did you mean 'column'"),
        (BEAM + ELEMENT.replace("/p", "\\t"), "write / in place of"),
        (BEAM + ELEMENT.replace("/", "\\"), "not valid TOML.*write / in place of"),
        (BEAM + COUPLING, r"\[coupling\]: .*law.csv: .* needs a frequency"),
        (BEAM + COUPLING + "frequency = 1e9", "'frequency' belongs at the top"),
        (BEAM + MEASURED + START, "missing key 'frequency', at the top"),
        (TOP + BEAM + MEASURED, r"give that under \[start\]"),
        (TOP + "max_travel = 0.3" + BEAM + MEASURED + START, "leave out max_travel"),
        (TOP + BEAM + START.replace("true", "false"), "outside the aperture.*centre = true"),
        (TOP + "n_antennas = 4" + BEAM + START, r"\[start\]: start must have shape \(4, 2\)"),
        ("frequency = 3.5GHz" + BEAM, "put text in straight quotes"),
        ("frequency = 3.5" + BEAM, "frequency is 3.5 Hz"),
        ("aperture = 4,5" + BEAM, "line 1.*decimals with a point"),
        ("My first array" + BEAM, "line 1.*needs a # before it"),
        ("seed = 1\nSeed = 2" + BEAM, "'seed' is there twice"),
    ],
)
def test_a_wrong_file_names_itself_and_the_cause(text, message):
    assert re.search(rf"p\.toml: .*{message}", refusal("design", written(text)))


def test_a_study_sweeps_tables_and_notices_when_a_file_changes():
    sweep = '[sweep]\nelement = ["dipole", {file = "data/pattern.csv", scale = "dB"}]'
    path = written(f'methods = ["OMP"]\ncoupling = "dipole"\n{TOP}{BEAM}{START}{sweep}')
    result = run(path)
    assert [row["element"] for row in result.rows()] == ["dipole", "table 2"]
    assert all(result.design(row).positions == pytest.approx(POINTS) for row in result.rows())
    for name, text, solved in [
        ("pattern", "0,0\n90,-9", 1),
        ("layout", "x_m,y_m\n0,0\n0,.1\n.1,0", 2),
    ]:
        Path(f"project/data/{name}.csv").write_text(text)
        run(path, executor=(executor := Inline()))
        assert executor.calls == ["solve"] * solved


def test_a_study_of_a_measured_network(project):
    result = run(written(TOP + BEAM + MEASURED + START + "[sweep]\nmax_voltage = [35, 1]"))
    assert (result.done, result.failed) == (2, 0)
    assert next(result.rows())["snr_db"] == pytest.approx(project.metrics.snr_db)
    with pytest.raises(ValueError, match="drop method 'uniform'"):
        fastfaa.Study(result.design(next(result.rows())).problem, start=POINTS)


def test_a_study_and_the_command_report_a_network_that_is_not_passive(capsys):
    d = np.linspace(0.1, 4, 50)
    law = CouplingLaw(d, reference.mutual_impedance(d), self_impedance=20)
    (row,) = run(small_study(sweep={"coupling": [law]}, targets=None, methods="uniform")).rows()
    assert (row["status"], row["reason"][:26]) == ("done", "the network is not passive")
    path = written(TOP + "n_antennas = 25" + BEAM + COUPLING.replace("80+j5", "10"))
    assert main(["design", str(path), "--no-plot"]) == 0
    assert "warning: the network is not passive" in capsys.readouterr().err


def test_a_centred_start_in_swept_apertures_is_reported():
    path = written(f"methods = ['omp']\n{TOP}{BEAM}{START}[sweep]\naperture = [2, 3]")
    with pytest.warns(UserWarning, match="centred once, in the aperture of 2 x 2"):
        result = run(path)
    starts = [result.design(row).start for row in result.rows()]
    assert starts == [pytest.approx(POINTS)] * 2
