import ctypes
import os
import types

import pytest

import gpurt
from gpurt.rendering.executors.threads import frames_at_once, workers_for
from gpurt.scene.settings import configure
from gpurt.system import machine

SLURM_2 = {
    "proc/self/cgroup": "0::/slurm/job_7/step_0\n",
    "sys/fs/cgroup/slurm/job_7/memory.max": "500000000\n",
    "sys/fs/cgroup/slurm/job_7/cpu.max": "250000 100000\n",
    "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max\n",
    "sys/fs/cgroup/slurm/job_7/step_0/cpu.max": "max 100000\n",
    "sys/fs/cgroup/slurm/job_8/memory.max": "1\n",
}
SLURM_1 = {
    "proc/self/cgroup": "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes": "500000000\n",
    "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
    "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
    "sys/fs/cgroup/cpu/slurm/job_7/cpu.cfs_quota_us": "300000\n",
    "sys/fs/cgroup/cpu/slurm/job_7/cpu.cfs_period_us": "100000\n",
}
DOCKER_1 = {  # the path is the host's, and the container's own group is mounted at the top
    "proc/self/cgroup": "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "500000000\n",
    "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000\n",
    "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
}


@pytest.fixture
def confine(tmp_path, monkeypatch):
    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(machine, "ROOT", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    return lay_out


@pytest.mark.parametrize("files", [SLURM_2, SLURM_1, DOCKER_1])
def test_a_job_that_would_be_killed_is_refused(confine, cli, files):
    confine(files)
    assert (machine.usable_cores(), machine.usable_memory()) == (3, 5e8)
    for line in ("render -o a.fits", "render -o a.pdf --annotate", "animate --vary spin=0:0.5"):
        status, _, errors = cli(f"{line} --res 4000")
        assert (status, "may use 0.5 GB" in errors) == (2, True)


def test_threads_and_frames_keep_within_the_memory(confine):
    confine({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "1000000000"})
    scene, settings = configure({"res": 2000, "backend": "numpy"})
    assert (machine.usable_cores(), workers_for(settings)) == (64, 10)
    assert [frames_at_once(scene, settings, 99, size) for size in (1e6, 6e8)] == [10, 1]


def test_windows_has_a_limit_too(confine, monkeypatch):
    def fill(status):
        assert ctypes.sizeof(status) == status[0] == 64
        status[1] = 10**9
        return 1

    confine({})
    kernel32 = types.SimpleNamespace(GlobalMemoryStatusEx=fill)
    monkeypatch.setattr(ctypes, "windll", types.SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(machine, "sys", types.SimpleNamespace(platform="win32"))
    with pytest.raises(gpurt.InputError, match="may use 1 GB"):
        gpurt.render(res=30000)
