"""The FFT route for lines, against direct sums."""

import numpy as np
import pytest

from fastfaa._fourier.line import LineWaves


@pytest.mark.parametrize(
    ("step", "half", "length"), [(0.01, 100, 30), (-0.3, 3, 50), (1e-3, 1013, 400)]
)
def test_the_field_and_its_adjoint_are_the_direct_sums(step, half, length):
    random = np.random.default_rng(half)
    x = random.uniform(-length, length, 37)
    u = step * np.arange(-half, half + 1)
    currents, values = (random.normal(size=2 * n).view(complex) for n in (len(x), len(u)))
    waves = np.exp(2j * np.pi * np.outer(u, x))
    line = LineWaves(step, half, len(x))
    line.locate(x)
    field = np.empty(len(u), complex)
    line.field(currents, field)
    assert field == pytest.approx(waves @ currents, abs=1e-10)
    expected = np.array([values, 2j * np.pi * u * values]) @ waves
    assert line.adjoint(values) == pytest.approx(expected, abs=1e-8)
