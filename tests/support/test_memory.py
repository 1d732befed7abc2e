import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import companion as cp
from companion.engines.reduced import ReducedEngine
from companion.support import memory

MB = 10**6


def v2(limit, used, cache=0):
    stat = f"file {cache + 7}\nshmem 7\nactive_file {cache // 2}\ninactive_file {cache // 2}\n"
    return {"memory.max": f"{limit}\n", "memory.current": f"{used}\n", "memory.stat": stat}


def v1(limit, used, cache=0):
    stat = f"inactive_file 1\ntotal_active_file {cache // 2}\ntotal_inactive_file {cache // 2}\n"
    return {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": used, "memory.stat": stat}


# What /proc/self/cgroup says, the folders under /sys/fs/cgroup, and the megabytes free.
TREES = {
    "container": ("0::/", {"": v2(500 * MB, 300 * MB, cache=100 * MB)}, 300),
    "slurm": (
        "0::/slurm/job/step/task",
        {
            "slurm": v2(900 * MB, 500 * MB),
            "slurm/job": v2(300 * MB, 100 * MB),
            "slurm/job/step": v2(250 * MB, 10 * MB),
            "slurm/job/step/task": v2("max", 10 * MB),
            "slurm/other": v2(MB, 0),
        },
        200,
    ),
    "v1": (
        "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/",
        {
            "memory/job": v1(400 * MB, 390 * MB, cache=140 * MB),
            "memory/job/step": v1(2**63 - 4096, 100 * MB),
            "memory/other": v1(MB, 0),
        },
        150,
    ),
    "v1 container": ("4:memory:/docker/abc", {"memory": v1(400 * MB, 100 * MB)}, 300),
    "limit alone": ("0::/", {"": {"memory.max": 500 * MB}}, 500),
    "over the limit": ("0::/", {"": v2(100 * MB, 101 * MB)}, 0),
    "no limit": ("0::/user", {"user": v2("max", 100 * MB)}, 1000),
    "no cgroups": (None, {}, 1000),
}


@pytest.mark.parametrize("name", TREES)
def test_cgroup_limits(name, tmp_path, monkeypatch):
    membership, folders, free = TREES[name]
    if membership:
        (tmp_path / "cgroup").write_text(membership + "\n")
    for folder, files in folders.items():
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            (tmp_path / folder / file).write_text(str(content))
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000 * MB))
    assert memory.available_bytes() == free * MB
    memory.require(free * MB, "this", "ask for less")
    with pytest.raises(memory.TooLargeError, match="ask for less"):
        memory.require(free * MB + 1, "this", "ask for less")


LIMITED = """
import resource, psutil
from companion.support import memory
limit = psutil.Process().memory_info().vms + 100 * 10**6
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
print(memory.available_bytes())
"""


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="no limit on the address space")
def test_ulimit():
    printed = subprocess.check_output([sys.executable, "-c", LIMITED])
    assert 90 * MB < int(printed) <= 100 * MB


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="no limit on the address space")
def test_each_worker_has_the_ulimit_to_itself(monkeypatch):
    def allow(spare):
        limit = psutil.Process().memory_info().vms + spare
        monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (limit, limit))

    case = cp.paper_problem(), cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(2, 4)
    monkeypatch.setattr(ReducedEngine, "scratch_bytes", lambda *_: 400 * MB)
    allow(700 * MB)
    assert len(cp.solve(*case, workers=2).norms()) == 2
    allow(200 * MB)
    with pytest.raises(memory.TooLargeError, match="this run of 2 samples"):
        cp.solve(*case, workers=2)


@pytest.mark.parametrize("work", [cp.solve, partial(cp.time_convergence, steps=[500_000])])
def test_too_many_steps_are_refused_before_a_function_is_called(work, square, monkeypatch):
    calls = []
    problem = cp.Problem(force=lambda t, x: calls.append(t) or [1, 0])
    paths = cp.BrownianPaths(1, 10**6)
    monkeypatch.setattr(memory, "available_bytes", lambda share: 500 * MB)
    with pytest.raises(memory.TooLargeError, match="1000000 steps"):
        work(problem, square, paths)
    assert not calls


@pytest.mark.parametrize("part", ["velocity", "gradient", "pressure"])
def test_values_that_cannot_fit_are_refused(part, square, monkeypatch):
    flow = cp.solve(cp.paper_problem(), square, cp.BrownianPaths(1000, 1))
    monkeypatch.setattr(memory, "available_bytes", lambda share: 500 * MB)
    with pytest.raises(memory.TooLargeError, match=f"{part} of 1000 samples at 100000 points"):
        getattr(flow, part)([0.5, np.linspace(0, 1, 10**5)])
