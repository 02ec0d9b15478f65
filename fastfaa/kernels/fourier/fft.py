"""FFTs for convolutions, whose input is half zeros and whose spectrum may lie in any order.

An FFT runs down four columns at once, in a strip that stays in the cache. Its length is P = m·2^k,
with a small m. The first stage, of radix m, is a plain sum over the rows that are not padding. The
result is left in the order that the stages give: place r·2^k + j holds the frequency
r + m·(j with its bits reversed). ``turns`` is exp(−j2π·n/P), for n up to m·P.

They beat SciPy's on the mesh because they skip the padding, let the caller multiply while a strip
is in the cache, and share Numba's threads.
"""

from ..dense import QUAD
from ..runtime.jit import helper
from ..runtime.simd import Pointer, add, at, fma, fma_conj, load, mul, store, sub, times_j, zeros

# m and 2^k.
Length = tuple[int, int]


@helper
def _pairs(strip: Pointer, size: int) -> None:
    """The stage of radix 2 that an odd k leaves over. It is its own inverse."""
    for n in range(0, size, 2 * QUAD):
        a, b = load(strip, n, QUAD), load(strip, n + QUAD, QUAD)
        store(strip, n, add(a, b))
        store(strip, n + QUAD, sub(a, b))


@helper
def forward(
    source: Pointer, stride: int, rows: int, length: Length, turns: Pointer, strip: Pointer
) -> None:
    """strip ← the FFTs of four columns of ``rows`` rows."""
    radix, span = length
    size = QUAD * radix * span
    for r in range(radix):
        for k in range(span):
            value = zeros(source, QUAD)
            for n in range(k, rows, span):
                value = fma(turns[r * n], load(source, n * stride, QUAD), value)
            store(strip, QUAD * (r * span + k), value)
    while span > 2:
        span //= 4
        s1, s2, s3 = at(strip, QUAD * span), at(strip, 2 * QUAD * span), at(strip, 3 * QUAD * span)
        for k in range(span):
            once, twice, thrice = turns[k * radix], turns[2 * k * radix], turns[3 * k * radix]
            for n in range(QUAD * k, size, 4 * QUAD * span):
                a, b = load(strip, n, QUAD), load(s1, n, QUAD)
                c, d = load(s2, n, QUAD), load(s3, n, QUAD)
                a, b, c, d = add(a, c), add(b, d), sub(a, c), times_j(sub(b, d))
                store(strip, n, add(a, b))
                store(s1, n, mul(twice, sub(a, b)))
                store(s2, n, mul(once, sub(c, d)))
                store(s3, n, mul(thrice, add(c, d)))
        radix *= 4
    if span == 2:
        _pairs(strip, size)


@helper
def backward(
    strip: Pointer, length: Length, turns: Pointer, rows: int, out: Pointer, stride: int
) -> None:
    """P times the inverse of `forward`, for its first ``rows`` rows."""
    radix, whole = length
    size = QUAD * radix * whole
    span = whole
    while span > 2:
        span //= 4
    if span == 2:
        _pairs(strip, size)
    step = radix * whole // span
    while span < whole:
        step //= 4
        s1, s2, s3 = at(strip, QUAD * span), at(strip, 2 * QUAD * span), at(strip, 3 * QUAD * span)
        for k in range(span):
            once, twice = turns[k * step].conjugate(), turns[2 * k * step].conjugate()
            thrice = turns[3 * k * step].conjugate()
            for n in range(QUAD * k, size, 4 * QUAD * span):
                a, b = load(strip, n, QUAD), mul(twice, load(s1, n, QUAD))
                c, d = mul(once, load(s2, n, QUAD)), mul(thrice, load(s3, n, QUAD))
                a, b, c, d = add(a, b), sub(a, b), add(c, d), times_j(sub(c, d))
                store(strip, n, add(a, c))
                store(s1, n, add(b, d))
                store(s2, n, sub(a, c))
                store(s3, n, sub(b, d))
        span *= 4
    for n in range(rows):
        column = at(strip, QUAD * (n & (whole - 1)))
        value = load(column, 0, QUAD)
        for r in range(1, radix):
            value = fma_conj(turns[r * n], load(column, QUAD * r * whole, QUAD), value)
        store(out, n * stride, value)
