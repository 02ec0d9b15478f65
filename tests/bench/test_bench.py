"""``fastfaa bench`` and the table of cases. No test judges a time."""

import dataclasses
import json
import signal

import numpy as np
import pytest

import fastfaa
from benchmarks import suite
from benchmarks.kernel_times import kernel_times
from benchmarks.performance import checks
from fastfaa._bench import cases, peers, timing
from fastfaa._bench.cases import inputs
from fastfaa._methods.backends import routes_of

from ..builders import error
from ..commands import main

QUICK = ["bench", "--seconds", "0.001", "--max-antennas", "400", "--only", "impedance_matrix"]


def arrays(result):
    if isinstance(result, fastfaa.SharedDesign):
        return arrays(result.designs[0])
    if isinstance(result, fastfaa.Design):
        return [result.history[: 5 if result.method == "minimax" else 20]]
    if isinstance(result, fastfaa.Tolerance):
        return [np.minimum(values, 1e3) for values in result.figures.values()]  # a VSWR can be inf
    if isinstance(result, fastfaa.Metrics):
        return [np.hstack(dataclasses.astuple(result))]
    return list(result) if isinstance(result, tuple) else [result]


@pytest.mark.parametrize("case", [c for c in cases.CASES if c.reference_up_to], ids=lambda c: c.key)
def test_both_backends_do_the_same_work_in_each_case(case):
    with timing.on_threads(1):  # beside other tests, threaded BLAS takes many times as long
        fast, plain = (arrays(case.build(case.sizes[0], each)()) for each in ("numba", "numpy"))
    assert max(map(error, fast, plain)) < 1e-6


def test_every_array_function_has_a_case():
    assert set(fastfaa.reference.__all__) <= {case.name for case in cases.CASES}


@pytest.mark.parametrize("count", [16, 100, 400])
def test_the_timed_evaluation_has_an_active_limit(count):
    solved = fastfaa.design(inputs.limited_problem(count), "omp", start=inputs.off_grid(count))
    assert solved.multiplier > 0


@pytest.mark.parametrize(
    ("key", "size", "listed"),
    [
        ("Objective_N_a", 400, suite.EVALUATION_KERNELS),
        ("iterative_Objective_N_a", 1024, suite.ITERATIVE_KERNELS),
        ("selection_N_a", 400, suite.SELECTION_KERNELS),
    ],
)
def test_asv_tracks_each_kernel_that_runs(key, size, listed, monkeypatch):
    # A pause in the first call would leave a parallel kernel to be compiled while it is timed.
    monkeypatch.setattr("fastfaa._runtime.threads._LONGEST_PAUSE", 0)
    timing.end_pause()
    call = timing.ready(suite.CASES[key], size)
    assert set(kernel_times(call)) == set(listed)


def test_the_dense_cases_keep_their_route_at_every_size():
    problem = suite.CASES["short_design_N_a"].build(2500, "numba").args[0]
    assert not routes_of(problem).is_matrix_free()
    assert routes_of(fastfaa.Problem.paper(50)).is_matrix_free()


def test_a_batch_runs_while_the_kernels_are_timed():
    layouts = np.random.default_rng(0).random((3, 4, 2))
    expected = [fastfaa.impedance_matrix(layout) for layout in layouts]
    found = []
    kernel_times(lambda: found.extend(fastfaa.impedance_matrix(layouts)))
    assert np.allclose(found, expected)


def test_the_checks_of_a_large_design_notice_wrong_currents():
    design = fastfaa.design(inputs.limited_problem(16), fastfaa.Adam(2))
    assert max((checks.limits(design) | checks.optimality(design)).values()) < 1e-8
    wrong = dataclasses.replace(design, currents=1.001 * design.currents)
    assert checks.limits(wrong)["error of v_s = C·i"] == pytest.approx(1e-3, rel=0.01)
    assert min(checks.optimality(wrong).values()) > 1e-6


def test_the_exponent_ignores_sizes_that_only_show_the_overhead():
    assert timing.exponent([16, 100, 400, 1600], [5, 3, 24, 192]) == pytest.approx(1.5)
    assert timing.exponent([16, 100], [1, 2]) is None


