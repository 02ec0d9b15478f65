"""Seeded inputs, and the measures by which results are compared."""

import dataclasses
import functools
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

from fastfaa import (
    Beam,
    CouplingLaw,
    CouplingMap,
    Dipole,
    ElementPattern,
    Limit,
    Minimax,
    Monopole,
    Problem,
    Region,
    ShapedBeam,
    design_shared,
    reference,
)

ROOT = Path(__file__).parents[1]
# A design and a study of each stored format.
DATA = ROOT / "tests" / "data"


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def layout(rng, count, pitch=0.45):
    """Off-grid positions in random order, at least 0.2 apart at the default pitch."""
    side = int(np.ceil(count**0.5))
    cells = np.column_stack(np.divmod(rng.permutation(side**2)[:count], side))
    return pitch * (cells + rng.uniform(0, 0.55, (count, 2)))


def lattice_points(x, y):
    """All points (x, y), with index ix·ny + iy."""
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def disk(size):
    u, v = np.meshgrid(*[np.linspace(-1, 1, size)] * 2, indexing="ij")
    visible = u**2 + v**2 <= 1 + 1e-12
    return u[visible], v[visible]


def fit(rng, positions, reciprocal=True):
    """A random fit: A, the target, and the arguments (gram, correlation, network)."""
    u, v = disk(25)
    a = reference.response_matrix(positions, u, v, factor=rng.uniform(0.2, 1, len(u)))
    target = complex_normal(rng, len(u))
    network = reference.impedance_matrix(positions, 51.05)
    if not reciprocal:
        network += complex_normal(rng, *network.shape)
    return a, target, (a.conj().T @ a, a.conj().T @ target, network)


def small_problem(**changes):
    """Quick to solve, and with no symmetry that could hide a swapped axis."""
    fields = {
        "beams": [Beam(35, 110, 12, 20), Beam(60, 250, 10, 15, amplitude=0.7)],
        "n_antennas": 14,
        "aperture": (2.5, 1.75),
        "coupling": "dipole",  # whatever the element
    }
    return Problem(**{**fields, **changes})


def nested(depth):
    """A disk with a hole, and a row of points that makes its operations so deep."""
    region = Region.disk(0, 0, 1) - Region.disk(0.5, 0, 0.1)
    for k in range(1, depth):
        region = region | Region.point(1 + k / 1000, 0) if k % 2 else region - Region.point(0, 2)
    return region


def tilted(theta, phi):
    """An element whose field is ((1 + cos γ)/2)², at an angle γ from θ = 45°, φ = 120°."""
    t, p = np.radians(theta), np.radians(phi - 120)
    return ((1 + (np.cos(t) + np.sin(t) * np.cos(p)) / 2**0.5) / 2) ** 2


def tilted_table(step=15):
    theta, phi = np.arange(0, 181, step), np.arange(0, 360, step)
    return ElementPattern(theta, phi, tilted(theta[:, None], phi), scale="field")


def damped_law(last=4):
    """Passive, unlike the dipoles', and at uneven distances."""
    d = np.geomspace(0.15, last, 90)
    return CouplingLaw(d, reference.mutual_impedance(d) * np.exp(-d / 2), self_impedance=80 + 5j)


# Real wires of each kind. The second has no symmetry about x or y.
WIRES = {
    "along x": Dipole(0.47, axis="x", height=0.25),
    "slanted": Dipole(0.45, 5e-4, axis=30),
    "upright": Dipole(0.47, height=0.3),
    "monopole": Monopole(),
}


def panel(rng, count):
    """A layout in which none of those wires touch."""
    side = int(np.ceil(count**0.5))
    return 0.6 * np.column_stack(np.divmod(np.arange(count), side)) + rng.uniform(
        0, 0.07, (count, 2)
    )


