"""The examples of docs/architecture.md, applied to a copy of the package as the page says."""

import re
import shutil
import subprocess
import sys

import pytest

import fastfaa

from .builders import ROOT

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
PROBLEM = """
n_antennas = 9
aperture = 1.5
[[beams]]
theta = 40
phi = 0
half_width_theta = 20
half_width_phi = 30
"""


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    ignore = shutil.ignore_patterns("*.pyc")  # the compiled kernels come along
    shutil.copytree(ROOT / "fastfaa", folder / "fastfaa", ignore=ignore)
    files = re.findall(r"(?ms)^```py\n# (\S+)\n(.*?)^```", PAGE)
    lines = re.findall(r"(?m)^```diff\n--- (\S+)\n (.*\n)\+(.*\n)```", PAGE)
    assert len(files) == len(lines) == 6
    for name, source in files:
        (folder / name).write_text(source, "utf-8")
    for name, above, line in lines:
        source = (folder / name).read_text("utf-8")
        assert source.count(above) == 1
        (folder / name).write_text(source.replace(above, above + line), "utf-8")
    return folder


def python(copy, *args):
    done = subprocess.run([sys.executable, *args], cwd=copy, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(copy, words):
    return python(copy, "-m", "fastfaa", *words.split())


LAW = """
import dataclasses, warnings, fastfaa, numpy as np
from fastfaa import Adam, Beam, Minimax, Problem
warnings.simplefilter("ignore")
problem = Problem([Beam(40, 0, 20, 30)], n_antennas=9, aperture=1.5, max_voltage=5, coupling="oval")

def network(r):
    d = np.hypot(r[:, :1] - r[:, 0], 2 * (r[:, 1:] - r[:, 1])) + np.eye(len(r))
    z = 73j * np.exp(-2j * np.pi * d) / (2 * np.pi * d)
    np.fill_diagonal(z, 73)
    return z

def check(design):
    z = network(design.positions)
    assert np.allclose(fastfaa.NetworkOperator(design.positions, coupling="oval") @ np.eye(9), z)
    p = design.problem
    loading = p.passivity_loading + p.loss_resistance + p.source_impedance
    assert np.allclose(design.voltages, z @ design.currents + loading * design.currents)
    return design.objective

iterative = dataclasses.replace(problem, solver="iterative")
routes = [(problem, "numpy"), (problem, "numba"), (iterative, "numba")]
misfits = [check(fastfaa.design(p, Adam(3), backend=backend)) for p, backend in routes]
assert np.allclose(misfits, misfits[0], rtol=1e-4)
design = fastfaa.design(problem, Minimax(iterations=30))
design.save("oval.npz")
check(fastfaa.load("oval.npz"))

r, way = design.positions, np.random.default_rng(0).normal(size=(9, 2))
for p, backend in routes:
    f = fastfaa.Objective(p, backend)
    slope = (f(r + 1e-4 * way)[0] - f(r - 1e-4 * way)[0]) / 2e-4
    print(np.vdot(f(r)[1], way) / slope)
"""


def test_a_coupling_law(copy):
    ratios = [float(line) for line in python(copy, "-c", LAW).split()]
    assert ratios == pytest.approx([1, 1, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("del Oval.slopes", "Oval must define slopes"),
        ("Oval.slopes = lambda _, dx, dy: (0 * dx, 0 * dy)", "'oval' has slopes that differ"),
        ("Oval.mutual = lambda _, dx, dy: dx * float('nan')", "'oval' gives values that are not"),
        ("Oval.mutual = lambda _, dx, dy: 1j + dx", "'oval' is not reciprocal"),
    ],
)
def test_a_mistake_in_a_coupling_law_is_named(copy, mistake, message):
    code = (
        f"from fastfaa._coupling.oval import Oval; {mistake}\nimport fastfaa;"
        "fastfaa.design(fastfaa.Problem.paper(3, coupling='oval'), backend='numpy')"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=copy, capture_output=True, text=True)
    assert message in done.stderr.splitlines()[-1]


def test_a_limit(copy):
    request = "[minimax]\nmin_snr_db = 0\niterations = 300\nhorizon_db = 12"
    (copy / "limit.toml").write_text(PROBLEM + request)
    printed = command(copy, "design limit.toml --backend numpy --no-plot --out limit")
    assert re.search(r"depth of the horizon is 12\.\d+ dB against the 12 dB asked\n", printed)
    code = (
        "import fastfaa, numpy as np; design = fastfaa.load('limit/design.npz');"
        "field = abs(design.pattern(np.arange(91)[:, None], np.arange(360)));"
        "print(design.options.horizon_db, 20 * np.log10(field.max() / field[-1].max()))"
    )
    assert [*map(float, python(copy, "-c", code).split())] == pytest.approx([12, 12], abs=0.1)


def test_a_limit_that_is_not_used_changes_no_stored_file(copy):
    (copy / "plain.toml").write_text(PROBLEM + "[minimax]\nmin_snr_db = 0\niterations = 20")
    command(copy, "design plain.toml --backend numpy --no-plot --out plain")
    assert fastfaa.load(copy / "plain" / "design.npz").options == fastfaa.Minimax(0, iterations=20)


def test_a_method_a_command_and_two_formats(copy):
    (copy / "method.toml").write_text(PROBLEM + "[shake]\ntries = 7")
    table = command(copy, "design method.toml --backend numpy --no-plot --out method")
    (row,) = re.findall(r"shaken.*", table)
    assert command(copy, "show method/design.npz").splitlines()[-1].split() == row.split()

    command(copy, "export method/design.npz --format json --out method")
    code = (
        "import fastfaa; design = fastfaa.load('method/design.npz');"
        "layout = fastfaa.read_layout('method/design.json');"
        "print(design.options, (layout == design.positions).all())"
    )
    assert python(copy, "-c", code).strip() == "Shake(tries=7, spread=0.02) True"


def test_a_study_sweeps_a_new_method(copy):
    (copy / "study.toml").write_text(PROBLEM + "[shake]\n[sweep]\nshake.tries = [1, 5]")
    printed = command(copy, "study study.toml --backend numpy --workers 1 --out study")
    assert re.findall(r"shaken +(\d) +1 ", printed) == ["1", "5"]
    assert (copy / "study" / "plots" / "shake.tries.png").exists()
