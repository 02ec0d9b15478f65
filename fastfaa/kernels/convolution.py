"""The sums of `sums` on a large lattice, where they are convolutions, by FFT.

An FFT runs down four columns at once, in a strip that stays in the first-level cache. Its length is
P = m·4^k with m under 8. The first stage, of radix m, is a plain sum over the rows that are not
padding. The result is left in the order that the stages give: place r·4^k + j holds the frequency
r + m·(j with its bits reversed). ``turns`` is exp(−j2π·n/P), for n up to m·P.
"""

from .dense import QUAD, clear
from .runtime.jit import Complexes, Indices, helper
from .runtime.simd import (
    Pointer,
    add,
    at,
    fma,
    fma_conj,
    item,
    load,
    mul,
    scatter,
    store,
    sub,
    times_j,
    zeros,
)

# m and 4^k.
Length = tuple[int, int]


@helper
def _forward(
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
    while span > 1:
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


@helper
def _backward(
    strip: Pointer, length: Length, turns: Pointer, rows: int, out: Pointer, stride: int
) -> None:
    """P times the inverse of `_forward`, for its first ``rows`` rows."""
    radix, whole = length
    span = 1
    step = radix * whole
    size = QUAD * radix * whole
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


@helper
def convolve(
    spectrum: Pointer,
    sizes: Indices,
    turns: Complexes,
    slots: Pointer,
    count: int,
    weights: Pointer,
    scratch: Pointer,
    lattice: Pointer,
) -> None:
    """lattice ← the ``weights``, placed at the first ``count`` slots, convolved with a spectrum.

    ``sizes`` and ``turns`` have a row for x and one for y. A row of ``sizes`` is the lattice's
    side, padded to whole quads for y, then m and 4^k. For lengths P and Q, the spectrum is
    (P/4, Q, 4), and ``scratch`` has ny + 4 rows of max(P, Q) + 4.
    """
    rows = item(sizes, 0)
    in_x = (item(sizes, 1), item(sizes, 2))
    turns_x = at(turns, 0)
    columns = item(sizes, 3)
    in_y = (item(sizes, 4), item(sizes, 5))
    turns_y = at(turns, (1, 0))
    across, along = in_x[0] * in_x[1], in_y[0] * in_y[1]
    stride = max(across, along) + QUAD
    strip = scratch
    middle = at(scratch, QUAD * stride)
    clear(lattice, rows * columns)
    for j in range(count):
        lattice[slots[j]] = weights[j]
    for column in range(0, columns, QUAD):
        _forward(at(lattice, column), columns, rows, in_x, turns_x, strip)
        for k in range(across):
            scatter(middle, column * stride + k, load(strip, QUAD * k, QUAD), stride)
    for column in range(0, across, QUAD):
        _forward(at(middle, column), stride, columns, in_y, turns_y, strip)
        for k in range(0, QUAD * along, QUAD):
            store(strip, k, mul(load(spectrum, column * along + k, QUAD), load(strip, k, QUAD)))
        _backward(strip, in_y, turns_y, columns, at(middle, column), stride)
    for column in range(0, columns, QUAD):
        for k in range(across):
            for n in range(QUAD):
                store(strip, QUAD * k + n, load(middle, (column + n) * stride + k, 1))
        _backward(strip, in_x, turns_x, rows, at(lattice, column), columns)
