"""Where the time of a call goes, kernel by kernel."""

import contextlib
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from numba.extending import is_jitted


def _is_watched(kernel: Any) -> bool:
    """Not one of `kernels.arrays`: it is a whole call, and a batch's loop is compiled around it."""
    has_run = kernel.signatures or getattr(kernel, "driver", kernel).signatures
    return bool(has_run) and ".kernels.arrays." not in kernel.__module__


@contextlib.contextmanager
def timing_kernels(
    clock: Callable[[], Any] = time.perf_counter, earlier: defaultdict[str, Any] | None = None
) -> Iterator[dict[str, Any]]:
    """Sum how far ``clock`` advances in each kernel. Only kernels that have run before are seen.

    A kernel is named ``file.function``, and its parallel driver counts as the kernel itself.
    Given ``earlier`` sums, it adds to those.
    """
    totals: dict[str, Any] = defaultdict(float) if earlier is None else earlier

    def timed(kernel: Any) -> Callable[..., Any]:
        function = kernel.py_func
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        name = name.removesuffix("_parallel")

        def run(*args: Any) -> Any:
            start = clock()
            result = kernel(*args)
            totals[name] += clock() - start
            return result

        if hasattr(kernel, "driver"):
            run.driver = timed(kernel.driver)
        return run

    places = [
        (module, name, member)
        for path, module in list(sys.modules.items())
        if path.startswith("fastfaa.")
        for name, member in vars(module).items()
        if is_jitted(member) and _is_watched(member)
    ]
    try:
        for module, name, kernel in places:
            setattr(module, name, timed(kernel))
        yield totals
    finally:
        for module, name, kernel in places:
            setattr(module, name, kernel)


def kernel_times(call: Callable[[], object]) -> dict[str, float]:
    """The seconds that one call spends in each kernel. The call must have been made once before."""
    with timing_kernels() as seconds:
        call()
    return seconds
