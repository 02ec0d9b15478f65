"""Touchstone files written by hand, so that the order of their entries is not scikit-rf's word."""

import pickle
import re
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


def waves(z, ohms, definition):
    """S from the waves that unit currents make, as each definition gives them."""
    volts, amperes = z, np.eye(len(z))
    ohms = np.asarray(ohms, complex)[:, None]
    scale = {
        "power": 1 / np.sqrt(ohms.real),
        "pseudo": np.sqrt(ohms.real) / abs(ohms),
        "traveling": 1 / np.sqrt(ohms),
    }[definition]
    back = ohms.conj() if definition == "power" else ohms
    return scale * (volts - back * amperes) @ np.linalg.inv(scale * (volts + ohms * amperes))


def lopsided(ports):
    return 60 * np.eye(ports) + 5 * complex_normal(np.random.default_rng(ports), ports, ports)


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("parameter", "SZY")
def test_what_scikit_rf_writes_with_its_port_impedances(definition, ports, parameter):
    z = lopsided(ports)
    ohms = np.outer([1, 1.5], 30 + 10j + (15 - 8j) * np.arange(ports))
    s = [waves(z, row, definition) for row in ohms]
    sweep = skrf.Frequency.from_f([1, 2], unit="GHz")
    network = skrf.Network(frequency=sweep, s=np.array(s), z0=ohms, s_def=definition, name="a")
    text = network.write_touchstone(return_string=True, write_z0=True, parameter=parameter)
    for frequency in (1e9, 2e9):
        assert read(text, f"a.s{ports}p", frequency) == pytest.approx(z)


def test_a_level_of_minus_infinity_is_no_coupling():
    assert read("# DB\n2 -inf 0 -inf 0 -inf 0 -inf 0") == pytest.approx(50 * np.eye(2))


@pytest.mark.parametrize(
    "label", ["! Port Impedance", "  !PORT  IMPEDANCE ", "!\tport impedance\n!"]
)
@pytest.mark.parametrize("terminals", [False, True])
@pytest.mark.parametrize("options", ["", "R", "R 50"])
def test_port_impedances_as_hfss_wraps_them(label, terminals, options):
    z, ohms = lopsided(6), 40 + 5j + 7 * np.arange(6)
    text = f"!Data is not renormalized\n# GHZ S MA {options}\n! Port[1] = 1:1\n! Port[9] = gone\n"
    # At first the ports are below their cut-off, which is of no concern at 2 GHz.
    for frequency, stated in ((1, 1j * ohms.real), (2, ohms)):
        values = np.diag(stated).ravel() if terminals else stated
        rows = [numbers(row, "MA") for row in waves(z, ohms, "traveling").reshape(-1, 3)]
        wrapped = [" ".join(map(str, values[k : k + 4].view(float))) for k in range(0, 36, 4)]
        text += f"{frequency} " + "\n  ".join(rows) + "\n! Gamma  ! 0 1 0 1 0 1 0 1\n! 0 1 0 1\n"
        text += label + "\n!    ".join(filter(None, wrapped)) + "\n! 2.5 0.1 0\n\n"
    assert read(text, "a.s6p") == pytest.approx(z)
    with pytest.raises(ValueError, match=r"line 5: .* no finite, positive resistance"):
        read(text, "a.s6p", 1e9)


@pytest.mark.parametrize("options", ["GHz S RI R 100 50 25", "r 1e2 50. +25 ri"])
def test_a_reference_for_each_port_on_the_option_line(options):
    z = lopsided(3)
    rows = map(numbers, scattering(z, np.array([100, 50, 25])))
    assert read(f"# {options}\n2 " + "\n".join(rows), "a.s3p") == pytest.approx(z)


def parameters(z, kind):
    (a, b), (c, d) = z
    hybrid = np.array([[a * d - b * c, b], [-c, 1]]) / d
    return {"Z": z, "Y": np.linalg.inv(z), "H": hybrid, "G": np.linalg.inv(hybrid)}[kind]


