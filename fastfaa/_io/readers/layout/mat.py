"""A layout from MATLAB's ``.mat``, through SciPy up to ``-v7`` and through h5py for ``-v7.3``.

Each variable is checked before they read it, since a damaged one can crash SciPy, and both make
room for whatever size a file states.

Both formats give the same values: an array of numbers, a text, a dict for a struct, a list of dicts
for a struct array, an array of objects for a cell array, `_TooLarge`, `_Opaque`, or None for
anything else.
"""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..lines import MEGABYTES
from ..names import METRES, WAVELENGTHS, name_of, unit_of
from ..text import Refusal, from_extra, parsing, read_bytes
from .arrays import Variable, from_variables
from .coordinates import Column, LayoutHints

# The bytes that one file may unpack to.
_MOST_UNPACKED = MEGABYTES * 10**6
# A number is complex by the time it is checked.
_BYTES_PER_NUMBER = 16
# A cell or a field costs time more than memory. At this price a file may have 100,000.
_BYTES_PER_VALUE = 2000
# Structs and cells within each other. In HDF5 they could go round in a circle.
_MOST_DEPTH = 20

_HEADER = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# Types of a data element, and classes of an array, as "MAT-File Format" numbers them.
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_FLAGS = 6
_MATRIX = 14
_COMPRESSED = 15
_CONTAINERS = (1, 2, 3, 16, 17)
_SPARSE = 5
_OBJECTS = (3, 16, 17)
_WITHOUT_SHAPE = 17
# Among an array's flags.
_COMPLEX = 0x800
# An array's flags, shape and name lie within this many bytes of its start.
_START = 1024
# A complex sparse array has the most.
_MOST_PARTS = 7

