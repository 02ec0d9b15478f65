"""Bind SciPy's BLAS and LAPACK routines into kernels.

They are linked by symbol name, which, unlike a ctypes pointer, survives the disk cache.
"""

import importlib
from typing import Any

import scipy
from llvmlite import binding, ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from ..._checks.errors import KernelsUnavailable
from . import vector_ir
from .vector_ir import INT


def _has_wide_integers(module: str, name: str) -> bool:
    """Whether SciPy says so of its build, or the routine's own C signature does."""
    blas = scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    capsule = getattr(importlib.import_module(module), "__pyx_capi__", {}).get(name)
    signature = repr(capsule)
    return blas.get("cython blas ilp64") is True or "int64" in signature or "long" in signature


def routine(library: str, name: str) -> Any:
    """One of "blas" or "lapack". Scalars go by reference; LAPACK's last one, INFO, is returned."""
    module = f"scipy.linalg.cython_{library}"
    if _has_wide_integers(module, name):  # it would read past each of our 32-bit ones
        raise KernelsUnavailable.because("this SciPy's BLAS takes 64-bit integers")
    symbol = f"fastfaa_{name}"
    try:
        binding.add_symbol(symbol, get_cython_function_address(module, name))
    except (ValueError, AttributeError) as error:
        raise KernelsUnavailable.because(f"this SciPy does not export {name}") from error
    pointer = ir.IntType(8).as_pointer()

    def by_reference(builder: Any, value: Any) -> Any:
        slot = vector_ir.on_the_stack(builder, value.type)
        builder.store(value, slot)
        return slot

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slots = []
        for kind, value in zip(signature.args[0], vector_ir.members(builder, args[0]), strict=True):
            if isinstance(kind, types.Array):
                slots.append(context.make_array(kind)(context, builder, value).data)
            elif isinstance(kind, types.Integer) and kind.bitwidth > 32:
                slots.append(by_reference(builder, builder.trunc(value, INT)))
            else:
                slots.append(by_reference(builder, value))
        info = by_reference(builder, INT(0))
        if library == "lapack":
            slots.append(info)
        shape = ir.FunctionType(ir.VoidType(), [pointer] * len(slots))
        function = vector_ir.declared(builder, symbol, shape)
        builder.call(function, [builder.bitcast(slot, pointer) for slot in slots])
        return builder.load(info)

    def typer(typing: Any, *args: Any) -> Any:
        return types.int32(types.StarArgTuple.from_types(args)), build

    typer.__name__ = name
    return intrinsic(typer)
