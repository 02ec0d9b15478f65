"""Following the advice of a message about a layout or a table gives the right values."""

from pathlib import Path

import numpy as np
import pytest

from fastfaa import read_layout

pytestmark = pytest.mark.usefixtures("here")
POINTS = [[0, 1], [0.5, 2.25], [1.5, 0.75]]
ROWS = "0,1\n0.5,2.25\n1.5,0.75"
# At this frequency a wavelength is a metre.
HERTZ = {"frequency": 299_792_458}
IN_MM = "0,1000\n500,2250\n1500,750"


def rows(form):
    return "\n".join(form.format(*point, k=k) for k, point in enumerate(POINTS))


def case(advice, text, *, edit=None, given=None, then=None):
    """A file, the arguments ``given``, and the ``edit`` or the arguments that follow the advice."""
    fixed = text.replace(*edit, 1) if edit else text
    return pytest.param(advice, text, given or {}, fixed, then or given or {}, id=advice)


CASES = [
    case("lie in the y-z plane", "y,z\n" + ROWS, edit=("y,z", "x,y")),
    case(
        "to leave out that column", "x,y,h\n" + rows("{},{},{k}+2j"), then={"ignore_height": True}
    ),
    case("correct it if it is meant as either", "b,a\n" + rows("{1},{0}"), edit=("b,a", "y,x")),
    case("correct it if", ROWS.replace("0,1", "0,1.0x"), edit=("x", "")),
    case("remove it if it is a title", "Run,12\n" + rows("{:.1f},{}"), edit=("Run,12\n", "")),
    case("above it if it is a row", ROWS, edit=("0,1", "x,y\n0,1")),
    case("else in its place", "0,1\n" + rows("{:.2f},{:.2f}"), edit=("0,1", "x,y")),
    case("add one that names them all", rows("{k} {} {} 9"), edit=("", "n x y gain\n")),
    case("could number the antennas; add one", rows("{k},{},{}"), edit=("", "n,x,y\n")),
    case("remove the line, or its", "id,x,y\n#z,9,9\n" + rows("a,{},{}"), edit=("#z,9,9\n", "")),
    case("or its first character", "id,x,y\n#" + rows("a,{},{}"), edit=("#", "")),
    case("data; remove the line", f"id,x,y\n{rows('a,{},{}')}\nSum,2,4", edit=("\nSum,2,4", "")),
    case("or the label if it is data", "x,y,who\n" + ROWS + ",Max", edit=("Max", "")),
    case("rename or remove one", "X,x,y\n" + rows("9,{},{}"), edit=("X", "old")),
    case(
        "needs semicolons",
        "x,y\n0,1\n0,5,2,25",
        edit=(",y\n0,1\n0,5,2,25", ";y\n0;1\n0,5;2,25\n1,5;0,75"),
    ),
    case("use one decimal mark", "x;y\n0;1\n0,5;2.25\n1,5;0,75", edit=("2.25", "2,25")),
    case(
        "give decimal as",
        "x;y\n0;1.000\n500;2.250\n1.500;750",
        given={"unit": "mm", **HERTZ},
        then={"unit": "mm", "decimal": ",", **HERTZ},
    ),
    case(
        "if the other one separates thousands",
        "x_mm;y_mm\n0;1.000\n500,0;2.250\n1.500;750",
        given=HERTZ,
        then={"decimal": ",", **HERTZ},
    ),
    case(
        "give unit as 'mm'", "Sizes in mm\nx,y\n" + IN_MM, given=HERTZ, then={"unit": "mm", **HERTZ}
    ),
    case("or 'wavelengths'", "Board of 3 mm\nx,y\n" + ROWS, then={"unit": "wavelengths"}),
    case("or 'm'", "Pegs of 8 mm\nE,N\n" + ROWS, given=HERTZ, then={"unit": "m", **HERTZ}),
    case("give unit as 'm', 'mm'", "x,y\n" + IN_MM, given=HERTZ, then={"unit": "mm", **HERTZ}),
    case("needs a frequency", "x_mm,y_mm\n" + IN_MM, then=HERTZ),
    case("give the other one too", "x_mm,y\n" + IN_MM, given=HERTZ, edit=(",y", ",y_mm")),
    case("leave out sheet", "x,y\n" + ROWS, given={"sheet": "a"}, then={"sheet": None}),
    case("give their y as x, their z as y", "x,y,z\n" + rows("0,{},{}"), edit=("x,y,z", ",x,y")),
    case("give their x as x, their z as y", "x,y,z\n" + rows("{},0,{}"), edit=("x,y,z", "x,,y")),
    case(
        "set ignore_height to true",
        "x,y,z\n0,1,0\n0.5,2.25,0\n1.5,0.75,0.21",
        then={"ignore_height": True},
    ),
    case(
        "write '# coordsys=LOC'",
        "# coordsys=XYZ\n" + rows("{} {} 0"),
        given=HERTZ,
        edit=("XYZ", "LOC"),
    ),
]


@pytest.mark.parametrize(("advice", "text", "given", "fixed", "then"), CASES)
def test_following_the_advice_gives_the_right_layout(advice, text, given, fixed, then):
    Path("t.csv").write_text(text)
    with pytest.raises(ValueError, match=advice):
        read_layout("t.csv", **given)
    Path("t.csv").write_text(fixed)
    assert read_layout("t.csv", **then) == pytest.approx(np.array(POINTS))
