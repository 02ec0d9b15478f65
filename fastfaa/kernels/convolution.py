"""The sums of `sums` on a large lattice, where they are convolutions, by the FFTs of `fft`."""

from .dense import QUAD, clear
from .fft import backward, forward
from .runtime.jit import Complexes, Indices, helper
from .runtime.simd import Pointer, at, item, load, mul, scatter, store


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
        forward(at(lattice, column), columns, rows, in_x, turns_x, strip)
        for k in range(across):
            scatter(middle, column * stride + k, load(strip, QUAD * k, QUAD), stride)
    for column in range(0, across, QUAD):
        forward(at(middle, column), stride, columns, in_y, turns_y, strip)
        for k in range(0, QUAD * along, QUAD):
            store(strip, k, mul(load(spectrum, column * along + k, QUAD), load(strip, k, QUAD)))
        backward(strip, in_y, turns_y, columns, at(middle, column), stride)
    for column in range(0, columns, QUAD):
        for k in range(across):
            for n in range(QUAD):
                store(strip, QUAD * k + n, load(middle, (column + n) * stride + k, 1))
        backward(strip, in_x, turns_x, rows, at(lattice, column), columns)
