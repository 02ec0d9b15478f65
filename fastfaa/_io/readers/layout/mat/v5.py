"""The values in a MAT-file up to ``-v7``. SciPy reads each, once its size has been checked."""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...binary import parsing
from .values import BYTES_PER_NUMBER, BYTES_PER_VALUE, MOST_DEPTH, Allowance, Opaque, TooLarge

_KIND = "a .mat file of numbers"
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


def _charge(matrix: memoryview, order: str, allowance: Allowance, depth: int = 0) -> None:
    """SciPy makes room for the shape that an array states, however little follows."""
    allowance.take(BYTES_PER_VALUE)
    if not matrix:
        return
    if depth > MOST_DEPTH:
        raise TooLarge
    kind, count, _ = _heading(matrix, order)
    _require_whole(matrix, order, kind)
    if kind != _SPARSE:
        allowance.take(BYTES_PER_NUMBER * count)
    if kind in _CONTAINERS:
        for inner, content in _elements(matrix, order):
            if inner == _MATRIX:
                _charge(content, order, allowance, depth + 1)


def _unpacked(content: memoryview, order: str, allowance: Allowance) -> memoryview:
    """What is unpacked counts even if it is too much, so that many such take no long time."""
    element = zlib.decompressobj().decompress(content, allowance.left + 1)
    if len(element) > allowance.left:
        allowance.take(allowance.left)
        raise TooLarge
    allowance.take(len(element))
    if struct.unpack_from(f"{order}II", element) != (_MATRIX, len(element) - 8):
        raise ValueError("a variable does not unpack to the size that it states")
    return memoryview(element)[8:]


def _plain(value: Any) -> Any:
    """SciPy's form of a value, in that of `values`."""
    if type(value) is not np.ndarray:  # its subclasses are MATLAB's objects
        return Opaque() if isinstance(value, np.ndarray) else None
    if value.dtype.names:
        fields = value.dtype.names
        structs = [{f: _plain(entry[f]) for f in fields} for entry in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        cells = np.empty(value.shape, object)
        for index, cell in np.ndenumerate(value):
            cells[index] = _plain(cell)
        return cells
    if value.dtype.kind == "U":
        return str(value.item()) if value.size == 1 else None
    return value


def _loaded(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    found = loadmat(io.BytesIO(data))
    return {name: _plain(value) for name, value in found.items() if not name.startswith("__")}


def _read_v4(data: bytes) -> dict[str, Any]:
    """That format has no compression, and nothing but matrices."""
    values = _loaded(data)
    allowance = Allowance()
    for name, value in values.items():
        if BYTES_PER_NUMBER * np.size(value) > allowance.left:
            values[name] = TooLarge()
    return values


def _read_v5(data: bytes, order: str) -> dict[str, Any]:
    allowance = Allowance()
    most = allowance.left // BYTES_PER_VALUE
    elements = list(enumerate(itertools.islice(_elements(memoryview(data)[_HEADER:], order), most)))
    if len(elements) == most:
        raise ValueError(f"it has {most:,} variables or more")
    found = []
    # The smallest first, so that a large one beside the layout does not use up the allowance.
    for place, (kind, content) in sorted(elements, key=lambda element: len(element[1][1])):
        packed = kind == _COMPRESSED
        start = zlib.decompressobj().decompress(content, _START)[8:] if packed else content
        array_class, _, name = _heading(memoryview(start), order)
        if not name:  # the store of MATLAB's objects
            continue
        value: Any
        try:
            if array_class in _OBJECTS:
                value = Opaque()
            else:
                matrix = _unpacked(content, order, allowance) if packed else content
                _charge(matrix, order, allowance)
                tag = struct.pack(f"{order}II", _MATRIX, len(matrix))
                value = _loaded(data[:_HEADER] + tag + matrix).get(name)
        except TooLarge:
            value = TooLarge()
        found.append((place, name, value))
    return {name: value for _, name, value in sorted(found, key=lambda entry: entry[0])}


def read(data: bytes) -> dict[str, Any]:
    """Each variable by its name."""
    with parsing(_KIND):
        if 0 in data[:4]:  # which the later formats keep free of zeros
            return _read_v4(data)
        order = _BYTE_ORDERS.get(data[_HEADER - 2 : _HEADER])
        if order is None:
            raise ValueError("it has no MAT-file's header; a table of text needs another suffix")
        return _read_v5(data, order)
