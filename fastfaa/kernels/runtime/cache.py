"""The disk cache of compiled kernels, with one self-contained file a kernel.

Numba's own cache watches only a function's own source, so it misses a change to a callee or to the
JIT options, and two processes that write at once can pair its index with the wrong code. It is
therefore never the fallback. Here a file's name holds a digest of every kernel source and of all
else that decides the machine code.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba

from .internals import fall_back, find

_UNCACHED = "the kernels are compiled again in every process"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class _Folder:
    """The cached files of this installation. One that is missing or damaged is a miss."""

    def __init__(self, path: Path, sources: str) -> None:
        self.path = path
        self._sources = sources

    def file(self, kernel: str, build: object) -> Path:
        """That of a kernel, given all but the sources that decides its machine code."""
        return self.path / f"{kernel}-{self._sources}-{_digest(repr(build).encode())}.nbc"

    def read(self, file: Path) -> bytes | None:
        """The payload, if it is whole."""
        try:
            checksum, _, payload = file.read_bytes().partition(b"\n")
        except OSError:
            return None
        return payload if checksum == _digest(payload).encode() else None

    def write(self, file: Path, payload: bytes) -> None:
        """Store the payload whole or not at all, and delete the files of other sources."""
        self.path.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{secrets.token_hex(6)}.partial")
        try:
            partial.write_bytes(_digest(payload).encode() + b"\n" + payload)
            os.replace(partial, file)
        finally:
            partial.unlink(missing_ok=True)
        for other in self.path.glob("*.nb[ci]"):
            if self._sources not in other.name:
                other.unlink(missing_ok=True)


_folders: dict[str, _Folder | None] = {}


def _find_folder(function: Callable[..., Any]) -> _Folder | None:
    """The one that Numba would cache this function in, or None if nothing can be cached."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    if not paths:  # with no sources to digest, a file could be stale
        return None
    try:
        path = Path(numba.njit(cache=True)(function).stats.cache_path)
    except RuntimeError:  # no folder is writable
        return None
    except Exception as error:
        fall_back(f"its cache folder cannot be found: {error!r}", _UNCACHED)
        return None
    return _Folder(path, _digest(b"".join(source.read_bytes() for source in paths)))


def _folder_of(function: Callable[..., Any]) -> _Folder | None:
    package = function.__module__.rpartition(".")[0]
    if package not in _folders:
        _folders[package] = _find_folder(function)
    return _folders[package]


class _KernelCache:
    """What a dispatcher asks for one kernel's compiled code, before and after it compiles."""

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        before_compiling: Callable[[], None],
    ) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._folder = _folder_of(function)
        self._options = options
        self._before_compiling = before_compiling

    @property
    def cache_path(self) -> str | None:
        """For Numba's statistics."""
        return str(self._folder.path) if self._folder else None

    def _file(self, folder: _Folder, signature: Any, codegen: Any) -> Path:
        settings = (self._options, numba.config.OPT, numba.config.BOUNDSCHECK)
        versions = (numba.__version__, llvmlite.__version__, sys.version)
        return folder.file(self._name, (signature, codegen.magic_tuple(), settings, versions))

    def _load(self, folder: _Folder, signature: Any, context: Any) -> Any:
        # A kernel without Numba's runtime calls nothing in the compiler's registries, whose import
        # takes longer than a design.
        if self._options.get("_nrt", True):
            context.refresh()
        payload = folder.read(self._file(folder, signature, context.codegen()))
        if payload is None:
            return None
        return find("numba.core.compiler:CompileResult")._rebuild(context, *pickle.loads(payload))

    def _save(self, folder: _Folder, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        file = self._file(folder, signature, compiled.codegen)
        payload = find("numba.core.serialize:dumps")(compiled._reduce())
        with contextlib.suppress(OSError):  # the disk is full, or has become read-only
            folder.write(file, payload)

    def _guarded(self, step: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        try:
            return step(self._folder, *args) if self._folder else None
        except Exception as error:
            self._folder = None
            fall_back(f"its way to store compiled code has changed: {error!r}", _UNCACHED)
            return None

    def load_overload(self, *args: Any) -> Any:
        """The compiled kernel for a signature and a context, or None if it must be compiled."""
        compiled = self._guarded(self._load, args)
        if compiled is None:
            self._before_compiling()
        return compiled

    def save_overload(self, *args: Any) -> None:
        """Store the kernel of a signature."""
        self._guarded(self._save, args)


# Numba's cache that keeps nothing. As a base class, it answers whatever else a dispatcher may ask.
_NO_CACHE = find("numba.core.caching:NullCache")
_CACHE = type("KernelCache", (_KernelCache, _NO_CACHE), {}) if isinstance(_NO_CACHE, type) else None


def attach_cache(
    dispatcher: Any, options: dict[str, Any], before_compiling: Callable[[], None]
) -> None:
    """Cache a kernel that has these JIT options, if this Numba lets us."""
    present = getattr(dispatcher, "_cache", None)
    if _CACHE and all(hasattr(present, name) for name in ("load_overload", "save_overload")):
        dispatcher._cache = _CACHE(dispatcher.py_func, options, before_compiling)
    else:
        fall_back("a dispatcher's cache cannot be replaced", _UNCACHED)
        before_compiling()
