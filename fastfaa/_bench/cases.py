"""The one table of benchmark cases, for ``fastfaa bench``, asv, pytest and the comparison.

Those tools also run this file against other commits of the package. So it stands alone, and imports
by absolute name only what every release has.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fastfaa
from fastfaa import Problem
from fastfaa._synthesis.designer import Designer
from fastfaa._types import Complexes, Reals, no_tick

Call = Callable[[], Any]

LOADING = 51.05
ANTENNAS = (16, 100, 400, 1024, 2500, 4096)
# Candidates in the paper's aperture, for 100 antennas: 19², 37², 55², 91² and 181².
PORTS = (361, 1369, 3025, 8281, 32761)


class Case(NamedTuple):
    """A piece of work along one axis."""

    name: str
    axis: str  # "N_a" or "N_p"
    sizes: tuple[int, ...]
    reference_up_to: int  # beyond this size, one call of the reference takes many seconds
    build: Callable[[int, str], Call]  # from a size and a backend's name to the call to be timed

    @property
    def key(self) -> str:
        """A name that no other case has."""
        return f"{self.name}_{self.axis}"


def _api(backend: str) -> Any:
    return fastfaa if backend == "numba" else fastfaa.reference


def square(count: int, pitch: float) -> Reals:
    """A square lattice of ``count`` points."""
    return pitch * np.column_stack(np.divmod(np.arange(count), math.isqrt(count))).astype(float)


def off_grid(count: int) -> Reals:
    """Antennas in the aperture of their `Problem.paper`, each up to 0.12 off the uniform grid."""
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, (count, 2))
    return np.clip(square(count, 0.5) + shifts, 0, (math.isqrt(count) - 1) / 2)


def currents(count: int) -> Complexes:
    """Unit currents with scattered phases."""
    return np.exp(2j * np.pi * np.random.default_rng(1).random(count))


def design_axis(count: int) -> Reals:
    """An axis of the design grid of `Problem.paper` with ``count`` antennas."""
    return np.linspace(-1, 1, 2 * math.ceil(10 * (math.isqrt(count) - 1) / 3) + 1)


def _samples(count: int) -> tuple[Reals, Reals, Reals]:
    """u, v and the amplitude of one beam, on the visible part of that grid."""
    u, v = np.meshgrid(design_axis(count), design_axis(count), indexing="ij")
    visible = np.hypot(u, v) <= 1
    u, v = u[visible], v[visible]
    return u, v, np.maximum(1 - np.hypot(u - 0.6, v - 0.3) / 0.15, 0)


def _system(positions: Reals, count: int) -> tuple[Complexes, Complexes, Complexes]:
    u, v, amplitude = _samples(count)
    lit, (x, y) = amplitude > 0, (positions.mean(axis=0) - positions).T
    correlation = fastfaa.far_field(np.column_stack([u[lit], v[lit]]), amplitude[lit], x, y)
    gram = fastfaa.gram_matrix(positions, u, v, 1)
    return gram, correlation, fastfaa.impedance_matrix(positions, LOADING)


def limited_system(count: int) -> tuple[Complexes, Complexes, Complexes, float]:
    """The arguments of `solve_currents`, with half the voltage that the fit would like."""
    system = _system(off_grid(count), count)
    return *system, float(np.linalg.norm(fastfaa.solve_currents(*system, np.inf).voltages)) / 2


def limited_problem(count: int) -> Problem:
    """`Problem.paper`, with a lower budget only if its own would not bind on `off_grid`."""
    problem = Problem.paper(math.isqrt(count))
    solved = fastfaa.design(problem, "omp", start=off_grid(count))
    if solved.multiplier > 0:
        return problem
    return Problem.paper(math.isqrt(count), max_voltage=np.linalg.norm(solved.voltages) / 2)


def _on_antennas(name: str, count: int, backend: str) -> Call:
    if name == "solve_currents_eigen":
        return partial(_api(backend).solve_currents, *limited_system(count), solver="eigen")
    function, positions = getattr(_api(backend), name), off_grid(count)
    if name.startswith("mutual_impedance"):  # one distance for each pair
        longest = math.isqrt(count) / 2
        return partial(function, np.random.default_rng(0).uniform(0, longest, count**2 // 2))
    if name == "solve_currents":
        return partial(function, *limited_system(count))
    if name == "repair_positions":
        limits = {"aperture": (math.isqrt(count) - 1) / 2, "min_spacing": 0.4, "max_travel": 0.3}
        return partial(function, positions, square(count, 0.5), **limits)
    (u, v, _), i = _samples(count), currents(count)
    arguments: dict[str, tuple[Any, ...]] = {
        "impedance_matrix": (LOADING,),
        "coupling_gradient": (i[::-1].copy(), i),
        "response_matrix": (u, v),
        "far_field": (i, u, v),
        "gram_matrix": (u, v, 1 + u),
    }
    return partial(function, positions, *arguments[name])


def _on_candidates(name: str, count: int, ports: int, backend: str) -> Call:
    function = getattr(_api(backend), name)
    lattice = square(ports, (math.isqrt(count) - 1) / 2 / (math.isqrt(ports) - 1))
    if name == "retrieve_phase":
        u, v, amplitude = _samples(count)
        return partial(function, lattice, amplitude, u, v)
    if name == "innovation_scores":
        support = np.random.default_rng(0).choice(ports, count, replace=False)
        return partial(function, *_system(lattice, count), support)
    return partial(function, *_system(lattice, count), count, positions=lattice, min_spacing=0.2)


def _with_own_lattice(name: str, count: int, backend: str) -> Call:
    return _on_candidates(name, count, (2 * math.isqrt(count) - 1) ** 2, backend)


def _evaluation(count: int, backend: str) -> Call:
    return partial(fastfaa.Objective(limited_problem(count), backend), off_grid(count))


def _problem(axis: str, size: int) -> Problem:
    if axis == "N_a":
        return Problem.paper(math.isqrt(size))
    return Problem.paper(candidate_spacing=4.5 / (math.isqrt(size) - 1))


def _design(axis: str, size: int, backend: str) -> Call:
    return partial(fastfaa.design, _problem(axis, size), backend=backend)


def _selection(axis: str, size: int, backend: str) -> Call:
    """The first stage of a design: the candidates' Gram matrix and network, then OMP."""
    return Designer(_problem(axis, size), backend, no_tick).select


