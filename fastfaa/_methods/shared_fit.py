"""The misfit F summed over several states, with the sources of each beam solved for a layout.

At one frequency each beam has its own least-squares currents. Over a band it has one set of source
voltages v, whose currents at each frequency are i = T·v. So v minimises Σ F under ‖v‖ ≤ V_max,
which is the same kind of problem with the matrix Σ Tᴴ·hessian·T.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks.types import Complexes, CurrentSolution, Reals
from .._currents.evaluation import Evaluation
from .._model.problem import middle, network_of
from .._runtime.threads import blas_threads
from .backends import LayoutFit
from .interface import Context
from .states import FrequencyNetwork, States


class SolvedBeams(NamedTuple):
    """Of one layout."""

    solutions: list[CurrentSolution]  # of each beam, at the centre frequency
    objective: float
    gradient: Reals


class SharedFit:
    """For states at one frequency."""

    def __init__(self, states: States) -> None:
        self._centres = states.centres
        self._multipliers: dict[int, float] = {}

    def solved(self, positions: Reals, earlier: Sequence[Complexes] = ()) -> SolvedBeams:
        """``earlier`` is as for a `Model`, with a row for each beam."""
        parts = []
        for beam, centre in enumerate(self._centres):
            own = [currents[beam] for currents in earlier]
            parts.append(centre.model.evaluate(positions, self._multipliers.get(beam), own))
            self._multipliers[beam] = parts[-1].solution.multiplier
        _, solutions, objectives, gradients = zip(*parts, strict=True)
        return SolvedBeams(list(solutions), sum(objectives), np.sum(gradients, axis=0))

    def evaluate(
        self, positions: Reals, guess: float | None = None, earlier: Sequence[Complexes] = ()
    ) -> Evaluation:
        """As a `Model`'s, with a row of currents and voltages for each beam, and their mean μ."""
        solutions, objective, gradient = self.solved(positions, earlier)
        currents, voltages, multipliers = map(np.array, zip(*solutions, strict=True))
        solution = CurrentSolution(currents, voltages, float(multipliers.mean()))
        return Evaluation(positions, solution, objective, gradient)


def _changed(context: Context, **changes: Any) -> Context:
    problem = dataclasses.replace(context.problem, **changes)
    return Context(problem, context.backend_name, None, context.tick)


class BandFit(SharedFit):
    """For states at several frequencies. Each factors its network once, for all the beams.

    A beam must aim at the same phase at every frequency. That phase follows from the aperture, so
    each frequency is fitted in the highest one's, with its layout in the middle of that.
    """

    def __init__(self, states: States) -> None:
        dense = States([_changed(centre, solver="dense") for centre in states.centres], states.band)
        ratios = np.array(dense.band.ratios)
        self._centre = centre = dense.centres[0]
        self._central_network = centre.backend.driven_network(centre.problem)
        self._networks = [FrequencyNetwork(dense, index) for index in range(len(ratios))]
        top = dense.contexts[-1][0].problem
        widest = {"aperture": top.aperture, "candidate_spacing": top.candidate_spacing}
        self._models = [
            [_changed(context, **widest).model for context in own]
            for own in zip(*dense.contexts, strict=True)
        ]
        self._shifts = np.outer(ratios[-1] - ratios, middle(centre.problem))
        # The phase by which a lone antenna's current turns over the band is no misfit.
        lone = np.array([network_of(contexts[0].problem).diagonal for contexts in dense.contexts])
        self._turns = np.exp(1j * np.angle(lone / network_of(centre.problem).diagonal))

    def _sources(self, fits: list[LayoutFit], transfers: list[Complexes]) -> CurrentSolution:
        """Of one beam, from its fit and its T at each frequency."""
        pairs = list(zip(fits, transfers, strict=True))
        hessian = np.sum([t.conj().T @ fit.hessian @ t for fit, t in pairs], axis=0)
        correlation = np.sum([t.conj().T @ fit.correlation for fit, t in pairs], axis=0)
        system = (hessian + hessian.conj().T) / 2, correlation, np.eye(len(hessian), dtype=complex)
        limit = self._centre.problem.max_voltage
        return self._centre.backend.solve_currents(*system, limit, regularization=0.0)

    def solved(self, positions: Reals, earlier: Sequence[Complexes] = ()) -> SolvedBeams:
        """See `SharedFit`."""
        with blas_threads(len(positions)):
            return self._solved(positions)

    def _solved(self, positions: Reals) -> SolvedBeams:
        networks = self._networks
        shape = len(self._models), len(positions)
        inverses, factors = [], []
        for network, turn in zip(networks, self._turns, strict=True):
            network.place(positions)
            inverses.append(network.driven.solve(np.eye(len(positions), dtype=complex)).T)
            factors.append(network.delayed(np.full(shape, turn)))

        objective = 0.0
        voltages, multipliers = np.empty(shape, complex), np.empty(len(self._models))
        in_currents = np.empty((len(networks), *shape), complex)
        in_positions = np.zeros((len(networks), *positions.shape))
        for beam, models in enumerate(self._models):
            places = zip(models, networks, self._shifts, strict=True)
            fits = [model.fit(network.positions + shift) for model, network, shift in places]
            transfers = [a * b[beam] for a, b in zip(inverses, factors, strict=True)]
            _, voltages[beam], multipliers[beam] = self._sources(fits, transfers)
            for k, (hessian, correlation, misfit) in enumerate(fits):
                currents = transfers[k] @ voltages[beam]
                value, slopes = misfit(currents)
                objective += value
                in_positions[k] += slopes
                in_currents[k, beam] = 2 * (hessian @ currents - correlation)

        # The voltages are at their best, so their own change adds nothing to the gradient.
        gradient = np.zeros(positions.shape)
        for k, network in enumerate(networks):
            network.drive(self._turns[k] * voltages, are_voltages=True)
            gradient += network.gradients(in_currents[k], 0 * voltages, in_positions[k], True)[1]
        self._central_network.place(positions)
        central = self._central_network.solve(voltages)
        solutions = map(CurrentSolution, central, voltages, multipliers.tolist())
        return SolvedBeams(list(solutions), objective, gradient)
