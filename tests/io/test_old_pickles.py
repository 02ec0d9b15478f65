"""What the release pickled, under the names that its modules had."""

import importlib
import pickle

import pytest

import fastfaa

from ..builders import DATA, assert_same


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((DATA / "release-f202b99.pickle").read_bytes())


def test_a_design_is_whole_and_can_be_saved(stored, tmp_path):
    design = stored["design"]
    assert design.options == fastfaa.Minimax(-10, nulls=fastfaa.Null(60, 180, 5), iterations=30)
    metrics = fastfaa.evaluate(design.problem, design.positions, design.currents, grid=design.grid)
    assert metrics.psll_db == pytest.approx(design.metrics.psll_db)
    design.save(tmp_path / "design.npz")
    assert_same(fastfaa.load(tmp_path / "design.npz"), design)


def test_an_objective_gives_the_same_value(stored, backend):
    value, _ = stored["objectives"][backend](stored["design"].positions)
    assert value == pytest.approx(stored["value"], rel=1e-8)


def test_the_other_records(stored):
    problem = stored["design"].problem
    study = fastfaa.Study(problem, targets=fastfaa.Targets(2), methods=[fastfaa.Adam(3)])
    assert stored["study"] == study
    assert isinstance(stored["solution"], fastfaa.CurrentSolution)
    assert stored["tolerance"].percentiles([100])["psll_db"] == max(
        stored["tolerance"].figures["psll_db"]
    )


def test_no_other_missing_module_is_made_up():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("fastfaa._typeset")
