"""The cases that a sweep stands for, too many or too large to be designed here."""

import pytest

from fastfaa import Beam, Minimax, Problem, Region, ShapedBeam, Study
from fastfaa._study.cases import Cases

from ..builders import small_problem
from ..studies import CEILINGS, DISK, RISING, SHAPED, shaped_study, small_study


def cases(problem, **sweep):
    return list(Cases(Study(problem, sweep=sweep, methods="omp"), "numba"))


def shaped_cases(*arguments):
    return list(Cases(shaped_study(*arguments), "numba"))


@pytest.mark.parametrize(
    ("base", "swept", "aperture"),
    [
        ({}, {"side": [32], "filling": [0.25]}, 31.5),
        ({}, {"filling": [0.25], "side": [32]}, 31.5),
        ({"aperture": 3}, {"n_antennas": [50], "filling": [0.5]}, 4.5),
        ({"aperture": (6, 0)}, {"filling": [0.5]}, (13.5, 0)),
        ({"aperture": (0, 6)}, {"filling": [2]}, (0, 3)),
        ({"aperture": (6, 3)}, {"n_antennas": [9], "filling": [0.2]}, (4, 2)),  # 9 x 5 places
        ({"aperture": 0, "n_antennas": 1}, {"n_antennas": [9], "filling": [1]}, 1),
    ],
)
def test_the_filling_scales_the_aperture_and_keeps_its_shape(base, swept, aperture):
    (case,) = cases(small_problem(**base), **swept)
    assert case.problem.aperture == aperture


def test_a_filling_of_one_is_the_same_case_as_the_side_alone():
    sides = range(1, 320)
    filled = cases(Problem.paper(), side=sides, filling=[1])
    assert [c.key for c in filled] == [c.key for c in cases(Problem.paper(), side=sides)]


def test_a_key_changes_the_beams_that_have_its_field():
    sweep = {"beams.guard": [0.1], "beams.theta": [40], "beams.amplitude": [2]}
    (case,) = shaped_cases(sweep | {"beams[0].level": [RISING.level]})
    shaped = ShapedBeam(SHAPED.region, 0.1, RISING.level, 2)
    assert case.problem.beams == (shaped, Beam(40, 200, 15, 20, amplitude=2))


def test_a_key_for_one_ceiling_outranks_one_for_all():
    sweep = {"minimax.ceilings[1].level_db": [-30], "minimax.ceilings.level_db": [-5]}
    (case,) = shaped_cases(sweep, [Minimax(ceilings=CEILINGS)])
    assert [ceiling.level_db for ceiling in case.options.ceilings] == [-5, -30]


def test_every_value_gives_a_case_of_its_own():
    sweep = {
        "aperture": [2, DISK, DISK - Region.disk(0, 0, 0.2), DISK | Region.disk(0, 0, 0.2)],
        "beams.level": [None, RISING.level],
        "minimax.ceilings": [[], CEILINGS],
        "minimax.feed, minimax.max_vswr": [("free", None), ("phase", None), ("free", 3)],
        "minimax.starts, minimax.seed": [(1, 0), (2, 0), (2, 1)],
    }
    assert len({case.key for case in shaped_cases(sweep, ["minimax"])}) == 4 * 2 * 2 * 3 * 3


def test_a_cases_name_has_the_number_of_its_row():
    names = [case.name for case in Cases(small_study(), "numba")]
    assert [int(name.split()[1]) for name in names] == list(range(1, 55))
    assert names[22] == "case 23 (max_travel = 0.1, max_voltage = 3, target 2, omp)"