@pytest.mark.parametrize("kind", "ZYHG")
@pytest.mark.parametrize("ohms", [(75,), (100, 25)])
def test_other_parameters_are_normalised_in_version_1_alone(kind, ohms):
    normalised = parameters(Z / np.sqrt(np.outer(ohms, ohms)), kind)
    options = f"# {kind} RI R {' '.join(map(str, ohms))}"
    assert read(f"{options}\n2 {numbers(normalised.T.ravel())}") == pytest.approx(Z)
    keywords = "[Two-Port Data Order] 12_21\n[Reference] 20 90"
    assert read(version_2(keywords, parameters(Z, kind).ravel(), kind)) == pytest.approx(Z)


INFORMATION = """[Begin Information]
[Manufacturer] Acme
# 3 of 4 ! Port Impedance 1 0 1 0
[Reference] 1 1
2 0 0
[End]
[End Information]"""


@pytest.mark.parametrize("version", ["2.0", "2.1"])
@pytest.mark.parametrize("change", [str, str.upper, str.lower, lambda t: t.replace("\n", "\n \t")])
def test_version_2_with_all_that_it_may_have(version, change):
    first, *rest = numbers(scattering(Z, np.array([20, 90])).ravel()).split()
    text = f"""! a remark
[Version] {version} ! another
# MHz S RI R 50
[Number of Ports] 2
{INFORMATION}
[Two-Port Data Order] 12_21
[Number of Frequencies] 1
[Number of Noise Frequencies] 1
[Reference]
20 ! port 1
! between them
90
[Matrix Format] Full
[Network Data]
2000
{first}
{" ".join(rest)}
[Noise Data]
3000 1 0.5 20 30
[End]
"""
    for name in ("a.ts", "a.S2P", "a.txt"):
        assert read(change(text), name) == pytest.approx(Z)


@pytest.mark.parametrize("triangle", ["Lower", "Upper"])
def test_half_a_matrix_with_its_ports_in_another_order(triangle):
    z, order = lopsided(3) + lopsided(3).T, [1, 2, 0]
    s = scattering(z, np.array([20, 50, 90]))[np.ix_(order, order)]
    rows = [row[: k + 1] if triangle == "Lower" else row[k:] for k, row in enumerate(s)]
    keywords = f"[Reference] 20 50 90\n[Mixed-Mode Order] S2\nS3 S1\n[Matrix Format] {triangle}"
    text = version_2(keywords, np.concatenate(rows)).replace("Ports] 2", "Ports] 3")
    assert read(text, "a.ts") == pytest.approx(z)


@pytest.mark.parametrize(
    "remark",
    [
        "! Gamma",
        "! gamma 0.3 1",
        "! GAMMA = 0.2 e",
        "   ! Port impedance 50 ohm",
        "! Port Impedance",
        "! Port impedance 50",
        "! Port impedance: 50, 50",
        "! Port impedances 50 50 50 50",
        "! Port[0] = feed",
        "! Port[7] = spare",
        "! # MHz Z MA R 1",
        "! [End]",
        "! [Begin Information]",
        "! S-parameter uses the pseudo definition",
        "! Terminal data exported",
        "! a \x0c b \u2028 c",
    ],
)
def test_a_remark_changes_nothing_wherever_it_stands(remark):
    s = scattering(Z, 75).T
    lines = ["# RI R 75", "1" + " 0" * 8, f"2 {numbers(s[0])}", numbers(s[1])]
    for k in range(len(lines) + 1):
        assert read("\n".join([*lines[:k], remark, *lines[k:]])) == pytest.approx(Z)
    assert read("\n".join(f"{line}\n{remark}" for line in lines)) == pytest.approx(Z)
    assert read("\n".join(line + remark for line in lines)) == pytest.approx(Z)


@pytest.mark.parametrize("start", [1, 2])
def test_noise_data_starts_at_or_under_the_last_frequency(start):
    network = f"# RI\n1{' 0' * 8}\n2 {numbers(scattering(Z).T.ravel())}\n"
    text = f"{network}! noise\n{start} 0.7 0.64 69 0.38\n18 2.7 0.46 -33 0.4\n"
    assert read(text) == pytest.approx(Z)
    with pytest.raises(ValueError, match="has 1 GHz to 2 GHz"):
        read(text, frequency=18e9)