_MISSING = (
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

# What tells our own exports, whose arrays have a row for each antenna.
_EXPORTED = {"format_version", "currents_A_rms", "positions_wavelengths"}


class _TooLarge(Exception):
    """A value that is left unread for its size, so that the others can still be read."""


class _Opaque:
    """An object of one of MATLAB's classes."""


class _Allowance:
    """The bytes that a file may still unpack to."""

    def __init__(self) -> None:
        self.left = _MOST_UNPACKED

    def take(self, size: int) -> None:
        """Raise `_TooLarge`, and take nothing, if there is not that much left."""
        if size > self.left:
            raise _TooLarge
        self.left -= size


def _cell_array(values: Iterable[Any], shape: tuple[int, ...]) -> Any:
    return np.fromiter(values, object).reshape(shape)


def _read_each(sizes: dict[Any, float], read: Callable[[Any], Any]) -> dict[Any, Any]:
    """The smallest first, so that a large one beside the layout does not use up the allowance."""
    values = dict.fromkeys(sizes)
    for key in sorted(sizes, key=sizes.__getitem__):
        try:
            values[key] = read(key)
        except _TooLarge:
            values[key] = _TooLarge()
    return values


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _stacked(values: list[Any]) -> Any:
    """A row for each value, if all are numbers or vectors of one length. Else None."""
    are_vectors = all(_is_numeric(v) and 0 < v.size == max(v.shape, default=1) for v in values)
    if not are_vectors or len({value.size for value in values}) != 1:
        return None
    return np.array([value.ravel() for value in values])


def _as_matrix(cells: Any) -> Any:
    """A cell array of numbers, or a list of vectors that run across it, as one matrix."""
    rows = _stacked(list(cells.flat))
    if rows is None or cells.ndim != 2:
        return None
    if rows.shape[1] == 1:
        return rows.reshape(cells.shape)
    return rows.T if cells.shape[0] == 1 else rows


def _stated_unit(fields: dict[str, Any], prefix: str) -> str | None:
    """The length in a text such as unit or pos_units, which may stand in a cell."""
    for key, value in fields.items():
        if name_of(key).key in (f"{prefix}unit", f"{prefix}units"):
            text = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
            if isinstance(text, str) and unit_of(text) in (*METRES, WAVELENGTHS):
                return unit_of(text)
    return None


def _of_struct(fields: dict[str, Any], path: str, unit: str | None) -> Iterator[Variable]:
    """Every array of numbers in it, under the path by which MATLAB would reach it."""
    shared = _stated_unit(fields, "") or unit
    texts = {key: value for key, value in fields.items() if "unit" in key.lower()}
    for field, value in fields.items():
        own = _stated_unit(texts, name_of(field).key) or shared
        yield from _of_value(value, f"{path}.{field}" if path else field, field, path, own)


def _of_struct_array(
    structs: list[dict[str, Any]], path: str, unit: str | None
) -> Iterator[Variable]:
    """A field with one number or one point in each struct is an array with a row for each."""
    rest = []
    for field in structs[0]:
        rows = _stacked([entry[field] for entry in structs])
        if rows is None or rows.shape[1] > 3:
            rest.append(field)
        else:
            for variable in _of_value(rows, f"{path}.{field}", field, path, unit):
                yield variable._replace(in_rows=True)
    for k, entry in enumerate(structs, 1):
        yield from _of_struct({field: entry[field] for field in rest}, f"{path}({k})", unit)


def _of_value(
    value: Any, path: str, field: str, parent: str, unit: str | None
) -> Iterator[Variable]:
    """What is in a struct or a cell has the unit in its name, unless it has one of its own."""
    own = name_of(field)
    name = own._replace(text=path, unit=own.unit or unit)
    if _is_numeric(value):
        yield Variable(name, parent, value)
    elif isinstance(value, _TooLarge):
        yield Variable(name, parent, None)
    elif isinstance(value, dict):
        yield from _of_struct(value, path, name.unit)
    elif isinstance(value, list) and value:
        yield from _of_struct_array(value, path, name.unit)
    elif isinstance(value, np.ndarray) and value.size:
        cells = list(value.ravel("F"))
        if (matrix := _as_matrix(value)) is not None:
            yield Variable(name, parent, matrix)
        elif cells[1:] and all(isinstance(c, dict) and c.keys() == cells[0].keys() for c in cells):
            yield from _of_struct_array(cells, path, name.unit)
        else:
            for k, cell in enumerate(cells, 1):
                if not (_is_numeric(cell) and cell.size < 2):
                    yield from _of_value(cell, f"{path}{{{k}}}", "", path, name.unit)


# The formats up to -v7.


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each data element."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes fit in the tag itself
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _heading(matrix: memoryview, order: str) -> tuple[int, int, str]:
    """An array's class, its number of entries, and its name."""
    parts = (content for _, content in _elements(matrix, order))
    try:
        kind = struct.unpack_from(f"{order}I", next(parts))[0] & 0xFF
        shape = [] if kind == _WITHOUT_SHAPE else np.frombuffer(next(parts), f"{order}u4").tolist()
        return kind, math.prod(shape), bytes(next(parts)).decode("latin-1")
    except StopIteration:
        raise ValueError("a variable is cut short") from None


def _require_whole(matrix: memoryview, order: str, kind: int) -> None:
    """SciPy crashes where it expects numbers and finds an element of any other type."""
    elements = list(itertools.islice(_elements(matrix, order), _MOST_PARTS + 1))
    types = [inner for inner, _ in elements]
    # SciPy takes the size of the flags for granted.
    is_whole = types[0] == _FLAGS and len(elements[0][1]) == 8
    if is_whole and kind not in _CONTAINERS:
        is_complex = struct.unpack_from(f"{order}I", elements[0][1])[0] & _COMPLEX
        # The flags, the shape, the name, any indices, and one or two parts.
        count = 3 + 2 * (kind == _SPARSE) + (2 if is_complex else 1)
        is_whole = len(types) == count and _DATA_TYPES.issuperset(types)
    if not is_whole:
        raise ValueError("an array has a part missing, or of an unknown type")


def _charge(matrix: memoryview, order: str, allowance: _Allowance, depth: int = 0) -> None:
    """SciPy makes room for the shape that an array states, however little follows."""
    allowance.take(_BYTES_PER_VALUE)
    if not matrix:
        return
    if depth > _MOST_DEPTH:
        raise _TooLarge
    kind, count, _ = _heading(matrix, order)
    _require_whole(matrix, order, kind)
    if kind != _SPARSE:
        allowance.take(_BYTES_PER_NUMBER * count)
    if kind in _CONTAINERS:
        for inner, content in _elements(matrix, order):
            if inner == _MATRIX:
                _charge(content, order, allowance, depth + 1)


def _unpacked(content: memoryview, order: str, allowance: _Allowance) -> memoryview:
    """What is unpacked counts even if it is too much, so that many such take no long time."""
    element = zlib.decompressobj().decompress(content, allowance.left + 1)
    if len(element) > allowance.left:
        allowance.take(allowance.left)
        raise _TooLarge
    allowance.take(len(element))
    if struct.unpack_from(f"{order}II", element) != (_MATRIX, len(element) - 8):
        raise ValueError("a variable does not unpack to the size that it states")
    return memoryview(element)[8:]


def _plain(value: Any) -> Any:
    """SciPy's form of a value, in this module's."""
    if type(value) is not np.ndarray:  # its subclasses are MATLAB's objects
        return _Opaque() if isinstance(value, np.ndarray) else None
    if value.dtype.names:
        fields = value.dtype.names
        structs = [{f: _plain(entry[f]) for f in fields} for entry in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        return _cell_array(map(_plain, value.flat), value.shape)
    if value.dtype.kind == "U":
        return str(value.item()) if value.size == 1 else None
    return value


def _loaded(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    found = loadmat(io.BytesIO(data))
    return {name: _plain(value) for name, value in found.items() if not name.startswith("__")}


def _read_v5(data: bytes, order: str) -> dict[str, Any]:
    allowance = _Allowance()
    most = allowance.left // _BYTES_PER_VALUE
    elements = list(itertools.islice(_elements(memoryview(data)[_HEADER:], order), most))
    if len(elements) == most:
        raise ValueError(f"it has {most:,} variables or more")
    names = {}

    def read(place: int) -> Any:
        kind, content = elements[place]
        packed = kind == _COMPRESSED
        start = zlib.decompressobj().decompress(content, _START)[8:] if packed else content
        array_class, _, names[place] = _heading(memoryview(start), order)
        if array_class in _OBJECTS or not names[place]:  # the store of objects has no name
            return _Opaque()
        matrix = _unpacked(content, order, allowance) if packed else content
        _charge(matrix, order, allowance)
        tag = struct.pack(f"{order}II", _MATRIX, len(matrix))
        return _loaded(data[:_HEADER] + tag + matrix).get(names[place])

    values = _read_each({k: len(content) for k, (_, content) in enumerate(elements)}, read)
    return {names[place]: value for place, value in values.items() if names[place]}


def _values_up_to_v7(data: bytes) -> dict[str, Any]:
    """Each variable by its name."""
    with parsing("a .mat file of numbers"):
        if 0 in data[:4]:  # as only -v4 has, which holds plain matrices and no compression
            most = _MOST_UNPACKED // _BYTES_PER_NUMBER
            return {k: v if np.size(v) <= most else _TooLarge() for k, v in _loaded(data).items()}
        order = _BYTE_ORDERS.get(data[_HEADER - 2 : _HEADER])
        if order is None:
            raise ValueError("it has no MAT-file's header; a table of text needs another suffix")
        return _read_v5(data, order)


# The format -v7.3, which is HDF5 with every array transposed.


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


class _Hdf5Reader:
    """Reads values from one file, and nothing outside it."""

    def __init__(self, file: Any, h5py: Any) -> None:
        self._file = file
        self._h5py = h5py
        self._allowance = _Allowance()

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
        each = max(_BYTES_PER_NUMBER, dataset.dtype.itemsize) * math.prod(chunks)
        self._allowance.take(count * max(each, _BYTES_PER_VALUE))
        if _DEFLATE in filters:
            _require_true_chunks(dataset, filters.index(_DEFLATE))
        return np.asarray(dataset[()]).T

    def _holds_references(self, node: Any) -> bool:
        is_dataset = isinstance(node, self._h5py.Dataset)
        return is_dataset and self._h5py.check_ref_dtype(node.dtype) is self._h5py.Reference

    def _cells(self, dataset: Any, depth: int) -> Any:
        if _BYTES_PER_VALUE * dataset.size > self._allowance.left:
            raise _TooLarge
        references = self._content(dataset)
        cells = (self.value(self._file[reference], depth + 1) for reference in references.flat)
        return _cell_array(cells, references.shape)

    def _struct(self, group: Any, depth: int) -> Any:
        """In a struct array, each field is a cell array that has no class."""
        fields = self.members(group)
        if fields and all(self._holds_references(f) and not _class_of(f) for f in fields.values()):
            columns = (self._cells(field, depth).ravel("F") for field in fields.values())
            return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
        return {name: self.value(field, depth + 1) for name, field in fields.items()}

    def value(self, node: Any, depth: int = 0) -> Any:
        """That of a dataset or a group."""
        self._allowance.take(_BYTES_PER_VALUE)
        if depth > _MOST_DEPTH:
            raise _TooLarge
        kind = _class_of(node)
        if "MATLAB_object_decode" in node.attrs:
            return _Opaque()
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
        except _TooLarge:
            return _TooLarge()
        if kind == "char":
            return array.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return array["real"] + 1j * array["imag"] if is_complex else array


def _values_of_v73(data: bytes) -> dict[str, Any]:
    """Each variable by its name."""
    h5py = from_extra("h5py", _MISSING)
    with parsing("a .mat file of -v7.3"), h5py.File(io.BytesIO(data), "r") as file:
        reader = _Hdf5Reader(file, h5py)
        nodes = reader.members(file)
        sizes = {name: getattr(node, "size", None) or math.inf for name, node in nodes.items()}
        return _read_each(sizes, lambda name: reader.value(nodes[name]))


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".mat"


def read(path: Path, hints: LayoutHints) -> list[Column]:
    """From the variable that is named, or else from those whose names tell."""
    data = read_bytes(path, MEGABYTES)
    if data.startswith((b"# Created by Octave", b"Octave-1-")):
        raise ValueError("is in Octave's own format; save it with the option -v7")
    values = _values_of_v73(data) if data[124:128] in _VERSIONS else _values_up_to_v7(data)
    variables = list(_of_struct(values, "", None))
    if values.keys() >= _EXPORTED:
        variables = [variable._replace(in_rows=True) for variable in variables]
    objects = [name for name, value in values.items() if isinstance(value, _Opaque)]
    has_arrays = any(v.array is None or v.array.size > 1 for v in variables)
    if objects and (hints.variable in objects or not has_arrays):
        raise ValueError(
            f"{hints.variable if hints.variable in objects else objects[0]} is a MATLAB object, "
            "such as a table, which only MATLAB can read; save the positions as plain numbers"
        )
    if not variables:
        raise ValueError("has no array of numbers, and no cell array that holds numbers alone")
    return from_variables(variables, hints)
