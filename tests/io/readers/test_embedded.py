"""Embedded patterns and NEC's network: against nec2c, and a formula in the other formats."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fastfaa import read_embedded_patterns, read_nec_network

from . import solver_files as files
from .solver_files import row, write

pytestmark = pytest.mark.usefixtures("here")
needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")

# Three unlike dipoles and a passive wire. The last port is segment 25 of the model.
WIRES = [
    "GW 1 11 -0.2 0 0.3 0.27 0 0.3 1e-3",
    "GW 2 9 0.3 0.3 0.1 0.4 0.5 0.5 1e-3",
    "GW 3 9 -0.3 -0.5 0.25 -0.3 -0.05 0.3 1e-3",
    "GW 4 7 0 0.25 0.15 0 0.25 0.65 1e-3",
]
PORTS = ["1 6", "2 5", "3 5"]
LOADS = ["LD 4 1 6 6 50 0", "LD 0 2 5 0 50", "LD 4 0 25 25 50 0"]
TUNE = "FR 0 1 0 0 299.8 0"
SPHERE = "RP 0 19 36 1000 0 0 10 10"
VOLTS = np.array([1, -0.5 + 2j, 0.7j])


def source(port, volts=1):
    return f"EX 0 {PORTS[port]} 0 {volts.real} {volts.imag}"


def in_turn(*after, before=(), ports=(0, 1, 2)):
    """Each port with a voltage of its own."""
    return [card for k in ports for card in (*before, source(k, 2 - 1j * k), *after)]


def nec(cards, name="a.out", loads=LOADS, ground=(), wires=WIRES):
    deck = ["CE", *wires, f"GE {len(ground)}", *ground, *loads, TUNE, *cards, "EN"]
    subprocess.run(["nec2c", "-i", write(deck, "d.nec"), "-o", name], check=True)
    return name


def printed(path, title, count):
    """The rows of numbers under a title, by another route than the reader's."""
    lines = Path(path).read_text().partition(title)[2].splitlines()
    rows = [line.split() for line in lines if line.strip()[:1].isdigit()][:count]
    return np.array([[cell for cell in row if not cell.isalpha()] for row in rows], float)


def both(patterns):
    return np.array([patterns.e_theta, patterns.e_phi])


def assert_close(found, expected, share):
    assert found.shape == expected.shape
    assert abs(found - expected).max() < share * abs(expected).max()


@needs_nec
@pytest.mark.parametrize("ground", [(), ("GN 1",), ("GN 0 0 0 0 13 0.005",)])
def test_the_ports_add_up_to_necs_own_run_with_all_of_them_driven(ground):
    path = nec(in_turn(SPHERE), ground=ground)
    patterns, network = read_embedded_patterns(path), read_nec_network(path)
    assert patterns.frequency == network.frequency == pytest.approx(299.8e6)
    assert patterns.theta[-1] == (90 if ground else 180)
    together = nec([*map(source, range(3), VOLTS), SPHERE], "all.out", ground=ground)
    rows = printed(together, "RADIATION PATTERNS", 36 * len(patterns.theta))
    field = (rows[:, [7, 9]] * np.exp(1j * np.radians(rows[:, [8, 10]]))).reshape(36, -1, 2).T
    assert_close(np.einsum("cnij,n->cij", both(patterns), VOLTS), field, 5e-4)
    currents = printed(together, "INPUT PARAMETERS", 3)[:, 4:6] @ [1, 1j]
    assert_close((network.impedance + 50 * np.eye(3)) @ currents, VOLTS, 5e-4)
    patterns._require_balance(network.impedance)


@needs_nec
@pytest.mark.parametrize(
    "cards",
    [
        ["RP 0 19 36 1000 0 0 10 10 100.3"],
        ["RP 0 37 18 1000 -180 0 10 10"],
        ["RP 0 36 19 1000 0 -90 10 10"],
        ["RP 0 10 36 1000 0 0 10 10 7.7", "RP 0 10 36 1000 90 0 10 10"],
        ["RP 0 1 72 1000 45 0 0 5 3", SPHERE],
        [f"RP 0 19 1 1000 0 {phi} 10 0" for phi in range(0, 360, 10)],
    ],
    ids=["range", "negative theta", "theta past 180", "two halves", "beside a cut", "cuts"],
)
def test_any_way_to_ask_nec_for_the_sphere_gives_the_same_patterns(cards):
    expected = both(read_embedded_patterns(nec(in_turn(SPHERE))))
    assert_close(both(read_embedded_patterns(nec(in_turn(*cards)))), expected, 5e-4)


