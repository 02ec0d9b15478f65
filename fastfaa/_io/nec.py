"""NEC-2: the deck of a design, and its far field and its ports from the program nec2c."""

import math
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import checks
from .._checks.conventions import LIGHT
from .._checks.types import Complexes, Reals, Tick, no_tick
from .._geometry.apertures import closest_pair
from .._model.design import Design
from .._model.layouts import as_built
from .._runtime.machine import require_memory
from .._version import __version__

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
FORMAT_VERSION = 1
# The whole sphere in steps of two degrees, without normalising or averaging.
SPHERE = ("RP 0 91 181 1000 0 0 2 2",)
# NEC's thin-wire kernel needs a segment to be at least this many radii long.
_LEAST_ASPECT = 2
# NEC takes a source of less than 1e-20 V for one of 1 V.
_LEAST_VOLTS = 1e-19
# 4nec2's engine has room for a fixed number of sources: this many, by the notes of nec2dXS 2.1.
_USUAL_SOURCES = 99
# A card has 80 columns, and a comment's first three are "CM ".
_COMMENT_COLUMNS = 77
# Wavelengths from the origin up to which a card's seven digits place a wire to 1e-4 of one.
_FARTHEST = 200
# Bytes for each direction: nec2c prints 680 for it, and that text is copied as it is parsed.
_DIRECTION_BYTES = 2000.0
# nec2c's seconds over the cube of the segments, measured on one core for 1,100 and 2,156.
_SECONDS = 8.4e-10
_NUMBER = r"-?\d\.\d+E[+-]\d+"


class Wires(NamedTuple):
    """How each dipole is modelled. The radius is in wavelengths."""

    segments: int
    radius: float


class Solution(NamedTuple):
    """What NEC-2 makes of a design's wires and source voltages."""

    field: Reals  # |y| in each direction asked for, in the units of `Design.pattern`
    impedances: Complexes  # of each port, as `Design.active_impedance` is


def checked_wires(design: Design, segments: object, radius: object) -> Wires:
    """Wires that NEC-2 can solve for this design."""
    if design.problem.element != "dipole":
        raise ValueError(
            "a NEC-2 deck is made of half-wave dipoles, and this design's element is not"
        )
    count = checks.integer("segments", segments, 3, 499)
    thickness = checks.real("radius", radius, 1e-9)
    if count % 2 == 0:
        raise ValueError(f"segments must be odd, so that one is at the centre, got {count}")
    most = min(0.5 / count / _LEAST_ASPECT, closest_pair(design.positions)[0] / 4)
    if thickness > most:
        raise ValueError(
            f"radius must be at most {most:.3g} wavelengths for {count} segments and this spacing, "
            f"got {thickness:g}"
        )
    return Wires(count, thickness)


def _sources(design: Design) -> dict[int, complex]:
    """The peak volts of each wire that is driven, by its tag."""
    peaks = enumerate(math.sqrt(2) * design.voltages, 1)
    return {tag: volts for tag, volts in peaks if abs(volts) > _LEAST_VOLTS}


def source_notices(design: Design) -> list[str]:
    """What to tell the user of a deck that may have too many sources for 4nec2."""
    count = len(_sources(design))
    if count <= _USUAL_SOURCES:
        return []
    return [
        f"the NEC-2 deck has {count} sources, and 4nec2's engine takes 64 to 256, depending on "
        "the build; nec2c has no such limit"
    ]


def _origin(positions: Reals) -> Reals:
    """The design's own, unless the layout is so far from it that a card's digits would blur it."""
    centre = np.rint(positions.mean(axis=0))
    is_far = np.abs(centre).max() > _FARTHEST + np.ptp(positions, axis=0).max()
    return centre if is_far else np.zeros(2)


