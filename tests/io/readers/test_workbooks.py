"""Tables in .xlsx workbooks: the stored numbers, or a message with the cause."""

import datetime
import re
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from fastfaa import read_coupling, read_element, read_layout
from fastfaa._io.readers.cells import SheetRow, find_delimiter, split
from fastfaa._io.readers.lines import read_lines

openpyxl = pytest.importorskip("openpyxl")
pytestmark = pytest.mark.usefixtures("here")
POINTS = [[0, 0.5], [1.125, -2], [3, 4.125]]
TABLE = [["x", "y"], *POINTS]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(name="t.xlsx", change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(name)
    return Path(name)


def rewrite(path, part, pattern, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(pattern, lambda _: new, parts[part])
    assert count
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_random_cells_come_back_exactly_on_their_rows():
    random = np.random.default_rng(1)
    texts = ["a b", '"quoted" text', "1,2,3", "4;5;6", "7 8 9", 'in"ch', "a|b"]
    scales = 10.0 ** random.integers(-20, 20, (60, 3))
    numbers = [[float(f"{x:.15g}") for x in row] for row in random.normal(size=(60, 3)) * scales]
    rows = [[str(random.choice(texts)), None, *row] for row in numbers]
    path = workbook("no suffix", data=[[], *rows])
    lines = read_lines(path)
    found = [split(line, find_delimiter(lines)) for line in lines[1:]]
    assert all(isinstance(line, SheetRow) for line in lines)
    assert [[text, gap or None, *map(float, rest)] for text, gap, *rest in found] == rows


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_stored_numbers_have_no_decimal_mark(decimal):
    assert read_layout(workbook(a=TABLE), decimal=decimal).tolist() == POINTS


def test_numbers_typed_as_text_may_stand_among_stored_ones():
    assert read_layout(workbook(a=[["x", "y"], ["0,5", 1.125]])).tolist() == [[0.5, 1.125]]


def test_a_merged_title_a_margin_and_dates_in_another_column_are_passed_over():
    day = datetime.date(2026, 5, 1)
    rows = [["Survey,\nMay"], [], [None, "x", "y", "on"], *([None, *p, day] for p in POINTS)]
    path = workbook(a=rows, change=lambda book: book["a"].merge_cells("A1:D1"))
    assert read_layout(path).tolist() == POINTS


def test_a_sheet_is_chosen_only_if_no_other_has_a_table():
    assert read_layout(workbook(notes=[["Rev", 3]], a=TABLE, empty=[])).tolist() == POINTS
    law = [["d", "R", "X"], *([d, 50, -d] for d in range(5))]
    path = workbook(Layout=TABLE, Coupling=law)
    with pytest.raises(
        ValueError, match="sheets 'Layout', 'Coupling'; say which to read, as sheet"
    ):
        read_layout(path)
    assert read_layout(path, sheet="layout").tolist() == POINTS
    assert read_coupling(path, sheet="Coupling").impedance[-1] == 50 - 4j
    with pytest.raises(ValueError, match="no sheet 'b'; its sheets are 'Layout', 'Coupling'"):
        read_layout(path, sheet="b")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["=A2+1", "=B2+1"], "line 3: x is a formula with no stored value"),
        (["#DIV/0!", "#N/A"], "line 3: x is '#DIV/0!'"),
        ([1, datetime.date(2026, 5, 1)], "line 3: y is '2026-05-01"),
        ([1, True], "line 3: y is 'True'"),
    ],
)
def test_a_cell_that_is_no_number_is_named(row, message):
    with pytest.raises(ValueError, match=message):
        read_layout(workbook(a=[["x", "y"], [0, 0], row, [2, 2]]))


def test_a_formula_counts_only_once_a_program_has_calculated_it():
    path = workbook(a=[["x", "y"], [1, "=A2-1"]])
    rewrite(path, SHEET, rb"<v ?/>|<v></v>", b"<v>0</v>")  # as XlsxWriter leaves every formula
    with pytest.raises(ValueError, match="y is a formula with no stored value"):
        read_layout(path)
    rewrite(path, "xl/workbook.xml", rb'fullCalcOnLoad="1"', b"")
    assert read_layout(path).tolist() == [[1, 0]]


@pytest.mark.parametrize("size", [b"A1:A1", b"A1:XFD1048576"])
def test_the_stated_size_of_a_sheet_is_not_believed(size):
    assert read_layout(rewrite(workbook(a=TABLE), SHEET, rb"A1:B4", size)).tolist() == POINTS


def test_a_cell_in_the_last_corner_is_named():
    path = workbook(a=TABLE)
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(ValueError, match="line 1048576 has 16,384 cells"):
        read_layout(rewrite(path, SHEET, rb"</sheetData>", corner))


def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(monkeypatch):
    monkeypatch.setattr("fastfaa._io.readers.lines.MEGABYTES", 1)
    path = rewrite(workbook(a=TABLE), SHEET, rb"</sheetData>", b" " * 10**6 + b"</sheetData>")
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read_layout(path)
    with zipfile.ZipFile(path) as archive:
        size = struct.pack("<I", archive.getinfo(SHEET).file_size)
    path.write_bytes(path.read_bytes().replace(size, struct.pack("<I", 900)))
    with pytest.raises(ValueError, match="is damaged"):
        read_layout(path)


def test_xml_entities_are_not_expanded():
    entity = b'<!DOCTYPE w [<!ENTITY a "1">]><worksheet'
    with pytest.raises(ValueError, match="is damaged"):
        read_layout(rewrite(workbook(a=TABLE), SHEET, rb"<worksheet", entity))


@pytest.mark.parametrize(
    ("part", "message"),
    [("content.xml", r"\.ods"), ("xl/workbook.bin", r"\.xlsb"), ("a.csv", "unpack it")],
)
def test_other_archives_are_named(part, message):
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        archive.writestr(part, "1,2")
    with pytest.raises(ValueError, match=message):
        read_layout("t.xlsx")


@pytest.mark.parametrize(("name", "message"), [("Book", r"\.xls;"), ("EncryptedPackage", "passw")])
def test_old_and_encrypted_workbooks_are_named(name, message):
    Path("t.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + name.encode("utf-16-le"))
    with pytest.raises(ValueError, match=message):
        read_layout("t.xlsx")


def test_the_missing_extra_is_named(monkeypatch):
    path = workbook(a=TABLE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'xlsx' extra"):
        read_layout(path)


@pytest.mark.parametrize("gap", ["", "  "])
def test_names_between_blanks_keep_their_nested_units(gap):
    names = ["Theta [deg.]", "Phi   [deg.]", "Abs(E   )[dB(V/m)]", "Ax.Ratio[dB    ]", "G (dB(i))"]
    for rows, column, message in [
        ("0 0 1 2 3\n5 0 1 2 3", "other", "could be in " + ", ".join(map(repr, names[2:]))),
        ("0 0 1 2 3\n5 0 1 2 3\na 0 1 2 3", "G", f"line 5: {names[0]} is 'a'"),
        ("0 0 1 2 3\n5 0 1 2 3\n9 a 1 2 3", "G", f"line 5: {names[1]} is 'a'"),
    ]:
        Path("t.txt").write_text(f"{gap.join(names)}\n-----\n{rows}")
        with pytest.raises(ValueError, match=re.escape(message)):
            read_element("t.txt", column=column)
