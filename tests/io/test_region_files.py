"""Regions, shaped beams, ceilings and feeds in problem files."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from fastfaa import Beam, Ceiling, Minimax, Problem, Region, ShapedBeam, design, load
from fastfaa._io.problem_file import read_problem

from ..builders import DATA, nested
from ..commands import main, refusal

pytestmark = pytest.mark.usefixtures("here")
BEAM = "\n[[beams]]\ntheta = 30\nphi = 110\n"
SHAPED = "\n[[beams]]\nregion = { band = [0.1, 0.5] }\nguard = 0.2\n"
DISK = Region.disk(0, 0, 0.5)


def refusal_of(text):
    Path("p.toml").write_text(text, encoding="utf-8")
    return refusal("design", "p.toml")


def read(text):
    Path("p.toml").write_text(text, encoding="utf-8")
    return read_problem(Path("p.toml"))


@pytest.mark.parametrize(
    ("text", "region"),
    [
        ("point = [0.1, -0.2]", Region.point(0.1, -0.2)),
        ("point = { v = -0.2, u = 0.1 }", Region.point(0.1, -0.2)),
        ("disk = [0, 0, 0.5]", DISK),
        ("Disk = { Radius = 0.5 }", DISK),
        ("box = [0, inf, -inf, 0.2]", Region.box(0, np.inf, -np.inf, 0.2)),
        ("band = { u_min = -0.2, u_max = 0.3 }", Region.band(-0.2, 0.3)),
        ("polygon = [[0, 0], [1, 0], [0, 0.5]]", Region.polygon([(0, 0), (1, 0), (0, 0.5)])),
        ("cone = { theta = 30, phi = 5, halfAngle = 9 }", Region.cone(30, 5, 9)),
        ("sector = [10, 20, -30, 40]", Region.sector(10, 20, -30, 40)),
        ("union = [{ disk = [0, 0, 0.5] }, { point = [1, 0] }]", DISK | Region.point(1, 0)),
        ("intersection = [{ disk = [0, 0, 0.5] }, { band = [0, 1] }]", DISK & Region.band(0, 1)),
        ("difference = [{ disk = [0, 0, 0.5] }, { band = [0, 1] }]", DISK - Region.band(0, 1)),
        (
            'steps = [{ disk = [0, 0, 0.5] }, { band = [0, 1] }, "difference"]',
            DISK - Region.band(0, 1),
        ),
        (
            "disk = [0, 0, 0.5], holes = [{ band = [0.3, 1] }, { disk = [0, 0, 0.1] }]",
            DISK - Region.band(0.3, 1) - Region.disk(0, 0, 0.1),
        ),
    ],
)
def test_each_form_of_a_region(text, region):
    task = read(f"[[beams]]\nregion = {{ {text} }}\nguard = 0.1")
    assert task.problem.beams == (ShapedBeam(region, 0.1),)


def test_a_file_states_the_same_request_as_python():
    task = read(f"""n_antennas = 9
        max_travel = inf
        seed = 1
        [aperture]
        disk = [1, 2, 3]
        [[aperture.holes]]
        box = [0, 1, 1, 2]
        {BEAM}amplitude = 2
        {SHAPED}amplitude = 0.5
        [minimax]
        feed = "Phase"
        max port voltage = 5
        max_vswr = 3
        starts = 4
        seed = 2
        [[minimax.ceilings]]
        region.disk = [0, 0, 0.5]
        level_db = -30
        """)
    beams = [Beam(30, 110, amplitude=2), ShapedBeam(Region.band(0.1, 0.5), 0.2, amplitude=0.5)]
    aperture = Region.disk(1, 2, 3) - Region.box(0, 1, 1, 2)
    assert task.problem == Problem(
        beams, n_antennas=9, aperture=aperture, max_travel=np.inf, seed=1
    )
    feeds = {"feed": "phase", "max_port_voltage": 5, "max_vswr": 3}
    assert task.options["minimax"] == Minimax(
        ceilings=[Ceiling(DISK, -30)], starts=4, seed=2, **feeds
    )
    assert read(f"{BEAM}[minimax]").options == {"minimax": Minimax()}


def test_the_templates_regions_can_be_turned_on():
    assert main(["init"]) == 0
    template = Path("problem.toml").read_text(encoding="utf-8")
    text = template.partition("# One layout for many beams")[0].replace("aperture = 4.5", "")
    lines = r"aperture|\[\[?(beams|minimax)|\w+ = (\{|\"free|-?[\d.]+ |-?\d+$)"
    task = read(re.sub(rf"(?m)^# (?={lines})", "", text))
    assert isinstance(task.problem.aperture, Region)
    assert task.problem.beams[2].level(-0.6, 0) == pytest.approx(0.5, abs=0.01)
    assert (len(task.options["minimax"].ceilings), task.options["minimax"].max_vswr) == (1, 3)


@pytest.mark.parametrize(
    ("level", "table"),
    [
        ("{ u = [0.5, 0.1], field = [0.1, 1] }", None),
        ("{ u = [0.1, 0.5], power = [1, 0.01] }", None),
        ("{ u = [0.1, 0.5], dB = [0, -20] }", None),
        ("{ u = [0.1, 0.5], v = [-1, 1], field = [[1, 1], [0.1, 0.1]] }", None),
        ('"t.csv"', "u,field\n0.1,1\n0.5,0.1"),
        ('"t.csv"', "u,level\n0.5,0.1\n0.1,1"),
        ('"t.csv"', "A mask\n\nLevel (dB);U\n0;0,1\n-20;0,5"),
        ('"t.csv"', "v,u,power\n1,0.5,0.01\n-1,0.1,1\n1,0.1,1\n-1,0.5,0.01"),
        ('{ file = "t.csv", scale = "db" }', "0.1 0\n0.5 -20"),
    ],
)
def test_each_form_of_a_level(level, table):
    Path("t.csv").write_text(table or "")
    (beam,) = read(f"{SHAPED}level = {level}").problem.beams
    assert beam.level([0.1, 0.3, 0.5], 0.4) == pytest.approx([1, 0.55, 0.1])


@pytest.mark.parametrize("level", ["{ v = [-1, 1], db = [-inf, 0] }", '"t.csv"'])
def test_a_level_along_v_can_fall_to_nothing(level):
    Path("t.csv").write_text("v,dB\n-1,-inf\n1,0")
    (beam,) = read(f"{SHAPED}level = {level}").problem.beams
    assert beam.level(0.2, [-1, 0, 1]).tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0.1,1\n0.5,2", "nothing says what its levels are"),
        ("u,gain\n0.1,1\n0.5,2", "nothing says what its levels are"),
        ("u,level\n0.1,0\n0.5,-20", "cannot be negative; if it is in decibels"),
        ("u,field\n0.1,1\n0.5,2\n0.1,3", "line 4: that direction is there twice"),
        ("u,v,field\n0.1,0,1\n0.5,0,2\n0.1,1,3", "give a row for every pair"),
        ("u,field\n5,1\n30,2", "u reaches 30, but it is a direction cosine"),
        ("u (deg),field\n0.1,1\n0.5,2", "must be a direction cosine"),
        ("u,field\n0.1,1\n0.5,x", "line 3: field is 'x'"),
        ("theta,field\n5,1\n30,2", "direction cosines"),
    ],
)
def test_a_wrong_table_of_levels_is_refused(table, message):
    Path("t.csv").write_text(table)
    said = refusal_of(f'{SHAPED}level = "t.csv"')
    assert re.search(rf"p\.toml: beams\[0\]: level: t\.csv: .*{message}", said)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"aperture = {{ dsk = [0, 0, 1] }}{BEAM}", "aperture: .*did you mean 'disk'"),
        (f"aperture = {{ disk = 4.5 }}{BEAM}", r"aperture: disk: expected \[x, y, radius\]"),
        (f"aperture = {{ disk = {{ x = 1 }} }}{BEAM}", "aperture: disk: missing key 'radius'"),
        (f"aperture = {{ disk = [0, 0, [1]] }}{BEAM}", "radius must be a real number"),
        (f"aperture = {{}}{BEAM}", "aperture: it has no shape"),
        (f"aperture = {{ union = [] }}{BEAM}", "aperture: union lists no region"),
        (f"aperture.steps = [{{ point = [0, 0] }}, 'union']{BEAM}", r"steps\[1\] has no two"),
        (f"aperture.steps = [{{ point = [0, 0] }}, {{ point = [1, 0] }}]{BEAM}", "leave 2 regions"),
        (f"aperture = {{ band = [0, 1] }}{BEAM}", "aperture .* has no end"),
        (f"aperture = {{ band = [0, 1], disk = [0, 0, 1] }}{BEAM}", "both band and disk"),
        (f"[aperture]\ndisk = [0, 0, 1]\nholes = 3{BEAM}", "holes must be a list of regions"),
        (f"[aperture]\ndisk = [0, 0, 1]\nholes = [[0, 1]]{BEAM}", r"holes\[0\]: expected a table"),
        (f"[aperture]\ndisk = [0, 0, 1]\nholes = [{{ disk = [0, 0, 2] }}]{BEAM}", "is empty"),
        (f"aperture.polygon = [[0, 0], [3, 3], [3, 0], [0, 3]]{BEAM}", "polygon crosses itself"),
        (f"{BEAM}guard = 0.1", r"beams\[0\]: theta and guard do not go together"),
        (f"{BEAM}[[beams]]\nregion.point = [0, 0]", r"beams\[1\]: missing key 'guard'"),
        ("[[beams]]\nregion = [0, 1]\nguard = 0", r"beams\[0\]: region: expected a table"),
        ("[[beams]]\nregion.disk = [30, 0, 5]\nguard = 0", "outside the visible disk"),
        (f"{SHAPED}level = [1, 2]", r"beams\[0\]: level: expected a table"),
        (f"{SHAPED}level = {{ u = [0, 1] }}", "just one of field, power, db"),
        (f"{SHAPED}level = {{ u = [0, 1], db = [0] }}", "an entry for each of the 2 u"),
        (f"{SHAPED}level = {{ u = [0, 0.3], db = [0, 1] }}", "the table must cover it"),
        (f"{SHAPED}level = {{ u = [0, 1], db = [0, nan] }}", "level must be finite"),
        (f"{SHAPED}seed = 1", r"'seed' belongs at the top.*, or under \[minimax\]"),
        (f"region.point = [0, 0]{BEAM}", r"under \[\[beams\]\], or under \[\[minimax.ceilings\]\]"),
        (f"{SHAPED}[[minimax.ceilings]]\nstarts = 2", r"'starts' belongs under \[minimax\]"),
        (f"{SHAPED}[minimax.ceilings]\nlevel_db = -3", r"write \[\[minimax.ceilings\]\]"),
        (f"{SHAPED}[minimax]\nfeed = 'equal'", r"\[minimax\]: feed must be one of"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_a_wrong_file_names_the_place(text, message):
    assert re.search(rf"p\.toml: .*{message}", refusal_of(text))


def test_a_start_is_centred_in_a_region():
    Path("l.csv").write_text("x,y\n0,0\n2,0\n2,1\n0,1")
    text = f"aperture.disk = [10, -5, 1.2]{BEAM}[start]\nfile = 'l.csv'\n"
    assert read(f"{text}centre = true").start.mean(axis=0).tolist() == [10, -5]
    assert re.search(r"\[start\]: .*outside", refusal_of(text))


def test_a_round_layout_is_centred_in_the_disk_that_just_holds_it(rng):
    rim = 2 * np.exp(2j * np.pi * (np.arange(5) + rng.uniform(0, 0.4, 5)) / 5)
    points = np.append(rim, [0, 0.5j, 1]) + complex(*rng.normal(0, 50, 2))
    np.save("l.npy", np.column_stack([points.real, points.imag]))
    task = read(f"aperture.disk = [1, 1, 2]{BEAM}[start]\nfile = 'l.npy'\ncentre = true")
    assert task.start[5] == pytest.approx([1, 1], abs=1e-9)


@pytest.mark.parametrize(("depth", "version"), [(420, 3), (421, 4)])
def test_a_design_with_a_deep_region_loads(depth, version):
    problem = Problem([Beam(45, 20, 20, 20)], n_antennas=1, aperture=nested(depth))
    design(problem, "uniform", backend="numpy").save("d.npz")
    with np.load("d.npz") as archive:
        assert archive["format_version"] == version
    assert load("d.npz").problem == problem


def test_deep_regions_from_a_release_load():
    assert load(DATA / "deep-region-678f0a9.npz").problem.aperture == nested(485)
    stored = pickle.loads((DATA / "regions-678f0a9.pickle").read_bytes())
    assert stored == nested(30) - Region.point(0, 0) - (DISK & Region.band(0.4, 1))
    assert stored.contains([0.3, 0.42], 0.2).tolist() == [True, False]
