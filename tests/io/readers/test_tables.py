"""Tables as people save them: the same numbers, or a message with the line and the cause."""

import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from fastfaa import CouplingLaw, read_coupling, read_element, read_layout

from ...builders import tilted, tilted_table

pytestmark = pytest.mark.usefixtures("here")
POINTS = [[0, 0.5], [1.25, -2], [3, 4.125]]
LAW = CouplingLaw(
    [0, 0.25, 0.5, 0.75, 1], [73 + 42.5j, 40.8 - 28.3j, -12.5 - 29.9j, -22.5 + 6.6j, 4 + 17.7j]
)
DIRECTIONS = [(t, p) for p in range(0, 360, 45) for t in range(0, 181, 45)]
CLEAN = {
    "layout": (read_layout, ["x", "y"], POINTS),
    "coupling": (
        read_coupling,
        ["distance", "resistance", "reactance"],
        [[0, 73, 42.5], *zip(LAW.distance, LAW.impedance.real, LAW.impedance.imag, strict=True)],
    ),
    "element": (
        lambda path: read_element(path, "field"),
        ["theta", "phi", "value"],
        [(t, p, round(tilted(t, p), 6)) for t, p in DIRECTIONS],
    ),
}


def write(content, name="t.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def each_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


def without_header(text):
    return text.partition("\n")[2]


def continental(text):
    return text.replace(",", ";").replace(".", ",")


HABITS = {
    **{
        name: lambda t, name=name: t.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
    },
    "code page": lambda t: f"Maße, ± 1° genau gemessen am Prüfstand\n{t}".encode("cp1252"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "tabs": lambda t: t.replace(",", "\t"),
    "blanks": lambda t: t.replace(",", "   "),
    "padded": lambda t: t.replace(",", " , "),
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": continental,
    "decimal commas and tabs": lambda t: continental(t).replace(";", "\t"),
    "decimal commas and blanks": lambda t: continental(t).replace(";", " "),
    "quoted decimal commas": lambda t: re.sub(r"[^;\n]+", r'"\g<0>"', continental(t)).replace(
        ";", ","
    ),
    "Excel's hint": lambda t: "sep=;\n" + continental(t),
    "upper case": str.upper,
    "typographic minus": lambda t: t.replace("-", "−"),
    "title": lambda t: f'Run 12, "rev 3\nFrequency,3.5,GHz\n2026,12\n\n{t}',
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n"),
    "comments": lambda t: "# " + t.replace("\n", "\n# 1,2\n"),
    "trailing commas": each_line(lambda line: line + ",,"),
    "extra columns": each_line(
        lambda line: (
            f'#7,{line},"a note, on\ntwo lines"' if line[0].isdigit() else f"id,{line},note"
        )
    ),
    "reordered": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "no header": without_header,
    "no header, decimal commas": lambda t: continental(without_header(t)),
    "title, no header": lambda t: "Measured in May 2026\n\n" + without_header(t),
    "no header, empty first column": lambda t: each_line(lambda x: "," + x)(without_header(t)),
    "DOS end mark": lambda t: t + "\n\x1a",
}


@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("habit", HABITS)
def test_every_habit_gives_the_clean_result(kind, habit):
    read, header, rows = CLEAN[kind]
    text = "\n".join([",".join(header), *(",".join(f"{x:g}" for x in row) for row in rows)])
    found = read(write(HABITS[habit](text)))
    if kind == "element":
        assert found.field == pytest.approx(
            tilted_table(45).field / tilted_table(45).field.max(), abs=2e-6
        )
    else:
        assert (found.tolist() if kind == "layout" else found) == (
            POINTS if kind == "layout" else LAW
        )


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_sign_far_into_a_file_is_read_in_the_right_encoding(encoding):
    text = f"# {'remark ' * 10_000}\n" * 5 + "x (µm),y (µm)\n1,2"
    found = read_layout(write(text.encode(encoding)), frequency=299_792_458)
    assert found == pytest.approx(np.array([[1e-6, 2e-6]]))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("X (mm),Y [mm]\n150,600", {}),
        ("x_m,y_cm\n0.15,60", {}),
        ("X Position in mm;Y Position in mm\n150;600", {}),
        ("x,y\nmm,mm\n150,600", {}),
        ("# x y\n# mm mm\n150 600", {}),
        ("mm,mm\nx,y\n150,600", {}),
        ("port,x_mm,y_mm\n# x and y\n# y,x,port\n1,150,600", {}),
        ("Antenna positions x and y\n150,600", {"unit": "mm"}),
        ("# x and y in mm\n150 600", {"unit": "mm"}),
        ("x (λ);y (λ)\n0,5;2".encode("cp1253"), {}),
        ("x_µm;y_µm\n150000;600000\n".encode("cp1252"), {}),
        ("x_µm;y_µm\n150000;600000\n\x1a".encode("cp1252"), {}),
        ("# アンテナ、位置\nx_mm,y_mm\n150,600".encode("cp932"), {}),
        ("x_mm,y_mm\n150,600".encode("utf-32"), {}),
        (("天线" * 99 + "\nx_mm,y_mm\n150,600" + "\n" * 60).encode("utf-16-le"), {}),
        ("id,x (mm),y\n-,[mm],[mm]\n1,150,600", {}),
        ("x [mm]  y [mm]  z [mm]\n-----\n150  600  5", {}),
        ("x/λ,y/λ\n0.5,2", {}),
        ("150,600", {"unit": "Millimetres"}),
        ("x;y\n150.000;600.000", {"unit": "um", "decimal": ","}),
        ('x,y\n"150,000.0","600,000"', {"unit": "um", "decimal": "."}),
    ],
)
def test_lengths_take_their_unit_from_the_header_or_the_caller(text, options):
    found = read_layout(write(text), frequency=299_792_458 / 0.3, **options)
    assert found == pytest.approx(np.array([[0.5, 2]]))


