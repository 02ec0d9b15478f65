"""The pool and `on_all_cores`, with real processes. Files order their steps, not their speed."""

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import signal
import subprocess
import sys
import threading
import time
import types
import warnings
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from functools import partial
from unittest import mock

import psutil
import pytest

from fastfaa._runtime import processes, threads
from fastfaa._runtime.processes import ProcessPool, on_all_cores, worker_count
from fastfaa._study.executors import Dispatcher, Job, LocalPool

PATIENCE = 100  # seconds


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def begin_then(folder, action, index):
    """A worker's job."""
    (folder / str(index)).touch()
    return action()


def after_a_worker_began(folder, index):
    """The caller's job."""
    until((folder / "1").exists)
    return "here"


def share(folder, action, count=2, waiting=lambda finished: None):
    job = partial(begin_then, folder, action)
    return on_all_cores(job, count, partial(after_a_worker_began, folder), 0, waiting)


def worker_settings():
    warnings.warn("from a worker", stacklevel=1)
    return os.environ["NUMBA_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"], worker_count(9, 0)


def sleep():
    time.sleep(10 * PATIENCE)


@pytest.fixture
def one_worker(monkeypatch):
    """Whose jobs the caller does not take over. No process or thread may be left."""
    monkeypatch.setattr(processes, "cores_for_processes", lambda: 2)
    monkeypatch.setattr(processes, "_LOADING_SECONDS", 0)
    before = set(multiprocessing.active_children()), set(threading.enumerate())
    yield
    assert set(multiprocessing.active_children()) <= before[0]
    assert set(threading.enumerate()) <= before[1]


def die_while_sending():
    def send_a_part(connection, result):
        os.write(connection.fileno(), b"\0\0\1\0 of 256 bytes")
        os._exit(9)

    multiprocessing.connection.Connection._send_bytes = send_a_part


@pytest.mark.skipif(sys.platform == "win32", reason="its pipes carry whole messages")
def test_a_worker_that_dies_in_the_middle_of_a_result_loses_only_its_own_call(one_worker):
    with contextlib.closing(ProcessPool(2, 1)) as pool:
        lost = pool.submit(die_while_sending)
        others = [pool.submit(partial(abs, -k)) for k in range(5)]
        assert isinstance(lost.exception(PATIENCE), BrokenExecutor)
        assert [future.result(PATIENCE) for future in others] == list(range(5))


def test_every_call_ends_once_no_worker_is_left(one_worker):
    with contextlib.closing(ProcessPool(1, 1, set_up=partial(os._exit, 9))) as pool:
        for _ in range(3):
            assert isinstance(pool.submit(int).exception(PATIENCE), BrokenExecutor)


def test_a_worker_has_one_thread_and_its_warning_reaches_the_caller(one_worker, tmp_path):
    with pytest.warns(UserWarning, match="from a worker"), ThreadPoolExecutor(1) as pool:
        results = pool.submit(dict, share(tmp_path, worker_settings)).result()
    assert results == {0: "here", 1: ("1", "1", 0)}


def test_a_worker_goes_on_while_the_caller_is_busy_on_one_thread(one_worker, tmp_path):
    def here(index):
        until((tmp_path / "4").exists)
        kernel = mock.Mock()
        threads.in_parallel(kernel, 1e9)
        return ["serial"] * kernel.call_count + ["parallel"] * kernel.driver.call_count

    job = partial(begin_then, tmp_path, partial(time.sleep, 0.05))
    results = sorted(on_all_cores(job, 5, here, 0, lambda finished: None))
    assert results == [(0, ["serial"]), (1, None), (2, None), (3, None), (4, None)]


def test_a_jobs_exception_is_raised_and_not_printed(one_worker, tmp_path, capfd):
    with pytest.raises(ValueError, match="invalid literal"):
        dict(share(tmp_path, partial(int, "x")))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "action", [partial(os._exit, 9), threading.Lock], ids=["dies", "no pickle"]
)
def test_the_caller_does_what_a_worker_cannot_return(one_worker, tmp_path, capfd, action):
    assert sorted(share(tmp_path, action, 3)) == [(0, "here"), (1, "here"), (2, "here")]
    assert capfd.readouterr().err == ""


def test_the_caller_does_all_if_the_job_has_no_pickle_or_no_process_starts(one_worker, monkeypatch):
    def refuse(self):
        raise BlockingIOError

    assert dict(on_all_cores(lambda k: None, 3, str, 0, print)) == {0: "0", 1: "1", 2: "2"}
    monkeypatch.setattr(processes.WorkerProcess, "start", refuse)
    assert dict(on_all_cores(abs, 3, str, 0, print)) == {0: "0", 1: "1", 2: "2"}


class NeverLoads:
    def __reduce__(self):
        return sleep, ()


@pytest.mark.parametrize("count", [0, 1, 5])
def test_nobody_waits_for_a_worker_that_is_booting(one_worker, count):
    results = on_all_cores(NeverLoads(), count, abs, 0, pytest.fail)
    assert list(results) == [(k, k) for k in range(count)]