@pytest.mark.parametrize(
    ("ports", "gap"), [(1, " "), (2, " "), (2, "\n"), (3, "\n")], ids=["1", "2", "2 wrapped", "3"]
)
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ([1, 2, 2, 3], "the frequency 2 GHz is repeated, from line"),
        ([1, 2, 3, 2], "the frequency 2 GHz is repeated, from line"),
        ([2, 3, 1], "the frequency falls from 3 to 1 GHz"),
    ],
)
def test_a_frequency_that_does_not_rise_is_named(ports, gap, version, sweep, message):
    z = lopsided(ports) + lopsided(ports).T
    head = f"[Version] 2.0\n# RI\n[Number of Ports] {ports}\n" if version == 2 else "# RI\n"

    def text(sweep):
        return head + "".join(f"{f} {gap.join(map(numbers, scattering(f * z)))}\n" for f in sweep)

    with pytest.raises(ValueError, match=rf"p: line \d+: {message}"):
        read(text(sweep), f"a.s{ports}p")
    assert read(text(sorted(set(sweep))), f"a.s{ports}p") == pytest.approx(2 * z)  # as advised


@pytest.mark.parametrize("unit", ["Hz", "kHz", "MHz", "GHz"])
def test_the_frequencies_that_a_message_offers_can_be_chosen(unit):
    scale = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}[unit]
    text = f"# {unit} RI\n{1.0000000049e9 / scale!r} 0.2 0\n{4e9 / 3 / scale!r} -0.2 0"
    for frequency in (1.2e9, 5e9):
        with pytest.raises(ValueError, match=r"choose one of those|so not the") as refusal:
            read(text, "a.s1p", frequency)
        offered = re.findall(r"[\d.e+]+ [kMG]?Hz", str(refusal.value))[:2]
        assert [read(text, "a.s1p", f).item() for f in offered] == pytest.approx([75, 100 / 3])


def test_data_that_is_not_renormalised_and_has_no_impedances_gets_a_warning():
    with pytest.warns(UserWarning, match=r"a\.s1p: .* taken as 50 ohms"):
        assert read("!Data is not renormalized\n# GHZ S MA\n2 0.2 0", "a.s1p") == pytest.approx(75)


