"""What a study's rows say of a design's ports."""

from .._model.design import Design


def port_figures(design: Design) -> dict[str, float]:
    """The worst VSWR is inf if any port sends power back."""
    return {"worst_vswr": float(design.vswr.max()), "radiated_share": design.radiated_share}
