"""`CouplingMap`: mutual impedance against the step (dx, dy), from a sweep of two elements."""

import functools
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks
from .._checks.types import Complexes, Mask, Reals, Tabulated

if TYPE_CHECKING:
    from scipy.interpolate import NdBSpline

# A cubic needs as many.
_LEAST_STEPS = 4
# Closer steps than this, in wavelengths, are one.
_SAME = 1e-6
# z(dx, dy) and z(−dx, −dy) may differ by this share of the self impedance, as a solver's mesh does.
_MOST_SKEW = 0.02
# Within so many wavelengths of (0, 0), a gap may be in pieces, as that of a slanted wire is.
_THIN_GAP = 1.3
# A gap is filled in from the samples within so many of it.
_RIM = 3
# The most samples that may be missing: their rim is a dense system.
_MOST_MISSING = 20_000


def _checked_axis(name: str, value: ArrayLike) -> Reals:
    steps = checks.reals(name, value, checks.FARTHEST)
    if steps.ndim != 1 or len(steps) < _LEAST_STEPS:
        raise ValueError(
            f"{name} must be a list of at least {_LEAST_STEPS} steps, got shape {steps.shape}"
        )
    rising = np.sort(steps)
    if (same := np.flatnonzero(np.diff(rising) < _SAME)).size:
        raise ValueError(f"{name} has {rising[same[0]]:g} wavelengths twice")
    is_centred = np.abs(rising + rising[::-1]).max() <= _SAME
    if not (is_centred or -_SAME <= rising[0] <= rising[1] - rising[0] + _SAME):
        raise ValueError(
            f"{name} runs from {rising[0]:g} to {rising[-1]:g}; it must start at 0, or have the "
            "same steps on both sides of 0. Give NaN for a step at which the elements would overlap"
        )
    return steps


def _mirrored(steps: Reals, values: Complexes, image: Complexes) -> tuple[Reals, Complexes]:
    """An axis on both sides of 0, with its rows. ``image`` has those of the negative steps."""
    if steps[0] < -_SAME:
        return steps, values
    own = slice(None, 0 if steps[0] <= _SAME else None, -1)
    return np.append(-steps[own], steps), np.concatenate([image[own], values])


