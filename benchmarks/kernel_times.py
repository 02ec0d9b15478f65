"""Where the time of a call goes, kernel by kernel."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from numba.extending import is_jitted


def kernel_times(call: Callable[[], object]) -> Counter[str]:
    """The seconds that one call spends in each kernel. The call must have been made once before.

    A kernel is named ``file.function``, and its parallel driver counts as the kernel itself.
    """
    seconds: Counter[str] = Counter()

    def timed(kernel: Any) -> Callable[..., Any]:
        function = kernel.py_func
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        name = name.removesuffix("_parallel")

        def run(*args: Any) -> Any:
            start = time.perf_counter()
            result = kernel(*args)
            seconds[name] += time.perf_counter() - start
            return result

        return run

    places = [
        (module, name, member)
        for path, module in list(sys.modules.items())
        if path.startswith("fastfaa.")
        for name, member in vars(module).items()
        if is_jitted(member) and member.signatures
    ]
    try:
        for module, name, kernel in places:
            setattr(module, name, timed(kernel))
        call()
    finally:
        for module, name, kernel in places:
            setattr(module, name, kernel)
    return seconds
