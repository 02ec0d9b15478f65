"""The antennas of a link: their layouts, their pattern, their coupling and their matching.

Layouts have leading axes. Inside this package a position is x + jy.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import checks, errors
from .._checks.conventions import COINCIDENT
from .._checks.errors import warn_the_user
from .._checks.types import Complexes, Mask, Reals
from .._coupling.interface import Coupling
from .._coupling.laws import checked_law, holds_for_one_layout
from .._geometry.apertures import as_pairs, closest_pair
from .._model.problem import Problem, checked_source_impedance, require_one_wire
from .._radiation.elements import checked_element, dipole_factor
from .._radiation.wires import Wire
from .._runtime.threads import blas_threads
from ..kernels.link.channel import DIRECT, IDEAL, UNCOUPLED, MatchingNetwork
from ._channels import COSINE_SLACK

MATCHINGS = {"ideal": IDEAL, "none": DIRECT}
_KEYWORDS = ("element", "source_impedance", "loss_resistance", "passivity_loading")
# A negative resistance does no harm up to this share of the losses, or of the self resistance.
_HARMLESS = 0.1
_ROUNDING = 1e-9
# An element is the same on both sides if its field differs by no more than this share of its peak.
_SAME_BEHIND = 0.01
# Points that are checked at a time.
_LOT = 2**15


def checked_layouts(name: str, value: ArrayLike, count: int | None = None) -> Complexes:
    """(..., N), from (..., N, 2). It may share its memory with the caller's array."""
    array = checks.reals(name, value, checks.FARTHEST)
    shape = array.shape
    if len(shape) < 2 or shape[-1] != 2 or not shape[-2] or count not in (None, shape[-2]):
        raise ValueError(
            f"{name} must have shape (..., {count or 'N'}, 2), one row of x and y for each "
            f"antenna, got {shape}"
        )
    return as_points(array)


def as_points(pairs: Reals) -> Complexes:
    """A view of the first two columns of a C-contiguous (..., 2) or (..., 3)."""
    return pairs[..., :2].view(complex)[..., 0]


def as_positions(points: Complexes) -> Reals:
    """(..., 2), which is a view where it can be."""
    return np.ascontiguousarray(points)[..., None].view(float)


