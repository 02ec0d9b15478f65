"""Studies of shaped beams, apertures that are regions, ceilings and feeds."""

import math
import shutil
import statistics
from pathlib import Path

import pytest

from fastfaa import Adam, Beam, Ceiling, Minimax, Null, Region, ShapedBeam, Study, Targets
from fastfaa._study.cases import Cases
from fastfaa._study.file import read_study
from fastfaa._study.results import _quartiles

from ..builders import DATA, small_problem
from ..studies import Inline, run

pytestmark = pytest.mark.usefixtures("here")
SHAPED = ShapedBeam(Region.disk(0.5, 0, 0.2), 0.3)
RISING = ShapedBeam(SHAPED.region, 0.3, level=([0, 1], [1, 2]))
DISK = Region.disk(0, 0, 1.5)
CEILINGS = [Ceiling(Region.band(-1, -0.8), -10), Ceiling(Region.point(0, 0.9), -20)]


def study(sweep, methods=("omp",), targets=None, **changes):
    problem = small_problem(**{"beams": [SHAPED, Beam(50, 200, 15, 20)], **changes})
    return Study(problem, sweep=sweep, methods=methods, targets=targets)


def cases(*arguments, **changes):
    return list(Cases(study(*arguments, **changes), "numba"))


def test_a_key_changes_the_beams_that_have_its_field():
    sweep = {"beams.guard": [0.1], "beams.theta": [40], "beams.amplitude": [2]}
    (case,) = cases(sweep | {"beams[0].level": [RISING.level]})
    shaped = ShapedBeam(SHAPED.region, 0.1, RISING.level, 2)
    assert case.problem.beams == (shaped, Beam(40, 200, 15, 20, amplitude=2))


def test_a_key_for_one_ceiling_outranks_one_for_all():
    sweep = {"minimax.ceilings[1].level_db": [-30], "minimax.ceilings.level_db": [-5]}
    (case,) = cases(sweep, [Minimax(ceilings=CEILINGS)])
    assert [ceiling.level_db for ceiling in case.options.ceilings] == [-5, -30]


def test_every_value_gives_a_case_of_its_own():
    sweep = {
        "aperture": [2, DISK, DISK - Region.disk(0, 0, 0.2), DISK | Region.disk(0, 0, 0.2)],
        "beams.level": [None, RISING.level],
        "minimax.ceilings": [[], CEILINGS],
        "minimax.feed, minimax.max_vswr": [("free", None), ("phase", None), ("free", 3)],
        "minimax.starts, minimax.seed": [(1, 0), (2, 0), (2, 1)],
    }
    assert len({case.key for case in cases(sweep, ["minimax"])}) == 4 * 2 * 2 * 3 * 3


def test_a_file_states_the_same_study_as_python():
    Path("rising.csv").write_text("u,field\n0,1\n1,2")
    Path("s.toml").write_text("""n_antennas = 14
        aperture = [2.5, 1.75]
        methods = ["minimax"]
        beams = [{ region.disk = [0.5, 0, 0.2], guard = 0.3 }]
        [sweep]
        aperture = [2, [3, 1], { disk = { radius = 1.5 } }]
        beams = [[{ region.disk = [0.5, 0, 0.2], guard = 0.3, level = "rising.csv" }]]
        "beams.0.level" = ["none", { u = [0, 1], field = [1, 2] }]
        "beams.region" = [{ disk = [0, 0, 1.5] }]
        minimax.max_vswr = ["none", 3]
        minimax.feed = ["free", "Phase"]
        minimax.ceilings = [[], [{ region.band = [-1, -0.8], level_db = -10 }]]
        """)
    sweep = {
        "aperture": [2, (3, 1), DISK],
        "beams": [[RISING]],
        "beams.0.level": [None, RISING.level],
        "beams.region": [DISK],
        "minimax.max_vswr": [None, 3],
        "minimax.feed": ["free", "phase"],
        "minimax.ceilings": [[], CEILINGS[:1]],
    }
    assert read_study(Path("s.toml")) == study(sweep, [Minimax()], beams=[SHAPED])


@pytest.mark.parametrize(
    ("sweep", "changes", "message"),
    [
        ({}, {"targets": Targets(2)}, "targets shift each beam's theta and phi"),
        ({"beams": [SHAPED]}, {"targets": Targets(2), "beams": Beam(9, 9)}, "targets shift"),
        ({"filling": [1]}, {"aperture": DISK}, "filling sizes a rectangle"),
        ({"side": [3]}, {"aperture": DISK}, "side sizes a rectangle"),
        ({"beams.0.theta": [3]}, {}, "a ShapedBeam has no theta; its fields are region, guard"),
        ({"beams.guard": [0.1]}, {"beams": Beam(9, 9)}, "a Beam has no guard"),
        ({"beams.region": [0.1]}, {}, "beams.region must be a Region"),
        ({"beams.level": [abs]}, {}, "a level as a beam keeps it"),
        ({"minimax.feed": ["equal"]}, {}, "minimax.feed must be one of"),
        ({"minimax.ceilings": [[Null(9, 9, 9)]]}, {}, "must be a list of Ceiling"),
        ({"minimax.ceilings.2.level_db": [-3]}, {}, "names no ceiling: they are numbered 0 to 1"),
        ({"minimax.ceilings.0.level": [-3]}, {}, "did you mean 'level_db'"),
        ({"minimax.nulls.depth_db": [3]}, {}, "the request has no null"),
    ],
)
def test_what_cannot_apply_is_refused_before_any_work(sweep, changes, message):
    with pytest.raises(ValueError, match=message):
        study(sweep, [Minimax(ceilings=CEILINGS)], **changes)


def test_regions_have_readable_cells_and_their_study_resumes():
    triangle = Region.polygon([(0, 0), (3.125, 0.0625), (0.0625, 3.125)])
    apertures = [DISK, DISK - Region.disk(0, 0, 0.25), triangle]
    spec = study({"aperture": apertures, "beams.level": [RISING.level]}, [Adam(1)])
    result = run(spec)
    rows = list(result.rows())
    cells = ["disk(0, 0, 1.5)", "disk(0, 0, 1.5) - disk(0, 0, 0.25)", "region 3"]
    assert [row["aperture"] for row in rows] == cells
    assert {row["beams.level"] for row in rows} == {"table 1"}
    for row, aperture in zip(rows, apertures, strict=True):
        saved = result.design(row)
        assert (saved.problem.aperture, saved.problem.beams[0]) == (aperture, RISING)
        assert (row["worst_vswr"], row["radiated_share"]) == (
            saved.vswr.max(),
            saved.radiated_share,
        )
    axes = result.plot(where={"aperture": apertures[1]})
    assert [tick.get_text() for tick in axes.get_xticklabels()] == [cells[1].replace(" - ", "\n- ")]
    assert run(spec, executor=(executor := Inline())).done == 3
    assert not executor.calls


def test_an_older_folder_gains_the_figures_of_its_ports():
    shutil.copytree(DATA / "study-format-1", "out")
    result = run("out/study.toml")
    row = next(result.rows())
    assert row["radiated_share"] == result.design(row).radiated_share


def test_quartiles_are_the_usual_ones_and_take_an_infinite_vswr(rng):
    values = rng.normal(size=rng.integers(2, 12)).tolist()
    assert _quartiles(values) == statistics.quantiles(values, method="inclusive")
    assert _quartiles([1, 2, 3, math.inf, math.inf]) == [2, 3, math.inf]
