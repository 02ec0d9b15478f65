"""Grids that are taken in strips, tiles or wedges, against the plain definitions."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

import fastfaa
from fastfaa import Beam
from fastfaa._model import directivity, metrics
from fastfaa._model.grid import Grid, beam_amplitude
from fastfaa._model.sampling import sampling_of

from ..builders import complex_normal, layout, peak_bytes, small_problem
from .lines import PROBLEMS as LINES
from .lines import selected

BEAMS = (Beam(40, 175, 12, 30), Beam(85, -60, 10, 20, 1), Beam(15, 0, 20, math.inf, amplitude=0.7))


@pytest.mark.parametrize("beam", [*BEAMS, Beam(45, 90, math.inf, 100), Beam(0, 450, 9, 9, 1)])
def test_a_beams_box_holds_all_its_samples(beam, monkeypatch):
    monkeypatch.setattr("fastfaa._model.grid._STRIP", 300)
    grid = Grid(101)
    everywhere = beam_amplitude(beam, *grid.angles(grid.visible))
    assert everywhere.any()
    assert np.array_equal(grid.amplitude(beam)[grid.visible], everywhere)


@pytest.mark.parametrize("radius", [0.5, 1, 5, 7.3, 100])
def test_the_samples_near_a_mask(radius, rng):
    mask = rng.random((40, 40)) < 0.01
    mask[10:14, 30:] = mask[0, 0] = True
    assert np.array_equal(metrics._within(mask, radius), distance_transform_edt(~mask) <= radius)


@pytest.mark.parametrize("changes", [{"phase_sign": -1}, {"element": lambda t, p: 2 + t / 90}])
def test_figures_by_tiles_are_those_of_the_whole_grid(backend, changes, monkeypatch):
    rng = np.random.default_rng(0)
    array = small_problem(beams=BEAMS, **changes), layout(rng, 14), complex_normal(rng, 14)
    whole = fastfaa.evaluate(*array, grid=101, backend="numpy")
    monkeypatch.setattr(metrics, "TILE", 40)
    monkeypatch.setattr("fastfaa._model.grid._STRIP", 300)
    tiled = fastfaa.evaluate(*array, grid=101, backend=backend)
    flat = [np.hstack(dataclasses.astuple(figures)) for figures in (tiled, whole)]
    assert flat[0] == pytest.approx(flat[1], abs=1e-9)


@pytest.mark.parametrize("beams", [BEAMS[:1], [Beam(45, 0, 45, math.inf, 1)]])
@pytest.mark.parametrize("tile", [200, 2048])
def test_the_memory_of_the_figures_is_under_its_bound(beams, tile, monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(metrics, "TILE", tile)
    monkeypatch.setattr("fastfaa._model.costs.TILE", tile)
    array = small_problem(beams=beams), layout(rng, 14), complex_normal(rng, 14)
    fastfaa.evaluate(*array, grid=601)
    peak = peak_bytes(lambda: fastfaa.evaluate(*array, grid=601))
    assert peak < sampling_of(array[0]).costs.metrics_bytes(601) < 4 * peak


def test_directivity_by_wedges_is_that_of_the_mutual_resistances(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(directivity, "_AT_ONCE", 5000)
    positions = layout(rng, 14)
    currents = np.exp(-2j * np.pi * positions @ [0.3, -0.5])
    design = fastfaa.design(small_problem(element="isotropic"), "uniform")
    design = dataclasses.replace(design, positions=positions, currents=currents)
    resistances = np.sinc(2 * np.linalg.norm(positions[:, None] - positions, axis=2))
    mean = np.vdot(currents, resistances @ currents).real
    assert design.directivity_dbi == pytest.approx(10 * np.log10(14**2 / mean), abs=1e-5)


@pytest.mark.parametrize("name", LINES)
def test_directivity_by_cones_is_that_by_rings(name, monkeypatch):
    made = selected(name, "numba")
    by_rings = made.directivity_dbi
    monkeypatch.setattr(directivity, "_LONG_LINE", 0)
    monkeypatch.setattr(directivity, "_AT_ONCE", 5000)
    afresh = dataclasses.replace(made)  # a design keeps its directivity
    assert afresh.directivity_dbi == pytest.approx(by_rings, abs=1e-3)
