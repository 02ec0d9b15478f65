import ast
import dataclasses
import re

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Problem
from fastfaa._io.problem_file import read_problem
from fastfaa._study.spec import read_study

from ..commands import main, refusal
from .readers import solver_files

BEAM = "\n[[beams]]\ntheta = 30\nphi = 110\n"
SHAPED = """[[beams]]
region = { box = [-0.6, -0.2, -0.2, 0.2] }
guard = 0.2
level = { u = [-0.6, -0.2], db = [-6, 0] }
"""
MINIMAX = """[minimax]
max_vswr = 3
keep_far = true
[[minimax.ceilings]]
region = { sector = [70, 90, 180, 270] }
level_db = -15
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "p.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem(path)

    return read


@pytest.fixture
def templates(here):
    """The problem file and the study file that ``fastfaa init`` writes."""
    assert main(["init"]) == main(["init", "--study"]) == 0
    return {name: (here / f"{name}.toml").read_text("utf-8") for name in ("problem", "study")}


def test_the_template_is_the_papers_problem_and_shows_every_key(read, templates):
    assert read(templates["problem"]) == (Problem.paper(), {"adam": Adam()}, None, None)
    shown = set(re.findall(r"^(?:# |\[\[)?(\w+)", templates["problem"], re.MULTILINE))
    assert shown >= {f.name for kind in (Problem, Beam, Adam) for f in dataclasses.fields(kind)}


def test_keys_are_the_fields(read):
    text = f"n_antennas = 12.0\naperture = [3, 0]{BEAM}half_width_phi = inf\n[adam]\niterations = 7"
    problem = Problem([Beam(30, 110, half_width_phi=np.inf)], n_antennas=12, aperture=(3, 0))
    assert read(text) == (problem, {"adam": Adam(7)}, None, None)


def quoted(text):
    """With every number and every true in quotes."""
    bare = re.sub(r"#.*", "", text)
    return re.sub(r"(?<=[=\[,]) *(-?[\d.]+(?:e-?\d+)?|inf|true)(?=[\s,\]])", r'"\1"', bare)


def test_any_number_may_be_in_quotes(read, templates):
    text = templates["problem"] + SHAPED + MINIMAX
    assert quoted(text).count('"') > 90
    assert read(quoted(text)) == read(text)


def test_so_may_those_of_a_study(tmp_path, templates):
    text = templates["study"]
    (tmp_path / "a.toml").write_text(text)
    (tmp_path / "b.toml").write_text(quoted(text))
    a, b = (read_study(tmp_path / name) for name in ("a.toml", "b.toml"))
    assert (a.problem, a.sweep, a.targets, a.methods) == (b.problem, b.sweep, b.targets, b.methods)


def test_a_name_made_of_digits_stays_a_name(read, tmp_path):
    (tmp_path / "1").write_text("theta,15,30\n0,1,1\n45,1,2\n90,1,4")
    problem = read(f'{BEAM}[element]\nfile = "1"\ncolumn = "30"\nscale = "field"').problem
    assert problem.element.field.ravel().tolist() == [0.25, 0.5, 1]


@pytest.mark.parametrize("text", ['"50-10j"', '"50 - j10"', '" 50 - 10i "', "[50, -10]"])
def test_complex_source_impedance(read, text):
    assert read(f"source_impedance = {text}{BEAM}")[0].source_impedance == 50 - 10j


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_as_editors_save_it(read, encoding, newline):
    text = f"# 30° off the axis{BEAM}".replace("\n", newline)
    assert read(text.encode(encoding))[0] == Problem([Beam(30, 110)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"n_antenas = 4{BEAM}", "unknown key 'n_antenas'; did you mean 'n_antennas'"),
        (f"voltage = 4{BEAM}", "did you mean 'max_voltage'"),
        (f"{BEAM}flat_tip = 1", r"beams\[0\]: unknown key 'flat_tip'; did you mean 'flat_top'"),
        (f"{BEAM}[adam]\niteration = 1", r"\[adam\]: .* did you mean 'iterations'"),
        (f"{BEAM}[adams]", "did you mean 'adam'"),
        (f"{BEAM}aperture = 3", "'aperture' belongs at the top"),
        (f"iterations = 3{BEAM}", r"'iterations' belongs under \[adam\]"),
        (f"{BEAM}[adam]\ntheta = 1", r"'theta' belongs under \[\[beams"),
        (f"adam = 3{BEAM}", "expected a table"),
        ("", "missing key 'beams'"),
        ("[[beams]]\ntheta = 3", "missing key 'phi'"),
        ("[beams]\ntheta = 3\nphi = 1", r"write \[\[beams\]\]"),
        (f"aperture = nan{BEAM}", "aperture must be a number, not NaN"),
        (f"aperture = 4,5{BEAM}", "not valid TOML.* line 1"),
        (f'source_impedance = "50 ohm"{BEAM}', "source_impedance must be a number"),
        (f"format_version = 2\nnovelty = 1{BEAM}", "format_version 2 is newer"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (b"PK\x03\x04\0\0", "not a text file"),
        (b"#" * 1_000_001, "larger than 1 MB"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_wrong_file_names_itself_and_the_cause(here, content, message):
    (here / "p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert re.search(rf"p\.toml: .*{message}", refusal("design", "p.toml"))


def test_the_template_shows_every_key_of_minimax(templates):
    keys = set(re.findall(r"\w+", templates["problem"]))
    kinds = (fastfaa.Minimax, fastfaa.Null, fastfaa.Ceiling, fastfaa.ShapedBeam)
    assert {field.name for kind in kinds for field in dataclasses.fields(kind)} <= keys


def test_the_aperture_that_is_advised_fits_the_start_and_no_more(read, tmp_path):
    random = np.random.default_rng(0)
    grid = 0.2 * np.argwhere(np.ones((4, 4)))
    table = f'{BEAM}[start]\nfile = "start.csv"\n'
    for trial in range(30):
        start = grid * random.uniform(1, 50, 2) + random.normal(0, 9, 2) * (trial % 2)
        np.savetxt(tmp_path / "start.csv", start, delimiter=",", header="x,y")
        with pytest.raises(ValueError, match="needs an aperture of at least") as caught:
            read(f"aperture = 0.3{table}")
        (needed,) = re.findall(r"at least (\[.*\])", str(caught.value))
        keys = "centre = true" if "centre = true" in str(caught.value) else ""
        task = read(f"aperture = {needed}{table}{keys}")
        assert task.start - task.start[0] == pytest.approx(start - start[0])
        assert ast.literal_eval(needed) == pytest.approx(np.ptp(start, axis=0), rel=1e-3)


def test_keys_and_words_can_be_typed_loosely(read):
    text = 'Max Travel = 0.1\n"N-Antennas" = 9\nmaxVoltage = 3\nElement = "Isotropic"\n[[Beams]]\n'
    task = read(text + "THETA = 30\nPhi = 110\n[Adam]\nlearning rate = 0.1")
    fields = {"max_travel": 0.1, "n_antennas": 9, "max_voltage": 3, "element": "isotropic"}
    assert task[:2] == (Problem([Beam(30, 110)], **fields), {"adam": Adam(learning_rate=0.1)})


def test_the_frequency_at_the_top_picks_a_solvers_pattern(read, tmp_path):
    def element(top, own=""):
        text = f'frequency = "{top}"{BEAM}[element]\nfile = "patch.ffd"\n{own}'
        return read(text).problem.element.field

    solver_files.write(solver_files.ffd(), tmp_path / "patch.ffd")
    first, second = (pytest.approx(solver_files.EXPECTED**k, abs=1e-7) for k in (1, 2))
    assert element("5.8GHz") == second
    with pytest.raises(ValueError, match=r"no pattern at 2\.45GHz, but only at 2\.4GHz, 5\.8GHz"):
        element("2.45GHz")
    assert element("2.45GHz", 'frequency = "2.4GHz"') == first
    solver_files.write(solver_files.ffd({2.4e9: 1}), tmp_path / "patch.ffd")
    with pytest.warns(UserWarning, match=r"only at 2\.4GHz; that one is used"):
        assert element("2.45GHz") == first
    assert element("2.45GHz", 'frequency = "2.4GHz"') == first
