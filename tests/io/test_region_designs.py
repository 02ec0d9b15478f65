"""Designs with regions, levels and port limits: saved, exported and checked in NEC-2."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import fastfaa
from fastfaa import Adam, Beam, Ceiling, Minimax, Problem, Region, ShapedBeam, design, load

from ..builders import DATA, PORT_LIMITS, assert_same, small_problem
from ..commands import main

pytestmark = pytest.mark.usefixtures("here")
needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
RING = Region.disk(3, -2, 1.2) - Region.disk(3, -2, 0.3)
SLOPE = ShapedBeam(Region.box(0.3, 0.7, -np.inf, 0.2), 0.3, level=lambda u, v: 1 / (3 * u))
PROBLEMS = {
    "line": Problem([ShapedBeam(Region.band(0.1, 0.5), 0.3)], n_antennas=8, aperture=(3.5, 0)),
    "shaped": small_problem(beams=[Beam(50, 200, 15, 20), SLOPE]),
    "ring": small_problem(aperture=RING, n_antennas=10),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def made(request):
    return design(PROBLEMS[request.param], Adam(2))


@pytest.fixture(scope="module")
def plain():
    return design(small_problem(source_impedance=40 - 30j), "uniform")


def version_of(result):
    result.save("d.npz")
    assert_same(load("d.npz"), result)
    with np.load("d.npz", allow_pickle=False) as archive:
        json.loads(archive["metadata"].item(), parse_constant=pytest.fail)
        return archive["format_version"]


def test_any_region_comes_back_from_a_saved_design(plain, rng):
    def shape():
        x, y, size = rng.uniform(0.1, 0.5, 3)
        return [
            Region.disk(x, y, size),
            Region.box(-np.inf, x, -y, np.inf),
            Region.band(-x, y),
            Region.polygon([(-x, 0), (size, -y), (x, y)]),
            Region.sector(0, 90 * x, -100 * y, 200),
        ][rng.integers(5)]

    whole = Region.disk(0, 0, 2)
    region = (shape() | (shape() | Region.point(1, 1)) | (whole & shape())) - Region.disk(
        0, 0, 0.01
    )
    options = Minimax(5, ceilings=[Ceiling(region, -20)])
    assert version_of(dataclasses.replace(plain, method="minimax", options=options)) == 3
    assert load("d.npz").options.ceilings[0].region == region


def test_a_design_with_regions_comes_back_as_format_3(made):
    assert version_of(made) == 3


def test_a_stored_file_of_format_3_opens_whole():
    stored = load(DATA / "design-format-3.npz")
    beam = ShapedBeam(Region.box(0.4, 0.7, -0.1, 0.1), 0.5, level=([0.4, 0.7], [1, 0.8]))
    aperture = Region.disk(0, 0, 1.2) - Region.disk(0, 0, 0.2)
    assert stored.problem == Problem([beam], n_antennas=8, aperture=aperture, max_travel=np.inf)
    assert stored.options.ceilings == (Ceiling(Region.band(-np.inf, -0.9), -10),)
    assert (stored.options.feed, stored.options.starts, stored.options.seed) == ("phase", 2, 1)
    reached = {limit.unit: limit.reached for limit in stored.limits}
    assert reached["VSWR"] == pytest.approx(stored.vswr.max())
    assert reached["V"] == pytest.approx(abs(stored.voltages).max())


def test_each_beam_keeps_its_own_table_beside_the_elements(plain):
    tilted = ShapedBeam(Region.disk(-0.3, 0, 0.2), 0.1, level=lambda u, v: np.pi + u * v)
    problem = small_problem(beams=[SLOPE, Beam(9, 9), tilted], element=lambda t, p: 1 + t / 7)
    metrics = dataclasses.replace(plain.metrics, beam_snr_db=(1.0, 2.0, 3.0))
    assert version_of(dataclasses.replace(plain, problem=problem, metrics=metrics)) == 3
    assert load("d.npz").problem.beams[2].level.field.tobytes() == tilted.level.field.tobytes()


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({"options": Minimax(5, 3, [fastfaa.Null(9, 9, 30)], 2, keep_far=False)}, 2),
        ({"options": Minimax()}, 3),
        ({"options": Minimax(5, ceilings=[Ceiling(Region.band(0.5, np.inf), -20)])}, 3),
        ({"options": Minimax(5, feed="phase")}, 3),
        ({"options": Minimax(5, max_vswr=3, max_port_voltage=5)}, 3),
        ({"options": Minimax(5, starts=2, seed=2**100)}, 3),
        ({"limits": PORT_LIMITS}, 3),
        ({"problem": small_problem(selection="block")}, 3),
    ],
    ids=range(8),
)
def test_only_what_format_2_lacks_raises_the_version(plain, changes, version):
    fields = {"method": "minimax", "options": Minimax(5), **changes}
    assert version_of(dataclasses.replace(plain, **fields)) == version


def test_every_export_is_written(made, capsys):
    made.save("d.npz")
    assert main(["export", "d.npz", "--frequency", "1GHz", "--out", "."]) == 0
    assert f"{100 * made.radiated_share:.1f} %" in capsys.readouterr().out
    assert np.array_equal(fastfaa.read_layout("d.csv"), made.positions)
    assert loadmat("d.mat")["radiated_share"] == made.radiated_share
    assert Path("d.nec").read_text().count("\nGW ") == len(made.positions)
    network = fastfaa.read_touchstone(f"d.s{len(made.positions)}p", "1GHz")
    assert network.impedance @ made.currents + 50 * made.currents == pytest.approx(made.voltages)


@pytest.mark.parametrize("source", [50, 20 + 70j, 0, -42j])
@pytest.mark.filterwarnings("ignore:the pattern's peak is a sidelobe")
def test_the_radiated_share_of_a_lone_antenna_is_its_mismatch_times_its_efficiency(source):
    problem = Problem([Beam(80, 0, 20, 30)], n_antennas=1, aperture=0, source_impedance=source)
    radiating = fastfaa.reference.impedance_matrix([[0, 0]], 0)[0, 0]
    line = complex(complex(source).real or 50, complex(source).imag)
    expected = 4 * line.real * radiating.real / abs(radiating + 1.05 + line) ** 2
    assert design(problem, "uniform").radiated_share == pytest.approx(expected)


def test_the_radiated_share_is_the_power_in_the_far_field(plain):
    theta, phi = np.arange(0.5, 180)[:, None], np.arange(0, 360, 2)
    field = 60 * abs(plain.pattern(theta, phi)) / plain.problem.element_scale
    watts = (field**2 * np.sin(np.radians(theta))).sum() * 2 * np.radians(1) ** 2 / (120 * np.pi)
    available = np.sum(abs(plain.voltages) ** 2) / (4 * 40)
    assert plain.radiated_share == pytest.approx(watts / available, rel=2e-3)


@needs_nec
def test_nec_confirms_the_pattern(made, capsys):
    made.save("d.npz")
    status = main(["verify", "d.npz", "--json", "--no-plot"])
    found = json.loads(capsys.readouterr().out)
    assert status == (0 if found["agrees"] else 3)
    assert 0 < found["field_error"] < 0.05
    for name in ("snr_db", "psll_db", "beam_snr_db"):
        assert found["model"][name] == pytest.approx(getattr(made.metrics, name))
        assert found["nec"][name] == pytest.approx(found["model"][name], abs=0.5)