# The largest N_a for the compiled path, and for the reference.
_ON_ANTENNAS = {
    "mutual_impedance": (4096, 1024),
    "mutual_impedance_derivative": (4096, 1024),
    "impedance_matrix": (4096, 1024),
    "coupling_gradient": (4096, 1024),
    "response_matrix": (1024, 400),
    "far_field": (4096, 400),
    "gram_matrix": (4096, 400),
    "solve_currents": (4096, 400),
    "solve_currents_eigen": (400, 400),
    "repair_positions": (4096, 1024),
}
# The largest N_a for the reference.
_ON_CANDIDATES = {"retrieve_phase": 400, "innovation_scores": 400, "select_ports": 100}


def _antennas(largest: int) -> tuple[int, ...]:
    return tuple(size for size in ANTENNAS if size <= largest)


CASES = [
    Case("design", "N_a", _antennas(400), 100, partial(_design, "N_a")),
    Case("Objective", "N_a", ANTENNAS, 400, _evaluation),
    Case("selection", "N_a", _antennas(2500), 100, partial(_selection, "N_a")),
    *(
        Case(name, "N_a", _antennas(largest), plain, partial(_on_antennas, name))
        for name, (largest, plain) in _ON_ANTENNAS.items()
    ),
    *(
        Case(name, "N_a", _antennas(400), plain, partial(_with_own_lattice, name))
        for name, plain in _ON_CANDIDATES.items()
    ),
    Case("design", "N_p", PORTS, 0, partial(_design, "N_p")),
    Case("selection", "N_p", PORTS, 1369, partial(_selection, "N_p")),
    *(
        Case(name, "N_p", PORTS[:3], 3025, partial(_on_candidates, name, 100))
        for name in _ON_CANDIDATES
    ),
]
