"""Memory and cores, on made-up /proc and /sys trees and with Windows and macOS mocked."""

import contextlib
import math
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import psutil
import pytest

from fastfaa import Problem, design
from fastfaa._bench import hardware
from fastfaa._cli.console import Console
from fastfaa._runtime import machine, threads
from fastfaa._study.executors import LocalPool
from fastfaa._study.work import Usage

GB = 10**9
V2 = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 25 0:27 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "32 25 0:28 {top} /sys/fs/cgroup/cpu,cpuacct rw shared:14 - cgroup cgroup rw,cpu,cpuacct\n"
    "33 25 0:29 {top} /sys/fs/cgroup/memory rw shared:15 master:2 - cgroup cgroup rw,memory\n"
)
NO_V1_LIMIT = 9223372036854771712
JOB = "system.slice/slurmstepd.scope/job_7"


def forget():
    machine.memory_limit.cache_clear()
    machine._allotted_cores.cache_clear()
    machine.thread_limit.cache_clear()


@pytest.fixture(autouse=True)
def node(tmp_path, monkeypatch):
    """64 cores and 512 GB with no limit, and a function that writes its /proc and /sys."""
    pages = {"SC_PHYS_PAGES": 512 * GB // 4096, "SC_PAGE_SIZE": 4096}
    monkeypatch.setattr(os, "sysconf", pages.get, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM") or "_THREADS" in name]:
        monkeypatch.delenv(name)

    def write(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {
            "proc/self/cgroup": groups,
            "proc/self/mountinfo": mounts,
            **files,
        }.items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_bytes(f"{text}\n".encode("latin-1"))
        forget()

    forget()
    yield write
    forget()


def limits():
    return machine.memory_limit(), machine.usable_cores()


def test_a_slurm_job_under_v2_has_the_tightest_limit_of_its_ancestors(node):
    files = {
        "system.slice/memory.max": 400 * GB,
        "system.slice/cpu.max": "250000 100000",
        f"{JOB}/memory.max": 8 * GB,
        f"{JOB}/cpu.max": "400000 50000",
        f"{JOB}/step_0/memory.max": 9 * GB,
        f"{JOB}/step_0/user/task_0/memory.max": "max",
        f"{JOB}/step_0/user/task_0/cpu.max": "max 100000",
        f"{JOB}0/memory.max": GB,  # another job's
    }
    node(f"0::/{JOB}/step_0/user/task_0", V2, files)
    assert limits() == (8 * GB, 3)


def test_a_slurm_job_under_v1_beside_an_empty_v2(node):
    files = {
        "memory/memory.limit_in_bytes": NO_V1_LIMIT,
        "memory/slurm/job_7/memory.limit_in_bytes": 8 * GB,
        "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_V1_LIMIT,
        "cpu,cpuacct/batch/cpu.cfs_quota_us": 200000,
        "cpu,cpuacct/batch/cpu.cfs_period_us": 50000,
        "cpu,cpuacct/batch/7/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/batch/7/cpu.cfs_period_us": 100000,
    }
    groups = "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/batch/7\n0::/user"
    node(groups, V1.format(top="/") + V2.replace("/cgroup ", "/cgroup/unified "), files)
    assert limits() == (8 * GB, 4)


@pytest.mark.parametrize(
    ("groups", "mounts"),
    [
        ("0::/", V2),
        ("0::/kubepods/pod1/hidden", V2),
        ("0::/../../outside", V2),
        ("0::/docker/a", V2.replace(" / ", " /docker/a ")),
        ("0::/elsewhere", V2.replace(" / ", " /docker/a ")),
        ("0::/", None),
        (None, None),
        ("\xff\0:\n::\n0::/a\0b", "- cgroup2\n1 - cgroup \n\xff"),
    ],
    ids=range(8),
)
def test_a_v2_container_whose_group_is_the_top_of_its_mount(node, groups, mounts):
    node(groups, mounts, {"memory.max": 2 * GB, "cpu.max": "50000 100000"})
    assert limits() == (2 * GB, 1)


def test_a_v1_container_is_bound_by_an_ancestor_that_it_cannot_see(node):
    files = {
        "memory/memory.limit_in_bytes": NO_V1_LIMIT,
        "memory/memory.stat": f"cache 5\nhierarchical_memory_limit {3 * GB}\nrss 7",
        "cpu,cpuacct/cpu.cfs_quota_us": 150000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
    }
    node("4:memory:/docker/a\n3:cpu,cpuacct:/docker/a", V1.format(top="/docker/a"), files)
    assert limits() == (3 * GB, 2)


def test_a_mount_is_found_wherever_it_is_and_another_groups_mount_is_ignored(node):
    mounts = (
        "1 0 0:30 /other /sys/fs/cgroup/theirs rw - cgroup2 none rw\n"
        "2 0 0:30 /jobs /sys/fs/cgroup/our\\040jobs rw - cgroup2 none rw"
    )
    node("0::/jobs/7", mounts, {"theirs/memory.max": GB, "our jobs/7/memory.high": 5 * GB})
    assert limits() == (5 * GB, 64)


@pytest.mark.parametrize(
    "text",
    ["max", "-1", "0", "", "nan", "1e3", "\xff\xfe", "0 0", "x 0", "9" * 5000],
    ids=range(10),
)
def test_what_is_no_number_is_no_limit(node, monkeypatch, text):
    names = ("memory.max", "memory.stat", "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    node("0::/", V2, dict.fromkeys(names, text))
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK"):
        monkeypatch.setenv(f"SLURM_{name}", text)
    assert limits() == (512 * GB, 64)


@pytest.mark.parametrize(
    ("variables", "mebibytes", "cores"),
    [
        ({"MEM_PER_NODE": 8192, "CPUS_ON_NODE": 4}, 8192, 4),
        ({"MEM_PER_CPU": 1000, "CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2}, 8000, 2),
        ({"MEM_PER_CPU": 1000, "CPUS_PER_TASK": 3}, 3000, 3),
        ({"MEM_PER_NODE": 0, "CPUS_ON_NODE": 128}, 512 * GB / 2**20, 64),
    ],
)
def test_a_slurm_job_without_cgroups(monkeypatch, variables, mebibytes, cores):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert limits() == (mebibytes * 2**20, cores)


def test_the_affinity_counts_if_it_is_tighter(node, monkeypatch):
    node("0::/", V2, {"cpu.max": "800000 100000"})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 9})
    assert machine.usable_cores() == 2
    assert machine.thread_limit() == 8  # OpenMP may have bound this thread alone


def pretend(monkeypatch, platform, affinity=range(16)):
    """A machine of 16 cores and 16 GB, of which only psutil tells."""
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform=platform))
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    usage = SimpleNamespace(rss=GB, peak_wset=2 * GB)
    process = SimpleNamespace(memory_info=lambda: usage)
    if platform == "win32":
        process.cpu_affinity = lambda: list(affinity)
        monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16 * GB))
    return usage


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_a_laptop_starts_as_many_workers_as_its_memory_holds(monkeypatch, platform):
    pretend(monkeypatch, platform)
    assert limits() == (16 * GB, 16)
    assert LocalPool(None, 99, 5 * GB).workers() == 2
    assert machine.resident_bytes() == GB


