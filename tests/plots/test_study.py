import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Targets

from ..studies import run, small_study


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    swept = {"max_travel": [0.3, 0.1], "side": [3, 4]}
    return run(small_study(sweep=swept), tmp_path_factory.mktemp("study"), plots=True)


def axes():
    return Figure().subplots()


def test_there_is_a_picture_for_each_swept_key(result):
    pictures = {path.name: path.read_bytes()[:4] for path in (result.folder / "plots").iterdir()}
    assert pictures == {"max_travel.png": b"\x89PNG", "side.png": b"\x89PNG"}


def test_a_line_has_the_medians_and_its_bars_the_quartiles(result):
    given = axes()
    assert result.plot("psll_db", where={"side": 4, "method": "adam"}, ax=given) is given
    assert (given.get_xlabel(), given.get_ylabel()) == ("max_travel (λ)", "PSLL (dB)")
    ((line, _, (bars,)),) = given.containers
    for budget, median, bar in zip(*line.get_data(), bars.get_segments(), strict=True):
        wanted = (budget, 4, "adam")
        rows = [r for r in result.rows() if (r["max_travel"], r["side"], r["method"]) == wanted]
        quartiles = np.percentile([row["psll_db"] for row in rows], [25, 50, 75])
        assert [bar[0, 1], median, bar[1, 1]] == pytest.approx(quartiles)
    assert list(line.get_xdata()) == [0.1, 0.3]


def test_other_keys_get_lines_of_their_own_and_side_is_drawn_as_antennas(result):
    ax = result.plot("snr_gain_db", "side", ax=axes())
    labels = [container.get_label() for container in ax.containers]
    assert labels == ["refined, max_travel = 0.3", "refined, max_travel = 0.1"]
    assert list(ax.containers[0][0].get_xdata()) == [9, 16]


def test_too_many_lines_are_held_at_the_first_value_and_the_title_says_so(tmp_path):
    swept = {"max_travel": [0, 0.1], "max_voltage": np.arange(11)}  # 0 fails
    many = run(small_study(sweep=swept, targets=Targets(1), methods="omp"), tmp_path)
    ax = many.plot(ax=axes())
    assert (ax.get_title(), len(ax.containers)) == ("max_voltage = 1", 1)


def test_keys_that_vary_together_share_no_line(tmp_path):
    swept = {"max_travel": [0, 0.1], "n_antennas, aperture": [(4, 1), (4, 2), (6, 2)]}
    joint = run(small_study(sweep=swept, targets=None, methods="omp"), tmp_path)

    def lines(*args, **options):
        drawn = joint.plot("snr_db", *args, ax=axes(), **options).containers
        return {line.get_label()[5:]: list(line[0].get_xdata()) for line in drawn}

    sizes = [f"n_antennas = {n}, aperture = {side}" for n, side in swept["n_antennas, aperture"]]
    assert lines() == {size: [0, 0.1] for size in sizes}
    assert lines(where={"aperture": 2}) == {"n_antennas = 4": [0, 0.1], "n_antennas = 6": [0, 0.1]}
    assert lines("n_antennas", where={"max_travel": 0}) == {
        "aperture = 1": [4],
        "aperture = 2": [4, 6],
    }


def test_a_median_over_fewer_targets_is_marked(tmp_path):
    swept, targets = {"beams.half_width_phi": [1, 40]}, Targets(6, half_width=9)
    uneven = run(small_study(sweep=swept, targets=targets, methods="omp"), tmp_path)
    fewest = min(group["done"] for group in uneven.summary())
    assert 0 < fewest < 6
    assert uneven.plot(ax=axes()).get_title() == f"some points have only {fewest} of the targets"


@pytest.mark.parametrize("swept", [{}, {"n_antennas": [5000, 4], "max_travel": [np.inf, 0]}])
def test_pictures_are_drawn_with_no_sweep_and_around_failures(tmp_path, swept):
    run(small_study(sweep=swept, targets=None), tmp_path, plots=True)
    assert {path.stem for path in (tmp_path / "plots").iterdir()} == set(swept or ["method"])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"y": "snr"}, "did you mean 'snr_db'"),
        ({"x": "seed"}, "unknown x 'seed'"),
        ({"where": {"sides": 3}}, "did you mean 'side'"),
        ({"where": {"side": 5}}, "no finished case has side = 5"),
        ({"where": {"side": np.array([3, 4])}}, "one value for each key"),
        ({"where": "side"}, "where must be a dict"),
    ],
)
def test_a_bad_request_is_refused(result, bad, message):
    with pytest.raises(ValueError, match=message):
        result.plot(**bad, ax=axes())
