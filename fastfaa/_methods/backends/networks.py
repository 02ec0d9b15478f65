"""What a problem's coupling allows, and whether its network is passive."""

from ..._checks.types import Complexes, Reals
from ..._coupling.laws import CouplingLaw, NPort
from ..._model.problem import Problem, require_table_spans
from .interface import Backend


def require_free_to_move(problem: Problem, remedy: str) -> None:
    """Raise ValueError unless the network is known for every layout that keeps the limits."""
    if isinstance(problem.coupling, NPort):
        raise ValueError(f"a measured network holds for one fixed layout; {remedy}")
    if isinstance(problem.coupling, CouplingLaw):
        require_table_spans(problem.coupling, problem)


def array_impedance(problem: Problem, backend: Backend, positions: Reals) -> Complexes:
    """The N-port at the antennas' terminals, with their losses: C without the sources."""
    matrix = backend.network_matrix(problem, positions)
    matrix.reshape(-1)[:: len(matrix) + 1] -= problem.source_impedance
    return matrix


def passivity_notice(problem: Problem, backend: Backend, positions: Reals) -> str | None:
    """What to tell the user, if some currents could draw power out of this layout's network."""
    if isinstance(problem.coupling, NPort):
        ohms = problem.coupling._deficit
        remedy = "check the measurement's calibration"
    elif isinstance(problem.coupling, CouplingLaw):
        ohms = backend.network_of(problem, positions).deficit()
        remedy = "check the table and its self impedance, or add that much to passivity_loading"
    else:  # the built-in ones are passive
        return None
    if not ohms:
        return None
    return (
        f"the network is not passive: for some currents its resistance is {-ohms:.3g} ohms, so "
        f"it would give out power, and the design may lean on that; {remedy}"
    )
