"""`read_coupling` with the columns dx and dy."""

import random

import numpy as np
import pytest

from fastfaa import CouplingLaw, CouplingMap, read_coupling

from .solver_files import write

pytestmark = pytest.mark.usefixtures("here")
DX, DY = np.arange(5) / 4, np.arange(-3, 4) / 2
OWN = 73 + 42j
# At which a wavelength is 100 mm.
HERTZ = 2.99792458e9


def mutual(dx, dy):
    """Reciprocal, but symmetric about neither axis."""
    return np.round(OWN * np.exp(-(1 + 2j) * (dx**2 + dx * dy + 2 * dy**2)), 6)


def expected(dx=DX, dy=DY, missing=((0, 3),)):
    table = mutual(dx[:, None], dy)
    for place in missing:
        table[place] = np.nan
    return CouplingMap(dx, dy, table, self_impedance=OWN)


def rows(form="{x},{y},{z}", scale=1, dx=DX, dy=DY):
    return [
        form.format(x=scale * x, y=scale * y, z=mutual(x, y), d=np.hypot(x, y))
        for x in dx
        for y in dy
    ]


def read(header, lines, **options):
    return read_coupling(
        write([header, *random.Random(0).sample(lines, len(lines))], "m.csv"), **options
    )


def assert_same(found, wanted):
    for name in ("dx", "dy", "impedance", "self_impedance"):
        np.testing.assert_allclose(getattr(found, name), getattr(wanted, name), atol=1e-12)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("dx,dy,impedance", "{x},{y},{z}"),
        ("dy,dx,R,X", "{y},{x},{z.real},{z.imag}"),
        ("x,y,R,X", "{x},{y},{z.real},{z.imag}"),
        ("R,X,X,Y", "{z.real},{z.imag},{x},{y}"),
        ("Δx (λ);Δy (λ);Re(Z12);Im(Z12)", "{x};{y};{z.real};{z.imag}"),
        ("# x_offset y_offset Z21", "{x} {y} {z}"),
        ("distance,dx,dy,Z", "{d},{x},{y},{z}"),
    ],
)
def test_a_row_for_each_step_in_any_order(header, form):
    assert_same(read(header, rows(form)), expected())


def test_steps_have_units_as_distances_do():
    assert_same(read("dx (mm),dy (mm),Z", rows(scale=100), frequency=HERTZ), expected())
    assert_same(read("x,y,Z", rows(scale=0.1), unit="m", frequency=HERTZ), expected())
    with pytest.raises(ValueError, match="'dy' has no unit"):
        read("dx (mm),dy,Z", rows(scale=100), frequency=HERTZ)


@pytest.mark.parametrize("gap", [[], ["0.25,0,,"], ["0.25,0,NaN,NaN"], ["0.25,0,-"]])
def test_a_step_at_which_the_elements_overlap_can_be_missing(gap):
    lines = rows("{x},{y},{z.real},{z.imag}")
    lines[10:11] = gap
    assert_same(read("dx,dy,R,X", lines), expected(missing=[(0, 3), (1, 3)]))


def test_the_self_impedance_is_a_row_or_an_argument():
    dx, dy = DX + 0.125, DX + 0.1
    lines = rows(dx=dx, dy=dy)
    assert_same(read("dx,dy,Z", [*lines, f"0,0,{OWN}"]), expected(dx, dy, ()))
    assert_same(read("dx,dy,Z", [*lines, "0,0,"], self_impedance=OWN), expected(dx, dy, ()))


def test_steps_that_differ_by_rounding_are_one():
    lines = rows()
    lines[7] = lines[7].replace("0.25,", "0.25000000000000006,", 1)
    assert_same(read("dx,dy,Z", lines), expected())


def test_a_table_of_distance_along_one_line_stays_a_law():
    law = read("d,dx,dy,Z", rows("{d},{x},{y},{z}", dy=[0]))
    assert law == CouplingLaw(DX, mutual(DX, 0))


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (rows()[:-1], {}, r"no value at dx=1, dy=1\.5"),
        ([*rows(), rows()[8]], {}, r"line \d+: its step is there twice"),
        (rows()[:3] + rows()[4:], {}, "self_impedance is missing; give it, or a row at dx = dy"),
        (rows(), {"self_impedance": 50}, r"but the row at \(0, 0\) says 73\+42j"),
        ([f"{k / 7},{k / 9},5+1j" for k in range(9)], {}, "not on a grid"),
        (rows("{x},{y},{z.real}"), {}, "no imaginary parts"),
        ([*rows(), "0.5,,1+1j"], {}, "dy is empty"),
    ],
)
def test_a_bad_map_is_refused(lines, options, message):
    with pytest.raises(ValueError, match=rf"^m\.csv: .*{message}"):
        read("dx,dy,Z", lines, **options)
