"""NEC-2: a design's far field and ports from the program nec2c, and the model's check."""

import contextlib
import dataclasses
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks.conventions import FIELD_OF_AN_AMPERE, LIGHT
from .._checks.types import Complexes, Reals, Tick, no_tick
from .._methods.backends import get_backend
from .._model.design import Design, reflection
from .._model.grid import Grid
from .._model.metrics import CORES, BeamGrid, Metrics, RegionGrid, figures
from .._model.samples import angles_of, gains_at
from .._model.sampling import metrics_grid_for, sampling_of
from .._runtime.machine import require_memory
from .nec_deck import Model, Wires, deck, sources_of

# How to come by nec2c, by `sys.platform`.
_REMEDIES = {
    "linux": (
        "install it with 'sudo apt install nec2c' on Debian or Ubuntu, or build it from its source "
        "and put it on the PATH"
    ),
    "win32": (
        "build nec2c.exe from its source and put it on the PATH, or run fastfaa and nec2c under "
        "WSL. 'fastfaa export' writes a deck for other NEC-2 programs, such as 4nec2"
    ),
}
_REMEDY_ELSEWHERE = "build it from its source, which is plain C, and put it on the PATH"
# Bytes for each direction: nec2c prints 680 for it, and that text is copied as it is parsed.
_DIRECTION_BYTES = 2000.0
# nec2c's seconds over the cube of the segments, measured on one core for 1,100 and 2,156.
_SECONDS = 8.4e-10
_NUMBER = r"-?\d\.\d+E[+-]\d+"

# The model holds if its field is within this share of NEC-2's,
FIELD_LIMIT = 0.05
# and its SNR and PSLL are within so many dB.
DECIBEL_LIMIT = 0.2
# A grid that serves only the picture has at most this size, which costs nec2c 31,000 directions.
_PICTURE_GRID = 201


class Solution(NamedTuple):
    """What NEC-2 makes of a design's wires and source voltages."""

    field: Reals  # |y| in each direction asked for, in the units of `Design.pattern`
    impedances: Complexes  # of each port, as `Design.active_impedance` is


def program() -> str:
    """The path of nec2c."""
    if not (path := shutil.which("nec2c")):
        remedy = _REMEDIES.get(sys.platform, _REMEDY_ELSEWHERE)
        raise ValueError(f"the program nec2c was not found; {remedy}")
    # It will run in another folder, and Windows finds it in the current one by a relative path.
    return str(Path(path).absolute())


def run(cards: str, tick: Tick) -> str:
    """The output of nec2c for a deck."""
    command = [program(), "-i", "in.nec", "-o", "out.txt"]  # it cuts long paths short
    with tempfile.TemporaryDirectory() as name, open(Path(name, "log"), "w+b") as log:
        Path(name, "in.nec").write_text(cards, "ascii")
        with subprocess.Popen(
            command, cwd=name, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        ) as process:
            try:
                while process.returncode is None:
                    tick("solving in nec2c", 0, 1)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(0.1)
            finally:
                process.kill()
        tick("solving in nec2c", 1, 1)  # Ctrl-C reaches nec2c too, and is not its failure
        output = Path(name, "out.txt")
        text = output.read_text("ascii", "replace") if output.exists() else ""
        if process.returncode:
            log.seek(0)
            said = " ".join((log.read().decode(errors="replace") or text[-200:]).split())
            raise ValueError(f"nec2c failed with status {process.returncode}: {said}")
    return text


def read_fields(output: str) -> tuple[Reals, Reals, Complexes]:
    """θ and φ of each row of the patterns, and r·Eθ and r·Eφ on a first axis, in peak volts."""
    field = rf" +({_NUMBER}) +(-?[\d.]+)"
    row = rf"(?m)^ *(-?[\d.]+) +(-?[\d.]+) .*{field}{field} *$"
    found = re.findall(row, output.partition("RADIATION PATTERNS")[2])
    columns = np.array(found, float).reshape(-1, 6).T
    return columns[0], columns[1], columns[2::2] * np.exp(1j * np.radians(columns[3::2]))


def _segments(design: Design, model: Model) -> int:
    """In all; of a user's deck, at least."""
    if isinstance(model, Wires):
        return model.segments * design.problem.n_antennas
    counts = (re.match(r"G[WAH] \d+ (\d+)", card) for card in model.structure)
    return sum(int(count[1]) for count in counts if count)


def require_solvable(design: Design, wires: Model, directions: int) -> None:
    """Raise ValueError unless nec2c's dense matrix, and its output, fit in memory."""
    count = design.problem.n_antennas
    unknowns = _segments(design, wires)
    require_memory(
        16.0 * unknowns**2,
        f"NEC-2 with {unknowns:,} segments, {unknowns // count} on each of {count:,} antennas,",
        "use fewer segments, or verify a smaller design of the same spacing",
    )
    require_memory(
        _DIRECTION_BYTES * directions,
        f"NEC-2's output for {directions:,} directions",
        "verify a design with a smaller evaluation_grid or aperture",
    )


def time_notices(design: Design, wires: Model) -> list[str]:
    """What to tell the user before nec2c starts on work of minutes or more."""
    unknowns = _segments(design, wires)
    minutes = _SECONDS * unknowns**3 / 60
    if minutes < 2:
        return []
    time = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
    return [f"nec2c may take {time} for {unknowns:,} segments; its time grows as their cube"]


