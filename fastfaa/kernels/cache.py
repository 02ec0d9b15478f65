"""The disk cache of compiled kernels: Numba's own, with one self-contained file a kernel.

Numba's index files watch only a function's own source, so they miss a change to a callee or to the
JIT options, and two processes that write at once can pair an index with the wrong code. Here a
file's name holds a digest of every kernel source and of all else that decides the machine code.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


_SOURCES = _digest(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


class _Files:
    """Stands in for Numba's index. A file that is missing, damaged or unwritable is a miss."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        settings = numba.config.OPT, numba.config.BOUNDSCHECK
        build = repr((signature, processor, settings, numba.__version__, sys.version))
        return self._folder / f"{self._name}-{_SOURCES}-{_digest(build.encode())}.nbc"

    def load(self, key: Any) -> Any:
        try:
            checksum, _, payload = self._path(key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return pickle.loads(payload) if checksum == _digest(payload).encode() else None

    def save(self, key: Any, data: Any) -> None:
        path, payload = self._path(key), dumps(data)
        partial = path.with_suffix(f".{secrets.token_hex(6)}.partial")
        try:
            partial.write_bytes(_digest(payload).encode() + b"\n" + payload)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
        for other in self._folder.glob("*.nb[ci]"):  # the folder is this installation's alone
            if _SOURCES not in other.name:
                other.unlink(missing_ok=True)

    def flush(self) -> None:
        """Numba calls this to forget stale code, and here no file is ever stale."""


class KernelCache(FunctionCache):
    """The cache of one kernel. Raises RuntimeError if no folder is writable.

    A kernel that is ``bare`` calls nothing in Numba's runtime. It then loads without the compiler's
    registries, whose import takes longer than a design.
    """

    def __init__(self, function: Any, bare: bool) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._cache_file, self._bare = _Files(self.cache_path, name), bare

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None."""
        if self._bare:
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the kernel, unless the disk is full or the folder has become read-only."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
