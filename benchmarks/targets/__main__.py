"""Measure the targets of docs/performance.md, all of them or the parts that are named.

A line with two ratios has them from the best times and, in brackets, from the medians.
"""

import argparse
import math

from ..table import SMALL
from . import agreement, dense, everyday, hard, large, links, matrix_free, users

_FIXED = (
    everyday.reference,
    dense.floor,
    everyday.growth,
    dense.threads,
    dense.shares,
    everyday.process,
    everyday.data,
    everyday.study,
    everyday.minimax,
    agreement.blocks,
    users.small,
    users.batches,
    users.autodiff,
    users.greedy,
    links.link,
)
# Each with its usual N_a.
_SIZED = {
    matrix_free.products: (10_000,),
    matrix_free.ffts: (10_000, 99_856),
    matrix_free.profile: (10_000,),
    large.iteration: (10_000,),
    large.designs: (2500, 10_000, 99_856),
    large.large_minimax: (10_000,),
    large.large_tolerance: (10_000,),
    agreement.routes: (400, 1024, 2500, 4096),
    hard.hard: (10_000,),
}


def _square(text: str) -> int:
    count = int(text.replace(",", "")) if text.replace(",", "").isdecimal() else 0
    if count < 16 or math.isqrt(count) ** 2 != count:
        raise argparse.ArgumentTypeError(f"{text!r} is not a square number from 16 up")
    return count


def main() -> None:
    """Run the parts in the order given."""
    parts = {part.__name__: part for part in (*_FIXED, *_SIZED)}
    parser = argparse.ArgumentParser("python -m benchmarks.targets", description=__doc__)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    sized = ", ".join(part.__name__ for part in _SIZED)
    parser.add_argument(
        "--antennas", nargs="+", type=_square, metavar="N", help=f"other sizes for {sized}"
    )
    args = parser.parse_args()
    if unknown := set(args.part) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}")
    for name in args.part or parts:
        part = parts[name]
        if part in _SIZED:
            usual = (16, 36)[: len(_SIZED[part])] if SMALL else _SIZED[part]
            part(sorted(set(args.antennas or usual)))
        else:
            part()


if __name__ == "__main__":  # asv imports every module under benchmarks/
    main()
