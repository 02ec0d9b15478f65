import contextlib
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest
import threadpoolctl

import fastfaa
from fastfaa._methods import adam
from fastfaa._methods.designer import Designer

from ..builders import EQUAL_FEED, assert_feasible
from ..commands import main
from ..studies import Inline, run

COMMAND = [sys.executable, "-m", "fastfaa"]
SMALL = "n_antennas = 9\naperture = 2\n[[beams]]\ntheta = 30\nphi = 110\n[adam]\niterations = 5\n"
QUICK = ["design", "p.toml", "--out", "out", "--no-plot"]


@pytest.fixture(autouse=True)
def problem_file(here, remembered_figures):
    (here / "p.toml").write_text(SMALL)
    return here / "p.toml"


def before_each_call(monkeypatch, name, action):
    """Run ``action`` whenever "select" or Adam's "descend" starts."""
    owner = Designer if name == "select" else adam
    genuine = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: (action(), genuine(*args))[1])


def test_with_no_file_it_runs_the_papers_problem(here, capsys):
    assert main(["design", "--out", "a/b"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows[2:6]] == ["uniform", "steered", "OMP", "refined"]
    steered, omp, refined = ([float(cell) for cell in row[1:]] for row in rows[3:6])
    assert [*steered[:2], steered[-2]] == pytest.approx([35, 23.55, 88.5], abs=0.06)  # with no F
    assert omp[:2] == [25.8235, 18.93]
    expected = fastfaa.design(fastfaa.Problem.paper())
    m = expected.converged_metrics
    figures = [m.full_budget_snr_db, m.psll_db, m.far_sidelobe_db, expected.gain_dbi]
    assert [*refined[4:7], refined[-1]] == pytest.approx(figures, abs=0.0051)
    gaps = [float(word) for word in rows[8][::4]]  # "+2.48 dB against uniform, ..."
    assert gaps[1:] == pytest.approx([refined[4] - steered[3], refined[4] - omp[4]], abs=0.016)
    assert np.array_equal(fastfaa.load("a/b/design.npz").positions, expected.positions)
    assert (here / "a/b/design.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_alone_on_standard_output(backend, capsys, problem_file):
    problem_file.write_text(SMALL.replace("= 9", "= 2").replace("aperture = 2", "aperture = 0.3"))
    assert main([*QUICK, "--json", "--backend", backend]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    saved, refined = fastfaa.load(*record["files"]), record["results"]["adam"]
    assert list(record["results"]) == ["uniform", "steered", "omp", "adam"]
    assert record["backend"] == saved.backend == backend
    assert (refined["objective"], refined["snr_db"]) == (saved.objective, saved.metrics.snr_db)
    assert refined["converged_metrics"]["psll_db"] == pytest.approx(saved.converged_metrics.psll_db)
    assert refined["gain_dbi"] == pytest.approx(saved.gain_dbi)
    assert (refined["iterations"], refined["far_sidelobe_db"]) == (5, None)


def test_threads_are_limited_for_the_run_only(monkeypatch):
    def counts():
        pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
        return {numba.get_num_threads(), *(pool["num_threads"] for pool in pools)}

    before, during = counts(), []
    before_each_call(monkeypatch, "select", lambda: during.append(counts()))
    assert main([*QUICK, "--threads", "1"]) == 0
    assert during == [{1}]
    assert counts() == before


def test_an_earlier_result_is_replaced_only_on_request(here, capsys):
    (here / "out").mkdir()
    for name in ("design.npz", "design.png"):
        (here / "out" / name).write_text("earlier")
    assert main(QUICK) == 2
    assert "--force" in capsys.readouterr().err
    assert (here / "out/design.npz").read_text() == "earlier"
    assert main([*QUICK, "--force"]) == 0
    assert_feasible(fastfaa.load("out/design.npz"))
    assert os.listdir("out") == ["design.npz"]


def test_a_result_that_appears_during_the_run_is_kept_too(here, monkeypatch):
    (here / "out").mkdir()
    before_each_call(monkeypatch, "descend", lambda: (here / "out/design.npz").write_text("other"))
    assert main(QUICK) == 0
    assert (here / "out/design.npz").read_text() == "other"
    assert_feasible(fastfaa.load("out/design-2.npz"))


def test_init_writes_a_file_that_runs_and_does_not_overwrite(here):
    assert main(["init"]) == 0
    assert main(["design", "problem.toml", "--no-plot"]) == 0
    assert fastfaa.load("results/design.npz").problem == fastfaa.Problem.paper()
    assert main(["init", "p.toml"]) == 2
    assert (here / "p.toml").read_text() == SMALL
    assert main(["init", "p.toml", "--force"]) == main(["init", "new/"]) == 0
    assert (here / "p.toml").read_text() == (here / "new/problem.toml").read_text()


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        ([], SMALL, "COMMAND"),
        (["design", "missing.toml"], SMALL, "missing.toml: No such file"),
        (["design", "--out", "p.toml/x"], SMALL, "must be a folder"),
        ([*QUICK, "--threads", "0"], SMALL, "--threads"),
        ([*QUICK, "--backend", "jax"], SMALL, "--backend"),
        (QUICK, "max_travle = 1\n" + SMALL, "did you mean 'max_travel'"),
        (QUICK, SMALL.replace("= 30", "= 120"), "beams[0]: theta must be between 0 and 90"),
        (QUICK, SMALL.replace("= 110", "= 110\nhalf_width_phi = 1e-3"), "covers no sample"),
        (QUICK, SMALL.replace("aperture = 2", "aperture = 1e5"), "GB of memory"),
    ],
    ids=range(9),
)
def test_bad_input_is_one_line_and_status_2(here, problem_file, capsys, arguments, text, message):
    problem_file.write_text(text)
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert message in err
    assert list(here.iterdir()) == [problem_file]


def test_a_warning_is_one_line(problem_file, capsys):
    problem_file.write_text(
        SMALL.replace("= 30", "= 0\nhalf_width_theta = 20\nhalf_width_phi = inf")
    )
    assert main(QUICK) == 0
    assert capsys.readouterr().err.count("fastfaa: warning: beams[0] (theta=0) reaches into") == 1


def test_without_matplotlib_it_says_so_and_still_saves(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(QUICK[:-1]) == 0
    advice = "pictures need Matplotlib, the 'plot' extra of fastfaa: pip install matplotlib"
    assert advice in capsys.readouterr().err
    with pytest.raises(ImportError, match="'plot' extra"):
        fastfaa.load("out/design.npz").plot()


def test_ctrl_c_during_selection_saves_the_uniform_array(monkeypatch, capsys):
    handler = signal.getsignal(signal.SIGINT)
    before_each_call(monkeypatch, "select", lambda: signal.raise_signal(signal.SIGINT))
    assert main([*QUICK, "--json"]) == 130
    assert json.loads(capsys.readouterr().out)["interrupted"]
    assert fastfaa.load("out/design.npz").method == "uniform"
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_before_refining_spares_an_earlier_result(monkeypatch):
    assert main(QUICK) == 0
    before_each_call(monkeypatch, "select", lambda: signal.raise_signal(signal.SIGINT))
    assert main([*QUICK, "--force"]) == 130
    assert [fastfaa.load(f"out/design{n}.npz").method for n in ("", "-2")] == ["adam", "uniform"]


def test_an_echoed_ctrl_c_saves_but_a_second_one_quits(here, monkeypatch):
    before_each_call(
        monkeypatch, "descend", lambda: [signal.raise_signal(signal.SIGINT) for _ in "12"]
    )
    monkeypatch.setattr("fastfaa._cli.console._ECHO_SECONDS", -1)
    with pytest.raises(SystemExit, match="130"):
        main(QUICK)
    assert not (here / "out").exists()
    monkeypatch.setattr("fastfaa._cli.console._ECHO_SECONDS", 1000)
    assert main(QUICK) == 130
    assert fastfaa.load("out/design.npz").method == "adam"


@contextlib.contextmanager
def on_a_terminal(arguments, awaited, **environment):
    """Start the command on a terminal, and wait until that shows ``awaited``."""
    master, slave = pytest.importorskip("pty").openpty()
    options = {"stdout": subprocess.PIPE, "stderr": slave, "env": {**os.environ, **environment}}
    with subprocess.Popen([*COMMAND, *arguments], **options) as process:
        try:
            shown, deadline = b"", time.monotonic() + 200
            while awaited not in shown:
                assert time.monotonic() < deadline, shown
                assert process.poll() is None, shown
                if select.select([master], [], [], 0.2)[0]:
                    shown += os.read(master, 4096)
            yield process
        finally:
            process.kill()
            os.close(master)
            os.close(slave)


def test_ctrl_c_on_a_terminal_saves_the_best_layout_so_far(problem_file):
    assert main([*QUICK, "--out", "warm"]) == 0  # so that the signal cannot land in a compilation
    problem_file.write_text(SMALL.replace("= 5", "= 100_000_000"))
    with on_a_terminal(QUICK, b"refining [") as process:
        process.send_signal(signal.SIGINT)
        assert b"refined" in process.communicate(timeout=60)[0]
    assert process.returncode == 130
    saved = fastfaa.load("out/design.npz")
    assert_feasible(saved)
    assert saved.objective == saved.history.min() < saved.history[0]


def test_a_first_run_says_that_it_compiles_and_can_be_stopped(here):
    with on_a_terminal(QUICK, b"compiling", NUMBA_CACHE_DIR=str(here / "cache")) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert not (here / "out").exists()


def test_a_later_run_off_a_terminal_is_silent_and_repeats_exactly():
    assert main(QUICK) == 0
    first = fastfaa.load("out/design.npz")
    done = subprocess.run([*COMMAND, *QUICK, "--force"], capture_output=True, check=True)
    assert done.stderr == b""
    assert np.array_equal(fastfaa.load("out/design.npz").currents, first.currents)


def test_version():
    done = subprocess.run([*COMMAND, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"fastfaa {fastfaa.__version__}\n"


def test_equal_amplitudes_wait_for_no_selection_and_outlive_a_failed_one(capsys, monkeypatch):
    def refuse(designer):
        raise ValueError("no room")

    monkeypatch.setattr(Designer, "select", refuse)
    for table, notices in (("", 0), ("[adam]", 1)):
        Path("p.toml").write_text(EQUAL_FEED + table)
        assert main(["design", "p.toml", "--json", "--no-plot", "--force"]) == 0
        out, err = capsys.readouterr()
        assert list(json.loads(out)["results"]) == ["uniform", "steered", "minimax"]
        assert err.count("no refined row: no room") == notices
    Path("s.toml").write_text(f"methods = ['minimax']\n{EQUAL_FEED}[sweep]\nminimax.seed = [0, 1]")
    assert run("s.toml", executor=(executor := Inline())).done == 2
    assert executor.calls == ["solve", "solve"]
