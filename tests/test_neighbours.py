"""Living in other people's processes: their threads, their limits and their signals."""

import io
import os
import select
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import threadpoolctl
from ipm_plugin.adapters._shared import Follower

import ipm_plugin as ipm
from ipm_plugin.linalg.ordering import dissection
from ipm_plugin.runtime import control_groups, limits, threads
from ipm_plugin.runtime.resources import Resources

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def blas_counts():
    """Of the libraries that have threads to limit."""
    found = {each.num_threads for each in threads.libraries().shared if each.threading_layer == "pthreads"}
    return found or pytest.skip("needs a BLAS with a process-wide limit")


def grid(side):
    path = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(sp.kronsum(path, path), path))


def graph_of(matrix):
    graph = sp.csr_array(sp.triu(matrix, 1) + sp.tril(matrix, -1))
    return graph.indptr.astype(np.intc), graph.indices.astype(np.intc)


def test_the_default_never_exceeds_the_callers_limits(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(8)), raising=False)
    monkeypatch.setattr(threads, "cpu_quota", lambda: 3.5)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpoolctl.threadpool_limits(4):
        assert Resources().threads == 3
        with threads.blas_threads(1):  # another solve's request is not the caller's
            assert Resources().threads == 3
        monkeypatch.setenv("OMP_NUM_THREADS", "2,1")
        assert (Resources().threads, Resources(threads=5).threads) == (2, 5)
    with threadpoolctl.threadpool_limits(1):
        assert Resources().threads == 1


def test_blas_is_given_back_for_other_threads_to_limit():
    def limited():
        with threadpoolctl.threadpool_limits(1, "blas"):
            return blas_counts()

    with ThreadPoolExecutor(1) as pool:
        before = blas_counts()
        with threads.blas_threads(3):
            assert blas_counts() == {3}
        assert blas_counts() == before and pool.submit(limited).result() == {1}


def test_workers_are_limited_where_blas_has_a_limit_for_each_thread(monkeypatch):
    class PerThread(threading.local):
        internal_api, num_threads = "mkl", 8

        def set_num_threads(self, count):
            self.num_threads = count

    library, seen, none = PerThread(), [], threads.libraries().none
    assert threads.is_per_thread(library) and not threads.is_per_thread(SimpleNamespace(internal_api="openblas"))
    monkeypatch.setattr(threads, "libraries", lambda: threads.Libraries([], [library], none))
    with threads.blas_threads(2), ExitStack() as exits:
        threads.start_worker(exits, lambda member: seen.append(library.num_threads), 1)
        assert library.num_threads == 2
    assert (seen, library.num_threads) == ([1], 8)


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


def test_the_convexity_check_heeds_the_limits_and_is_made_again_later():
    P = sp.csc_array(grid(20) - 0.45 * sp.eye_array(8000))  # slightly indefinite, which only a factor shows
    follower, fields, settings = Follower(), {"q": np.ones(8000), "P": P, "lb": 0}, {"time_limit": 1e-9}
    assert follower.load(fields, settings=settings).solve(**follower.time_left).status == "time_limit"
    with pytest.raises(ipm.InputError, match="indefinite"):
        follower.load(fields)


@pytest.mark.parametrize("forks", [pytest.param(True, marks=on_linux), False])
def test_metis_runs_in_a_child_that_a_deadline_ends(forks, monkeypatch, tmp_path):
    pymetis = pytest.importorskip("pymetis")
    monkeypatch.setattr(dissection, "may_fork", lambda: forks)
    start, neighbour = graph_of(grid(8))
    wanted = pymetis.nested_dissection(
        pymetis.CSRAdjacency(*(a.astype(pymetis.zero_copy_dtype()) for a in (start, neighbour)))
    )
    assert dissection.nested_dissection(start, neighbour).tolist() == list(wanted[0])

    looks = iter([False])

    def second_look():
        if next(looks, True):
            raise limits.OutOfTime

    monkeypatch.setattr(pymetis, "nested_dissection", lambda graph: threading.Event().wait())
    (tmp_path / "endless.py").write_text("import threading; threading.Event().wait()")
    monkeypatch.setattr(dissection.dissection_child, "__file__", str(tmp_path / "endless.py"))
    monkeypatch.setattr(dissection, "checkpoint", second_look)
    with pytest.raises(limits.OutOfTime):
        dissection.nested_dissection(start, neighbour)


@on_linux
def test_sigterm_during_metis_ends_the_process():
    pytest.importorskip("pymetis")
    code = """if True:
        import os, signal, numpy as np, pymetis
        from ipm_plugin.linalg.ordering import dissection
        dissection.may_fork, solver = lambda: True, os.getpid()
        pymetis.nested_dissection = lambda graph: os.getpid() != solver and os.kill(solver, signal.SIGTERM)
        dissection.nested_dissection(np.array([0, 1, 2]), np.array([1, 0]))"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGTERM


@on_linux
@pytest.mark.parametrize("forks", [True, False])
def test_the_metis_child_ends_with_its_parent(forks, tmp_path):
    """A stand-in for METIS opens a pipe and ends its parent. The pipe closes when the child has ended too."""
    stand_in = """if True:
        import os, signal, time
        zero_copy_dtype, CSRAdjacency = lambda: int, lambda *arrays: None
        def nested_dissection(graph):
            with open(os.environ["PIPE"], "w"):
                os.kill(os.getppid(), signal.SIGTERM)
                time.sleep(300)"""
    code = f"""if True:
        import numpy as np
        from ipm_plugin.linalg.ordering import dissection
        dissection.may_fork = lambda: {forks}
        dissection.nested_dissection(np.array([0, 1, 2]), np.array([1, 0]))"""
    (tmp_path / "pymetis.py").write_text(stand_in)
    os.mkfifo(pipe := tmp_path / "pipe")
    parent = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PIPE": str(pipe)})
    with open(pipe) as reading:
        assert parent.wait(120) == -signal.SIGTERM
        assert select.select([reading], [], [], 120)[0]


def test_without_pymetis_minimum_degree_serves(monkeypatch):
    asked, log = [], io.StringIO()
    monkeypatch.setattr(dissection, "find_spec", asked.append)
    result = ipm.solve(ipm.Problem(-np.ones(22**3), grid(22), lb=0, ub=1), verbose=log)
    assert result.status == "optimal" and asked and "minimum degree" in log.getvalue()
