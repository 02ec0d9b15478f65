"""Stating a study, in Python and in a file: its targets, and what is refused."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from fastfaa import Adam, Beam, Minimax, Problem, Study, Targets
from fastfaa._study.spec import perturbed, read_study

from ..commands import main
from ..studies import CEILINGS, DISK, RISING, SHAPED, run, shaped_study, small_study

pytestmark = pytest.mark.usefixtures("here")
BEAM = "[[beams]]\ntheta = 30\nphi = 110\n"


def test_the_papers_targets_are_uniform_and_symmetric_within_their_ranges():
    pairs = [perturbed(Problem.paper().beams, Targets(1), k) for k in range(1, 2001)]
    assert all(a.theta == b.theta for a, b in pairs)
    assert all(
        len({b.half_width_theta for b in p} | {b.half_width_phi for b in p}) == 1 for p in pairs
    )
    drawn = [
        [a.theta, (a.phi + b.phi) / 2, (b.phi - a.phi) / 2, a.half_width_phi] for a, b in pairs
    ]
    unit = (np.array(drawn) - [45, 45, 25, 8]) / [5, 5, 5, 1]
    assert abs(unit).max() <= 1
    assert abs(np.sort(unit, axis=0) - np.linspace(-1, 1, 2000)[:, None]).max() < 0.08
    assert abs(np.corrcoef(unit.T) - np.eye(4)).max() < 0.08


def test_a_target_is_numpys_uniform_draw_for_its_seed_and_number():
    (beam,) = perturbed([Beam(40, 10)], Targets(9, seed=7, jitter=2), 3)
    draws = np.random.default_rng([7, 3]).uniform(-1, 1, 6)
    assert beam.theta == pytest.approx(40 + 5 * draws[0] + 2 * draws[4])
    assert beam.phi == pytest.approx(10 + 5 * draws[1] + 2 * draws[5])


def test_beams_spread_about_their_middle_across_the_wrap():
    beams = [Beam(40, 20), Beam(40, 340), Beam(40, -10)]
    moved = perturbed(beams, Targets(1, phi=0), 1)
    shifts = np.array([after.phi - before.phi for before, after in zip(beams, moved, strict=True)])
    assert shifts / shifts[0] == pytest.approx([1, -1, -0.5])


@pytest.mark.parametrize("theta", [1, 89])
def test_a_beam_shifted_past_the_pole_or_the_plane_keeps_its_direction(theta):
    def cosines(theta, phi):
        return np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi))

    for k in range(1, 20):
        free, folded = (perturbed([Beam(t, 30)], Targets(1), k)[0] for t in (45, theta))
        expected = cosines(free.theta - 45 + theta, free.phi)
        assert cosines(folded.theta, folded.phi) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem": "paper"}, "problem must be a fastfaa.Problem"),
        ({"targets": 20}, r"targets must be like fastfaa.Targets\(20\)"),
        ({"targets": Targets(10**6)}, "3 x 2 x 1000000 x 3 cases, more than"),
        ({"methods": []}, "one or more methods"),
        ({"methods": ["adam", Adam(3)]}, "each once.*sweep a key"),
        ({"methods": ["OMP"]}, "did you mean 'omp'"),
        ({"sweep": [1]}, "sweep: expected keys"),
        ({"sweep": {"travel": [1]}}, "did you mean 'max_travel'"),
        ({"sweep": {"learning_rate": [1]}}, "did you mean 'adam.learning_rate'"),
        ({"sweep": {"method": ["omp"]}}, "give them as 'methods'"),
        ({"sweep": {3: [1]}}, "unknown key 3"),
        ({"sweep": {"max_travel": 0.3}}, "max_travel must be a list"),
        ({"sweep": {"max_travel": {0.1, 0.3}}}, "max_travel must be a list"),
        ({"sweep": {"max_travel": []}}, "must list from 1 to"),
        ({"sweep": {"seed": itertools.count()}}, "must list from 1 to"),
        ({"sweep": {"max_travel": [1, 1.0]}}, "lists 1.0 twice"),
        ({"sweep": {"max_travel": ["0.3"]}}, "must be a real number"),
        ({"sweep": {"max_travel": [True]}}, "must be a real number"),
        ({"sweep": {"max_travel": [np.nan]}}, "not NaN"),
        ({"sweep": {"aperture": [[1, 2, 3]]}}, "one length or a pair"),
        ({"sweep": {"aperture": [[1, [2]]]}}, "aperture must be a real number"),
        ({"sweep": {"beams": [(45, 20)]}}, "one or more Beam"),
        ({"sweep": {"seed, side": [[1, 2], [3]]}}, "needs 2 values at a time"),
        ({"sweep": {"seed, side": [[1, 2]], "seed": [1]}}, "seed is swept twice"),
        ({"sweep": {"side": [3], "aperture": [1]}}, "side sets aperture"),
        ({"sweep": {"beams.2.phi": [1]}}, "numbered 0 to 1"),
        ({"sweep": {"beams.0.thta": [1]}}, "did you mean 'theta'"),
        ({"sweep": {"adam.beta1": [0.5]}, "methods": "omp"}, "has no effect"),
    ],
)
def test_a_bad_study_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        small_study(**changes)


@pytest.mark.parametrize("bad", [{"count": 0}, {"seed": -1}, {"theta": -5}, {"jitter": np.nan}])
def test_bad_targets_are_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        Targets(**{"count": 1, **bad})


@pytest.mark.parametrize(
    "bad",
    [
        {"study": Problem.paper()},
        {"out": None},
        {"out": ""},
        {"executor": ThreadPoolExecutor},
        {"executor": "tcp://127.0.0.1:1"},
        {"workers": 0},
        {"backend": "jax"},
    ],
)
def test_bad_arguments_are_refused_before_the_folder_is_made(here, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        run(**{"study": small_study(), **bad})
    assert not list(here.iterdir())


def written(text, encoding="utf-8"):
    Path("s.toml").write_bytes(text.encode(encoding))
    return Path("s.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_states_the_same_study_as_python(encoding):
    text = f"""methods = ["omp", "adam"]  # ± 5°
    {BEAM}
    [adam]
    iterations = 7
    [sweep]
    "n_antennas,aperture" = [[9, 2], [12, [3, 1]]]
    source_impedance = [50, "50 - j42.5", [1, 2]]
    adam.max_step = [0.1, inf]
    beams.0.phi = [10]
    [targets]
    count = 2
    spread = 0
    """
    swept = {
        ("n_antennas", "aperture"): [(9, 2), (12, (3, 1))],
        "source_impedance": [50, 50 - 42.5j, 1 + 2j],
        "adam.max_step": [0.1, np.inf],
        "beams[0].phi": [10],
    }
    expected = Study(
        Problem([Beam(30, 110)]),
        sweep=swept,
        targets=Targets(2, spread=0),
        methods=["omp", Adam(7)],
    )
    assert read_study(written(text.replace("\n", "\r\n"), encoding)) == expected


def test_a_file_can_sweep_sets_of_beams():
    path = written(BEAM + "[sweep]\nbeams = [[{theta = 1, phi = 2}], [{theta = 3, phi = 4}]]")
    assert read_study(path).sweep == {"beams": ((Beam(1, 2),), (Beam(3, 4),))}


def test_a_problem_file_is_a_study_but_a_study_is_no_problem_file(capsys):
    assert main(["init"]) == main(["init", "--study"]) == 0
    assert read_study(Path("problem.toml")) == Study(
        Problem.paper(), methods=["uniform", "omp", Adam()]
    )
    assert main(["design", "study.toml"]) == 2
    assert "run it with 'fastfaa study'" in capsys.readouterr().err


def test_every_line_of_the_template_works():
    main(["init", "--study"])
    lines = Path("study.toml").read_text().splitlines()
    offered = [k for k, line in enumerate(lines) if line.startswith("# ") and " = [" in line]
    assert len(offered) == 6
    for k in offered:
        text = "\n".join([*lines[:k], lines[k][2:], *lines[k + 1 :]])
        assert len(read_study(written(text)).sweep) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BEAM + "methods = ['omp']", "'methods' belongs at the top"),
        (BEAM + "[targets]\ncount = 2\nmethods = ['omp']", "'methods' belongs at the top"),
        ("count = 3\n" + BEAM, r"'count' belongs under \[targets\]"),
        ("targets = 3\n" + BEAM, r"\[targets\]: expected a table"),
        (BEAM + "[targets]\nseed = 3", r"\[targets\]: missing key 'count'"),
        (BEAM + "[target]\ncount = 3", "did you mean 'targets'"),
        (BEAM + "[[sweep]]\nside = [3]", r"write \[sweep\] above"),
        (BEAM + "[sweep]\nside = 3", "side must be a list"),
        (BEAM + "[sweep]\nside = {start = 3}", "unknown key 'side.start'"),
        (BEAM + "[sweep]\nside = {}", "side must be a list"),
        (BEAM + "[sweep]\nadam.beta1 = [0]\n'adam.beta1' = [0.5]", "swept twice"),
        (BEAM + "[sweep]\nbeams = [{theta = 1, phi = 2}]", "sweep: each value of beams"),
        ("[sweep]\nside = [3]", "missing key 'beams'"),
        ("format_version = 2\n" + BEAM, "newer than"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, message):
    with pytest.raises(ValueError, match=f"^s.toml: .*{message}"):
        run(written(text))


def test_a_file_states_the_same_study_of_regions_as_python():
    Path("rising.csv").write_text("u,field\n0,1\n1,2")
    Path("s.toml").write_text("""n_antennas = 14
        aperture = [2.5, 1.75]
        methods = ["minimax"]
        beams = [{ region.disk = [0.5, 0, 0.2], guard = 0.3 }]
        [sweep]
        aperture = [2, [3, 1], { disk = { radius = 1.5 } }]
        beams = [[{ region.disk = [0.5, 0, 0.2], guard = 0.3, level = "rising.csv" }]]
        "beams.0.level" = ["none", { u = [0, 1], field = [1, 2] }]
        "beams.region" = [{ disk = [0, 0, 1.5] }]
        minimax.max_vswr = ["none", 3]
        minimax.feed = ["free", "Phase"]
        minimax.ceilings = [[], [{ region.band = [-1, -0.8], level_db = -10 }]]
        """)
    sweep = {
        "aperture": [2, (3, 1), DISK],
        "beams": [[RISING]],
        "beams.0.level": [None, RISING.level],
        "beams.region": [DISK],
        "minimax.max_vswr": [None, 3],
        "minimax.feed": ["free", "phase"],
        "minimax.ceilings": [[], CEILINGS[:1]],
    }
    assert read_study(Path("s.toml")) == shaped_study(sweep, [Minimax()], beams=[SHAPED])
