"""What a study's rows say of a design's ports."""

from .._model.design import Design

PORT_FIGURES = ("worst_vswr", "radiated_share")


def port_figures(design: Design) -> dict[str, float]:
    """The worst VSWR is inf if any port sends power back."""
    return dict(zip(PORT_FIGURES, (float(design.vswr.max()), design.radiated_share), strict=True))
