"""The limits that the system sets for a process."""

import sys

import pytest

from ipm_plugin.runtime import control_groups, limits

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/task\n",
            {
                "slurm/job/task/memory.max": "max",
                "slurm/job/memory.max": "900",
                "slurm/job/memory.stat": "anon 60\nshmem 40\nfile 500",
            }
            | {"slurm/cpu.max": "250000 100000", "slurm/job/cpu.max": "max 100000"},
        ),
        (
            "5:memory:/docker/hidden\n3:cpu,cpuacct:/docker/hidden\n",
            {"memory/memory.limit_in_bytes": "900", "memory/memory.stat": "rss 5\ntotal_rss 60\ntotal_shmem 40"}
            | {"cpu/cpu.cfs_quota_us": "250000\n", "cpu/cpu.cfs_period_us": "100000\n"},
        ),
    ],
)
def test_control_groups_of_both_versions_are_heeded(membership, files, tmp_path, monkeypatch):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(control_groups, "ROOT", tmp_path)
    monkeypatch.setattr(control_groups, "MEMBERSHIP", tmp_path / "membership")
    assert (limits.available_memory(), control_groups.cpu_quota()) == (800, 2.5)


@on_linux
def test_a_limit_on_the_address_space_is_heeded(monkeypatch):
    import resource

    import psutil

    monkeypatch.setattr(resource, "getrlimit", lambda kind: (psutil.Process().memory_info().vms + 10**8, -1))
    assert limits.available_memory() == pytest.approx(1e8, rel=0.2)
