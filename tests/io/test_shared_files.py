"""A shared layout in problem files, saved designs, codebooks, pictures and commands."""

import csv
import dataclasses
import json
import shutil
import signal

import numpy as np
import pytest
from scipy.io import loadmat

from fastfaa import Adam, Region, ShapedBeam, design_shared, load
from fastfaa._io.problem_file import read_problem
from fastfaa._methods import adam

from ..builders import (
    DATA,
    SCANNED,
    assert_same,
    error,
    scanned_design,
    small_problem,
    tilted_table,
)
from ..commands import main, refusal

TOP = 'n_antennas = 9\naperture = 2\nelement = "isotropic"\ncoupling = "dipole"\n'
BEAM = "[[beams]]\nregion = { point = [0, 0] }\nguard = 0.6\n"
SCAN = "[scan]\ndirections = [[0, 0], [30, 90]]\n"
FILE = f"{TOP}band = [0.98, 1.02]\n{BEAM}{SCAN}[adam]\niterations = 5\n"


def written(here, text):
    (here / "p.toml").write_text(text)
    return here / "p.toml"


def assert_same_shared(a, b):
    assert (a.frequencies, a.delays, a.limits) == (b.frequencies, b.delays, b.limits)
    for pair in zip(a.designs, b.designs, strict=True):
        assert_same(*pair)


def test_a_shared_design_comes_back_whole(here):
    scanned_design().save("s.npz")
    assert_same_shared(load("s.npz"), scanned_design())


def test_so_do_moved_cones_and_levels_with_one_copy_of_the_elements_table(here):
    beam = ShapedBeam(
        Region.cone(20, 0, 8) | Region.sector(10, 20, 30, 50), 0.3, lambda u, v: 1 + u
    )
    problem = small_problem(beams=[beam], element=tilted_table())
    shared = design_shared([problem, problem.steered(30, 20)], Adam(1))
    shared.save("s.npz")
    assert_same_shared(load("s.npz"), shared)
    with np.load("s.npz") as archive:
        assert [name for name in archive if name.endswith("element_field")] == ["element_field"]
    shared.designs[1].save("one.npz")
    assert_same(load("one.npz"), shared.designs[1])
    with np.load("one.npz") as archive:
        assert archive["format_version"] == 6


def test_a_stored_file_of_format_6_opens_whole():
    stored = load(DATA / "shared-format-6.npz")
    assert (len(stored.designs), stored.band, stored.delays) == (2, (0.96, 1.04), True)
    assert stored.designs[1].problem == SCANNED.steered(30, 120)
    assert stored.limits[0].met
    assert stored.at(1, 1 + 1e-9).metrics.psll_db == pytest.approx(
        stored.designs[1].metrics.psll_db
    )


@pytest.mark.parametrize(
    ("member", "value", "message"),
    [
        ("beam1_voltages", None, "damaged.* no 'voltages'"),
        ("beam1_positions", np.ones((12, 2)), "damaged.* one layout"),
        ("shared", '{"beams": 3, "frequencies": [2, 3], "delays": false}', "damaged.* must hold 1"),
    ],
)
def test_a_damaged_one_is_refused(here, member, value, message):
    scanned_design().save("s.npz")
    with np.load("s.npz") as archive:
        members = {**archive, member: value}
    np.savez("s.npz", **{name: each for name, each in members.items() if each is not None})
    with pytest.raises(ValueError, match=message):
        load("s.npz")


@pytest.mark.parametrize("phase_sign", [1, -1])
def test_the_codebooks_voltages_and_delays_give_every_state(here, phase_sign):
    problem = dataclasses.replace(SCANNED, phase_sign=phase_sign)
    problems = [problem, problem.steered(30, 120)]
    shared = design_shared(problems, Adam(1), band=(0.9, 1.1), delays=True)
    shared.to_csv("c.csv", "2GHz")
    shared.to_mat("c.mat", "2GHz")
    with open("c.csv") as stream:
        rows = [row for row in csv.DictReader(stream) if row["beam"] == "1"]
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    assert (set(column["theta_deg"]), set(column["phi_deg"])) == ({30}, {120})
    voltages = column["voltage_real_V_rms"] + 1j * column["voltage_imag_V_rms"]
    higher = voltages * np.exp(-2j * np.pi * 0.2e9 * column["delay_s"])
    assert error(higher, shared.at(1, 1.1).voltages) < 1e-12
    assert column["delay_s"].min() == 0
    variables = loadmat("c.mat")
    assert np.array_equal(variables["voltages_V_rms"][:, 1], voltages)
    assert np.array_equal(variables["delay_s"][:, 1], column["delay_s"])
    assert variables["theta_deg"].tolist() == [[0, 30]]


def test_the_picture_has_each_figure_of_each_state():
    shared = scanned_design()
    panels = [axes for axes in shared.plot().axes if axes.get_ylabel() == "PSLL (dB)"]
    assert [axes.get_xlabel()[:4] for axes in panels] == ["scan", "freq"]
    for axes, last in zip(panels, (30, 1.04), strict=True):
        dots = axes.collections[0].get_offsets()
        assert len(dots) == 3 * len(shared.frequencies)
        assert dots.max(axis=0).tolist() == pytest.approx([last, shared.worst.psll_db])


