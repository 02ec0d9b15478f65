import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Beam, Problem, design

from ..builders import small_problem


def test_the_picture_shows_the_moves_and_puts_the_beam_in_its_place():
    result = design(Problem([Beam(30, 110)]), Adam(5))
    figure = result.plot()
    plt.close(figure)
    layout, pattern, _ = figure.axes
    start, arrows, final = layout.collections
    assert np.array_equal(start.get_offsets(), result.start)
    assert np.array_equal(final.get_offsets(), result.positions)
    assert np.array_equal(np.column_stack([arrows.U, arrows.V]), result.positions - result.start)
    levels = pattern.images[0].get_array()
    assert (levels.min(), levels.max()) == pytest.approx((-30, 0))
    v, u = np.linspace(-1, 1, len(levels))[list(np.unravel_index(levels.argmax(), levels.shape))]
    assert (u, v) == pytest.approx((-0.171, 0.470), abs=0.03)


@pytest.mark.parametrize("changes", [{"aperture": (6, 0)}, {"aperture": 0, "n_antennas": 1}])
@pytest.mark.filterwarnings("ignore:the pattern's peak is a sidelobe")
def test_flat_layouts_draw_without_a_warning(changes, tmp_path):
    figure = Figure()
    assert design(small_problem(**changes), Adam(3)).plot(figure) is figure
    figure.savefig(tmp_path / "picture.png")


def test_one_axes_is_not_enough():
    with pytest.raises(ValueError, match="figure must be a Matplotlib figure"):
        design(small_problem(), "uniform").plot(Figure().subplots())


@pytest.fixture(scope="module")
def lopsided():
    return design(Problem([Beam(30, 110), Beam(60, 250, amplitude=0.5)]), Adam(8))


PLOTS = ["plot_layout", "plot_pattern", "plot_pattern_3d", "plot_cut", "plot_convergence"]


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_takes_axes_or_makes_them_and_labels_them(lopsided, name):
    draw = getattr(lopsided, name)
    given = Figure().add_subplot(projection="3d" if "3d" in name else None)
    assert draw(given) is given
    assert not plt.get_fignums()
    made = draw()
    plt.close(made.figure)
    assert made.get_xlabel()
    assert made.get_ylabel()
    bars = [axes.get_ylabel() for axes in made.figure.axes[1:]]
    assert bars == ["level under the peak (dB)"] * ("pattern" in name)
    for wrong in (Figure(), Figure().add_subplot(projection="polar"), Figure().subplots(2)):
        with pytest.raises(ValueError, match="ax must be one Matplotlib axes"):
            draw(wrong)


def test_the_surface_is_clipped_at_30_db_and_peaks_at_0(lopsided):
    ax = lopsided.plot_pattern_3d(Figure().add_subplot(projection="3d"))
    levels = ax.collections[0].get_array()
    assert (levels.min(), levels.max()) == pytest.approx((-30, 0), abs=0.3)


@pytest.mark.parametrize(
    ("held", "centre", "wanted_db"),
    [({}, 110, 0), ({"theta": 60}, 250, -6.02), ({"phi": 110}, 30, 0), ({"phi": 70}, -60, -6.02)],
)
def test_a_cut_shows_the_field_and_the_target_where_the_beam_is(lopsided, held, centre, wanted_db):
    target, field = lopsided.plot_cut(Figure().subplots(), **held).lines
    angles, wanted = target.get_data()
    assert wanted.max() == pytest.approx(wanted_db, abs=0.01)
    assert angles[wanted == wanted.max()].mean() == pytest.approx(centre, abs=0.2)
    direction = (angles, held["phi"]) if "phi" in held else (held.get("theta", 30), angles)
    peak = abs(lopsided.pattern(np.arange(0, 90, 0.5)[:, None], np.arange(0, 360, 0.5))).max()
    expected = np.maximum(20 * np.log10(abs(lopsided.pattern(*direction)) / peak), -30)
    assert field.get_ydata() == pytest.approx(expected, abs=0.02)


def test_designs_share_a_cut_with_one_target(lopsided):
    ax = design(lopsided.problem, "omp").plot_cut(lopsided.plot_cut(Figure().subplots()))
    assert [line.get_label() for line in ax.lines] == ["target", "refined", "OMP"]
    with pytest.raises(ValueError, match="give theta or phi, not both"):
        lopsided.plot_cut(ax, theta=30, phi=110)
    with pytest.raises(ValueError, match="theta must be at most 90"):
        lopsided.plot_cut(ax, theta=120)


def test_convergence_shows_the_history(lopsided):
    (line,) = lopsided.plot_convergence(Figure().subplots()).lines
    assert np.array_equal(line.get_ydata(), lopsided.history)
    assert lopsided.history[line.get_markevery()] == [lopsided.objective]


def test_a_title_has_the_converged_figures():
    result = design(Problem.paper(), "uniform")
    title = result.plot_pattern(Figure().subplots()).get_title()
    assert title.endswith(f"PSLL −{-result.converged_metrics.psll_db:.2f} dB")
    assert result.converged_metrics.psll_db > result.metrics.psll_db + 0.3
