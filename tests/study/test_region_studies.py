"""Studies of shaped beams, apertures that are regions, ceilings and feeds."""

import shutil

import pytest

from fastfaa import Adam, Beam, Minimax, Null, Region, Targets

from ..builders import DATA
from ..studies import CEILINGS, DISK, RISING, SHAPED, Inline, run, shaped_study

pytestmark = pytest.mark.usefixtures("here")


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
        shaped_study(sweep, [Minimax(ceilings=CEILINGS)], **changes)


def test_regions_have_readable_cells_and_their_study_resumes():
    triangle = Region.polygon([(0, 0), (3.125, 0.0625), (0.0625, 3.125)])
    apertures = [DISK, DISK - Region.disk(0, 0, 0.25), triangle]
    spec = shaped_study({"aperture": apertures, "beams.level": [RISING.level]}, [Adam(1)])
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
