"""Pictures of crowded layouts and of narrow lobes, on arrays whose patterns are known."""

import dataclasses

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastfaa import Beam, Problem, design

from ..builders import lattice_points

U, V = 0.3105, -0.4772  # between the pixels' centres


def steered(start, moves=0.0, aperture=None):
    """Isotropic antennas, in phase toward (U, V)."""
    angles = np.degrees([np.arcsin(np.hypot(U, V)), np.arctan2(V, U)])
    problem = Problem(
        [Beam(*angles, 0.2, 0.2)],
        n_antennas=len(start),
        aperture=aperture or tuple(start.max(axis=0)),
        element="isotropic",
    )
    positions = start + moves
    currents = np.exp(-2j * np.pi * positions @ [U, V])
    small = design(Problem([Beam(40, 0, 40, 90)], n_antennas=9, aperture=1), "uniform")
    fields = {"problem": problem, "start": start, "positions": positions, "currents": currents}
    return dataclasses.replace(small, **fields)


@pytest.fixture(scope="module")
def grating():
    """Lobes as high as the beam at each step of 1/1.3 in u and v, narrower in u than a pixel."""
    return steered(lattice_points(1.3 * np.arange(100), 1.3 * np.arange(24)))


def grating_lobes():
    lobes = lattice_points(U + np.arange(-2, 3) / 1.3, V + np.arange(-2, 3) / 1.3)
    return lobes[np.hypot(*lobes.T) < 1]


def test_every_grating_lobe_keeps_its_height_and_its_place(grating):
    ax = grating.plot_pattern(Figure().subplots())
    levels = ax.images[0].get_array().T
    cells = np.rint((grating_lobes() + 1) * (len(levels) - 1) / 2).astype(int)
    assert len(cells) == 4
    assert levels[tuple(cells.T)].tolist() == pytest.approx([0] * len(cells), abs=0.15)
    assert (levels > -3).sum() <= 12 * len(cells)
    assert levels.min() == pytest.approx(-60)
    assert ax.lines[0].get_xydata()[0] == pytest.approx([U, V])  # the ring of a narrow beam


def test_a_surface_is_one_image_in_a_vector_file(grating):
    ax = grating.plot_pattern_3d(Figure().add_subplot(projection="3d"))
    assert ax.collections[0].get_rasterized()


def test_a_cut_finds_the_top_of_a_narrow_lobe(grating):
    theta = grating.problem.beams[0].theta
    angles, levels = grating.plot_cut(Figure().subplots(), theta=theta).lines[1].get_data()
    assert levels.max() == pytest.approx(0, abs=0.1)
    assert angles[levels.argmax()] % 360 == pytest.approx(np.degrees(np.arctan2(V, U)) % 360, 1e-3)


def test_maps_show_the_filling_and_the_travel_where_they_are():
    """A half-wave grid at the left, and a quarter as many antennas, which moved, at the right."""
    left = lattice_points(np.arange(40) / 2, np.arange(60) / 2)
    start = np.concatenate([left, lattice_points(20.25 + np.arange(20), 0.25 + np.arange(30))])
    moves = np.where(start[:, :1] > 20, [0.12, 0.16], 0)
    result = steered(start, moves, (39.5, 29.5))
    filling, _, travel, close_up, *_ = result.plot(Figure()).axes
    for ax, expected in [(filling, [1, 0.25]), (travel, [0, 0.2])]:
        values = ax.images[0].get_array()
        assert values[:, 10:40].data == pytest.approx(expected[0], abs=0.02)
        assert values[10:-10, 85:115].data == pytest.approx(expected[1], abs=0.01)
    begun, arrows, final = close_up.collections
    assert 50 < len(final.get_offsets()) < 200
    assert set(map(tuple, final.get_offsets().data)) <= set(map(tuple, result.positions))
    assert (final.get_offsets() - begun.get_offsets()).data == pytest.approx(
        np.column_stack([arrows.U, arrows.V])
    )


def test_a_crowded_line_is_a_few_paths(tmp_path):
    figure = Figure()
    ax = steered(lattice_points(np.arange(3000) / 4, np.zeros(1))).plot_layout(figure.subplots())
    assert ax.images[0].get_array().data == pytest.approx(2, abs=0.05)
    figure.savefig(tmp_path / "line.svg")
    assert (tmp_path / "line.svg").read_text(encoding="utf-8").count("<use") < 500
