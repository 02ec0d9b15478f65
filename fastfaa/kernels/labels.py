"""Tell equal numbers apart from unequal ones, in one pass and with no sort."""

from numba import int64, uint64

from .runtime.jit import Indices, Reals, kernel
from .runtime.simd import item

# 2⁶⁴ over the golden ratio, whose multiples spread regular keys evenly over the buckets.
_SCRAMBLE = 0x9E3779B97F4A7C15


@kernel
def label_magnitudes(
    values: Reals, resolution: float, buckets: Indices, labels: Indices, magnitudes: Reals
) -> int:
    """Number the distinct values of ⌊resolution·|value|⌉.

    labels[k] ← the number, or its complement ~number for a negative value. magnitudes[number] ← one
    of its |value|.

    Shapes:
        values, labels, magnitudes: (K,).
        buckets: (2^n,) with 2^n > K, a hash table that is all −1 at first.

    Overwrites: buckets, labels and the start of magnitudes.
    Returns: how many numbers there are.
    """
    count = 0
    mask = len(buckets) - 1
    for k in range(len(values)):
        size = abs(values[k])
        key = int64(size * resolution + 0.5)
        mixed = uint64(key ^ (key >> 25)) * uint64(_SCRAMBLE)
        place = int64(mixed >> uint64(32)) & mask
        label = item(buckets, place)
        while label >= 0 and int64(item(magnitudes, label) * resolution + 0.5) != key:
            place = (place + 1) & mask
            label = item(buckets, place)
        if label < 0:
            buckets[place] = label = count
            magnitudes[count] = size
            count += 1
        labels[k] = ~label if values[k] < 0 else label
    return count
