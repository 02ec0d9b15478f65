"""A design as the cards of NEC-2: its own wires, or the user's deck with the design's sources."""

import math
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import checks
from .._checks.conventions import IDEAL_RADIUS, LIGHT
from .._checks.types import Reals
from .._coupling.laws import coupling_of
from .._geometry.apertures import closest_pair
from .._model.design import Design
from .._model.layouts import as_built
from .._model.problem import patterns_of, wire_of
from .._radiation.wires import Monopole
from .._version import __version__
from .readers.text import read_text

FORMAT_VERSION = 1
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
# The cards of a user's deck that start a run, and those that this design's own replace.
_RUNS = ("RP", "XQ", "NE", "NH", "EN")
_REPLACED = ("CM", "CE", "EX", "FR", "LD", "PT", "PQ")


class Wires(NamedTuple):
    """How each antenna is modelled. The radius is in wavelengths."""

    segments: int
    radius: float


class OwnDeck(NamedTuple):
    """The user's model of a whole array. A port is its tag and its segment, as on an EX card."""

    structure: list[str]
    loads: list[str]
    ports: list[str]


Model = Wires | OwnDeck


def _own_deck(design: Design, path: Path) -> OwnDeck:
    """The deck that gave a design's embedded patterns, with an EX card for each port in turn."""
    with checks.naming(path):
        if not patterns_of(design.problem):
            raise ValueError("a deck of your own serves only a design from embedded patterns")
        lines = (re.split("[!']", line)[0].strip() for line in read_text(path, 20).splitlines())
        cards = [(line[:2].upper(), line[2:].replace(",", " ").split()) for line in lines if line]
        if any(name == "SY" for name, _ in cards):
            raise ValueError("has 4nec2's symbols (SY), which nec2c lacks; give the plain deck")
        ports = list(dict.fromkeys(" ".join(fields[1:3]) for name, fields in cards if name == "EX"))
        if len(ports) != len(design.positions):
            raise ValueError(
                f"its EX cards drive {len(ports)} segments, but the design has "
                f"{len(design.positions)} ports"
            )
        end = next((k for k, (name, _) in enumerate(cards) if name in _RUNS), len(cards))
        first_run = [" ".join([name, *fields]) for name, fields in cards[:end]]
        structure = [card for card in first_run if card[:2] not in _REPLACED]
        return OwnDeck(structure, [card for card in first_run if card[:2] == "LD"], ports)


def checked_model(design: Design, segments: object, radius: object, deck: object = None) -> Model:
    """What NEC-2 is to solve."""
    if deck is None:
        return checked_wires(design, segments, radius)
    return _own_deck(design, checks.path("deck", deck))


def has_wires(design: Design) -> bool:
    """Whether its element is a wire, ideal or real, of which a deck can be made."""
    return design.problem.element == "dipole" or wire_of(design.problem) is not None


def _ends(design: Design) -> Reals:
    """Of a wire at the origin, (2, 3)."""
    wire = wire_of(design.problem)
    return wire._ends if wire else np.array([[0, 0, -0.25], [0, 0, 0.25]])


def checked_wires(design: Design, segments: object, radius: object) -> Wires:
    """Wires that NEC-2 can solve for this design. A real wire has its own radius."""
    if not has_wires(design):
        remedy = (
            "; give the array's own deck, as --deck or deck" if patterns_of(design.problem) else ""
        )
        raise ValueError(
            f"a NEC-2 deck is made of dipoles or monopoles, and this design's element is "
            f"not{remedy}"
        )
    count = checks.integer("segments", segments, 3, 499)
    thickness = checks.real("radius", radius, 1e-9)
    if count % 2 == 0:
        raise ValueError(f"segments must be odd, so that one is at the centre, got {count}")
    if wire := wire_of(design.problem):
        if thickness not in (IDEAL_RADIUS, wire.radius):
            raise ValueError(
                f"radius is for ideal dipoles; this design's wires have {wire.radius:g}"
            )
        most_segments = wire.length / wire.radius / _LEAST_ASPECT
        if count > most_segments:
            raise ValueError(
                f"segments must be at most {most_segments:.0f} for wires this thick, got {count}"
            )
        return Wires(count, wire.radius)
    most = min(0.5 / count / _LEAST_ASPECT, closest_pair(design.positions)[0] / 4)
    if thickness > most:
        raise ValueError(
            f"radius must be at most {most:.3g} wavelengths for {count} segments and this spacing, "
            f"got {thickness:g}"
        )
    return Wires(count, thickness)