def in_lots(layouts: Complexes) -> Iterator[Complexes]:
    """(..., N) as some arrays (D, N), whose checks take little memory."""
    flat = layouts.reshape(-1, layouts.shape[-1])
    length = max(_LOT // flat.shape[1], 1)
    return (flat[first : first + length] for first in range(0, len(flat), length))


def least_distances(layouts: Complexes) -> Reals:
    """Within each layout of (D, N); ∞ for one antenna."""
    least = np.full(len(layouts), math.inf)
    points = np.ascontiguousarray(layouts.T)
    for n in range(1, len(points)):
        np.minimum(least, np.abs(points[:n] - points[n]).min(axis=0), out=least)
    return least


def _checked_coupling(value: object) -> Coupling:
    if holds_for_one_layout(value):
        raise ValueError(
            "a measured network holds for one fixed layout; a link takes coupling='dipole', "
            "a Dipole, a Monopole, a CouplingMap or a CouplingLaw"
        )
    return checked_law(value)


def _resistance(name: str, keywords: dict[str, Any]) -> float:
    return checks.real(name, keywords.get(name, getattr(Problem, name)), 0)


class Antennas:
    """From the keywords that all functions of a channel share."""

    def __init__(self, coupling: object, matching: object, keywords: dict[str, Any]) -> None:
        if unknown := set(keywords) - set(_KEYWORDS):
            raise ValueError(
                f"unknown keyword {min(unknown)!r}; it is none of the function's own arguments, "
                f"nor {', '.join(_KEYWORDS[:-1])} or {_KEYWORDS[-1]}"
            )
        self.coupling = _checked_coupling(coupling)
        element = keywords.get("element")
        usual = "dipole" if self.coupling.is_coupled else "isotropic"
        if element is None:
            element = coupling if isinstance(coupling, Wire) else usual
        self._element = checked_element(element)
        require_one_wire(self._element, coupling)
        if isinstance(self._element, Wire) and self.coupling.name == "dipole":
            self.coupling = checked_law(self._element)
        self._matching = checks.word("matching", matching, MATCHINGS)
        if (law := self.coupling.tables) is None:
            raise ValueError(f"a link takes a coupling that runs on the kernels, not {coupling!r}")
        self._law = law
        loss = _resistance("loss_resistance", keywords)
        self._passivity_loading = _resistance("passivity_loading", keywords)
        source = checked_source_impedance(
            keywords.get("source_impedance", Problem.source_impedance)
        )
        own = self._law.own + loss + self._passivity_loading
        diagonal = own.real if self._matching == "ideal" else own + source
        self._series_resistance = loss if self._matching == "ideal" else loss + source.real
        code = MATCHINGS[self._matching] if self.coupling.is_coupled else UNCOUPLED
        self._admittance = 1 / complex(diagonal)
        # Where open antennas scatter, the mutual resistance of the currents that radiate is
        # Re(z) only once z has this factor, and their network has z times 1 + s·diagonal.
        scattering = self.coupling.scattering
        self._resistance_factor = 1 + 2 * scattering * law.own.real
        factor = self._resistance_factor if self._matching == "ideal" else 1 + scattering * diagonal
        self.network = MatchingNetwork(
            law.values, law.slopes, law.guide, code, factor * self._admittance
        )
        self.is_directional = law.is_directional

    @property
    def is_isotropic(self) -> bool:
        """Whether f = 1."""
        return self._element == "isotropic"

    def require_visible(self, name: str, directions: Reals) -> None:
        """Raise ValueError for a direction in which the element has no value."""
        if self.is_isotropic or directions.shape[-1] == 3:
            return
        lots = in_lots(as_points(directions))
        longest = max((np.abs(lot).max() ** 2 for lot in lots), default=0)
        if longest > 1 + 4 * COSINE_SLACK:
            raise ValueError(
                f"{name} has a direction with u² + v² = {longest:.6g}, which is over 1, so the "
                "element has no pattern there; use real directions, or element='isotropic'"
            )

    def pattern(self, directions: Reals) -> Reals:
        """f at each (u, v, w), or at each (u, v) with w ≥ 0."""
        points = as_points(directions)
        sine = np.minimum(np.abs(points), 1)
        if isinstance(self._element, str):
            return dipole_factor(sine)
        has_side = directions.shape[-1] == 3
        theta = np.arctan2(sine, directions[..., 2]) if has_side else np.arcsin(sine)
        field = self._element(np.degrees(theta), np.angle(points, deg=True))
        if isinstance(self._element, Wire):  # it then radiates the ideal dipole's power
            ideal = checked_law("dipole").self_impedance
            return field * math.sqrt(ideal.real / self._element.self_impedance.real)
        return field

    def _needs_sides(self, directions: Reals) -> bool:
        """Whether these lack w, and f at one of them depends on its sign."""
        if directions.shape[-1] == 3 or isinstance(self._element, str):
            return False
        for lot in in_lots(as_points(directions)):
            theta = np.degrees(np.arcsin(np.minimum(np.abs(lot), 1)))
            front, back = self._element([theta, 180 - theta], np.angle(lot, deg=True))
            if np.abs(front - back).max() > _SAME_BEHIND:
                return True
        return False

    def warn_of_sides(self, directions: dict[str, Reals]) -> None:
        """If some of these paths, which may be on either side, have no w to say which."""
        if names := [name for name, each in directions.items() if self._needs_sides(each)]:
            warn_the_user(
                f"the element's pattern differs behind the array, and the (u, v) of the "
                f"{' and '.join(names)} cannot say which side a path is on, so all count as in "
                "front. Give unit vectors (u, v, w), with w < 0 behind; or, if no path is behind, "
                "make the Channel or Users with in_front=True"
            )

    def require_known_network(self, name: str, layouts: Complexes) -> None:
        """Raise ValueError unless each of these layouts has one."""
        if not self.coupling.is_coupled or layouts.shape[-1] < 2:
            return
        for lot in in_lots(layouts):
            least = least_distances(lot)
            if least.min() <= COINCIDENT:
                positions = as_pairs(lot[least.argmin()])
                with checks.naming(name):
                    raise errors.coincident(positions, closest_pair(positions)[1])
            if self.coupling.has_span:
                m, n = np.triu_indices(lot.shape[1], 1)
                self.coupling.require_known_at(
                    (lot[:, m] - lot[:, n]).ravel(), f"the antennas of {name} are"
                )

    def _resistances(self, layouts: Complexes, diagonal: float) -> Reals:
        """The lower triangle of Re Z for each layout of (D, N), with this on its diagonal."""
        count = layouts.shape[1]
        m, n = np.triu_indices(count, 1)
        resistances = np.tile(diagonal * np.eye(count), (len(layouts), 1, 1))
        mutual = self._law.at_steps(layouts[:, m] - layouts[:, n])
        resistances[:, n, m] = (self._resistance_factor * mutual).real
        return resistances

    def are_not_passive(self, layouts: Complexes) -> Mask:
        """Whether some currents of each layout would give out enough power to offset the losses."""
        if not self.coupling.passivity_advice or layouts.shape[1] < 2:
            return np.zeros(len(layouts), bool)
        own = self._law.own.real
        resistances = self._resistances(layouts, own + self._passivity_loading)
        with blas_threads(0):
            least = np.linalg.eigvalsh(resistances)[:, 0]
        return least < -_HARMLESS * self._series_resistance - _ROUNDING * own

    def unresolved(self, where: str) -> ValueError:
        """The error for a layout that the kernels refuse."""
        causes = "raise loss_resistance, or move the antennas apart"
        if self.coupling.passivity_advice:
            causes = f"check the table and its self impedance, {causes}"
        fault = "is not passive, or is" if self._matching == "ideal" else "is"
        return ValueError(f"the antennas' network{where} {fault} too close to singular; {causes}")

    def to_root_basis(self, layouts: Complexes, columns: Complexes) -> Complexes:
        """Turn (D, N, any), whose rows belong to the antennas, into the basis of T = R^−½.

        For ideal matching the kernels use L⁻ᵀ, where R = L·Lᵀ. No rate can tell the two apart, but
        H and the precoder differ by the rotation R^−½·L.
        """
        if not self.coupling.is_coupled or self._matching != "ideal" or layouts.shape[1] < 2:
            return columns
        if (layouts == layouts[0]).all():
            layouts = layouts[:1]
        resistance = self._resistances(layouts, 1 / self._admittance.real)
        with blas_threads(0):
            left, _, right = np.linalg.svd(np.linalg.cholesky(resistance))
            return left @ right @ np.ascontiguousarray(columns)
