"""The values in a MAT-file of ``-v7.3``, which is HDF5 with every array transposed."""

import io
import math
import zlib
from typing import Any

import numpy as np

from ...binary import Refusal, parsing
from .values import BYTES_PER_NUMBER, BYTES_PER_VALUE, MOST_DEPTH, Allowance, Opaque, TooLarge

MISSING = (
    "MATLAB's -v7.3 files need h5py, the 'hdf5' extra of fastfaa: pip install h5py; or save the "
    "file with the option -v7"
)
# The version in the header, in either byte order.
_VERSIONS = (b"\0\2IM", b"\2\0MI")
# HDF5's numbers for deflate, shuffle and Fletcher's checksum. Any other filter loads a plugin.
_DEFLATE = 1
_FILTERS = {_DEFLATE, 2, 3}
# A checksum inside a compressed chunk has this many bytes.
_CHECKSUM = 4


def recognises(data: bytes) -> bool:
    """By its header."""
    return data[124:128] in _VERSIONS


def _class_of(node: Any) -> str:
    stated = node.attrs.get("MATLAB_class", "")
    return stated.decode("latin-1") if isinstance(stated, bytes) else str(stated)


def _require_true_chunks(dataset: Any, position: int) -> None:
    """HDF5 unpacks a chunk to its end, whatever size the dataset states."""
    most = math.prod(dataset.chunks) * max(dataset.dtype.itemsize, 8) + _CHECKSUM

    def check(chunk: Any) -> None:
        skipped, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
        is_deflated = not skipped & (1 << position)
        if is_deflated and len(zlib.decompressobj().decompress(packed, most + 1)) > most:
            raise ValueError("a chunk is larger than it states")

    dataset.id.chunk_iter(check)


class _Reader:
    """Reads values from one file, and nothing outside it."""

    def __init__(self, file: Any, h5py: Any) -> None:
        self._file = file
        self._h5py = h5py
        self._allowance = Allowance()

    def members(self, group: Any) -> dict[str, Any]:
        """A group's datasets and groups, without MATLAB's own stores."""
        names = [name for name in group if not name.startswith("#")]
        for name in names:
            if not isinstance(group.get(name, getlink=True), self._h5py.HardLink):
                raise Refusal(f"{name} is a link, which MATLAB never writes; it is not followed")
        return {name: group[name] for name in names}

    def _content(self, dataset: Any) -> Any:
        """A dataset's array, in MATLAB's orientation."""
        if dataset.external or dataset.is_virtual:
            raise Refusal(f"{dataset.name} is stored in another file, which is not opened")
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
        if not set(filters) <= _FILTERS or len(set(filters)) < len(filters):
            raise Refusal(f"{dataset.name} is compressed in a way that MATLAB does not use")
        chunks = dataset.chunks or dataset.shape
        count = math.prod(-(-n // step) for n, step in zip(dataset.shape, chunks, strict=True))
        each = max(BYTES_PER_NUMBER, dataset.dtype.itemsize) * math.prod(chunks)
        self._allowance.take(count * max(each, BYTES_PER_VALUE))
        if _DEFLATE in filters:
            _require_true_chunks(dataset, filters.index(_DEFLATE))
        return np.asarray(dataset[()]).T

    def _holds_references(self, node: Any) -> bool:
        is_dataset = isinstance(node, self._h5py.Dataset)
        return is_dataset and self._h5py.check_ref_dtype(node.dtype) is self._h5py.Reference

    def _cells(self, dataset: Any, depth: int) -> Any:
        if BYTES_PER_VALUE * dataset.size > self._allowance.left:
            raise TooLarge
        references = self._content(dataset)
        cells = np.empty(references.shape, object)
        for index, reference in np.ndenumerate(references):
            cells[index] = self._value(self._file[reference], depth + 1)
        return cells

    def _struct(self, group: Any, depth: int) -> Any:
        """In a struct array, each field is a cell array that has no class."""
        fields = self.members(group)
        if fields and all(self._holds_references(f) and not _class_of(f) for f in fields.values()):
            columns = (self._cells(field, depth).ravel("F") for field in fields.values())
            return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
        return {name: self._value(field, depth + 1) for name, field in fields.items()}

    def _value(self, node: Any, depth: int) -> Any:
        self._allowance.take(BYTES_PER_VALUE)
        if depth > MOST_DEPTH:
            raise TooLarge
        kind = _class_of(node)
        if "MATLAB_object_decode" in node.attrs:
            return Opaque()
        if isinstance(node, self._h5py.Group):
            is_struct = kind in ("struct", "") and "MATLAB_sparse" not in node.attrs
            return self._struct(node, depth) if is_struct else None
        if not isinstance(node, self._h5py.Dataset) or not node.size:
            return None
        if node.attrs.get("MATLAB_empty", 0):  # it holds its shape, in place of numbers
            return np.empty((0, 0))
        if self._holds_references(node):
            return self._cells(node, depth)
        is_complex = node.dtype.names == ("real", "imag") and not node.dtype.hasobject
        if not is_complex and node.dtype.kind not in "iuf":
            return None
        try:
            array = self._content(node)
        except TooLarge:
            return TooLarge()
        if kind == "char":
            return array.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return array["real"] + 1j * array["imag"] if is_complex else array

    def variable(self, node: Any) -> Any:
        """One of the file's own members."""
        try:
            return self._value(node, 0)
        except TooLarge:
            return TooLarge()


def read(data: bytes) -> dict[str, Any]:
    """Each variable by its name."""
    try:
        import h5py
    except ImportError:
        raise ImportError(MISSING) from None
    with parsing("a .mat file of -v7.3"), h5py.File(io.BytesIO(data), "r") as file:
        reader = _Reader(file, h5py)
        nodes = reader.members(file)
        # Small arrays first, so that a large one beside the layout does not use up the allowance.
        by_size = sorted(nodes, key=lambda name: getattr(nodes[name], "size", None) or math.inf)
        values = {name: reader.variable(nodes[name]) for name in by_size}
        return {name: values[name] for name in nodes}