@needs_nec
def test_what_nec_prints_under_the_ground_is_left_out():
    upper, circles = (
        both(read_embedded_patterns(nec(in_turn(card), ground=["GN 1"])))
        for card in (SPHERE, "RP 0 37 18 1000 -180 0 10 10")
    )
    assert_close(circles, upper, 5e-4)


@needs_nec
def test_half_a_sphere_with_no_ground_gives_a_warning():
    with pytest.warns(UserWarning, match="ends at theta = 90"):
        read_embedded_patterns(nec(in_turn("RP 0 10 36 1000 0 0 10 10")))


@needs_nec
def test_a_file_for_each_port_as_windows_saves_it():
    whole = nec(in_turn(SPHERE))
    for k, name in enumerate(["p1.out", "p2.out", "p10.out"]):
        text = Path(nec(in_turn(SPHERE, ports=[k]), name)).read_text()
        Path(name).write_bytes(text.replace("\n", " \r\n").encode("utf-8-sig"))
    assert read_embedded_patterns("p*.out") == read_embedded_patterns(whole)
    backward = read_nec_network(["p10.out", Path("p2.out"), "p1.out"]).impedance
    assert_close(backward, read_nec_network(whole).impedance[::-1, ::-1], 1e-12)


@needs_nec
def test_the_network_does_not_depend_on_the_loads_and_needs_no_pattern():
    bare = read_nec_network(nec(in_turn("XQ"), loads=[]), source_impedance=0).impedance
    coil = 20 / (2 * np.pi * 299.8e6)
    loads = ["LD 4 1 6 6 75 10", f"LD 0 2 5 5 75 {coil} {coil / 200}", "LD 4 3 5 5 75 10"]
    path = nec(in_turn("XQ"), loads=[*loads, "LD 4 3 5 5 4 0"])
    found = read_nec_network(path, source_impedance=75 + 10j).impedance
    assert_close(found, bare + np.diag([0, 0, 4]), 5e-4)
    with pytest.raises(ValueError, match=r"^a\.out: the run from line \d+ has no radiation pat"):
        read_embedded_patterns(path, source_impedance=75 + 10j)


@needs_nec
@pytest.mark.parametrize("read", [read_embedded_patterns, read_nec_network])
def test_one_frequency_of_a_sweep_is_read(read):
    sweep = "FR 0 2 0 0 299.8 20"
    path = nec(in_turn(SPHERE, before=[sweep]), "sweep.out")
    assert read(path, frequency="299.79MHz") == read(nec(in_turn(SPHERE)))
    with pytest.raises(ValueError, match=r"299\.8MHz, 319\.8MHz; say which"):
        read(path)
    with pytest.raises(ValueError, match=r"segment 16 only at other .* repeat that card"):
        read(nec([sweep, *in_turn(SPHERE)]), frequency=299.8e6)


@needs_nec
@pytest.mark.parametrize("read", [read_embedded_patterns, read_nec_network])
@pytest.mark.parametrize(
    ("cards", "loads", "message"),
    [
        ([source(0), source(1), SPHERE], LOADS, "has 2 sources; drive one port at a time"),
        (in_turn(SPHERE, ports=[0, 1, 0]), LOADS, "drives segment 6, as does line"),
        (in_turn(SPHERE), [], "segment 6 has a load of 0 ohms, but source_impedance is 50"),
        (in_turn(SPHERE), [*LOADS[:2], "LD 4 3 5 5 75 0"], "segment 25 has a load of 75"),
        (
            [LOADS[0], source(0), SPHERE, LOADS[1], source(1), SPHERE],
            [],
            "segment 16 has a load of 0 ohms",
        ),
        ([source(0), SPHERE, LOADS[1], source(1), SPHERE], LOADS, "segment 6 has a load of 0"),
        (["TL 1 6 4 4 300 0.4", *in_turn(SPHERE)], LOADS, "with no TL or NT card"),
        (["EX 1 1 1 0 45 0 0", SPHERE], LOADS, "lacks the segments or a voltage source"),
    ],
)
def test_a_deck_that_gives_no_embedded_ports_is_refused(read, cards, loads, message):
    with pytest.raises(ValueError, match=rf"^a\.out: .*{message}"):
        read(nec(cards, loads=loads))