def test_rounding_in_z_and_matlabs_spaced_complex_numbers_pass():
    assert read_layout(write("x,y,z\n0,0,0\n1,0,6.1e-17")).tolist() == [[0, 0], [1, 0]]
    rows = "\n".join(f"{d}  51.4 - 19.2i" for d in range(1, 5))
    assert set(read_coupling(write(rows), self_impedance=70).impedance) == {51.4 - 19.2j}


def test_ports_set_the_order_and_a_layout_can_be_centred():
    found = read_layout(write("port,x,y\n2,1,0\n1,-1,0.5"), centre=(2, 2))
    assert found.tolist() == [[1, 2.25], [3, 1.75]]


@pytest.mark.parametrize(
    "cell",
    [
        "51.4-19.2j",
        "51.4 - 19.2i",
        "51.4-j19.2",
        "(51.4-19.2J)",
        "5.14E1-1.92e+1*I",
        "51,4-19,2i",
        "51.4+-19.2j",
    ],
)
def test_complex_numbers(cell):
    rows = [f"{d};{cell}" for d in range(1, 5)]
    law = read_coupling(write("\n".join(["d;Z12 (Ω)", *rows])), self_impedance=70)
    assert set(law.impedance) == {51.4 - 19.2j}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,abc", "line 3: y is 'abc', which is not a number"),
        ("x,y\n1,2\n\n3,", "line 4: y is empty"),
        ("x,y\n1,nan", "line 2: y is 'nan', which is not a finite"),
        ("x,y\n1,2\n1,2j", "line 3: y must be a finite real"),
        ("x,y\n1,2\n3", "line 3: y is empty"),
        ("x,y\n1,2\n0,5,1,5", "line 3 has 4 cells.*decimal comma needs semicolons"),
        ("x,y\n1,2\n-,-", "line 3: x is '-'"),
        ("name,x,y\n#1,1,2\nb,3,4", "line 2 could be a comment, or a row labelled '#1'"),
        ("x;y\n0;0\n#¡DIV/0!;0,5\n1;0", "line 3: x is '#¡DIV/0!'"),
        ("x,y,note\n1,2,\n1,2,Avg", "line 3 is labelled 'Avg'"),
        (
            "Position along y (wavelengths),Position along x (wavelengths)\n1,2",
            "line 1: .* neither",
        ),
        ("# y_a x_a\n1,2", "line 1: .* neither"),
        ("0,0 # the reference\n0.5,0", "line 1: .* neither"),
        ("A1,0,0\n0.5,0", "line 1: .* neither"),
        ("N/A,\n0.5,0", "line 1: .* neither"),
        ("0,1\n0.5,0.0\n1.0,2.5", "line 1 could be a row, or the columns' numbers"),
        ("# x and y in wavelengths\n1 2 3", "line 2 has 3 columns"),
        ("# x y in m\n1,2", "line 1 mentions m, but 'x' has no unit"),
        ("All sizes in mm\nx,y\n1,2", "line 1 mentions mm"),
        ("Port No.,x,y\n1,0,0\n4,1,0\n2,2,0", "line 3: port 4 follows port 2"),
        ("name,x,y\na,1,2\nTotal,1,2", "line 3 is labelled 'Total'"),
        ("x,y\n1,(2)", r"line 2: y is '\(2\)'"),
        ("x,y\n1,2\n#DIV/0!,2\n3,4", "line 3: x is '#DIV/0!'"),
        ("x,y\n1 mm,2 mm", "line 2: x is '1 mm'"),
        ("x (m),y (m)\nmm,mm\n1,2", r"line 2 gives 'x \(m\)' the unit 'mm'"),
        ("x,y\n1,2\nx,y\n3,4", "line 3: x is 'x'"),
        ('x,y,note\n1,2,"open\n3,4,', "line 2: a quote is not closed"),
        ("id x y\n1 2 3\n4 5", "line 3 has 2 cells"),
        ("x;y\n1.250;2", "line 2: in '1.250', '.' could mark decimals or thousands"),
        ("x\ty\n1,250\t2", "line 2: in '1,250', ',' could mark"),
        ("x;y\n0,5;1\n1.250;2", "line 3 has '1.250', but line 2 has '0,5'"),
        ("a,b\n1,2", "line 1: .* neither a row of numbers nor a header with the columns x and y"),
        ("x (furlongs),y (furlongs)\n1,2", "line 1: .* neither"),
        ("1,2x\n3,4\n5,6", "line 1: .* neither"),
        ("1\n3,4\n5,6", "line 1 has 1 column"),
        ("1,2,3\n4,5,6", "line 1 has 3 columns, and there is no header"),
        ("x,y,X\n1,2,3", "'x' and 'X' could each be x"),
        ("x,y,z\n1,2,0\n2,3,0\n0,3,1\n5,5,0", "must be planar"),
        ("port,x,y\n1,2,0\n1,3,1", "line 3: port 1 is there twice"),
        ("x (mm),y (mm)\n1,2", "is in mm, so it needs a frequency"),
        ("x (mm),y\n1,2", "only one of .* has a unit"),
        ("x (deg),y (deg)\n1,2", "which is no length"),
        ("x,y", "has a header, but no rows"),
        ("", "no header .* no rows"),
        (b"PK\x03\x04abc", "save the sheet as CSV"),
        ("x,y\n1,2".encode("utf-16")[:-1], "cut short"),
        (np.array(POINTS).tobytes(), "not a text file"),
        (pickle.dumps(np.array(POINTS)), "not a text file"),
        ("1" * 200_000, "so it is no table"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_a_bad_layout_names_its_file_line_and_cause(text, message):
    with pytest.raises(ValueError, match=rf"^t\.csv: .*({message})"):
        read_layout(write(text))


def test_units_are_never_guessed_or_overruled():
    with pytest.raises(ValueError, match="there is a frequency, but 'x' has no unit"):
        read_layout(write("1,2"), frequency=1e9)
    with pytest.raises(ValueError, match="is in mm, but unit is 'm'"):
        read_layout(write("x_mm,y_mm\n1,2"), unit="m", frequency=1e9)


@pytest.mark.parametrize("name", ["t.csv", "t.npy", "t.mat"])
def test_a_huge_file_is_refused_unread(name):
    os.truncate(write("x,y\n", name), 201 * 10**6)
    with pytest.raises(ValueError, match="larger than 200 MB"):
        read_layout(name)


def test_layouts_from_numpy_and_matlab():
    points = np.array([*POINTS, [7, 8]])
    for array in (
        points,
        points.T,
        points @ [1, 1j],
        np.c_[points, np.ones(4)],
        points.astype("f4"),
    ):
        np.save("t.npy", array)
        assert np.array_equal(read_layout("t.npy"), points)
    for variables, options in [
        ({"P": points, "f": 3.5, "note": "text"}, {}),
        ({"Positions_mm": 300 * points, "w": np.ones(4)}, {"frequency": 299_792_458 / 0.3}),
        ({"X": points[:, 0], "Y": points[:, 1:]}, {}),
        ({"a": 2 * points, "b": points}, {"variable": "b"}),
    ]:
        savemat("t.mat", variables)
        assert read_layout("t.mat", **options) == pytest.approx(points)
    with pytest.raises(ValueError, match=r"variables \['a', 'b'\]; say which"):
        read_layout("t.mat")


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((2, 3)), "two antennas or three"),
        (np.ones(6), "must be N x 2"),
        (np.full((4, 2), np.nan), "must be finite"),
        (np.array([{}]), "not a .npy file of numbers"),
    ],
)
def test_a_bad_array_is_refused(array, message):
    np.save("t.npy", array)
    with pytest.raises(ValueError, match=message):
        read_layout("t.npy")


