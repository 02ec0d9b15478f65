"""Parts of the pictures, on inputs that no design gives."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Region, ShapedBeam
from fastfaa._model.grid import Grid
from fastfaa._plots import line as line_plots
from fastfaa._plots.design import _on_rings, view_of
from fastfaa._plots.disk import draw_change
from fastfaa._plots.study import _legend_under
from fastfaa._plots.view import PIXELS

from ..builders import lattice_points, small_problem
from .arrays import axes, chebyshev, drawn, made


def test_no_pixel_falls_between_the_rings_of_a_surface():
    sine, phi = np.linspace(0, 1, 131), np.linspace(0, 2 * np.pi, 521)
    points = np.outer(sine, np.exp(1j * phi))
    for row, column in np.random.default_rng(0).integers(45, 255, (20, 2)):
        lone = np.zeros((PIXELS, PIXELS))
        lone[row, column] = 1
        raised = points[_on_rings(lone, sine, phi) == 1]
        assert abs(raised - complex(row / 150 - 1, column / 150 - 1)).max() < 0.01


def test_a_difference_keeps_its_narrow_peaks_of_either_sign():
    change = np.zeros((901, 901))
    change[301, 602], change[302, 602], change[500, 400] = -3, 1, 2
    draw_change(ax := Figure().subplots(), small_problem(aperture=(129, 30)), Grid(901), change)
    shown = ax.images[0].get_array().T
    assert (shown[100, 201], shown[167, 133]) == (-3, 2)


def test_a_long_line_keeps_its_lobe_tops_on_samples_that_grow_with_its_length(monkeypatch):
    x = np.sort(np.random.default_rng(0).uniform(0, 750, 300))
    result = made([ShapedBeam(Region.band(0, 0), 0.002)], (750, 0), lattice_points(x, np.zeros(1)))
    counts = []
    field = line_plots._along_a_line
    monkeypatch.setattr(line_plots, "_along_a_line", lambda *a: counts.append(a[2]) or field(*a))
    ax = result.plot_pattern(axes())
    assert sum(counts) < 40 * 750
    angles, levels = drawn(ax, "pattern (highest in each pixel)")[0].T
    assert len(angles) < 1000
    for low in (-40, 1, 20):
        sines = np.sin(np.radians(np.linspace(low, low + 2, 2000)))
        top = 20 * np.log10(abs(np.exp(2j * np.pi * np.outer(sines, x)).mean(axis=1)).max())
        assert levels[(angles >= low) & (angles <= low + 2)].max() == pytest.approx(top, abs=0.05)
    (close_up,) = (child for child in ax.child_axes if child.lines)
    assert np.ptp(close_up.get_xlim()) < 2
    assert drawn(close_up, "pattern")[0][:, 1].max() == 0


def test_two_patterns_of_a_line_are_compared_by_angle():
    grid = Grid(101)
    model = np.exp(-100 * (grid.axis[:, None] - 0.5) ** 2) * grid.visible
    fields = {"model": model, "NEC-2": 0.9 * model}
    ax = view_of(chebyshev(46)).draw_comparison(Figure(), grid, fields, -50)
    change = ax.lines[0].get_xydata()
    assert change[change[:, 1].argmin()] == pytest.approx([30, -10])


@pytest.mark.parametrize("letters", [10, 50, 80, 400])
def test_a_legend_of_long_names_stays_in_the_picture(letters):
    figure = Figure((14, 7), layout="constrained")
    lines = figure.subplots().plot(np.eye(18))
    _legend_under(figure, lines, [("aperture = disk(10, 0, 1.6), " * 20)[:letters]] * 18)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert figure.axes[0].get_window_extent().height > 5.5 * figure.dpi
