"""Failures that arise in several places, each with its one message."""

import re
import sys
import warnings

import numpy as np

from .conventions import MAX_SWEEPS
from .types import Reals

_INNER_MODULE = r"fastfaa\.(?!_cli|_study)"


class NotConverged(ValueError):
    """An iterative solve has stopped short. A dense one may still succeed."""


class WiresTouch(ValueError):
    """Two real wires are too close to be built."""


def warn_the_user(notice: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was found.

    Commands and studies count as users: they catch the warnings that name a module of theirs.
    """
    frame, level = sys._getframe(), 1
    while frame.f_back and re.match(_INNER_MODULE, frame.f_globals.get("__name__", "")):
        frame, level = frame.f_back, level + 1
    warnings.warn(notice, stacklevel=level)


def coincident(positions: Reals, first: int) -> ValueError:
    """Antenna ``first`` shares its place with a later one."""
    second = first + 1 + int(np.hypot(*(positions[first + 1 :] - positions[first]).T).argmin())
    x, y = positions[first]
    return ValueError(
        f"positions {first} and {second} are coincident, both at ({x:g}, {y:g}); "
        "every antenna needs its own place"
    )


def singular_network() -> ValueError:
    """C cannot be inverted."""
    return ValueError(
        "network is singular, or too close to singular to solve; "
        "check that its diagonal includes the loss and the source impedance"
    )


def indefinite_gram() -> ValueError:
    """The least-squares fit has no unique minimum."""
    return ValueError(
        "gram (A^H A) is not positive definite even with the regularization added; raise the "
        "regularization (in a Problem, voltage_regularization and current_regularization), "
        "or form gram in double precision"
    )


def ports_exhausted(found: int, count: int, spacing: float) -> ValueError:
    """The spacing rule has struck out every candidate."""
    return ValueError(
        f"only {found} of {count} antennas could be placed: every other candidate port is within "
        f"min_spacing={spacing:g} of a chosen one; make the candidate spacing equal to "
        "min_spacing, or ask for fewer antennas, less spacing or a larger aperture"
    )


def repair_failed(spacing: float, travel: float) -> ValueError:
    """The cyclic repair has run out of sweeps."""
    return ValueError(
        f"repair could not reach min_spacing={spacing:g} inside the aperture and within "
        f"max_travel={travel:g} of the anchors in {MAX_SWEEPS} sweeps; repair is local, so start "
        "nearer to a layout that keeps the limits, or loosen them"
    )


class KernelsUnavailable(ImportError, RuntimeError):
    """The kernels cannot work on this machine. It is no ValueError: the input is not at fault."""

    @classmethod
    def because(cls, cause: str) -> "KernelsUnavailable":
        """The error, with the way out."""
        return cls(
            f'the compiled kernels cannot run, because {cause}; use backend="numpy" (--backend '
            "numpy), and the array functions of fastfaa.reference"
        )
