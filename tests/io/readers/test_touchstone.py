"""Touchstone files written by hand, so that the order of their entries is not scikit-rf's word."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf

from fastfaa import Adam, NPort, design, read_touchstone

from ...builders import complex_normal, small_problem

pytestmark = pytest.mark.usefixtures("here")
Z = np.array([[70 + 40j, 5 - 10j], [30 + 20j, 60 - 15j]])


def scattering(z, ohms=50):
    root = np.diag(np.broadcast_to(ohms, len(z)) ** -0.5)
    scaled = root @ z @ root
    return (scaled - np.eye(len(z))) @ np.linalg.inv(scaled + np.eye(len(z)))


def numbers(values, form="RI"):
    size, angle = abs(values), np.degrees(np.angle(values))
    pairs = {
        "RI": (values.real, values.imag),
        "MA": (size, angle),
        "DB": (20 * np.log10(size), angle),
    }
    return " ".join(f"{a:.15g} {b:.15g}" for a, b in zip(*pairs[form], strict=True))


def read(text, name="a.s2p", frequency=2e9, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return read_touchstone(name, frequency).impedance


@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_lopsided_two_port_of_version_1_keeps_its_order(form, encoding):
    row = numbers(scattering(Z, 75).T.ravel(), form)  # S11 S21 S12 S22
    text = f"! 23 °C\r\n# mhz s {form} r 75\r\n1000 {'0.1 0 ' * 4}\r\n\r\n2000\t{row} ! the one\r\n"
    assert read(text, encoding=encoding) == pytest.approx(Z)


def version_2(keywords, data, kind="S"):
    head = f"[Version] 2.0\n# GHz {kind} RI R 50\n[Number of Ports] 2\n{keywords}\n"
    return f"{head}[Number of Frequencies] 1\n[Network Data]\n2 {numbers(data)}\n[End]\n"


def test_version_2_states_its_order_its_references_and_its_triangle():
    s, even = scattering(Z, np.array([50, 75])), (Z + Z.T) / 2
    for order, data in (("12_21", s.ravel()), ("21_12", s.T.ravel())):
        keywords = f"[Two-Port Data Order] {order}\n[Reference] 50\n75"
        assert read(version_2(keywords, data), "a.ts") == pytest.approx(Z)
        keywords = f"[Two-Port Data Order] {order}\n[Matrix Format] Lower"
        assert read(version_2(keywords, scattering(even)[np.tril_indices(2)])) == pytest.approx(
            even
        )
    admittance = np.linalg.inv(Z).ravel()
    assert read(version_2("[Two-Port Data Order] 12_21", admittance, "Y")) == pytest.approx(Z)


def test_wrapped_rows_and_a_solvers_port_impedances(rng):
    z, ohms = 60 * np.eye(5) + 5 * complex_normal(rng, 5, 5), np.arange(40.0, 65, 5)
    rows = [f"{numbers(row[:4])}\n  {numbers(row[4:])}" for row in scattering(z, ohms)]
    comments = f"! Gamma {'0 1 ' * 5}\n! Port Impedance {numbers(ohms + 0j)}\n"
    text = "! Exported from a solver\n# GHZ S RI\n2 " + "\n".join(rows) + "\n" + comments
    assert read(text, "a.s5p") == pytest.approx(z)


@pytest.mark.parametrize(
    "head",
    ["# GHz RI R 75", "#R 75 ri S ! any order", "! Port impedance 50 ohm at first\n# RI R 75"],
)
def test_options_in_any_order_and_remarks_that_look_like_data(head):
    assert read(f"{head}\n2 0 0", "a.s1p") == pytest.approx(75)
    keywords = "[Two-Port Data Order] 12_21 ! not 21_12"
    assert read(version_2(keywords, scattering(Z).ravel())) == pytest.approx(Z)


def test_impedances_of_version_1_are_normalised():
    assert read(f"# GHz Z RI R 50\n2 {numbers(Z.T.ravel() / 50)}") == pytest.approx(Z)


def test_a_frequency_between_two_close_points_is_interpolated():
    assert read("# GHz S RI R 50\n1 0.18 0\n5 0.26 0", "a.s1p") == pytest.approx(75)


def test_a_lopsided_network_is_written_in_its_order():
    problem = small_problem(n_antennas=2, coupling=NPort(Z, 2e9))
    design(problem, Adam(0), start=[[0, 0], [1, 0]]).to_touchstone("out.s2p", 2e9)
    cells = np.array(Path("out.s2p").read_text().splitlines()[-1].split(), float)
    assert cells[1:].view(complex) == pytest.approx(scattering(Z).T.ravel())
    assert skrf.Network("out.s2p").z[0] == pytest.approx(Z)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# GHz S RI R 50\n3 0.1 0\n4 0.1 0", "3e.09 to 4e.09 Hz, so not the frequency 2e.09"),
        ("# GHz S RI R 50\n1 0.1 0\n4 0.7 0", "changes too much"),
        ("# GHz S RI R 50\n1 0.1 0\n2 0,1 0\n3 0 0", "line 3 is not valid Touchstone"),
        ("# GHz S RI R 50\n1 0.1 0\n2 0.1", "cut short"),
        ("# GHz S RI R 50\n2 0.1 0 0.2 0 0.3 0 0.4 0", "cut short"),
        ("# GHz S RI R 50\n2 1e999 0", "not finite"),
        ("# GHz S RI R 50\n2 1 0", "an open port"),
        ("# GHz Y RI R 50\n2 1 0", "Y-parameters in version 1"),
        ("# GHz S RI R=75\n2 0 0", "line 1: 'r=75' does not belong"),
        ("!\n# GHz S RI 75\n2 0 0", "line 2: '75' does not belong"),
        ("! only a remark", "cut short"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, message):
    with pytest.raises(ValueError, match=rf"^a\.s1p: .*{message}"):
        read(text, "a.s1p")


def test_a_one_port_under_another_name_is_not_spread_over_two():
    with pytest.raises(ValueError, match="too few numbers for 2 ports"):
        read("# GHz S RI R 50\n2 0.1 0")


def test_a_file_is_never_unpickled():
    class Marker:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    Path("a.s2p").write_bytes(pickle.dumps(Marker(), protocol=0))
    with pytest.raises(ValueError, match="not valid Touchstone"):
        read_touchstone("a.s2p", 2e9)
    assert not Path("unpickled").exists()
