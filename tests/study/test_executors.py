"""``fastfaa study`` as real processes, here and on a Dask cluster, some of which are killed."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from fastfaa import StudyResult

from ..commands import main
from ..studies import outcome, run

pytestmark = pytest.mark.slow

WINDOWS = sys.platform == "win32"
needs_sigint = pytest.mark.skipif(WINDOWS, reason="Windows cannot send SIGINT to another process")

STUDY = """n_antennas = 49
aperture = 3
[[beams]]
theta = 30
phi = 110
[sweep]
max_travel = [0.1, 0.2, 0.3]
[targets]
count = 9
"""
CASES = 81
PATIENCE = 100  # seconds: enough to compile on a slow machine
COMMAND = ["fastfaa", "study", "s.toml", "--out", "out", "--no-plot"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    (folder / "s.toml").write_text(STUDY)
    return outcome(run(folder / "s.toml", folder / "out").folder)


def python_itself():
    """The program and its environment. In a venv on Windows, sys.executable only launches it."""
    if WINDOWS and sys.executable != sys._base_executable:
        return sys._base_executable, {**os.environ, "__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, None


def kill_with_children(process):
    # macOS refuses a signal to a group that holds only zombies.
    with contextlib.suppress(ProcessLookupError, PermissionError, psutil.NoSuchProcess):
        if not WINDOWS:
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            children = psutil.Process(process.pid).children(recursive=True)
            process.kill()
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()


def suspend(process):
    psutil.Process(process.pid).suspend()


def resume(process):
    psutil.Process(process.pid).resume()


@pytest.fixture
def start(here):
    """Starts a Python module in a process group of its own, which ends with the test."""
    (here / "s.toml").write_text(STUDY)
    processes = []

    def start(*words, log="log"):
        python, environment = python_itself()
        with open(log, "wb") as stream:
            options = {"stdout": stream, "stderr": stream, "start_new_session": True}
            processes.append(subprocess.Popen([python, "-m", *words], env=environment, **options))
        return processes[-1]

    yield start
    for process in processes:
        kill_with_children(process)
        process.wait()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, Path("log").read_text()
        time.sleep(0.01)


def finished():
    return {path.name: path.stat().st_ino for path in Path("out/designs").glob("*.npz")}


def frozen_after(process, count):
    """Stop the process once it has stored that many cases, so that it cannot end meanwhile."""
    until(lambda: len(finished()) >= count)
    suspend(process)
    until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_STOPPED)
    assert len(finished()) < CASES


def workers_of(process):
    children = psutil.Process(process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_study_keeps_its_cases_leaves_no_worker_and_resumes(start, expected):
    kept = {}
    for count, kill in [
        (0, kill_with_children),
        (5, kill_with_children),
        (20, subprocess.Popen.kill),
    ]:
        process = start(*COMMAND, "--workers", "2")
        until(Path("out/study.json").exists)
        frozen_after(process, max(count, len(kept) + bool(count)))
        workers = workers_of(process)
        assert len(workers) == 2 or not count
        kill(process)
        process.wait()
        until(lambda workers=workers: all(map(gone, workers)))
        assert kept.items() <= finished().items()
        kept = finished()
    assert start(*COMMAND).wait(PATIENCE) == 0
    assert f"{CASES} cases, {len(kept)} kept from before" in Path("log").read_text()
    assert kept.items() <= finished().items()
    assert len(list(Path("out/designs").iterdir())) == CASES
    assert outcome("out") == expected


@needs_sigint
def test_ctrl_c_writes_the_tables_and_a_second_study_is_kept_out(start, capsys):
    process = start(*COMMAND)
    frozen_after(process, 5)
    assert main(COMMAND[1:]) == 2
    assert "another study is running in out" in capsys.readouterr().err
    workers = workers_of(process)
    os.killpg(process.pid, signal.SIGINT)
    resume(process)
    assert process.wait(PATIENCE) == 130
    assert all(map(gone, workers))
    assert "the same command resumes" in Path("log").read_text()
    assert "Traceback" not in Path("log").read_text()
    result = StudyResult("out")
    assert 5 <= result.done == len(finished()) == CASES - result.pending < CASES


def test_a_killed_local_worker_loses_no_case(start, expected):
    process = start(*COMMAND, "--workers", "2")
    frozen_after(process, 5)
    workers_of(process)[0].kill()
    resume(process)
    assert process.wait(PATIENCE) == 0
    assert outcome("out") == expected


def test_failed_cases_show_in_the_exit_status(start, capsys):
    Path("s.toml").write_text(STUDY.replace("0.2,", "-1,").replace("count = 9", "count = 2"))
    assert main([*COMMAND[1:], "--workers", "1"]) == 3
    printed = capsys.readouterr()
    assert ") failed: max_travel must be at least 0, got -1" in printed.err
    assert "6 of 18 cases failed" in printed.err
    median = list(StudyResult("out").summary())[-1]["converged_full_budget_snr_db_median"]
    assert printed.out.splitlines()[9].split()[:4] == ["refined", "0.3", "2", f"{median:.2f}"]


@pytest.fixture
def cluster(start):
    """A scheduler on loopback: its process, its address, and a function that adds a worker."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    words = ["dask", "scheduler", *local, "--port", "0", "--scheduler-file", "dask.json"]
    scheduler, path = start(*words, log="scheduler.log"), Path("dask.json")
    until(lambda: path.exists() and path.read_text().rstrip().endswith("\n}"))
    address = json.loads(path.read_text())["address"]
    words = ["dask", "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    return (
        scheduler,
        address,
        lambda name: start(*words, "--local-directory", name, log=f"{name}.log"),
    )