class CouplingMap(Tabulated):
    """Mutual impedance against the step from one antenna to another, as a bicubic spline.

    Each axis starts at 0, or has the same steps on both sides of 0. By reciprocity a half plane is
    enough. A quadrant serves for elements that are symmetric about x and about y.

    Args:
        dx, dy: In wavelengths, in any order.
        impedance: In ohms, indexed [dx, dy]. It is NaN where the elements would overlap, around
            (0, 0). The entry for (0, 0) itself is not used.
        self_impedance: Of one element, without the problem's ``loss_resistance``.
    """

    NAMES = ("dx", "dy", "impedance", "self_impedance")
    dx: Reals
    dy: Reals
    impedance: Complexes
    self_impedance: complex

    def __init__(
        self, dx: ArrayLike, dy: ArrayLike, impedance: ArrayLike, *, self_impedance: complex
    ) -> None:
        x, y = _checked_axis("dx", dx), _checked_axis("dy", dy)
        z = checks.converted("impedance", impedance, np.complex128)
        if z.shape != x.shape + y.shape:
            raise ValueError(
                "impedance must have a row for each dx and a column for each dy, but their shapes "
                f"are {z.shape}, {x.shape} and {y.shape}"
            )
        checks.complexes("impedance", np.where(np.isnan(z), 0, z))
        own = checks.complex_number("self_impedance", self_impedance)
        if not own.real > 0:
            raise ValueError(f"self_impedance must have a positive real part, got {own:g}")
        z = np.where(np.isnan(z), np.nan, z)[np.ix_(np.argsort(x), np.argsort(y))]
        self._hold(np.sort(x), np.sort(y), z, own)
        _ = self._plane

    @classmethod
    def _restored(cls, *values: Any) -> Self:
        *table, own = values
        return cls(*table, self_impedance=own)

    def __repr__(self) -> str:
        x, y = self.dx, self.dy
        return f"<CouplingMap: {len(x)} x {len(y)} steps, to {x[-1]:g} and {y[-1]:g} wavelengths>"

    @functools.cached_property
    def _plane(self) -> tuple[Reals, Reals, Complexes]:
        """The table on both sides of both axes, where it is reciprocal."""
        from scipy.ndimage import label

        x, z = self.dx, self.impedance
        y, z = _mirrored(self.dy, z.T, z.T[:, ::-1] if x[0] < -_SAME else z.T)
        x, z = _mirrored(x, z.T, z.T[:, ::-1])
        z = np.where((np.abs(x) <= _SAME)[:, None] & (np.abs(y) <= _SAME), np.nan, z)
        opposite = z[::-1, ::-1]
        skew = np.nan_to_num(np.abs(z - opposite))
        if skew.max() > _MOST_SKEW * abs(self.self_impedance):
            row, column = np.unravel_index(skew.argmax(), z.shape)
            raise ValueError(
                f"impedance is not reciprocal: at dx={x[row]:g}, dy={y[column]:g} it differs by "
                f"{skew.max():.3g} ohms from that at the opposite step"
            )
        z = np.where(np.isnan(z), opposite, np.where(np.isnan(opposite), z, (z + opposite) / 2))
        gaps, _ = label(np.isnan(z), np.ones((3, 3)))
        is_far = np.hypot(x[:, None], y) > _THIN_GAP
        is_stray = np.isnan(z) & is_far & (gaps != gaps[len(x) // 2, len(y) // 2])
        is_stray[[0, -1]] = np.isnan(z[[0, -1]])
        is_stray[:, [0, -1]] = np.isnan(z[:, [0, -1]])
        if is_stray.any():
            row, column = np.argwhere(is_stray)[-1]
            raise ValueError(
                f"impedance has no value at dx={x[row]:g}, dy={y[column]:g}; only steps around "
                "(0, 0), at which the elements would overlap, may be missing"
            )
        if np.count_nonzero(gaps) > _MOST_MISSING:
            raise ValueError(f"impedance lacks over {_MOST_MISSING:,} values; use longer steps")
        return x, y, z

    @functools.cached_property
    def _spline(self) -> "NdBSpline":
        """Through the table, whose gap is first filled smoothly, so that it does not ring."""
        from scipy.interpolate import NdBSpline, RBFInterpolator, make_interp_spline
        from scipy.ndimage import binary_dilation

        x, y, z = self._plane
        is_missing = np.isnan(z)
        if is_missing.any():
            steps = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
            rim = binary_dilation(is_missing, np.ones((3, 3)), _RIM) & ~is_missing
            z = z.copy()
            z[is_missing] = RBFInterpolator(steps[rim], z[rim], kernel="quintic")(steps[is_missing])
        along_y = make_interp_spline(y, (z + z[::-1, ::-1]).T / 2)
        along_x = make_interp_spline(x, along_y.c.T)
        return NdBSpline((along_x.t, along_y.t), along_x.c, 3)

    def _at(self, dx: Reals, dy: Reals, derivative: tuple[int, int] = (0, 0)) -> Complexes:
        """The spline, or that derivative of it, at steps that broadcast."""
        return self._spline(np.stack(np.broadcast_arrays(dx, dy), axis=-1), nu=derivative)

    def _lacks(self, steps: Complexes) -> Mask:
        """Whether each step dx + j·dy lies in a cell of the table that has a corner missing."""
        x, y, z = self._plane
        lacking = np.ones(steps.shape, bool)
        for nudge in np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) * _SAME:  # an edge is in two
            row = np.searchsorted(x[1:-1], (steps + nudge).real)
            column = np.searchsorted(y[1:-1], (steps + nudge).imag)
            corners = (
                z[row, column] + z[row + 1, column] + z[row, column + 1] + z[row + 1, column + 1]
            )
            lacking &= np.isnan(corners)
        return lacking
