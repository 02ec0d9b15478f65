"""The calls that store no matrix of order N_a: the operators, and the iterative route."""

import math
from functools import partial

import fastfaa

from . import designs, inputs
from .arrays import SPARSE, api
from .case import Call

# Few, since a draw of 10,000 antennas is a solve and a pattern of its own.
_DRAWS = 5
# Shrinks the half-wave grid to 0.2 wavelengths.
_CROWDED = 0.4


def _problem(count: int) -> fastfaa.Problem:
    return fastfaa.Problem.paper(math.isqrt(count), solver="iterative", selection="block")


def _network_product(positions: inputs.Reals, backend: str) -> Call:
    network = api(backend).NetworkOperator(positions, inputs.LOADING)
    return partial(network.matvec, inputs.currents(len(positions)))


def network_product(count: int, backend: str) -> Call:
    """C·i, with the operator ready."""
    return _network_product(inputs.off_grid(count), backend)


def sparse_product(count: int, backend: str) -> Call:
    """The same in an aperture so wide that all pairs are summed."""
    return _network_product(SPARSE * inputs.off_grid(count), backend)


def network_gradient(count: int, backend: str) -> Call:
    """The coupling gradient, with the operator ready."""
    network = api(backend).NetworkOperator(inputs.off_grid(count), inputs.LOADING)
    currents = inputs.currents(count)
    return partial(network.coupling_gradient, currents[::-1].copy(), currents)


def network_setup(count: int, backend: str) -> Call:
    """A new operator and one product, in a layout so crowded that its near pairs dominate."""
    positions = _CROWDED * inputs.off_grid(count)
    return lambda: _network_product(positions, backend)()


def gram_product(count: int, backend: str) -> Call:
    """G·i, with the operator ready."""
    u, v = inputs.directions(count)
    gram = api(backend).GramOperator(inputs.off_grid(count), u, v, 1 + u)
    return partial(gram.matvec, inputs.currents(count))


def evaluation(count: int, backend: str) -> Call:
    """The currents in full and from nothing, F and the gradient."""
    return partial(fastfaa.Objective(_problem(count), backend), inputs.off_grid(count))


def block_selection(count: int, backend: str) -> Call:
    """The first stage of a large design."""
    return designs.selecting(_problem(count), backend)


def short_design(count: int, backend: str) -> Call:
    """Block selection, and a few iterations."""
    method = fastfaa.Adam(designs.FEW_ITERATIONS)
    return partial(fastfaa.design, _problem(count), method, backend=backend)


def tolerance(count: int, backend: str) -> Call:
    """A few draws of a design that is built with errors."""
    design = fastfaa.design(_problem(count), "omp", start=inputs.off_grid(count), backend=backend)
    return partial(fastfaa.tolerance, design, position=0.01, phase_degrees=5, draws=_DRAWS)
