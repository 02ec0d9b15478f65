"""What the releases pickled, under the names that their modules had."""

import importlib
import lzma
import pickle

import numpy as np
import pytest

import fastfaa
from fastfaa import link

from ..builders import DATA, assert_same, error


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


@pytest.fixture(scope="module")
def later():
    """An object of each public class, many with what that release computed from it."""
    return pickle.loads(lzma.decompress((DATA / "release-678f0a9.pickle.xz").read_bytes()))


@pytest.mark.filterwarnings("ignore:.*the element's null")
def test_later_designs_keep_their_own_data(later, tmp_path):
    for design in later["designs"]:
        value, _ = fastfaa.Objective(design.problem)(design.positions)
        assert value == pytest.approx(design.objective, rel=1e-10)
        # Adam magnifies the rounding of small slopes, which differs between processors.
        again = fastfaa.design(design.problem, design.options or design.method)
        assert again.objective == pytest.approx(design.objective, rel=1e-4)
        design.save(tmp_path / "design.npz")
        assert_same(fastfaa.load(tmp_path / "design.npz"), design)


def test_a_later_objective_gives_the_same_value_and_then_pickles_small(later):
    for objective, positions, value in later["objectives"].values():
        small = pickle.dumps(objective)
        assert len(small) < 2000
        assert pickle.loads(small)(positions)[0] == objective(positions)[0] == pytest.approx(value)


def test_later_operators_and_selectors_give_the_same_numbers(later):
    for operator, currents, product, gradient in later["operators"]:
        for each in operator, pickle.loads(pickle.dumps(operator)):
            assert error(each @ currents, product) < 1e-10
            if gradient is not None:
                assert error(each.coupling_gradient(currents, currents), gradient) < 1e-10
    for selector, scores in later["selectors"]:
        assert list(selector.support) == [1]
        assert np.allclose(selector.scores, scores)


def test_the_other_later_records(later):
    design = later["designs"][0]
    assert "the request was not met" in str(later["missed"])
    assert later["missed"].design.options.ceilings[0].level_db == -10
    assert later["interrupted"].design is design
    assert later["study"].problem == design.problem
    assert later["iterate"].iteration == 1
    assert later["nport"] == fastfaa.NPort(later["nport"].impedance, 1e9)
    assert isinstance(later["refinement"], fastfaa.Refinement)
    assert len(later["tolerance"].figures["psll_db"]) == 3
    best = later["capacity"]
    assert np.allclose(
        link.capacity(later["channel"], best.transmit, best.receive, snr_db=10), best.rate
    )
    best = later["sum_rate"]
    assert np.allclose(link.sum_rate(later["users"], best.positions, snr_db=10), best.rate)


def test_no_other_missing_module_is_made_up():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("fastfaa._typeset")
