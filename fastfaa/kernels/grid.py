"""The field on a square (u, v) grid that is symmetric about 0, and the gradient of its misfit.

On a grid, exp(j2π(xu + yv)) is a product of two one-dimensional waves, and the waves at ±u share
one cosine and one sine. So with real bases X = [cos, sin](2π·x·u) over u ≥ 0, and Y likewise, one
real matrix product Xᵀ·[Re i·Y, Im i·Y] holds the field in all four quadrants. Two more give the
gradient. The products are threaded by BLAS. The caller folds the phase sign into x and y.
"""

import math

import numpy as np

from .jit import Complexes, Reals, helper, inline, kernel, summing_kernel
from .linalg import PLAIN, TRANSPOSE, real_matmul
from .trig import phasor


@kernel
def basis(coordinate: Reals, half: Reals, out: Reals) -> None:
    """out[n] ← [cos, sin](2π·coordinate[n]·half), where ``half`` is the axis from 0 up."""
    h = len(half)
    for n in range(len(coordinate)):
        cosines, sines, position = out[n, :h], out[n, h:], coordinate[n]
        for a in range(h):
            wave = phasor(position * half[a])
            cosines[a], sines[a] = wave.real, wave.imag


@helper
def _driven(along_y: Reals, currents: Complexes) -> Reals:
    """[Re i·Y, Im i·Y]."""
    count, width = along_y.shape
    out = np.empty((count, 2 * width))
    for n in range(count):
        real, imag, row, current = out[n, :width], out[n, width:], along_y[n], currents[n]
        for b in range(width):
            real[b], imag[b] = current.real * row[b], current.imag * row[b]
    return out


@inline
def _times_j(value: complex) -> complex:
    return complex(-value.imag, value.real)


@kernel
def field(along_x: Reals, along_y: Reals, currents: Complexes, out: Complexes) -> None:
    """out[a, b] ← Σ_n currents[n]·exp(j2π(x_n·u_a + y_n·v_b)), from the two bases."""
    h, up, down = along_x.shape[1] // 2, len(out) // 2, (len(out) - 1) // 2
    parts = np.empty((2 * h, 4 * h))
    real_matmul(TRANSPOSE, along_x, PLAIN, _driven(along_y, currents), parts)
    for a in range(h):
        c, s, east, west = parts[a], parts[h + a], out[up + a], out[down - a]
        for b in range(h):
            cc, cs = complex(c[b], c[2 * h + b]), complex(c[h + b], c[3 * h + b])
            sc, ss = complex(s[b], s[2 * h + b]), complex(s[h + b], s[3 * h + b])
            east[up + b] = cc - ss + _times_j(sc + cs)
            east[down - b] = cc + ss + _times_j(sc - cs)
            west[up + b] = cc + ss - _times_j(sc - cs)
            west[down - b] = cc - ss - _times_j(sc + cs)


@summing_kernel
def misfit(gain: Reals, goal: Complexes, values: Complexes) -> float:
    """Return ‖e‖² for e = gain·values − goal, and overwrite ``values`` with gain·ē."""
    total = 0.0
    for a in range(len(values)):
        for b in range(len(values)):
            g, value, wanted = gain[a, b], values[a, b], goal[a, b]
            real, imag = g * value.real - wanted.real, g * value.imag - wanted.imag
            total += real * real + imag * imag
            values[a, b] = complex(g * real, -g * imag)
    return total


@helper
def _fold(pull: Complexes, h: int) -> Reals:
    """The adjoint of the unfolding in `field`."""
    up, down = len(pull) // 2, (len(pull) - 1) // 2
    out = np.empty((2 * h, 4 * h))
    for a in range(h):
        c, s, east, west = out[a], out[h + a], pull[up + a], pull[down - a]
        for b in range(h):
            # An odd grid's axes lie in two quadrants each, and must count once.
            share = (0.5 if up + a == down - a else 1.0) * (0.5 if up + b == down - b else 1.0)
            ne, se, nw, sw = east[up + b], east[down - b], west[up + b], west[down - b]
            cc, ss = ne + se + nw + sw, se + nw - ne - sw
            sc, cs = _times_j(ne + se - nw - sw), _times_j(ne - se + nw - sw)
            c[b], c[2 * h + b] = share * cc.real, -share * cc.imag
            c[h + b], c[3 * h + b] = share * cs.real, -share * cs.imag
            s[b], s[2 * h + b] = share * sc.real, -share * sc.imag
            s[h + b], s[3 * h + b] = share * ss.real, -share * ss.imag
    return out


@summing_kernel
def gradient(
    along_x: Reals, along_y: Reals, half: Reals, currents: Complexes, pull: Complexes, out: Reals
) -> None:
    """out[n] ← 2·Re Σ pull·∂field/∂(x_n, y_n), where ``pull`` is what `misfit` leaves.

    The derivative of [cos, sin] is 2π·u·[−sin, cos], so the bases serve for it too.
    """
    count, h = len(currents), len(half)
    folded, driven = _fold(pull, h), _driven(along_y, currents)
    on_x, on_y = np.empty((count, 2 * h)), np.empty((count, 4 * h))
    real_matmul(PLAIN, driven, TRANSPOSE, folded, on_x)
    real_matmul(PLAIN, along_x, PLAIN, folded, on_y)
    for n in range(count):
        cos, sin, by_cos, by_sin = along_x[n], along_x[n, h:], on_x[n], on_x[n, h:]
        re_cos, re_sin, im_cos, im_sin = on_y[n], on_y[n, h:], on_y[n, 2 * h :], on_y[n, 3 * h :]
        y_cos, y_sin, re, im = along_y[n], along_y[n, h:], currents[n].real, currents[n].imag
        x = y = 0.0
        for a in range(h):
            x += half[a] * (cos[a] * by_sin[a] - sin[a] * by_cos[a])
            y += half[a] * (
                y_cos[a] * (re * re_sin[a] + im * im_sin[a])
                - y_sin[a] * (re * re_cos[a] + im * im_cos[a])
            )
        out[n, 0], out[n, 1] = 4.0 * math.pi * x, 4.0 * math.pi * y