def test_windows_has_an_affinity_and_a_peak(monkeypatch):
    usage = pretend(monkeypatch, "win32", affinity=[0, 2, 4])
    assert machine.usable_cores() == machine.thread_limit() == 3
    with (quiet := Usage()).running(with_numba=False):
        pass
    with (hungry := Usage()).running(with_numba=False):
        usage.peak_wset = 3 * GB
    assert (quiet.peak_bytes, hungry.peak_bytes) == (GB, 3 * GB)


def test_a_small_design_on_windows_needs_no_psutil(monkeypatch):
    pretend(monkeypatch, "win32")
    monkeypatch.setitem(sys.modules, "psutil", None)
    assert len(design(Problem.paper(3)).positions) == 9


def test_refusals_workers_threads_and_the_hardware_report_all_follow_the_job(node):
    node(f"0::/{JOB}/step_0", V2, {f"{JOB}/memory.max": 2 * GB, f"{JOB}/cpu.max": "1000 1000"})
    with pytest.raises(ValueError, match=r"the limit here is 2\.0 GB"):
        design(Problem.paper(90, solver="dense"))
    assert LocalPool(None, 99, 0).workers() == 1
    assert [Console().thread_count(None, backend) for backend in ("numba", "numpy")] == [1, 1]
    report = hardware.describe(1)
    assert (report["memory_bytes"], report["cores"]) == (2 * GB, 1)


@pytest.mark.parametrize(("variable", "used"), [(None, 4), ("64", 64)])
def test_kernels_keep_to_a_quota_unless_numbas_variable_is_set(node, monkeypatch, variable, used):
    node("0::/", V2, {"cpu.max": "400000 100000"})
    counts, seen = [64], []
    monkeypatch.setattr(numba, "get_num_threads", lambda: counts[-1])
    monkeypatch.setattr(numba, "set_num_threads", counts.append)
    if variable:
        monkeypatch.setenv("NUMBA_NUM_THREADS", variable)
    threads.in_parallel(
        SimpleNamespace(driver=lambda blocks: seen.extend([blocks, counts[-1]])), math.inf
    )
    assert (seen, counts[-1]) == ([used, used], 64)


@pytest.mark.parametrize(
    ("own", "variable", "used"), [(5, None, 4), (2, None, 2), (5, "OMP_NUM_THREADS", 5)]
)
def test_blas_keeps_to_a_quota_and_is_restored(node, monkeypatch, own, variable, used):
    node("0::/", V2, {"cpu.max": "400000 100000"})
    libraries = threads._blas_libraries("scipy.linalg" in sys.modules)

    def most():
        return max((pool["num_threads"] for pool in libraries.info()), default=0)

    if variable:
        monkeypatch.setenv(variable, "5")
    with libraries.limit(limits=own):
        if most() != own:
            pytest.skip("threadpoolctl cannot set this BLAS, as with Apple's Accelerate")
        with threads.blas_threads(1000):
            with threads.blas_threads(10):
                assert most() == 1
            assert most() == used
        assert most() == own


def test_the_hardware_report_names_accelerate(monkeypatch):
    build = {"Build Dependencies": {"blas": {"name": "accelerate"}}}
    monkeypatch.setattr("numpy.show_config", lambda mode: build)
    assert "accelerate" in hardware.describe(1)["blas"]


def test_a_worker_is_born_with_accelerates_variable_and_ours_is_as_it_was(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    before = dict(os.environ)
    with contextlib.closing(LocalPool(1, 1, 0)) as pool:
        at_birth = psutil.Process(pool.submit(os.getpid).result()).environ()
    assert at_birth["VECLIB_MAXIMUM_THREADS"] == at_birth["OPENBLAS_NUM_THREADS"] == "1"
    assert dict(os.environ) == before


def test_the_design_command_loads_neither_psutil_nor_tqdm():
    code = "import sys, fastfaa._cli.main, fastfaa._cli.design; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"psutil", "tqdm"} & set(loaded)