def test_a_solvers_pattern_with_signed_theta_and_many_columns():
    rows = [
        f"{t:9.3f}{p:9.3f}  {20 * np.log10(tilted(t, p) + 1e-9) + 7:.6e}  -3.0  12.5"
        for p in range(0, 180, 15)
        for t in range(-180, 181, 15)
    ]
    header = (
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]"
    )
    path = write("\n".join([header, "-" * 80, *rows]), "t.txt")
    assert read_element(path, "dB", column="abs(dir)").field == pytest.approx(
        tilted_table().field, abs=1e-5
    )
    assert read_element(path, "dB") != read_element(path, "dB", column="Abs(Theta)")
    with pytest.raises(ValueError, match="is in dB, but scale is 'field'"):
        read_element(path, "field", column="Abs(Dir.)")


def test_a_pattern_in_radians_that_does_not_depend_on_phi():
    pattern = read_element(write("θ (rad),Gain\n0,4\n0.7854,1\n1.5708,0"), "power")
    assert pattern([0, 45], [10, 200]) == pytest.approx([1, 0.5], abs=1e-4)


GRID = "theta,phi,gain\n" + "".join(f"{t},{p},1\n" for t in (0, 45, 90) for p in (0, 90, 180, 270))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID.replace("45,90,1\n", ""), "no row for theta = 45, phi = 90"),
        (GRID + "45,360,2", "line 14 has the same direction as line 6"),
        (GRID.replace("90,90,1", "90,90,-3"), "line 11: a field of -3 is negative"),
        ("theta,S21,Tx power (dBm)\n0,1,10\n90,0,10", "say which holds the pattern"),
        ("Sample,Theta,S21\n1,0,1\n2,90,0", "say which holds the pattern"),
        ("theta,Gain Phi='0deg'\n0,1\n90,0", "one cut is no full pattern"),
        ("theta,Gain phi 0\n0,1\n90,0", "is one cut"),
        ("# theta gain\n# deg dBi\n0 3\n90 0", "is in dB, but scale"),
        ("Elevation angle from horizon (deg),Gain of the element\n0,1\n90,0", "has an elevation"),
        ("0,0,1\n270,0,1", "line 2: theta, the first column, is 270"),
        ("theta,phi,gain\n0,0,1\n90,0,1", "one phi only"),
        ("theta,0,90,180\n0,1,1,1\n90,1,1,1", "too few cuts"),
    ],
)
def test_a_bad_pattern_is_refused(text, message):
    with pytest.raises(ValueError, match=rf"^t\.csv: .*({message})"):
        read_element(write(text), "field")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d,z\n1,50\n2,40", "no imaginary parts, so it may be a magnitude"),
        ("d,r,x\n1,2,3\n2,2,3\n1,5,6", "line 4: distance 1 is there twice"),
        ("d,r,x\n1,2,3\n-1,2,3", "line 3: the distance is negative"),
        ("d,z (dB)\n1,2j", "must be in ohms"),
        ("# d mag phase\n1,2,3", "has the columns 'd, mag, phase'"),
        ("d,mag,phase\n1,2,3", "needs .* distance, resistance and reactance"),
    ],
)
def test_a_bad_coupling_table_is_refused(text, message):
    with pytest.raises(ValueError, match=rf"^t\.csv: .*{message}"):
        read_coupling(write(text), self_impedance=70)
