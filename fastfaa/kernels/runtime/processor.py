"""The processor that Numba compiles for."""

import contextlib

import numba
from llvmlite import binding


def architecture() -> str:
    """LLVM's name for it."""
    return getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()


def register_bytes() -> int:
    """The size of its vector registers: 64 with AVX-512, or else 32, which LLVM may split."""
    features = getattr(numba.config, "CPU_FEATURES", None)
    if features is None and getattr(numba.config, "ENABLE_AVX", True):
        with contextlib.suppress(RuntimeError):  # LLVM cannot tell on every system
            features = binding.get_host_cpu_features().flatten()
    return 64 if "+avx512f" in (features or "") else 32