@needs_nec
def test_a_network_needs_one_model_and_its_currents():
    other = nec(in_turn("XQ", ports=[1]), "b.out", wires=WIRES[:3])
    with pytest.raises(ValueError, match=r"^b\.out: has other wires than a\.out"):
        read_nec_network([nec(in_turn("XQ", ports=[0])), other])
    with pytest.raises(ValueError, match="no current on segment 6; remove the PT card"):
        read_nec_network(nec(["PT -1", *in_turn("XQ")]))


# The other solvers' files hold short dipoles, at a frequency at which a wavelength is 0.1 m.

HERTZ = 2.99792458e9
PLACES = np.array([[0.3, -0.1, 0.05], [-0.2, 0.25, 0]])
MOMENTS = np.array([[1, 0.5j, 0.2], [-0.3, 1, 0.6j]])
THETA, PHI = np.arange(0, 181, 15), np.arange(0, 361, 15)


def dipole(port, theta, phi, origin=(0, 0, 0)):
    """Eθ and Eφ for 1 V, for θ in any range."""
    t, p = np.radians(np.broadcast_arrays(theta, phi))
    outward = [np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)]
    down = [np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)]
    around = [-np.sin(p), np.cos(p), 0 * p]
    phase = np.exp(2j * np.pi * np.tensordot(PLACES[port] - origin, outward, 1))
    return np.array([np.tensordot(MOMENTS[port], unit, 1) * phase for unit in (down, around)])


EXPECTED = np.stack([dipole(k, THETA[:, None], PHI[:-1]) for k in (0, 1)], axis=1)


def parts(port, theta, phi, volts, origin):
    return (volts * dipole(port, theta, phi, origin)).view(float)


def ffd(port, volts=20, origin=(0, 0, 0), theta=THETA, phi=PHI, hertz=HERTZ):
    lines = [f"{angles[0]} {angles[-1]} {len(angles)}" for angles in (theta, phi)]
    lines += ["Frequencies 1", f"Frequency {hertz}"] if hertz else []
    return lines + [row(parts(port, t, p, volts, origin)) for t in theta for p in phi]


def ffs(port, watts=0.5, volts=200**0.5, origin=(0, 0, 0), z_axis="0 0 1"):
    """With another frequency before the one that counts."""
    lines = ["// CST Farfield Source File", "3.0", "Farfield", "2", row(0.1 * np.array(origin))]
    lines += [z_axis, "1 0 0", "6", "7", "8", "1e9", "0.1", "0.2", f"{watts}", f"{HERTZ}"]
    for each in (1 - port, port):
        lines += ["25 13"]
        lines += [row([p, t, *parts(each, t, p, volts, origin)]) for p in PHI for t in THETA]
    return lines


def ffe(port, volts=1, origin=(0, 0, 0), keys=(), phi=PHI):
    lines = [f"#Configuration Name: Port{port}", f"#Frequency: {HERTZ}", *keys]
    lines += [f"#Origin: ({row(0.1 * np.array(origin), ', ')})"] * any(origin)
    lines += ["#No. of Theta Samples: 13", f"#No. of Phi Samples: {len(phi)}"]
    lines += ['# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"']
    rows = [row([t, p, *parts(port, t, p, volts, origin), -3]) for p in phi for t in THETA]
    return files.FFE_HEAD + lines + rows


def lit_ffe():
    return [line.replace("Gain", "RCS") for line in ffe(1, volts=3)]


def read(*texts, **options):
    paths = [write(text, f"port{k}.dat") for k, text in enumerate(texts, 1)]
    return read_embedded_patterns(paths, **options)


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        (ffd, {}),
        (lambda k: ffd(k, 600**0.5), {"source_impedance": 75}),
        (lambda k: ffd(k, 2, hertz=None), {"source_voltage": 2, "frequency": HERTZ}),
        (lambda k: ffd(k, origin=PLACES[k]), {"origins": PLACES.tolist()}),
        (lambda k: ffd(k, origin=PLACES[k] * [1, 1, 0]), {"origins": PLACES[:, :2]}),
        (lambda k: ffd(k, theta=range(-180, 181, 15)), {}),
        (lambda k: ffd(k, theta=range(0, 346, 15), phi=range(-90, 76, 15)), {}),
        (lambda k: ffs(k, 0.5 + k, (200 + 400 * k) ** 0.5, PLACES[k]), {"frequency": "2.998GHz"}),
        (lambda k: ffs(k, -1, 3), {"frequency": HERTZ, "source_voltage": 3}),
        (lambda k: ffe(k, origin=PLACES[k]), {}),
        (lambda k: ffe(k, [2, -1j][k]), {"source_voltage": [2, -1j]}),
    ],
)
def test_each_solvers_source_and_origin_are_taken_out(writer, options):
    patterns = read(writer(0), writer(1), **options)
    assert_close(both(patterns), EXPECTED, 1e-7)
    assert patterns.frequency == pytest.approx(HERTZ, rel=1e-9)
    assert patterns.source_impedance == options.get("source_impedance", 50)