def test_dask_gives_the_same_digits_although_its_workers_are_killed(start, cluster, expected):
    _, address, add_worker = cluster
    process = start(*COMMAND, "--scheduler", address)
    until(lambda: "waiting for the cluster to have workers" in Path("log").read_text())
    suspend(process)  # or the first worker could do it all
    workers = [add_worker("first"), add_worker("second")]
    until(lambda: all("Registered to" in Path(f"{n}.log").read_text() for n in ("first", "second")))
    for worker in workers:
        count = len(finished())
        resume(process)
        frozen_after(process, count + 6)
        worker.kill()
    resume(process)
    add_worker("third")
    assert process.wait(PATIENCE) == 0
    assert outcome("out") == expected


def test_python_takes_a_dask_client_or_its_executor(start, cluster):
    _, address, add_worker = cluster
    add_worker("only")
    Path("s.toml").write_text(STUDY.replace("count = 9", "count = 1"))
    Path("script.py").write_text(
        f"import distributed, fastfaa\nwith distributed.Client({address!r}) as client:\n"
        "    for out, brought in [('client', client), ('executor', client.get_executor())]:\n"
        "        fastfaa.run_study('s.toml', out, executor=brought, plots=False)\n"
        "        assert client.submit(abs, -1, pure=False).result() == 1"
    )
    assert start("script").wait(PATIENCE) == 0, Path("log").read_text()
    assert outcome("client") == outcome("executor") == outcome(run("s.toml", "inline").folder)


@needs_sigint
def test_ctrl_c_on_a_cluster_is_quiet_and_needs_no_answer_from_it(start, cluster):
    scheduler, address, _ = cluster
    for silent in (False, True):
        shutil.rmtree("out", ignore_errors=True)
        process = start(*COMMAND, "--scheduler", address)
        until(lambda: "waiting for the cluster" in Path("log").read_text())
        if silent:
            suspend(scheduler)
            time.sleep(1.2)  # until it has been asked for its workers again
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert silent or "Traceback" not in Path("log").read_text()
        assert StudyResult("out").pending == CASES


def test_a_lost_scheduler_ends_the_command_with_its_cases_kept(start, cluster, monkeypatch):
    scheduler, address, add_worker = cluster
    add_worker("only")
    process = start(*COMMAND, "--scheduler", address)
    frozen_after(process, 5)
    scheduler.kill()
    resume(process)
    assert process.wait(PATIENCE) == 3
    assert "the executor has stopped" in Path("log").read_text()
    assert StudyResult("out").done == len(finished())
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.5s")
    assert start(*COMMAND, "--scheduler", address).wait(PATIENCE) == 2
    assert "cannot reach a Dask scheduler" in Path("log").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--scheduler", ""], "--scheduler is empty"),
        (["--scheduler", "tcp://127.0.0.1:1"], "the 'dask' extra"),
        (["--scheduler", "tcp://127.0.0.1:1", "--workers", "2"], "drop one flag"),
    ],
)
def test_a_cluster_that_cannot_be_used_is_refused(start, monkeypatch, capsys, flags, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*COMMAND[1:], *flags]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