V2 = "[Version] 2.0\n# RI\n[Number of Ports] 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# GHz S RI R 50\n3 0.1 0\n4 0.1 0", "3 GHz to 4 GHz, so not the frequency 2 GHz"),
        ("# GHz S RI R 50\n1 0.1 0\n4 0.7 0", "changes too much"),
        ("#\n1 0 0\n! Port Impedance 50 0\n3 0 0\n! Port Impedance 90 0", "changes too much"),
        ("# GHz S RI R 50\n1 0.1 0\n2 0,1 0\n3 0 0", "line 3 is not valid Touchstone: '0,1'"),
        ("# GHz S RI R 50\n2 0_1 0", "line 2 is not valid Touchstone"),
        ("# GHz S RI R 50\n1 0.1 0\n2 0.1", "line 3: 1 number after .* cut short"),
        ("# GHz S RI R 50\n2 0.1 0 0.2 0 0.3 0 0.4 0", "line 2: 8 numbers .* 1 port; .* too many"),
        ("# GHz S RI R 50\n2 1e999 0", "not finite"),
        ("# GHz S RI R 50\nnan 0 0\n2 0 0", "line 2: the frequency is nan"),
        ("# GHz S RI R 50\n2 1 0", "an open port"),
        ("# GHz Y RI R 50\n2 0 0", "an open port"),
        ("# GHz H RI R 50\n2 1 0", "only a 2-port"),
        ("# GHz S RI R=75\n2 0 0", "line 1: 'R=75' does not belong"),
        ("!\n# GHz S RI 75\n2 0 0", "line 2: '75' does not belong"),
        ("# GHz MHz\n2 0 0", "line 1: 'MHz' does not belong"),
        ("# R 0\n2 0 0", "positive resistance"),
        ("# R 50 75\n2 0 0", "2 references after R, for 1 port"),
        ("# GHz S RI R\n2 0 0", "no value after R"),
        ("2 0 0", "line 1: no option line"),
        ("# RI\n1 0 0\n# DB\n2 0 0", "line 3: a second option line contradicts"),
        ("# R 50\n1 0 0\n! Port Impedance 75 0\n2 0 0", "line 4: .* not followed by a '! Port"),
        ("# R 50\n2 0 0\n! Port Impedance 75 0 75 0", "line 2: .* not followed by a '! Port"),
        ("#\n! Port Impedance 75 0\n2 0 0", "line 3: .* not followed by a '! Port"),
        ("# Z R 50\n2 1 0\n! Port Impedance 75 0", "could be normalised to"),
        ("# RI\n[Reference] 75\n2 0 0", "line 2: .Reference. belongs to version 2"),
        ("[Version] 3.0\n#\n2 0 0", "line 1: .Version. is '3.0'"),
        (V2 + "[Reference] 50 75\n[Network Data]\n2 0 0", "line 4: .* 2 values for 1 port"),
        (V2 + "[Reference]\n[Network Data]\n2 0 0", "line 4: .* 0 values for 1 port"),
        (V2 + "[Matrix Format] Half\n2 0 0", "line 4: .* not one of full, lower, upper"),
        (V2 + "[Number of Frequencies] 2\n2 0 0", "is 2, but it has 1, so it is cut short"),
        (V2 + "[Number of Frequencies] 1\n2 0 0\n3 0 0", "is 1, but it has 2$"),
        (V2 + "[Number of Ports] 2\n2 0 0", "line 4: .* is there twice"),
        (V2 + "[Sparse Matrix Mapping]\n2 0 0", "line 4: .Sparse Matrix Mapping. is no keyword"),
        (V2 + "2 0 0\n[Reference] 75", "line 5: .* cannot stand amid the data"),
        (V2 + "[Begin Information]\n2 0 0", "line 4: .* has no .End Information"),
        (V2 + "[Mixed-Mode Order] D1,2 C1,2\n2 0 0", "mixed-mode ports"),
        ("! only a remark", "cut short"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, message):
    with pytest.raises(ValueError, match=rf"^a\.s1p: .*{message}"):
        read(text, "a.s1p")


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("# RI\n2 0.1 0", "a.s2p", "2 numbers .* should be 8, as its name gives it 2 ports"),
        ("# RI\n2 0.1 0\n3 0.1 0\n4 0.1 0", "a.s2p", "line 2: 2 numbers .* too few"),
        ("# RI\n2 0.1 0", "a.txt", r"end that in \.sNp"),
        (f"#\n2{' 0' * 8}\n! Port Impedance50 0", "a.s2p", "not followed by a '! Port"),
        (f"#\n2{' 0' * 8}\n! Port Impedance50 0 9 0\n! 9 0 50 0", "a.s2p", "couple the terminals"),
    ],
)
def test_numbers_are_never_spread_over_other_ports(text, name, message):
    with pytest.raises(ValueError, match=message):
        read(text, name)


def test_a_file_is_never_unpickled():
    class Marker:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    Path("a.s2p").write_bytes(pickle.dumps(Marker(), protocol=0))
    with pytest.raises(ValueError, match="not valid Touchstone"):
        read_touchstone("a.s2p", 2e9)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("comment", ["Impedance: 75 0", "impedance = 75 0", "Impedance 75 0 ! ohm"])
def test_port_impedances_are_read_past_a_sign(comment):
    assert read(f"# GHz S RI\n2 0 0\n! Port {comment}", "a.s1p") == pytest.approx(75)


def test_port_impedances_with_no_imaginary_parts_are_not_passed_over():
    with pytest.raises(ValueError, match="a real and an imaginary part for each port"):
        read(f"# GHz S RI R 50\n2{' 0' * 18}\n! Port Impedance 100 50 25", "a.s3p")


@pytest.mark.parametrize("options", ["S RI", "S MA", "S DB", "Z MA"])
def test_the_digits_are_those_of_scikit_rfs_own_reader(options, rng):
    """Studies from earlier versions know their networks by those."""
    rows = [f"{f} {numbers(0.3 + 0.01 * complex_normal(rng, 4), options[2:])}" for f in (1.7, 2.3)]
    found = read("\n".join([f"# GHz {options} R 50", *rows]), frequency=2.1e9)
    network = skrf.Network("a.s2p")
    share = (2.1e9 - network.f[0]) / (network.f[1] - network.f[0])
    s, ohms = (np.tensordot([1 - share, share], values, 1) for values in (network.s, network.z0))
    assert np.array_equal(found, skrf.network.s2z(s[None], ohms[None], "power")[0])