def test_the_table_the_file_and_the_picture(here, capsys):
    assert main([*QUICK, "--only", "repair_positions"]) == 0
    printed = capsys.readouterr().out
    results = json.loads((here / "results" / "bench.json").read_text())
    assert (results["format_version"], results["interrupted"]) == (1, False)
    assert results["hardware"]["processor"] in printed
    assert [case["name"] for case in results["cases"]] == ["impedance_matrix", "repair_positions"]
    case = results["cases"][0]
    small, middle, large = case["points"]
    assert [small["size"], middle["size"], large["size"]] == [16, 100, 400]
    assert large["ratio"] == large["reference_seconds"] / large["seconds"]
    assert case["exponent"] == pytest.approx(
        np.log(large["seconds"] / middle["seconds"]) / np.log(4)
    )
    assert f"{case['exponent']:.2f}" in printed
    assert large["peak_bytes"] == pytest.approx(16 * 400**2, rel=0.05)
    assert (here / "results" / "bench.png").read_bytes().startswith(b"\x89PNG")


def test_an_earlier_result_is_kept_unless_forced(here, capsys):
    assert main([*QUICK, "--no-plot"]) == 0
    first = (here / "results" / "bench.json").read_text()
    assert main(QUICK) == 2
    assert "already exists" in capsys.readouterr().err
    assert (here / "results" / "bench.json").read_text() == first
    assert (
        main(
            [
                *QUICK,
                "--no-plot",
                "--force",
                "--json",
                "--threads",
                "1",
                "--no-reference",
                "--max-ports",
                "1,369",
            ]
        )
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert report["hardware"]["threads"] == 1
    assert {point["ratio"] for point in report["cases"][0]["points"]} == {None}
    (path,) = report.pop("files")
    assert json.loads((here / path).read_text()) == report


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--only", "farfield"], "did you mean 'far_field'"),
        (["--max-antennas", "9"], "--max-antennas must be at least 16"),
        (["--max-ports", "5"], "--max-ports must be at least 361"),
        (["--seconds", "nan"], "--seconds must be a number"),
        (["--seconds", "0"], "--seconds must be at least"),
    ],
)
def test_bad_flags_are_named(here, capsys, flags, message):
    assert main(["bench", *flags]) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def test_ctrl_c_keeps_what_was_measured(here, monkeypatch):
    genuine = timing.measure

    def measure(case, size, *args):
        if size == 400:
            signal.raise_signal(signal.SIGINT)
        return genuine(case, size, *args)

    monkeypatch.setattr(timing, "measure", measure)
    assert main([*QUICK, "--no-plot"]) == 130
    results = json.loads((here / "results" / "bench.json").read_text())
    assert results["interrupted"]
    assert [point["size"] for point in results["cases"][0]["points"]] == [16, 100]


def test_a_size_that_does_not_fit_is_left_out(here, capsys, monkeypatch):
    monkeypatch.setattr("fastfaa._runtime.machine.memory_limit", lambda: 2e6)
    monkeypatch.setattr("fastfaa._runtime.machine._ALWAYS_FITS", 0)
    assert main([*QUICK, "--no-plot"]) == 0
    assert "leaving out impedance_matrix, N_a = 400" in capsys.readouterr().err


def test_peers_that_are_installed_give_the_same_answers_and_the_others_are_named(here, capsys):
    assert main([*QUICK, "--max-antennas", "16", "--peers", "--json", "--no-plot"]) == 0
    out, err = capsys.readouterr()
    entries = json.loads(out)["peers"]
    always = {"fastfaa", "scipy.special.sici", "stored matrix", "factored sum"}
    expected = {*always, *peers.MODULES.values()} - set(peers.missing())
    assert {entry["tool"] for entry in entries} == expected
    assert all(name in err for name in peers.missing())
    for entry in entries:
        usual = 1e-8 if entry["task"].endswith("product") else 1e-9
        assert entry["error"] < (1e-3 if entry["tool"] == "CVXPY" else usual), entry


def test_a_phased_array_modeling_that_cuts_its_own_blocks_gets_all_directions(monkeypatch):
    phased_array = pytest.importorskip("phased_array")
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1.10.0")
    task = peers._field_on_angles(16, on_lattice=True)
    call = task.tools["phased-array-modeling"](1)
    assert call.func is phased_array.array_factor_vectorized
    assert task.error(call()) < 1e-12
