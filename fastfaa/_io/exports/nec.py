"""A NEC-2 deck that computes the pattern over the whole sphere."""

from pathlib import Path

from ..._model.design import Design
from .. import nec
from ..files import write_text
from . import Format, checked_frequency


def write(design: Design, path: Path, frequency: object, segments: int, radius: float) -> None:
    """See `Design.to_nec`."""
    wires = nec.checked_wires(design, segments, radius)
    write_text(path, nec.deck(design, checked_frequency(design, frequency), wires, nec.SPHERE))


FORMAT = Format(
    suffix="nec",
    write=write,
    needs_frequency=True,
    settings=("segments", "radius"),
    require=nec.checked_wires,
    notices=nec.source_notices,
)