def test_a_quick_job_is_taken_over_from_a_worker_that_is_loading(one_worker, tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LOADING_SECONDS", PATIENCE)
    assert list(share(tmp_path, sleep)) == [(0, "here"), (1, "here")]


def test_a_caller_that_waits_says_so_and_can_stop(one_worker, tmp_path):
    def waiting(finished):
        raise InterruptedError(f"{finished} finished")

    with pytest.raises(InterruptedError, match="1 finished"):
        dict(share(tmp_path, sleep, waiting=waiting))


def test_closing_the_iterator_ends_the_workers(one_worker):
    with contextlib.closing(on_all_cores(NeverLoads(), 2, abs, 0, print)) as results:
        next(results)
        running = multiprocessing.active_children()
    assert running
    assert not any(process.is_alive() for process in running)


SCRIPT = f"""
import signal, sys
from fastfaa._runtime import processes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
print("script", flush=True)
processes.cores_for_processes = lambda: 2
code = "import time; print('begun', flush=True); time.sleep({10 * PATIENCE})"
class Job:
    def __reduce__(self):
        return exec, (code, {{}})
try:
    list(processes.on_all_cores(Job(), 2, lambda k: sys.stdin.read(), 0, print))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to a process")
@pytest.mark.parametrize("ending", ["ctrl-c", "killed"])
def test_a_script_without_a_main_guard_leaves_nothing_behind(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, str(tmp_path / "script.py")]
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as script:
        assert [script.stdout.readline(), script.stdout.readline()] == ["script\n", "begun\n"]
        children = psutil.Process(script.pid).children()
        if ending == "killed":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)
        script.wait(PATIENCE)
        # The children share these pipes, which therefore close only when all have ended.
        assert script.communicate(timeout=PATIENCE) == ("", "")
    assert children


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 8)
    monkeypatch.setattr(threads, "thread_limit", lambda: 8)
    monkeypatch.setattr(processes, "memory_limit", lambda: 20e9)
    monkeypatch.setattr("numba.get_num_threads", lambda: 8)


def test_the_workers_fit_the_jobs_the_cores_and_the_memory(eight_cores):
    sizes = [(99, 0), (3, 0), (1, 0), (99, 5e9), (99, 99e9)]
    assert [worker_count(*size) for size in sizes] == [7, 2, 0, 1, 0]


def test_every_limit_on_threads_limits_the_workers(eight_cores, monkeypatch):
    with threads.at_most(2, with_numba=False):
        assert worker_count(99, 0) == 1
    monkeypatch.setattr("numba.get_num_threads", lambda: 4)
    assert worker_count(99, 0) == 3
    monkeypatch.delitem(sys.modules, "numba")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert worker_count(99, 0) == 2


def test_a_worker_of_any_kind_starts_none(eight_cores, monkeypatch):
    with threads.as_one_of_many(with_numba=False):
        assert worker_count(99, 0) == 0
    with monkeypatch.context() as patch:
        patch.setattr(threads, "_forked", True)
        assert worker_count(99, 0) == 0
    with monkeypatch.context() as patch:
        patch.setattr(multiprocessing.current_process(), "daemon", True)
        assert worker_count(99, 0) == 0
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "distributed", types.SimpleNamespace(get_worker=object))
        assert worker_count(99, 0) == 0
    assert worker_count(99, 0) == 7


@pytest.mark.slow
def test_a_studys_job_that_kills_its_worker_fails_alone():
    results, pool = {}, LocalPool(2, 9, 0)
    calls = [partial(os._exit, 9) if k == 2 else partial(abs, -k) for k in range(9)]
    jobs = [Job(c, lambda r, k=k: results.update({k: r}) or ()) for k, c in enumerate(calls)]
    with contextlib.closing(pool):
        Dispatcher(jobs, pool).run(lambda: None)
    assert "worker process died" in results.pop(2).reason
    assert results == {k: k for k in range(9) if k != 2}


@pytest.mark.slow
def test_closing_a_studys_pool_does_not_wait_for_a_worker_in_a_long_step(here):
    pool = LocalPool(1, 1, 0)
    worker = psutil.Process(pool.submit(os.getpid).result())
    pool.submit(partial(os.mkdir, here / "begun"))
    sleeping = pool.submit(partial(time.sleep, 10 * PATIENCE))
    until(lambda: (here / "begun").exists() and sleeping.running())
    pool.close()
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
    assert sleeping.exception() is not None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer that sends a signal")
def test_a_signal_that_outlasts_a_wait_for_jobs_does_not_make_it_endless():
    future = Future()
    pool = mock.Mock(submit=lambda call: future, workers=lambda: 1)
    rescue = threading.Timer(20, future.set_result, [None])
    before = signal.signal(signal.SIGALRM, lambda *_: time.sleep(0.5))
    try:
        rescue.start()
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            Dispatcher([Job(print, lambda _: [])], pool).run(
                mock.Mock(side_effect=KeyboardInterrupt)
            )
    finally:
        rescue.cancel()
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert future.cancelled()
