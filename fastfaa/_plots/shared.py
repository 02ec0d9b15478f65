"""The picture of a shared layout: where its antennas are, and its figures in every state."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks
from .._checks.types import Reals
from .._methods.shared.design import SharedDesign
from .._model.scan import aim_of
from .canvas import new_figure, picture
from .layout import layout
from .view import built_line, signed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INCHES = (14, 5.6)
_FIGURES = ("PSLL (dB)", "realised gain (dBi)", "worst VSWR")
_THETA = "scan angle θ (°)"
_PHI = "scan azimuth φ (°)"
_FREQUENCY = "frequency over the centre's"


def _values(shared: SharedDesign) -> Reals:
    """Indexed [figure, beam, frequency]."""
    designs = (state.design for state in shared._states())
    rows = [(d.converged_metrics.psll_db, d.gain_dbi, d.vswr.max()) for d in designs]
    return np.reshape(np.transpose(rows), (len(_FIGURES), len(shared.designs), -1))


def _draw_row(row: Any, values: Reals, along: tuple[str, Reals], shade: tuple[str, Reals]) -> None:
    """Each figure of each state, ``along`` one of its coordinates, and coloured by the other."""
    x, colours = np.broadcast_arrays(along[1], shade[1])
    for axes, name, own in zip(row, _FIGURES, values, strict=True):
        if along[0] == _FREQUENCY:
            axes.plot(x.T, own.T, color="0.8", linewidth=0.8, zorder=1)
        axes.scatter(x, own, 14, colours, cmap="viridis")
        axes.set(xlabel=along[0], ylabel=name)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False)
        axes.grid(True, alpha=0.3)
    if count := np.isinf(values[-1]).sum():
        row[-1].set_title(f"{count} of {x.size} states send power back", fontsize="small")
    if count == x.size:
        row[-1].set(xticks=[], yticks=[])
    if np.ptp(colours):
        row[-1].figure.colorbar(row[0].collections[0], ax=row[-1], label=shade[0])


def _angles(shared: SharedDesign) -> tuple[tuple[str, Reals], tuple[str, Reals]]:
    """Each beam's θ, which in one plane has a sign; and the angle that best tells them apart."""
    theta, phi = np.transpose([aim_of(design.problem) for design in shared.designs])[..., None]
    if len(np.unique((phi[theta > 0] % 180).round(6))) == 1:
        theta = np.where(phi >= 180, -theta, theta)
    has_more_azimuths = len(np.unique(phi)) > len(np.unique(theta))
    return (_THETA, theta), (_PHI, phi) if has_more_azimuths else (_THETA, theta)


def overview(shared: SharedDesign, figure: "Figure | None") -> "Figure":
    """See `SharedDesign.plot`."""
    if figure is None:
        figure = new_figure(_INCHES)
    elif not hasattr(figure, "subplots"):
        raise ValueError(f"figure must be a Matplotlib figure, got {checks.show(figure)}")
    thetas, shade = _angles(shared)
    ratios = _FREQUENCY, np.array(shared.frequencies)
    rows = [(ratios, shade)] if len(shared.frequencies) > 1 else []
    if len(shared.designs) > 1 or not rows:
        rows.insert(0, (thetas, ratios))
    cells = figure.add_gridspec(len(rows), 4, width_ratios=[1.7, 1, 1, 1])
    layout(shared.designs[0], figure.add_subplot(cells[:, 0]))
    values = _values(shared)
    for k, coordinates in enumerate(rows):
        _draw_row([figure.add_subplot(cells[k, n]) for n in (1, 2, 3)], values, *coordinates)
    worst = shared.worst
    title = (
        f"worst of {values[0].size} states: SNR {worst.snr_db:.1f} dB, PSLL {worst.psll_db:.1f} dB"
    )
    figure.suptitle(signed(title) + built_line(shared.built_metrics, shared.designs[0].options))
    return figure


def save_overview(shared: SharedDesign, path: Path) -> None:
    """Write it as a PNG."""
    with picture(path, _INCHES, 110) as figure:
        overview(shared, figure)
