"""A layout from NumPy's ``.npy``.

An array of objects is a pickle, whose code ``numpy.load`` would run. Here none of the code that it
names is imported or run: NumPy's own few names get stand-ins that only keep their arguments, and
any other name is refused.
"""

import io
import math
import pickle
import pickletools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..lines import MEGABYTES
from ..names import name_of
from ..text import parsing, read_bytes
from .arrays import Variable, from_matrix, from_variables
from .coordinates import Column, LayoutHints, kind_of

# Enough for 100,000 antennas whose coordinates are NumPy's scalars.
_MOST_STEPS = 2_000_000
# A pickle can refer to one list many times, and so stand for far more numbers than it holds.
_MOST_NUMBERS = 1_000_000
# An array of rows, whose entries are arrays of one number.
_MOST_DEPTH = 4
_NUMBER_TYPE = re.compile(r"[iufc]\d{1,2}")
# What np.save writes for numbers, texts, lists, tuples and arrays, in protocols 2 to 4.
_STEPS = {
    *("PROTO", "FRAME", "STOP", "MARK", "GLOBAL", "STACK_GLOBAL", "REDUCE", "BUILD"),
    *("MEMOIZE", "BINPUT", "LONG_BINPUT", "BINGET", "LONG_BINGET", "NONE", "NEWTRUE", "NEWFALSE"),
    *("BININT", "BININT1", "BININT2", "INT", "LONG1", "BINFLOAT", "BINBYTES", "SHORT_BINBYTES"),
    *("BINUNICODE", "SHORT_BINUNICODE", "BINSTRING", "SHORT_BINSTRING"),
    *("EMPTY_TUPLE", "TUPLE", "TUPLE1", "TUPLE2", "TUPLE3", "EMPTY_LIST", "APPEND", "APPENDS"),
}
# The names that np.save writes, and what a call of each makes. Protocol 2 encodes its bytes.
_MAKERS = {
    ("numpy.core.multiarray", "_reconstruct"): "array",
    ("numpy.core.multiarray", "scalar"): "scalar",
    ("numpy", "ndarray"): "class",
    ("numpy", "dtype"): "dtype",
    ("builtins", "complex"): "complex",
    ("__builtin__", "complex"): "complex",
    ("_codecs", "encode"): "bytes",
}
# The third version is only for fields with names beyond Latin-1.
_HEADERS = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}


@dataclass(eq=False, repr=False)
class _Call:
    """Stands for the result of a call: its arguments, and the state that it is then given."""

    makes: str
    arguments: Any
    state: Any = None

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """A function, since the pickle could change a class."""
        makes = _MAKERS.get((module.replace("._core", ".core"), name))
        if makes is None:
            raise ValueError(f"it holds a {module}.{name}, which is never unpickled")
        return lambda *arguments: _Call(makes, arguments)


def _require_plain_steps(data: bytes) -> None:
    for count, (step, argument, _) in enumerate(pickletools.genops(data)):
        if step.name not in _STEPS:
            raise ValueError("it holds objects other than numbers, lists and arrays")
        # The unpickler makes room for every place up to the one that is named.
        if count > _MOST_STEPS or (step.name == "LONG_BINPUT" and int(argument or 0) > _MOST_STEPS):
            raise ValueError("it holds too many objects")


def _stored(dtype: Any, content: Any) -> Any:
    """Numbers from their bytes."""
    code = dtype.arguments[0]
    order = dtype.state[1]
    if not _NUMBER_TYPE.fullmatch(code) or order not in ("<", ">", "|", "="):
        raise ValueError("it holds entries that are no numbers")
    raw = content.arguments[0] if isinstance(content, _Call) else content
    return np.frombuffer(raw.encode("latin-1") if isinstance(raw, str) else raw, order + code)


def _joined(items: Any, depth: int) -> Any:
    """One array of entries that all have one shape."""
    entries = []
    count = 0
    for item in items:
        entries.append(np.squeeze(_numbers(item, depth + 1)))
        count += max(entries[-1].size, 1)
        if count > _MOST_NUMBERS:
            raise ValueError("it holds too many objects")
    if len({entry.shape for entry in entries}) > 1:
        raise ValueError("its entries have different lengths")
    if not entries:
        raise ValueError("it holds an empty list")
    return np.array(entries)


def _numbers(value: Any, depth: int) -> Any:
    if depth > _MOST_DEPTH:
        raise ValueError("it holds lists that are nested too deeply")
    if type(value) in (int, float):
        return np.array(float(value))
    makes = value.makes if isinstance(value, _Call) else None
    if makes == "complex":
        return np.array(complex(*map(float, value.arguments)))
    if makes == "scalar":
        return _stored(*value.arguments)
    if isinstance(value, list | tuple):
        return _joined(value, depth)
    if makes != "array":
        raise ValueError("it holds text, None or another entry that is no number")
    _, shape, dtype, by_columns, content = value.state
    if not isinstance(content, list):
        return _stored(dtype, content).reshape(shape, order="F" if by_columns else "C")
    entries = _joined(content, depth)  # objects are listed by rows, in either order of memory
    if math.prod(map(int, shape)) == len(entries) > 1 and entries.ndim > 1:
        return entries.reshape([*(n for n in shape if n != 1), *entries.shape[1:]])
    return entries.reshape([*shape, *entries.shape[1:]])


def _array(data: bytes) -> Any:
    stream = io.BytesIO(data)
    version, _ = np.lib.format.read_magic(stream)
    if version not in _HEADERS or _HEADERS[version](stream)[2].kind != "O":
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    _require_plain_steps(data[stream.tell() :])
    array = _numbers(_Unpickler(stream, encoding="latin-1").load(), 0)
    return np.squeeze(array) if array.ndim > 2 else array


def recognises(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() == ".npy"


def read(path: Path, hints: LayoutHints) -> list[Column]:
    """From an array of numbers, of objects that are numbers, or of named fields."""
    data = read_bytes(path, MEGABYTES)
    with parsing("a .npy file of numbers"):
        array = _array(data)
    if not array.dtype.names:
        return from_matrix(array, name_of("the array"), hints, rows_are_usual=True)
    fields = [Variable(name_of(f), "", array[f]) for f in array.dtype.names]
    if not kind_of([field.name for field in fields]):
        raise ValueError(f"has the fields {list(array.dtype.names)}, and needs x and y")
    return from_variables(fields, hints)
