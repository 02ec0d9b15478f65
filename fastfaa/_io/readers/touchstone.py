"""Touchstone files, through scikit-rf, which is optional."""

import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import checks
from ..._model.coupling import NPort
from .text import read_text

MISSING = "Touchstone files need scikit-rf, the 'rf' extra of fastfaa: pip install scikit-rf"
# A hundred ports at 200 frequencies take 80 MB.
_MEGABYTES = 1000
# Frequencies within this share of each other are one.
_SAME = 1e-9
# Between two points whose S differs by this much, a straight line can be 1 % off a resonance.
_LARGEST_STEP = 0.1
# The parts of the option line, by their defaults.
_OPTIONS = {
    "ghz": ("hz", "khz", "mhz", "ghz"),
    "s": ("s", "y", "z", "g", "h"),
    "ma": ("ri", "ma", "db"),
    "r": ("r",),
}


def scikit_rf() -> Any:
    """The package, or an ImportError that says how to get it."""
    try:
        import skrf
    except ImportError:
        raise ImportError(MISSING) from None
    return skrf


class _Text(io.StringIO):
    """A stream that tells where the parser stopped. A path might get unpickled."""

    def close(self) -> None:
        """Stay open."""


def _option_line(match: re.Match[str]) -> str:
    """In the order that scikit-rf needs. It would pass over what it does not know."""
    found = {}
    words = match[1].lower().split()
    while words:
        word = words.pop(0)
        kind = next((kind for kind, known in _OPTIONS.items() if word in known), None)
        if kind is None or kind in found or (kind == "r" and not words):
            line = match.string.count("\n", 0, match.end()) + 1
            raise ValueError(
                f"line {line}: {word!r} does not belong; write as in '# GHz S MA R 50'"
            )
        found[kind] = f"r {words.pop(0)}" if kind == "r" else word
    return " ".join(["#", *(found.get(kind, kind) for kind in _OPTIONS)]).removesuffix(" r") + " "


def _prepared(text: str) -> str:
    """The same file, without what leads scikit-rf astray. Every line keeps its number."""
    # Up to version 2.0 it passes over what is no number, and reads the rest out of step.
    if stray := re.search(r"(?m)^[-+.\deE \t]*+([^!#\[\n])", text):
        line = text.count("\n", 0, stray.end()) + 1
        raise ValueError(f"line {line} is not valid Touchstone: it has {stray[1]!r} among numbers")
    text = re.sub(r"(?m)^[ \t]*#([^!\n]*)", _option_line, text)
    text = re.sub(r"(?m)^([ \t]*\[[^!\n]*)!.*", r"\1", text)
    # A solver's lines of these names hold numbers alone.
    text = re.sub(r"(?im)^! (?=(?:port impedance|gamma).*[a-df-z])", "! - ", text)
    if re.search(r"(?im)^\s*\[matrix format\]\s*(lower|upper)", text):
        # The order then means nothing, but under 21_12 one entry would be left unset.
        text = re.sub(r"(?im)^(\s*\[two-port data order\]\s*)21_12", r"\g<1>12_21", text)
    return text


def _parsed(path: Path) -> Any:
    scikit_rf()
    from skrf.io.touchstone import (
        Touchstone,
    )  # in version 1.8, the attribute skrf.io is Python's io

    text = _prepared(read_text(path, _MEGABYTES))
    stream = _Text(text)
    stream.name = path.name
    try:
        with (
            warnings.catch_warnings(action="error", category=UserWarning),
            np.errstate(all="ignore"),
        ):
            data = Touchstone(stream)
    except Exception as error:  # it raises whatever the first bad value happens to cause
        if "could not convert" in str(error) or (
            0 < stream.tell() < len(text) and "shape" not in str(error)
        ):
            line = text.count("\n", 0, stream.tell() - 1) + 1
            raise ValueError(f"line {line} is not valid Touchstone: {error}") from None
        raise ValueError(
            f"is cut short, or is not the kind of Touchstone file that its name says ({error})"
        ) from None
    count = len(data.f)
    ports = data.rank
    if not count or data.frequency_nb not in (None, count) or not (np.diff(data.f) > 0).all():
        raise ValueError(f"is cut short, or has not the {ports} ports that its name says")
    if data.s_flat.shape[1] not in (ports**2, ports * (ports + 1) // 2):
        raise ValueError(f"has too few numbers for {ports} ports")
    if data.version == "1.0" and data.parameter in "ygh":
        raise ValueError(  # it scales them as it does Z
            f"has {data.parameter.upper()}-parameters in version 1, which scikit-rf does not read "
            "correctly; save S- or Z-parameters"
        )
    if not (np.isfinite(data.s).all() and np.isfinite(data.z0).all() and (data.z0.real > 0).all()):
        raise ValueError("has values that are not finite, or a reference that is not positive")
    if set(data.port_modes) != {"S"}:
        raise ValueError("has mixed-mode ports; save one single-ended port for each antenna")
    return data


def _weights(data: Any, hertz: float) -> tuple[slice, list[float]]:
    """The one or two points of the sweep that give this frequency, and the share of each."""
    f = data.f
    nearest = int(np.abs(data.f - hertz).argmin())
    if abs(f[nearest] - hertz) <= _SAME * hertz:
        return slice(nearest, nearest + 1), [1.0]
    if not f[0] < hertz < f[-1]:
        span = f"only {f[0]:.9g} Hz" if len(f) == 1 else f"{f[0]:.9g} to {f[-1]:.9g} Hz"
        raise ValueError(f"has {span}, so not the frequency {hertz:.9g} Hz")
    k = int(np.searchsorted(f, hertz)) - 1
    if np.abs(data.s[k + 1] - data.s[k]).max() > _LARGEST_STEP:
        raise ValueError(
            f"changes too much between {f[k]:.9g} and {f[k + 1]:.9g} Hz to be interpolated at "
            f"{hertz:.9g} Hz; choose one of those, or sweep in finer steps"
        )
    share = (hertz - f[k]) / (f[k + 1] - f[k])
    return slice(k, k + 2), [1 - share, share]


def read_touchstone(path: str | os.PathLike[str], frequency: float | str) -> NPort:
    """The network of a fixed layout, for `Problem.coupling`, from Touchstone version 1 or 2.

    ``frequency`` is in hertz, or text such as "3.5GHz". Between two points of the sweep, the
    S-parameters are interpolated. Needs scikit-rf.
    """
    file = checks.path("path", path)
    hertz = checks.frequency(frequency)
    with checks.naming(file):
        data = _parsed(file)
        points, shares = _weights(data, hertz)
        s, z0 = (np.tensordot(shares, values[points], 1) for values in (data.s, data.z0))
        if np.linalg.svd(np.eye(len(s)) - s, compute_uv=False)[-1] < 1e-9:
            raise ValueError("has an open port, so the network has no impedance matrix")
        return NPort(scikit_rf().network.s2z(s[None], z0[None], data.s_def or "power")[0], hertz)
