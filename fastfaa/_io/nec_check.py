"""A design's pattern and ports by the model and by NEC-2. Each pair has the model's first."""

from typing import NamedTuple

import numpy as np

from .._checks.types import Complexes, Reals, Tick, no_tick
from .._methods.backends import get_backend
from .._model import feeds
from .._model.design import Design
from .._model.grid import Grid
from .._model.metrics import CORES, BeamGrid, Metrics, RegionGrid, figures
from .._model.samples import gains_at
from .._model.sampling import metrics_grid_for, sampling_of
from . import nec

# The model holds if its field is within this share of NEC-2's,
FIELD_LIMIT = 0.05
# and its SNR and PSLL are within so many dB.
DECIBEL_LIMIT = 0.2
# A grid that serves only the picture has at most this size, which costs nec2c 31,000 directions.
_PICTURE_GRID = 201


class Patterns(NamedTuple):
    """The two patterns.

    Attributes:
        grid, fields: |y| on an even grid, for a picture.
        metrics: The figures of merit, both on the design's own samples.
        field_error: The RMS difference of the magnitudes on those samples, over the model's RMS.
    """

    grid: Grid
    fields: tuple[Reals, Reals]
    metrics: tuple[Metrics, Metrics]
    field_error: float

    @property
    def agree(self) -> bool:
        """Whether the differences are within the limits."""
        pairs = ([getattr(m, name) for m in self.metrics] for name in ("snr_db", "psll_db"))
        close = all(a == b or abs(a - b) <= DECIBEL_LIMIT for a, b in pairs)
        return close and self.field_error <= FIELD_LIMIT


class Ports(NamedTuple):
    """Each port's active VSWR and reflection coefficient Γ."""

    vswr: tuple[Reals, Reals]
    reflections: tuple[Complexes, Complexes]

    @property
    def reflection_error(self) -> float:
        """The largest |ΔΓ| of a port whose source is on."""
        model, solved = self.reflections
        is_driven = np.isfinite(model) & np.isfinite(solved)
        return float(np.abs(solved[is_driven] - model[is_driven]).max(initial=0))


def ports_of(design: Design, impedances: Complexes) -> Ports:
    """From the `nec.port_impedances`."""
    p = design.problem
    model = design.currents, design.voltages
    solved = np.ones(len(impedances), complex), impedances + p.source_impedance  # for one ampere
    return Ports(
        (feeds.vswr(p, *model), feeds.vswr(p, *solved)),
        (feeds.reflection(p, *model), feeds.reflection(p, *solved)),
    )


def _relative_error(model: Reals, solved: Reals) -> float:
    return float(np.linalg.norm(solved - model) / np.linalg.norm(model))


def _on_the_disk(grid: Grid, values: Reals) -> Reals:
    whole = np.zeros(grid.visible.shape)
    whole[grid.visible] = values
    return whole


def _on_a_grid(
    design: Design, samples: BeamGrid, wires: nec.Wires, tick: Tick
) -> tuple[Patterns, Complexes]:
    grid = samples.grid
    solution = nec.solve(design, wires, *grid.angles(grid.visible), tick)
    model = np.sqrt(samples.power(design.positions, design.currents))
    solved = _on_the_disk(grid, solution.field)
    ours, theirs = (samples.metrics_of(field**2, design.voltages) for field in (model, solved))
    patterns = Patterns(grid, (model, solved), (ours, theirs), _relative_error(model, solved))
    return patterns, solution.impedances


def _on_regions(
    design: Design, samples: RegionGrid, wires: nec.Wires, tick: Tick
) -> tuple[Patterns, Complexes]:
    """One run of nec2c gives the samples, and after them the picture's grid."""
    grid = Grid(min(samples.size, _PICTURE_GRID))
    u, v = grid.directions(grid.visible)
    own = samples.samples.cosines[0] + 1j * samples.samples.cosines[1]
    points = np.append(own, u + 1j * v)
    theta = np.degrees(np.arcsin(np.minimum(np.abs(points), 1)))
    phi = np.degrees(np.angle(points))
    solution = nec.solve(design, wires, theta, phi, tick)
    model, solved = np.abs(design.pattern(theta, phi)), solution.field
    gains = gains_at(design.problem, own)

    def metrics(field: Reals) -> Metrics:
        array_power = np.divide(field[: len(own)] ** 2, gains, np.zeros(len(own)), where=gains > 0)
        return figures(design.problem, samples.powers_of(array_power), design.voltages)

    once = slice(samples.samples.starts[CORES])  # the cores repeat directions of the beams
    patterns = Patterns(
        grid,
        (_on_the_disk(grid, model[len(own) :]), _on_the_disk(grid, solved[len(own) :])),
        (metrics(model), metrics(solved)),
        _relative_error(model[once], solved[once]),
    )
    return patterns, solution.impedances


def require_checkable(design: Design, wires: nec.Wires) -> None:
    """Raise ValueError, before any work, if `check` would not fit in memory."""
    size = design.grid or sampling_of(design.problem).grid_sizes[1]
    directions = sampling_of(design.problem).costs.visible_samples(size)
    nec.require_solvable(design, wires, directions)


def check(design: Design, wires: nec.Wires, tick: Tick = no_tick) -> tuple[Patterns, Ports]:
    """Drive the wires with the design's source voltages, and take both results' figures alike."""
    samples = metrics_grid_for(design.problem, get_backend(design.backend), design.grid)
    if isinstance(samples, BeamGrid):
        patterns, impedances = _on_a_grid(design, samples, wires, tick)
    else:
        assert isinstance(samples, RegionGrid)
        patterns, impedances = _on_regions(design, samples, wires, tick)
    return patterns, ports_of(design, impedances)
