"""A design in the formats of other tools, a file for each. docs/exports.md describes them."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._checks import checks
from ..._checks.conventions import LIGHT
from ..._coupling.laws import coupling_of
from ..._methods.shared.design import SharedDesign, delay_periods
from ..._model.design import Design
from ..._model.layouts import as_built
from ..._model.scan import aim_of

# Modules in this folder, each with a FORMAT. These are also the values of ``--format``.
FORMATS = (
    "csv",
    "mat",
    "nec",
    "touchstone",
)


FORMAT_VERSION = 1
# A measured network is taken to hold within this share of its frequency.
_SAME_FREQUENCY = 1e-6


@dataclass(frozen=True, kw_only=True)
class Format:
    """One kind of file. Its module holds it as ``FORMAT``, and `FORMATS` lists that.

    Attributes:
        suffix: Of the file's name, in which ``{ports}`` stands for the number of antennas.
        write: Takes the design, the path, the frequency as the user gave it or None, and the
            ``settings`` by name. It writes the file whole or not at all.
        write_codebook: The same for a `SharedDesign`, if one file can hold all its beams.
        has_sources: If not, all those beams have the same file.
        needs_frequency: Whether it cannot be written without one.
        settings: The flags of ``fastfaa export`` that it takes.
        require: Takes the design and the settings, and raises ValueError or ImportError if the
            file cannot be written. The command then leaves the format out, unless it was named.
        notices: Takes the design, and gives what the command should say about the file.
    """

    suffix: str
    write: Callable[..., None]
    write_codebook: Callable[..., None] | None = None
    has_sources: bool = True
    needs_frequency: bool = False
    settings: tuple[str, ...] = ()
    require: Callable[..., object] | None = None
    notices: Callable[[Design], list[str]] | None = None


def checked_frequency(design: Design, frequency: object) -> float:
    """Hertz, at which this design can be exported."""
    hertz = checks.frequency(frequency)
    measured_at = coupling_of(design.problem.coupling).frequency
    if measured_at and abs(hertz / measured_at - 1) > _SAME_FREQUENCY:
        raise ValueError(
            f"frequency is {hertz:.9g} Hz, but the design's network was measured at "
            f"{measured_at:.9g} Hz"
        )
    return hertz


def built_layouts(design: Design, frequency: object) -> dict[tuple[str, str], Any]:
    """The start and the final layout, as they must be built, by their unit."""
    scales = {"wavelengths": 1.0}
    if frequency is not None:
        scales["m"] = LIGHT / checked_frequency(design, frequency)
    return {
        (name, unit): scale * as_built(design.problem, getattr(design, name))
        for unit, scale in scales.items()
        for name in ("start", "positions")
    }


def format_named(name: str) -> Format:
    """One of the `FORMATS`."""
    return importlib.import_module(f".{name}", __package__).FORMAT


def beam_columns(shared: SharedDesign, beam: int, frequency: object) -> dict[str, Any]:
    """What a codebook says of one beam beside its ports' usual columns: a number, or one a port."""
    design = shared.designs[beam]
    theta, phi = aim_of(design.problem)
    columns: dict[str, Any] = {"beam": beam, "theta_deg": theta, "phi_deg": phi}
    if shared.delays:
        columns["delay_periods"] = periods = delay_periods(design)
        if frequency is not None:
            columns["delay_s"] = periods / checks.frequency(frequency)
    return columns


def export(
    name: str, design: Design | SharedDesign, path: object, frequency: object, **settings: object
) -> None:
    """Write a design in the format of that name."""
    kind = format_named(name)
    write = kind.write if isinstance(design, Design) else kind.write_codebook
    assert write
    write(design, checks.path("path", path), frequency, **settings)
