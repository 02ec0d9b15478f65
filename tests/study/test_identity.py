"""Workers that run another commit of the same version."""

import os
import pickle
import pickletools
import re
import sys
import time
import types
import zipfile
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from fastfaa import StudyResult, Targets, __version__
from fastfaa._study import executors, identity, work

from ..studies import Inline, run, small_study

pytestmark = pytest.mark.usefixtures("here")
SOURCES = {"__init__.py": "a = 1\n", "kernels/b.py": "b = 2\nc = 3\n"}


def digest_of(folder, sources):
    for name, text in sources.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(text.encode())
    return identity.sources_digest(Path(folder))


def study():
    return small_study(sweep={}, targets=Targets(8), methods="uniform")


def test_the_digest_heeds_the_code_alone():
    ours = digest_of("ours", SOURCES)
    strays = ["._a.py", "a copy.py", "kernels/__pycache__/b.nbi", ".ipynb_checkpoints/a.py"]
    windows = {name: text.replace("\n", "\r\n") for name, text in SOURCES.items()}
    assert digest_of("far/away", windows | dict.fromkeys(strays, "x")) == ours
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for name, text in SOURCES.items():
            archive.writestr(f"fastfaa/{name}", text)
        assert identity.sources_digest(zipfile.Path(archive, "fastfaa/")) == ours
    changed = digest_of("changed", SOURCES | {"kernels/b.py": "b = 2\nc = 4\n"})
    added = digest_of("added", SOURCES | {"kernels/c.py": ""})
    assert len({ours, changed, added}) == 3


@pytest.mark.parametrize(("age", "outdated"), [(200, False), (50, True), (-3600, False)])
def test_a_process_knows_that_its_files_changed_after_the_import(monkeypatch, age, outdated):
    module = types.ModuleType("fastfaa.pulled")
    module.__file__ = "pulled.py"
    Path("pulled.py").touch()
    os.utime("pulled.py", (time.time() - age,) * 2)
    monkeypatch.setattr(identity, "sys", types.SimpleNamespace(modules={module.__name__: module}))
    monkeypatch.setattr(identity, "IMPORTED_AT", time.time() - 100)
    assert ("changed on disk" in identity.identity.__wrapped__()) == outdated


def test_any_executors_worker_with_other_sources_is_refused_but_not_our_own(monkeypatch):
    monkeypatch.setattr(work, "identity", lambda: f"{__version__}+other")
    reasons = {row["reason"].partition(";")[0] for row in run(study()).rows()}
    assert reasons == {
        f"a worker has fastfaa {__version__}+other, and the study runs on {identity.identity()}"
    }
    monkeypatch.setattr(work, "is_own_worker", lambda: True)
    assert run(study()).done == 8


def test_a_job_for_dask_can_be_received_without_fastfaa():
    job = executors.on_same_sources(partial(work.Failure, "ran"))
    texts = [arg for _, arg, _ in pickletools.genops(pickle.dumps(job)) if isinstance(arg, str)]
    assert not [text for text in texts if "fastfaa" in text]
    assert job() == work.Failure("ran")


def test_a_worker_of_the_release_that_joins_late_stops_the_study_and_loses_nothing(monkeypatch):
    class Joining(Inline):
        def submit(self, call):
            if len(self.calls) < 3:
                return super().submit(call)
            job = executors.on_same_sources(call)
            with monkeypatch.context() as patch, ThreadPoolExecutor(1) as pool:
                patch.setitem(sys.modules, "fastfaa._study.executors", None)
                return pool.submit(job)

    with pytest.raises(BrokenExecutor, match=r"a worker does not .*install the same commit"):
        run(study(), executor=Joining())
    assert (StudyResult("out").done, StudyResult("out").pending) == (3, 5)


def test_dask_names_the_worker_that_differs(monkeypatch):
    from distributed import Client

    def to_another_commit(function, *args, genuine=executors.as_bytes):
        if function is identity.identity:
            return partial(str, "0.1.0+b")
        return genuine(function, "0.1.0+a", *args[1:])

    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    small = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": "127.0.0.1:0"}
    with Client(set_as_default=False, **local, **small, **quiet) as client:
        monkeypatch.setattr(executors, "as_bytes", to_another_commit)
        (address,) = client.nthreads()
        with pytest.raises(BrokenExecutor, match=re.escape(f"worker {address} has 0.1.0+b;")):
            run(study(), executor=client)
    assert StudyResult("out").pending == 8
