"""Which fastfaa a process runs. Many commits share a version, so the sources are compared."""

import functools
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

from .._runtime.machine import IMPORTED_AT
from .._version import __version__

_PACKAGE = __name__.partition(".")[0]
# Hexadecimal digits of the digest: enough to tell commits apart, and few enough to read.
_DIGITS = 12


def _sources(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    """The modules by their paths. What cannot be imported, as an editor's backup, is left out."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier():
            yield prefix + entry.name, entry
        elif entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry, f"{prefix}{entry.name}/")


def sources_digest(package: Traversable) -> str:
    """The same wherever the package is installed, and whichever line ends git has given it."""
    digest = hashlib.sha256()
    for name, source in _sources(package):
        text = source.read_bytes().replace(b"\r\n", b"\n")
        digest.update(b"\0".join([name.encode(), text, b""]))
    return digest.hexdigest()[:_DIGITS]


def _is_outdated() -> bool:
    """Whether a loaded module's file has changed since the import, as by ``git pull``."""
    modules = [
        module for name, module in sys.modules.copy().items() if name.startswith(f"{_PACKAGE}.")
    ]
    paths = [vars(module).get("__file__") for module in modules if module]
    changes = [os.path.getmtime(path) for path in paths if path and os.path.exists(path)]
    # A time in the future comes from a file server's clock, and tells nothing.
    return any(IMPORTED_AT < change <= time.time() for change in changes)


@functools.cache
def identity() -> str:
    """Such as ``0.1.0+3fa9c1d07b52``. Other commits call this by its name, which must stay."""
    note = " (changed on disk since it was imported)" if _is_outdated() else ""
    return f"{__version__}+{sources_digest(resources.files(_PACKAGE))}{note}"