@functools.cache
def slanted_map(reach=4):
    """A half plane of the slanted wires' coupling, with a gap around the origin."""
    wire, dx = WIRES["slanted"], np.linspace(-reach, reach, 20 * reach + 1)
    steps = dx[:, None] + 1j * dx[10 * reach :]
    far = np.abs(steps) > 0.35
    values = np.full(steps.shape, np.nan, complex)
    values[far] = wire.mutual_impedance(steps[far].real, steps[far].imag)
    return CouplingMap(dx, dx[10 * reach :], values, self_impedance=wire.self_impedance)


def error(actual, expected):
    """The largest difference, as a share of the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    return np.abs(np.subtract(actual, expected)).max() / np.abs(expected).max()


def assert_close(found, expected, rel, floor=1e-9):
    """As `pytest.approx`, which takes far longer over an array."""
    assert np.shape(found) == np.shape(expected)
    assert np.all(np.abs(found - expected) <= np.maximum(rel * np.abs(expected), floor))


def central_differences(function, point, step=1e-5):
    steps = step * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + s) - function(point - s)) / (2 * step) for s in steps]
    return np.reshape(slopes, point.shape)


def peak_bytes(call):
    """The most memory that a call holds at once, its result included."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_keeps_limits(positions, anchors, aperture, min_spacing, max_travel):
    assert (positions >= -1e-8).all()
    assert (positions <= np.add(aperture, 1e-8)).all()
    assert np.hypot(*(positions - anchors).T).max() <= max_travel + 1e-8
    assert pdist(positions).min(initial=np.inf) >= min_spacing - 1e-8


def assert_feasible(design):
    p = design.problem
    assert design.positions.shape == (p.n_antennas, 2)
    assert_keeps_limits(design.positions, design.start, p.aperture, p.min_spacing, p.max_travel)
    loading = p.passivity_loading + p.loss_resistance + p.source_impedance
    is_wire = isinstance(p.element, Dipole)  # whose tables hold fewer digits
    coupling = p.element if is_wire else "dipole"
    voltages = (
        reference.impedance_matrix(design.positions, loading, coupling=coupling) @ design.currents
    )
    assert error(design.voltages, voltages) < (1e-7 if is_wire else 1e-10)
    assert np.linalg.norm(design.voltages) <= p.max_voltage * (1 + 1e-9)


def assert_same(a, b):
    for field in dataclasses.fields(a):
        x, y = getattr(a, field.name), getattr(b, field.name)
        assert type(x) is type(y), field.name
        assert np.array_equal(x, y) if isinstance(x, np.ndarray) else x == y, field.name


def random_problem(rng):
    """Three beams, of amplitudes 3, 2 and 1, on grids of 40 and 70."""
    beams = [
        Beam(
            rng.uniform(30, 90), rng.uniform(-360, 360), *rng.uniform(10, 25, 2), rng.random(), peak
        )
        for peak in (3, 2, 1)
    ]
    return small_problem(beams=beams, design_grid=40, evaluation_grid=70)


# A problem file that asks for equal amplitudes, with each kind of region and a level.
EQUAL_FEED = """n_antennas = 8
aperture = { disk = [0, 0, 1.5] }
max_travel = inf
[[beams]]
region = { point = [0.6, 0] }
guard = 0.5
level = { u = [0, 1], field = [1, 2] }
[minimax]
feed = "uniform"
iterations = 30
seed = 3
[[minimax.ceilings]]
region = { band = [-inf, -0.9] }
level_db = -1
"""


PORT_LIMITS = (Limit("VSWR", -6.0, 1.0, -7.0, "VSWR"), Limit("voltage", 14.0, 12.0, 2.0, "V"))


# A small panel of real dipoles over ground, whose beam is at broadside.
SCANNED = Problem(
    [ShapedBeam(Region.point(0, 0), 0.55)],
    n_antennas=12,
    aperture=2.2,
    min_spacing=0.5,
    max_travel=np.inf,
    element=Dipole(0.47, axis="x", height=0.25),
    source_impedance=85 - 30j,
)


@functools.cache
def scanned_design():
    """For three beams and a band."""
    problems = [SCANNED, SCANNED.steered(30, 0), SCANNED.steered(30, 120)]
    request = Minimax(max_vswr=3, iterations=600)
    return design_shared(problems, request, band=(0.96, 1.04))