def _port_impedances(design: Design, output: str) -> Complexes:
    """NEC-2 counts a segment's load in. A port whose source is off sees that source alone."""
    # After the tag and the segment: volts, amperes, ohms and siemens, in two parts each, and watts.
    row = rf"(?m)^ *\d+ +\d+(?: *{_NUMBER}){{4}} *({_NUMBER}) *({_NUMBER})(?: *{_NUMBER}){{3}} *$"
    table = output.partition("ANTENNA INPUT PARAMETERS")[2].partition("CURRENTS AND LOCATION")[0]
    found = [complex(float(r), float(x)) for r, x in re.findall(row, table)]
    tags = list(sources_of(design))
    if len(found) != len(tags):
        raise ValueError(f"nec2c gave {len(found)} of {len(tags)} sources; it found no solution")
    impedances = np.zeros(len(design.positions), complex)
    impedances[np.array(tags, int) - 1] = found
    return impedances - design.problem.source_impedance


def solve(design: Design, wires: Model, theta: Reals, phi: Reals, tick: Tick) -> Solution:
    """At angles in degrees. The frequency only scales the model."""
    require_solvable(design, wires, len(theta))
    requests = (f"RP 0 1 1 1000 {t:.6f} {p:.6f} 0 0" for t, p in zip(theta, phi, strict=True))
    output = run(deck(design, LIGHT, wires, requests), tick)
    field = np.linalg.norm(read_fields(output)[2], axis=0)
    if len(field) != len(theta):
        raise ValueError(
            f"nec2c gave {len(field)} of {len(theta)} directions; it found no solution"
        )
    scale = design.problem.element_scale / (FIELD_OF_AN_AMPERE * math.sqrt(2))
    return Solution(field * scale, _port_impedances(design, output))


class Patterns(NamedTuple):
    """The two patterns. Each pair has the model's first.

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
    """Each port's active VSWR and reflection coefficient Γ. Each pair has the model's first."""

    vswr: tuple[Reals, Reals]
    reflections: tuple[Complexes, Complexes]

    @property
    def reflection_error(self) -> float:
        """The largest |ΔΓ| of a port whose source is on."""
        model, solved = self.reflections
        is_driven = np.isfinite(model) & np.isfinite(solved)
        return float(np.abs(solved[is_driven] - model[is_driven]).max(initial=0))


def ports_of(design: Design, impedances: Complexes) -> Ports:
    """From the `Solution.impedances`."""
    one_ampere = np.ones(len(impedances), complex)
    voltages = impedances + design.problem.source_impedance
    solved = dataclasses.replace(design, currents=one_ampere, voltages=voltages)
    return Ports((design.vswr, solved.vswr), (reflection(design), reflection(solved)))


def _relative_error(model: Reals, solved: Reals) -> float:
    return float(np.linalg.norm(solved - model) / np.linalg.norm(model))


def _on_the_disk(grid: Grid, values: Reals) -> Reals:
    whole = np.zeros(grid.visible.shape)
    whole[grid.visible] = values
    return whole


def _on_a_grid(
    design: Design, samples: BeamGrid, wires: Model, tick: Tick
) -> tuple[Patterns, Complexes]:
    grid = samples.grid
    solution = solve(design, wires, *grid.angles(grid.visible), tick)
    model = np.sqrt(samples.power(design.positions, design._radiating_currents, grid))
    solved = _on_the_disk(grid, solution.field)
    ours, theirs = (samples.metrics_of(field**2, design.voltages) for field in (model, solved))
    patterns = Patterns(grid, (model, solved), (ours, theirs), _relative_error(model, solved))
    return patterns, solution.impedances


def _on_regions(
    design: Design, samples: RegionGrid, wires: Model, tick: Tick
) -> tuple[Patterns, Complexes]:
    """One run of nec2c gives the samples, and after them the picture's grid."""
    grid = Grid(min(samples.size, _PICTURE_GRID))
    u, v = grid.directions(grid.visible)
    own = samples.samples.cosines[0] + 1j * samples.samples.cosines[1]
    points = np.append(own, u + 1j * v)
    theta, phi = angles_of(points.real, points.imag)
    solution = solve(design, wires, theta, phi, tick)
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


def require_checkable(design: Design, wires: Model) -> None:
    """Raise ValueError, before any work, if `check` would not fit in memory."""
    size = design.grid or sampling_of(design.problem).grid_sizes[1]
    directions = sampling_of(design.problem).costs.visible_samples(size)
    require_solvable(design, wires, directions)


def check(design: Design, wires: Model, tick: Tick = no_tick) -> tuple[Patterns, Ports]:
    """Drive the wires with the design's source voltages, and take both results' figures alike."""
    samples = metrics_grid_for(
        design.problem, get_backend(design.backend, design.problem), design.grid
    )
    if isinstance(samples, BeamGrid):
        patterns, impedances = _on_a_grid(design, samples, wires, tick)
    else:
        assert isinstance(samples, RegionGrid)
        patterns, impedances = _on_regions(design, samples, wires, tick)
    return patterns, ports_of(design, impedances)