def test_fekos_configurations_are_ports_but_its_cuts_and_plane_waves_are_not():
    assert_close(both(read(ffe(0) + ffe(0, phi=[0]) + lit_ffe() + ffe(1))), EXPECTED, 1e-7)


def test_a_name_with_a_wildcard_counts_by_number_and_can_have_brackets():
    write(ffd(1), "source [10].ffd"), write(ffd(0), "source [2].ffd")
    assert_close(both(read_embedded_patterns(Path.cwd() / "source [*].ffd")), EXPECTED, 1e-7)
    with pytest.raises(ValueError, match=r"^port\*\.ffd: no file has such a name"):
        read_embedded_patterns("port*.ffd")


def with_line(lines, number, text):
    return [*lines[: number - 1], text, *lines[number:]]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda: ffd(1, phi=range(0, 361, 10)), r"phi are 36 from 0 to 350, .* port1\.dat, are 24"),
        (lambda: ffd(1, phi=range(5, 360, 15)), "phi are 24 from 5 to 350"),
        (lambda: ffd(1, phi=range(0, 181, 15)), "none between phi = 180 and 360"),
        (lambda: ffd(1, hertz=3.1e9), r"is at 3\.1GHz, but port1\.dat is at 2\.99792458GHz"),
        (lambda: ffd(0), r"port 2 has the same pattern as port 1, in port1\.dat"),
        (lambda: ffd(1)[:-9], "cut short"),
        (lambda: with_line(ffd(1), 60, "0 nan 0 0"), "line 60 has a number that is not finite"),
        (lambda: with_line(ffd(1), 11, ffd(1)[4]), "line 11 has the same direction as line 5"),
        (lambda: ffs(1), "at the frequencies 1GHz, 2.99792458GHz; say which"),
        (lambda: ffe(1, keys=["#U-Vector: (0, 1, 0)"]), r"x axis lies along \(0, 1, 0\)"),
        (lambda: ffe(1, volts=0), "no complex Etheta and Ephi"),
        (lambda: [line.replace("Im(E", "Gain(") for line in ffe(1)], "no complex Etheta and Ephi"),
        (lit_ffe, "scattered field"),
        (lambda: files.long_table({"Gain": files.gain}), "a table of gains has no phase"),
    ],
)
def test_a_file_that_does_not_fit_is_named(second, message):
    with pytest.raises(ValueError, match=rf"^port2\.dat: .*{message}"):
        read(ffd(0), second())


@pytest.mark.parametrize(
    ("writer", "options", "message"),
    [
        (lambda k: ffs(k, -1), {}, "it states no power; give source_voltage"),
        (lambda k: ffs(k, z_axis="0 1 0"), {}, r"z axis lies along \(0, 1, 0\)"),
        (ffd, {"source_impedance": 0}, "a power needs a source_impedance above 0"),
        (ffd, {"source_voltage": [1, 0]}, "source_voltage must be one number or 2"),
        (ffd, {"source_voltage": [1, 1, 1]}, "source_voltage must be one number or 2"),
        (ffd, {"origins": [0, 0]}, r"origins must have shape \(2, 2\) or \(2, 3\)"),
    ],
)
def test_an_unknown_source_or_frame_is_refused(writer, options, message):
    with pytest.raises(ValueError, match=message):
        read(writer(0), writer(1), frequency=HERTZ, **options)


def test_only_necs_output_has_a_network():
    with pytest.raises(ValueError, match=r"^pattern\.dat: is not NEC-2's output"):
        read_nec_network(write(ffd(0)))
    with pytest.raises(ValueError, match=r"paths must be a path, got \[\]"):
        read_nec_network([])
