"""Pictures of regions and of lines, on arrays whose patterns are known."""

import dataclasses

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.signal.windows import chebwin

from fastfaa import Beam, Ceiling, Minimax, Null, Region, ShapedBeam

from ..builders import lattice_points
from .arrays import any_design, axes, chebyshev, drawn, half_wave_line, made

PENCIL = ShapedBeam(Region.point(0, 0), 0.3)


@pytest.mark.parametrize(("depth_db", "floor"), [(46, -70), (60, -80)])
def test_a_line_touches_its_mask_beyond_the_guard(depth_db, floor):
    result = chebyshev(depth_db)
    ax = result.plot_pattern(axes())
    edge = np.degrees(np.arcsin(result.problem.beams[0].guard))
    left, right = drawn(ax, "sidelobe level")
    assert left == pytest.approx(np.array([[-90, -depth_db], [-edge, -depth_db]]), abs=0.01)
    assert right[:, 0] == pytest.approx([edge, 90], abs=0.01)
    ((angles, levels),) = (xy.T for xy in drawn(ax, "pattern"))
    assert levels[abs(angles) > edge].max() == pytest.approx(-depth_db, abs=0.01)
    assert ax.get_ylim()[0] == floor


def test_a_line_along_y_has_its_beam_ceiling_and_null_at_their_angles(backend):
    y = np.arange(16) / 2
    options = Minimax(
        ceilings=[Ceiling(Region.box(-2, 2, -1, -0.5), -42)], nulls=[Null(60, 90, 55, 0, 0)]
    )
    beam = ShapedBeam(Region.box(-2, 2, 0.5, 0.5), 0.2)
    steering = np.exp(1j * np.pi * y)
    result = made(
        [beam], (0, 7.5), lattice_points(np.zeros(1), y), steering, options, phase_sign=-1
    )
    result = dataclasses.replace(result, backend=backend)
    ax = result.plot_pattern(axes())
    (pattern,) = drawn(ax, "pattern")
    assert pattern[pattern[:, 1].argmax()] == pytest.approx([30, 0], abs=0.02)
    assert drawn(ax, "ceiling")[0] == pytest.approx(np.array([[-90, -42], [-30, -42]]))
    assert drawn(ax, "null")[0][0] == pytest.approx([60, -55])
    assert "+y" in ax.get_xlabel()
    assert ax.get_ylim()[0] == -60
    assert result.plot_cut(axes()).get_title() == "cut at φ = 90°"


def test_a_cone_has_its_strongest_level_and_a_weaker_directions_null_is_raised():
    result = chebyshev(46, Minimax(nulls=[Null(30, 0, 50, 0, 0)]), element="dipole")
    ax = result.plot_pattern(axes())
    angles, levels = drawn(ax, "pattern")[0].T
    horizon = 20 * np.log10(abs(result.pattern(90, 90 - angles) / result.pattern(90, 90)))
    assert levels[horizon > -60] == pytest.approx(horizon[horizon > -60], abs=1e-6)
    rise = -20 * np.log10(np.cos(np.pi / 2 * np.cos(np.pi / 6)) / 0.5)
    assert drawn(ax, "null")[0][0] == pytest.approx([30, -50 + rise])
    assert result.plot_cut(axes()).get_title() == "cut at θ = 90°"


@pytest.mark.parametrize(("ripple_db", "band_db"), [(None, 1), (0.4, 0.4)])
def test_the_ripple_band_lies_about_the_wanted_level(ripple_db, band_db):
    def tilted(u, v):  # the pattern of two antennas, and 0.3 dB more at one end
        return np.cos(np.pi / 2 * u) * 10 ** (0.3 * (u - 0.1) / 0.5 / 20)

    beam = ShapedBeam(Region.band(0.1, 0.6), 0.1, tilted)
    result = half_wave_line(beam, np.ones(2), Minimax(ripple_db=ripple_db))
    *_, ripple = result.plot(Figure()).axes
    assert ripple.lines[0].get_ydata()[[0, -1]] == pytest.approx([0.15, -0.15], abs=1e-3)
    band = ripple.collections[0].get_paths()[0].vertices
    assert band.max(axis=0) == pytest.approx([np.degrees(np.arcsin(0.6)), band_db / 2])
    fitted = dataclasses.replace(result, method="adam", options=None)
    assert len(fitted.plot(Figure()).axes) == 2  # which was asked for no ripple


def test_a_level_that_falls_to_nothing_has_its_band_where_it_is_held():
    beam = ShapedBeam(Region.band(0, 1), 0.1, ([0, 0.5, 1], [1, 1, 0]))
    (target,) = drawn(half_wave_line(beam, np.ones(2)).plot_pattern(axes()), "target")
    assert np.ptp(target[:, 1]) == pytest.approx(40, abs=1)


def test_a_lines_layout_has_amplitudes_and_uneven_spacings():
    tapered = chebyshev(46).plot_layout(axes())
    assert drawn(tapered, "current")[0][:, 1] == pytest.approx(chebwin(16, 46))
    assert len(tapered.figure.axes) == 1
    positions = np.array([[5.0, 2], [3, 2], [3.5, 2]])
    ax = made([Beam(30, 0, 30, 30)], Region.box(3, 5, 2, 2), positions).plot_layout(axes())
    assert ax.figure.axes[1].lines[0].get_xydata().tolist() == [[3.25, 0.5], [4.25, 1.5]]