def sources_of(design: Design) -> dict[int, complex]:
    """The peak volts of each wire that is driven, by its number from 1."""
    peaks = enumerate(math.sqrt(2) * design.voltages, 1)
    return {tag: volts for tag, volts in peaks if abs(volts) > _LEAST_VOLTS}


def source_notices(design: Design) -> list[str]:
    """What to tell the user of a deck that may have too many sources for 4nec2."""
    count = len(sources_of(design))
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


def _lies_on_a_ground(design: Design) -> bool:
    wire = wire_of(design.problem)
    return wire is not None and wire._has_ground


def whole_pattern(design: Design) -> list[str]:
    """The request for all directions in steps of two degrees, with no normalising or averaging."""
    return [f"RP 0 {46 if _lies_on_a_ground(design) else 91} 181 1000 0 0 2 2"]


def _of_wires(design: Design, hertz: float, wires: Wires) -> tuple[list[str], OwnDeck]:
    """The comments, and the cards in which wire n is port n."""
    p = design.problem
    metres = LIGHT / hertz
    ends = _ends(design)
    comments = []
    positions = as_built(p, design.positions)
    origin = _origin(positions)
    if origin.any():
        comments.append("CM The origin is at ({:.0f}, {:.0f}) wavelengths.".format(*origin))
    cards = []
    for tag, (x, y) in enumerate(positions - origin, 1):
        places = " ".join(
            f"{value + 0:.7g}" for value in metres * (ends + np.array([x, y, 0])).ravel()
        )
        cards.append(f"GW {tag} {wires.segments} {places} {metres * wires.radius:.5g}")
    cards += ["GE 1", "GN 1"] if _lies_on_a_ground(design) else ["GE 0"]
    feed = 1 if isinstance(p.element, Monopole) else wires.segments // 2 + 1
    return comments, OwnDeck(cards, [], [f"{tag + 1} {feed}" for tag in range(p.n_antennas)])


def deck(design: Design, hertz: float, model: Model, requests: Iterable[str]) -> str:
    """The cards. Each port is loaded with its source's impedance, and driven."""
    p = design.problem
    patterns = patterns_of(p)
    if isinstance(model, Wires):
        wire = wire_of(p)
        kind = f"{type(wire).__name__.lower()}s" if wire else "half-wave dipoles"
        comments, model = _of_wires(design, hertz, model)
        load = complex(p.passivity_loading + p.loss_resistance + p.source_impedance)
    else:  # its own loads are the patterns' sources, and it is at the network's frequency
        assert patterns
        kind = "ports"
        comments, load = [], p.source_impedance - patterns.source_impedance
        hertz = coupling_of(p.coupling).frequency or hertz
    cards = [
        f"CM fastfaa {__version__}, deck format {FORMAT_VERSION}: {p.n_antennas} {kind}",
        "CM Metres, ohms and peak volts. Each load is the source and loss impedance.",
    ]
    for notice in source_notices(design):
        cards += [f"CM {line}" for line in textwrap.wrap(f"Note: {notice}.", _COMMENT_COLUMNS)]
    cards += [*comments, "CE", *model.structure, f"FR 0 1 0 0 {hertz / 1e6:.10g} 0", *model.loads]
    cards += [
        f"LD 4 {port} {port.split()[-1]} {load.real:.9g} {load.imag:.9g}"
        for port in (model.ports if load or not patterns else ())
    ]
    cards += [
        f"EX 0 {model.ports[number - 1]} 0 {volts.real:.9g} {volts.imag:.9g}"
        for number, volts in sources_of(design).items()
    ]
    return "\n".join([*cards, *requests, "EN", ""])
