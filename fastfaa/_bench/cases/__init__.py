"""The one table of benchmark cases: for ``fastfaa bench``, and for every tool in benchmarks/."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from . import arrays, builds, designs, links, scans, users, wires
from .designs import MATRIX_FREE, design_figures, evaluation_figures, minimax_figures
from .inputs import Call, Figures, off_grid

ANTENNAS = (16, 100, 400, 1024, 2500, 4096)
# Sizes that only the matrix-free route reaches: 100², 200² and 316².
LARGE = (10_000, 40_000, 99_856)
# Candidates in the paper's aperture, for 100 antennas: 19², 37², 55², 91² and 181².
PORTS = (361, 1369, 3025, 8281, 32761)
# Of the iterative route, which a design takes by itself above 1,024 antennas.
_ITERATIVE = (16, 1024, 2500, *LARGE)
# Of each layout in a batch, and of a link.
_FEW = (4, 16, 64)


class Case(NamedTuple):
    """A piece of work along one axis.

    Two commits are compared at a small size, where Python's share shows, and at one where each
    kernel takes threads.
    """

    name: str
    build: Callable[[int, str], Call]  # from a size and a backend's name to the call to be timed
    sizes: tuple[int, ...]
    reference_up_to: int  # beyond this size, one call of the reference takes many seconds
    compared: tuple[int, ...]  # the sizes at which two commits are compared
    figures: Callable[[Any], Figures] | None = None  # of the call's result
    axis: str = "N_a"  # or "N_p"
    needs: str = "design"  # a commit without this public name skips the case

    @property
    def key(self) -> str:
        """A name that no other case has."""
        return f"{self.name}_{self.axis}"


def _to(largest: int) -> tuple[int, ...]:
    return tuple(size for size in ANTENNAS if size <= largest)


def _needing(public_name: str, *cases: Case) -> list[Case]:
    return [case._replace(needs=public_name) for case in cases]


def _with_own_lattice(name: str, largest: int, reference: int, compared: tuple[int, ...]) -> Case:
    """An array function of the candidates, whose lattice grows with the antennas."""
    return Case(name, partial(arrays.with_own_lattice, name), _to(largest), reference, compared)


def _in_the_papers_aperture(name: str) -> Case:
    """An array function of the candidates, for 100 antennas."""
    build = partial(arrays.on_candidates, name, 100)
    return Case(name, build, PORTS[:3], 3025, (1369,), axis="N_p")


def _small(name: str) -> Case:
    """An array function in ten directions."""
    build = partial(users.radiation, name, off_grid)
    return Case(f"{name}_small", build, (4, 16, 100), 100, (4, 100))


def _batch(name: str, build: Callable[[int, str], Call] | None = None) -> Case:
    """An array function of many layouts."""
    build = build or partial(users.radiation, name, users.layouts)
    return Case(f"{name}_batch", build, _FEW, 4, (4, 64))


def _gradient(library: str, build: Callable[[int, str], Call]) -> list[Case]:
    """A case that needs a library, if that is installed."""
    case = Case(f"{library}_gradient", build, ANTENNAS, 400, (16, 400))
    return [case] if find_spec(library) else []


def _sum_rate(precoder: str, reference: int) -> Case:
    return Case(f"sum_rate_{precoder}", partial(links.sum_rate, precoder), _FEW, reference, (16,))


CASES = [
    Case("design", partial(designs.whole, "adam"), _to(1024), 100, (16, 100, 400, 1024),
         design_figures),
    Case("short_design", designs.short, _to(2500), 100, (), design_figures),
    Case("Objective", designs.evaluation, ANTENNAS, 400, (16, 100, 400, 1024), evaluation_figures),
    Case("selection", partial(designs.whole, "omp"), _to(2500), 100, (100, 400), design_figures),
    *_needing(
        "Minimax",
        Case("minimax", designs.minimax, _to(400), 0, (100, 400), minimax_figures),
        Case("minimax_fixed", designs.minimax_fixed, _to(400), 16, (100,), minimax_figures),
    ),
    *_needing(
        "drive",
        Case("steered", partial(designs.whole, "steered"), (*ANTENNAS, 10_000), 400, (100, 2500)),
        Case("converged_metrics", designs.converged, (*ANTENNAS, 10_000), 400, (100, 2500)),
    ),
    *_needing(
        "Region",
        # These four searches are cut short, where rounding can move the PSLL by a decibel.
        # So they have no figures.
        Case("equal_disk", designs.equal_disk, _to(1024), 16, (100,)),
        Case("equal_line", designs.equal_line, _to(2500), 16, (16, 400)),
        Case("flat_top", designs.flat_top, _to(400), 16, (100,)),
        Case("port_limits", designs.port_limits, _to(400), 16, (100,)),
        Case("line_Objective", designs.line_evaluation, _ITERATIVE, 16, (16, 2500),
             evaluation_figures),
        Case("repair_in_region", arrays.repair_in_region, ANTENNAS, 400, (16, 400)),
    ),
    Case("tolerance", designs.tolerance, _to(1024), 16, (100, 400), needs="tolerance"),
    *_needing(
        "NetworkOperator",
        Case("iterative_design", partial(designs.short, **MATRIX_FREE), _ITERATIVE, 0, (16, 1024),
             design_figures),
        Case("iterative_Objective", designs.iterative_evaluation, _ITERATIVE, 16,
             (16, 1024, 2500, 10_000), evaluation_figures),
        Case("block_selection", partial(designs.whole, "omp", **MATRIX_FREE), _ITERATIVE, 16,
             (1024,), design_figures),
        Case("iterative_tolerance", partial(designs.tolerance, draws=5, **MATRIX_FREE),
             _ITERATIVE[:4], 16, (1024,)),
        Case("NetworkOperator", arrays.network_product, _ITERATIVE, 2500, (16, 2500)),
        Case("NetworkOperator_gradient", arrays.network_gradient, _ITERATIVE, 1024, (16, 2500)),
        Case("NetworkOperator_setup", arrays.network_setup, _ITERATIVE[:4], 1024, (16, 2500)),
        Case("NetworkOperator_sparse", partial(arrays.network_product, stretch=arrays.SPARSE),
             _ITERATIVE[:3], 1024, (1024,)),
        Case("GramOperator", arrays.gram_product, (16, 400, 2500, *LARGE), 400, (16, 2500)),
    ),
    Case("mutual_impedance", partial(arrays.of_distances, "mutual_impedance"), ANTENNAS, 1024,
         (16, 400, 2500)),
    Case("mutual_impedance_derivative", partial(arrays.of_distances, "mutual_impedance_derivative"),
         ANTENNAS, 1024, (16, 400)),
    Case("impedance_matrix", arrays.impedance_matrix, ANTENNAS, 1024, (16, 400, 2500)),
    Case("coupling_gradient", arrays.coupling_gradient, ANTENNAS, 1024, (16, 100, 1024)),
    Case("response_matrix", arrays.response_matrix, _to(1024), 400, (16, 400)),
    Case("far_field", arrays.far_field, ANTENNAS, 400, (16, 100, 400, 2500)),
    Case("far_field_sparse", partial(arrays.far_field, stretch=arrays.SPARSE), ANTENNAS, 400,
         (100, 1024)),
    Case("gram_matrix", arrays.gram_matrix, ANTENNAS, 400, (16, 100, 1024)),
    Case("solve_currents", arrays.solve_currents, ANTENNAS, 400, (16, 100, 400, 2500)),
    Case("solve_currents_eigen", partial(arrays.solve_currents, solver="eigen"), _to(400), 400,
         (16, 100, 400)),
    Case("repair_positions", arrays.repair_in_square, ANTENNAS, 1024, (16, 400)),
    _with_own_lattice("retrieve_phase", 1024, 400, (100, 1024)),
    _with_own_lattice("innovation_scores", 400, 400, (16, 400)),
    _with_own_lattice("select_ports", 400, 100, (16, 400)),
    _small("response_matrix"),
    _small("far_field"),
    *_needing(
        "PortSelector",
        _batch("impedance_matrix", users.impedance_batch),
        _batch("coupling_gradient", users.coupling_batch),
        _batch("response_matrix"),
        _batch("far_field"),
        _batch("gram_matrix"),
        _batch("solve_currents", users.currents_batch),
        _batch("repair_positions", users.repair_batch),
        Case("compiled_loop", users.compiled_loop, _FEW, 16, (16,)),
        Case("PortSelector", users.greedy_loop, _to(400), 100, (16, 400)),
        Case("refine_positions", users.refinement, _to(1024), 0, (16, 400)),
        *_gradient("jax", users.in_jax),
        *_gradient("torch", users.in_torch),
    ),
    *_needing(
        "link",
        Case("capacity", links.capacity, _FEW, 64, (4, 16)),
        _sum_rate("zf", 64),
        _sum_rate("rzf", 64),
        _sum_rate("wmmse", 16),
        Case("maximize_capacity", links.best_capacity, (4, 16), 0, (4,), links.figures),
        Case("maximize_sum_rate", partial(links.best_sum_rate, {}), (16, 64), 0, (16, 64),
             links.figures),
        Case("maximize_coupled_sum_rate", partial(links.best_sum_rate, links.COUPLED), (16, 64), 0,
             (16,), links.figures),
        Case("select_for_sum_rate", links.best_ports, (16, 36), 0, (16,), links.figures),
    ),
    *_needing(
        "Dipole",
        Case("wire_Objective", wires.evaluation, (16, 100, 400, 1024, 2500, 10_000), 100,
             (100, 2500), evaluation_figures),
        Case("map_Objective", wires.map_evaluation, _to(400), 100, (100,), evaluation_figures),
        Case("wire_impedance_matrix", wires.impedance_matrix, _to(1024), 100, (16, 400)),
        Case("wire_impedance_matrix_batch", wires.impedance_batch, _FEW, 4, (16,)),
        Case("wire_NetworkOperator", wires.network_product, _ITERATIVE[:4], 16, (2500,)),
        Case("wire_sum_rate", wires.sum_rate, _FEW, 0, (16,)),
        Case("embedded_minimax", wires.embedded_minimax, (16, 36), 0, (16,)),
    ),
    *_needing(
        "design_shared",
        Case("shared_minimax", scans.minimax, (16, 64), 0, (16,)),
        Case("shared_adam", scans.adam, (16, 64, 256), 16, (16,), scans.adam_figures),
        Case("shared_sum_rate", partial(links.best_sum_rate, {"shared": True}), (16, 64), 0, (16,),
             links.figures),
    ),
    *_needing(
        "plan_motion",
        Case("robust_minimax", builds.robust, (16, 100), 0, (16,)),
        Case("stepped_minimax", builds.stepped, _to(400), 0, (100,)),
        Case("plan_motion", builds.motion, _to(2500), 0, (16, 100), builds.motion_figures),
    ),
    Case("design", partial(designs.with_ports, "adam"), PORTS, 0, (1369,), design_figures, "N_p"),
    Case("selection", partial(designs.with_ports, "omp"), PORTS, 1369, (3025, 32761), axis="N_p"),
    _in_the_papers_aperture("retrieve_phase"),
    _in_the_papers_aperture("innovation_scores"),
    _in_the_papers_aperture("select_ports"),
]  # fmt: skip