def test_the_command_prints_each_state_and_saves_what_the_function_gives(here, capsys):
    assert main(["design", str(written(here, FILE))]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:]]
    saved = load("results/design.npz")
    task = read_problem(here / "p.toml")
    problems = [task.problem, task.problem.steered(30, 90)]
    assert_same_shared(saved, design_shared(problems, Adam(5), band=(0.98, 1.02)))
    count = 2 * len(saved.frequencies)
    assert rows[count - 1][:4] == ["1", "30.0", "90.0", "1.02"]
    assert rows[count][:3] == ["worst", f"{saved.worst.snr_db:.2f}", f"{saved.worst.psll_db:.2f}"]
    assert (here / "results/design.png").exists()
    assert "already exists" in refusal("design", "p.toml")
    assert main(["design", "p.toml", "--json", "--no-plot", "--force"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (len(report["states"]), report["worst"]["psll_db"]) == (count, saved.worst.psll_db)


def test_a_request_that_is_missed_is_saved_apart(here, capsys):
    path = written(here, f"{FILE}[minimax]\nmin_snr_db = 60\niterations = 20\n")
    assert main(["design", str(path), "--no-plot"]) == 3
    assert "SNR of beams[0] for designs[" in capsys.readouterr().err
    assert [each.name for each in here.glob("results/*")] == ["unmet.npz"]


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_saves_the_best_so_far(here, monkeypatch, sent, status):
    genuine = adam.descend
    monkeypatch.setattr(adam, "descend", lambda *a: [signal.raise_signal(sent), genuine(*a)][1])
    assert main(["design", str(written(here, FILE)), "--no-plot"]) == status
    assert len(load("results/design.npz").designs[1].history) == 1


@pytest.mark.parametrize(
    "text",
    [
        f"{TOP}{BEAM}[Scan]\nBand = ['0.98', 1.02]\nDirections = [[0, 0], [30, 90]]\n",
        FILE.replace("[30, 90]", "{ theta = 30, phi = 90 }"),
    ],
)
def test_other_spellings_ask_for_the_same(here, text):
    assert read_problem(written(here, text)).sharing == read_problem(written(here, FILE)).sharing


def test_a_largest_angle_is_a_range_and_one_direction_is_a_plain_problem(here):
    task = read_problem(written(here, f"{TOP}{BEAM}[scan]\nmax theta = 25\n"))
    assert task.sharing.scan.max_theta == 25
    one = read_problem(written(here, f"{TOP}{BEAM}[scan]\ndirections = [[30, 0]]\n"))
    assert (one.sharing, one.problem) == (None, task.problem.steered(30, 0))


@pytest.mark.parametrize(
    ("top", "tail", "message"),
    [
        ("", "[scan]\n", "the scan is empty"),
        ("", "[scan]\ndirections = []\n", "the scan is empty"),
        ("", "[scan]\ndirections = [0, 0]\n", "directions[0] is 0"),
        ("", "[scan]\ndirections = [[0, 0], [100, 0]]\n", "directions[1]: theta=100 is beyond"),
        ("", f"{SCAN}max_theta = 30\n", "not both"),
        ("", "[scan]\nmax_thet = 30\n", "max_theta"),
        ("max_theta = 30\n", "", "belongs under [scan]"),
        ("", "band = [0.9, 1.1]\n", "belongs at the top"),
        ("scan = 45\n", "", "[scan]: expected a table"),
        ("band = [1.1, 0.9]\n", "", "band is reversed"),
        ("band = [0.9, 1.1]\n", f"{SCAN}band = [0.9, 1.1]\n", "twice"),
    ],
)
def test_a_wrong_scan_or_band_is_refused(here, top, tail, message):
    assert message in refusal("design", written(here, f"{TOP}{top}{BEAM}{tail}"))


def test_a_study_refuses_a_scan(here):
    assert "does not sweep" in refusal("study", written(here, f"{FILE}[sweep]\nseed = [1, 2]\n"))


def test_export_writes_the_codebooks_a_deck_for_each_beam_and_one_network(here):
    scanned_design().save("s.npz")
    assert main(["export", "s.npz", "--frequency", "1GHz"]) == 0
    names = {"s.csv", "s.mat", "s.s12p", *(f"s-beam{k}.nec" for k in range(3))}
    assert {each.name for each in here.glob("results/*")} == names
    scanned_design().designs[2].to_nec("own.nec", 1e9)
    assert (here / "results/s-beam2.nec").read_text() == (here / "own.nec").read_text()


def test_tolerance_reports_the_worst_state(here, capsys):
    scanned_design().save("s.npz")
    assert main(["tolerance", "s.npz", "--draws", "3", "--position", "0.001", "--json"]) == 0
    nominal = json.loads(capsys.readouterr().out)["figures"]["psll_db"]["nominal"]
    assert nominal == pytest.approx(scanned_design().worst.psll_db, abs=0.15)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_nec_agrees_in_every_state(here, capsys):
    main(["verify", str(DATA / "shared-format-6.npz")])
    states = json.loads((here / "results/verify.json").read_text())["states"]
    assert {(each["beam"], each["frequency"]) for each in states} >= {(0, 0.96), (1, 1.04)}
    for each in states:
        assert each["field_error"] < 0.01
        assert each["nec"]["worst_vswr"] == pytest.approx(each["model"]["worst_vswr"], abs=0.1)
    worst = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("worst"))
    assert worst.split()[2] == f"{max(each['nec']['psll_db'] for each in states):.2f}"
