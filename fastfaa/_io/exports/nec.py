"""A NEC-2 deck that computes the pattern over the whole sphere."""

from pathlib import Path

from ..._model.design import Design
from .. import nec_deck
from ..files import write_text
from . import Format, checked_frequency


def write(
    design: Design, path: Path, frequency: object, segments: int, radius: float, deck: object
) -> None:
    """See `Design.to_nec`."""
    model = nec_deck.checked_model(design, segments, radius, deck)
    hertz = checked_frequency(design, frequency)
    write_text(path, nec_deck.deck(design, hertz, model, nec_deck.whole_pattern(design)))


FORMAT = Format(
    suffix="nec",
    write=write,
    needs_frequency=True,
    settings=("segments", "radius", "deck"),
    require=nec_deck.checked_model,
    notices=nec_deck.source_notices,
)