def deck(design: Design, hertz: float, wires: Wires, requests: Iterable[str]) -> str:
    """The cards: wire n is port n, loaded and driven at its centre."""
    p = design.problem
    metres = LIGHT / hertz
    feed = wires.segments // 2 + 1
    load = complex(p.passivity_loading + p.loss_resistance + p.source_impedance)
    half = f"{metres / 4:.7g}"
    radius = f"{metres * wires.radius:.5g}"
    cards = [
        f"CM fastfaa {__version__}, deck format {FORMAT_VERSION}: {p.n_antennas} half-wave dipoles",
        "CM Metres, ohms and peak volts. Each load is the source and loss impedance.",
    ]
    for notice in source_notices(design):
        cards += [f"CM {line}" for line in textwrap.wrap(f"Note: {notice}.", _COMMENT_COLUMNS)]
    positions = as_built(p, design.positions)
    origin = _origin(positions)
    if origin.any():
        cards.append("CM The origin is at ({:.0f}, {:.0f}) wavelengths.".format(*origin))
    cards.append("CE")
    for tag, (x, y) in enumerate(metres * (positions - origin), 1):
        place = f"{x:.7g} {y:.7g}"
        cards.append(f"GW {tag} {wires.segments} {place} -{half} {place} {half} {radius}")
    cards += ["GE 0", f"FR 0 1 0 0 {hertz / 1e6:.10g} 0"]
    cards += [
        f"LD 4 {tag + 1} {feed} {feed} {load.real:.9g} {load.imag:.9g}"
        for tag in range(p.n_antennas)
    ]
    cards += [
        f"EX 0 {tag} {feed} 0 {volts.real:.9g} {volts.imag:.9g}"
        for tag, volts in _sources(design).items()
    ]
    return "\n".join([*cards, *requests, "EN", ""])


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
                while True:
                    tick("solving in nec2c", 0, 1)
                    try:
                        process.wait(0.1)
                        break
                    except subprocess.TimeoutExpired:
                        continue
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
    """θ, φ and r·E_θ, in peak volts, of each row of the patterns."""
    row = rf"(?m)^ *(-?[\d.]+) +(-?[\d.]+) .* ({_NUMBER}) +(-?[\d.]+) +{_NUMBER} +-?[\d.]+ *$"
    found = re.findall(row, output.partition("RADIATION PATTERNS")[2])
    theta, phi, size, angle = np.array(found, float).reshape(-1, 4).T
    return theta, phi, size * np.exp(1j * np.radians(angle))


def read_input_impedances(output: str) -> dict[int, complex]:
    """Ohms at each source, with the load on its segment, by its wire's tag."""
    # After the tag and the segment: volts, amperes, ohms and siemens, in two parts each, and watts.
    row = rf"(?m)^ *(\d+) +\d+(?: *{_NUMBER}){{4}} *({_NUMBER}) *({_NUMBER})(?: *{_NUMBER}){{3}} *$"
    table = output.partition("ANTENNA INPUT PARAMETERS")[2].partition("CURRENTS AND LOCATION")[0]
    return {int(tag): complex(float(r), float(x)) for tag, r, x in re.findall(row, table)}


def require_solvable(design: Design, wires: Wires, directions: int) -> None:
    """Raise ValueError unless nec2c's dense matrix, and its output, fit in memory."""
    count = design.problem.n_antennas
    unknowns = wires.segments * count
    require_memory(
        16.0 * unknowns**2,
        f"NEC-2 with {unknowns:,} segments, {wires.segments} on each of {count:,} antennas,",
        "use fewer segments, or verify a smaller design of the same spacing",
    )
    require_memory(
        _DIRECTION_BYTES * directions,
        f"NEC-2's output for {directions:,} directions",
        "verify a design with a smaller evaluation_grid or aperture",
    )


def time_notices(design: Design, wires: Wires) -> list[str]:
    """What to tell the user before nec2c starts on work of minutes or more."""
    unknowns = wires.segments * design.problem.n_antennas
    minutes = _SECONDS * unknowns**3 / 60
    if minutes < 2:
        return []
    time = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
    return [f"nec2c may take {time} for {unknowns:,} segments; its time grows as their cube"]


def _port_impedances(design: Design, output: str) -> Complexes:
    """A port whose source is off sees that source alone."""
    found = read_input_impedances(output)
    tags = list(_sources(design))
    if list(found) != tags:
        raise ValueError(f"nec2c gave {len(found)} of {len(tags)} sources; it found no solution")
    impedances = np.zeros(len(design.positions), complex)
    impedances[np.array(tags, int) - 1] = list(found.values())
    return impedances - design.problem.source_impedance


def solve(design: Design, wires: Wires, theta: Reals, phi: Reals, tick: Tick) -> Solution:
    """At angles in degrees, of which there may be none. The frequency only scales the model."""
    require_solvable(design, wires, len(theta))
    requests = (f"RP 0 1 1 1000 {t:.6f} {p:.6f} 0 0" for t, p in zip(theta, phi, strict=True))
    output = run(deck(design, LIGHT, wires, requests if len(theta) else ["XQ"]), tick)
    field = read_fields(output)[2]
    if len(field) != len(theta):
        raise ValueError(
            f"nec2c gave {len(field)} of {len(theta)} directions; it found no solution"
        )
    # A dipole with a peak current I gives r·E = 60·I·cos(π/2·cosθ)/sinθ.
    scale = design.problem.element_scale / (60 * math.sqrt(2))
    return Solution(np.abs(field) * scale, _port_impedances(design, output))


def port_impedances(design: Design, wires: Wires, tick: Tick = no_tick) -> Complexes:
    """`Design.active_impedance` by NEC-2."""
    return solve(design, wires, np.empty(0), np.empty(0), tick).impedances
