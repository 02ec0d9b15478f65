"""Fourier sums between two axes that are both symmetric about 0, and the misfit.

The waves at ±u share one cosine and one sine, and so do the nodes at ±x. A sum therefore splits
into a real product with the even part of its input and one with the odd part, which is a quarter
of the work. Rows and columns are padded with zeros to multiples of four.
"""

from ..runtime.jit import Complexes, Reals, kernel, threaded
from ..runtime.simd import (
    add,
    conj,
    fma,
    fma_conj,
    item,
    lanes,
    load,
    mul,
    scatter,
    store,
    sub,
    times_j,
    total,
    zeros,
)


@threaded
@kernel
def transform(
    part: int,
    parts: int,
    waves: Reals,
    inputs: int,
    outputs: int,
    source: Complexes,
    out: Complexes,
) -> None:
    """out[c, a] ← Σ_p source[p, c]·wave(p, a): sum down each column, and transpose.

    An input in the very middle counts twice.

    Shapes:
        waves: (groups, half, 8). For four outputs and one input, all counted from the middle up,
            four cosines and four sines.
        source: (≥ inputs, K), with K a multiple of 4.
        out: (≥ K, ≥ outputs).

    Overwrites: out[:K, :outputs].
    """
    width = lanes(source)
    stride = source.shape[1]
    half = waves.shape[1]
    up, down = stride * (inputs // 2), stride * ((inputs - 1) // 2)
    runs = stride // width
    columns = out.shape[1]
    for column in range(
        width * (runs * part // parts), width * (runs * (part + 1) // parts), width
    ):
        for group in range(len(waves)):
            c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = zeros(source, width)
            for p in range(half):
                above = load(source, up + p * stride + column, width)
                below = load(source, down - p * stride + column, width)
                even = add(above, below)
                odd = sub(above, below)
                at = 8 * (group * half + p)
                c0 = fma(item(waves, at), even, c0)
                c1 = fma(item(waves, at + 1), even, c1)
                c2 = fma(item(waves, at + 2), even, c2)
                c3 = fma(item(waves, at + 3), even, c3)
                s0 = fma(item(waves, at + 4), odd, s0)
                s1 = fma(item(waves, at + 5), odd, s1)
                s2 = fma(item(waves, at + 6), odd, s2)
                s3 = fma(item(waves, at + 7), odd, s3)
            a = outputs // 2 + 4 * group
            for cosine, sine in ((c0, s0), (c1, s1), (c2, s2), (c3, s3)):
                if a < outputs:
                    scatter(out, (column, a), add(cosine, times_j(sine)), columns)
                    scatter(out, (column, outputs - 1 - a), sub(cosine, times_j(sine)), columns)
                a += 1


@kernel
def misfit(gain: Reals, goal: Complexes, values: Complexes) -> float:
    """With e = gain·values − goal: values ← gain·ē.

    Shapes:
        gain, goal, values: the padded grid, indexed [u, v].

    Overwrites: values.
    Returns: ‖e‖².
    """
    sums = zeros(values, 8)
    for k in range(0, values.size, 8):
        weight = load(gain, k, 8)
        error = sub(mul(weight, load(values, k, 8)), load(goal, k, 8))
        sums = fma_conj(error, error, sums)
        store(values, k, mul(weight, conj(error)))
    return total(sums).real