def test_an_aperture_is_tinted_where_it_lies_but_for_its_holes():
    ring = Region.disk(10, -5, 4) - Region.disk(10, -5, 2) - Region.box(12.5, 13.5, -6, -4)
    aperture = ring | Region.disk(10, -5, 1)
    ax = made([PENCIL], aperture, np.array([[6.0, -5]])).plot_layout(axes())
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    points = [(10, -2), (10, -5), (10, -3.5), (13, -5), (13.7, -1.3)]
    columns, rows = ax.transData.transform(points).astype(int).T
    assert (picture[rows, columns] < 250).tolist() == [True, True, False, False, False]


def test_the_filling_of_a_crowded_region_is_even_up_to_its_hole():
    aperture = Region.box(10, 40, -30, 0) - Region.disk(20, -10, 5)
    grid = lattice_points(10 + np.arange(61) / 2, np.arange(61) / 2 - 30)
    ax = made([PENCIL], aperture, grid[aperture.contains(*grid.T)]).plot_layout(axes())
    assert list(ax.images[0].get_extent()) == [9.75, 40.25, -30.25, 0.25]
    filling = ax.images[0].get_array()
    assert filling.mask[85, 43]
    assert filling.mask.mean() == pytest.approx(np.pi * 4.75**2 / 30.5**2, rel=0.05)
    assert filling.compressed() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(("shift", "tails"), [(0.5, 1), (4, 0)])
def test_unlimited_travel_has_faint_tails_or_none(shift, tails):
    start = lattice_points(np.arange(12) / 2, np.arange(12) / 2)
    moved = (start + shift) % 6
    ax = made([PENCIL], 5.5, moved, start=start, max_travel=np.inf).plot_layout(axes())
    assert len(ax.collections) == 1
    assert len(drawn(ax, "from the start")) == tails


@pytest.fixture(scope="module")
def planar():
    positions = lattice_points(np.arange(6) / 2, np.arange(6) / 2)
    beams = [ShapedBeam(Region.disk(0.3, 0.3, 0.1), 0.25), Beam(60, 200, amplitude=0.5)]
    options = Minimax(ceilings=[Ceiling(Region.band(-0.9, -0.6), -48)])
    return made(beams, 2.5, positions, np.exp(-0.6j * np.pi * positions.sum(axis=1)), options)


def test_a_map_outlines_the_region_its_guard_and_the_visible_ceiling(planar):
    ax = planar.plot_pattern(axes())
    (dots,) = (line.get_xydata() for line in ax.lines if line.get_marker() == ".")
    edge, ceiling = (drawn(ax, label)[0] for label in ("target", "ceiling"))
    for points, radius in [(edge[np.isfinite(edge[:, 0])], 0.1), (dots, 0.35)]:
        assert np.hypot(*(points - 0.3).T) == pytest.approx(radius)
    assert np.nanmax(np.hypot(*ceiling.T)) == pytest.approx(1, abs=0.005)
    assert [text.get_text() for text in ax.get_legend().texts] == ["target", "guard", "ceiling"]
    assert ax.images[0].get_clim() == (-60, 0)


def test_the_default_cut_and_the_surface_pass_through_a_shaped_beam(planar):
    ax = planar.plot_cut(axes())
    assert ax.get_title() == "cut at φ = 45°"
    angles, target = drawn(ax, "target")[0].T
    ends = np.degrees(np.arcsin(0.3 * 2**0.5 + np.array([-0.1, 0.1])))
    assert angles[target == 0][[0, -1]] == pytest.approx(ends, abs=0.1)
    assert np.nanmax(drawn(ax, "ceiling")[0][:, 1]) == -48
    assert drawn(ax, "minimax")[0][:, 1].max() == pytest.approx(0, abs=0.01)
    assert len(drawn(planar.plot_cut(ax), "target")) == 1
    assert planar.plot_pattern_3d(Figure().add_subplot(projection="3d")).get_zlim() == (-60, 0)


@pytest.mark.parametrize(
    ("region", "title"),
    [
        (Region.sector(30, 45, 0, 360), "cut at φ = 0°"),
        (Region.cone(80, 100, 20), "cut at φ = 100°"),
        (Region.point(0.2, -0.1), "cut at φ = 333.435°"),
        (Region.point(0, 1), "cut at θ = 90°"),
    ],
)
def test_the_default_cut_finds_the_middle_of_a_region(planar, region, title):
    problem = dataclasses.replace(planar.problem, beams=[ShapedBeam(region, 0.2)])
    assert dataclasses.replace(planar, problem=problem).plot_cut(axes()).get_title() == title


@pytest.mark.parametrize(("psll_db", "floor"), [(-5, -30), (-29, -30), (-41, -60), (-np.inf, -30)])
def test_the_papers_scale_is_kept_unless_it_would_hide_all_sidelobes(psll_db, floor):
    metrics = dataclasses.replace(any_design().metrics, psll_db=psll_db, far_sidelobe_db=psll_db)
    ax = dataclasses.replace(any_design(), metrics=metrics).plot_pattern(axes())
    assert ax.images[0].get_clim() == (floor, 0)


def test_a_lone_antenna_with_no_sidelobes_draws_without_a_warning():
    result = made([ShapedBeam(Region.band(-1, 1), 0)], 0, np.zeros((1, 2)))
    layout, pattern = result.plot(Figure()).axes
    assert layout.get_title() == "1 antenna"
    assert not drawn(pattern, "sidelobe level")
