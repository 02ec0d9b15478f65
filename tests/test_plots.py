import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Adam, Beam, Problem, design

from .builders import small_problem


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
def test_flat_layouts_draw_without_a_warning(changes, tmp_path):
    figure = Figure()
    assert design(small_problem(**changes), Adam(3)).plot(figure) is figure
    figure.savefig(tmp_path / "picture.png")


def test_one_axes_is_not_enough():
    with pytest.raises(ValueError, match="figure must be a Matplotlib figure"):
        design(small_problem(), "uniform").plot(Figure().subplots())
