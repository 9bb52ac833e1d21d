"""The number of threads, and the caller's own limits on BLAS."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import threadpoolctl

from ipm_plugin.runtime import threads, workers
from ipm_plugin.runtime.resources import Resources


def blas_counts():
    """Of the libraries that have threads to limit."""
    found = {each.num_threads for each in threads.libraries().shared if each.threading_layer == "pthreads"}
    return found or pytest.skip("needs a BLAS with a process-wide limit")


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
        workers.lend(exits, lambda: seen.append(library.num_threads))
        assert library.num_threads == 2
    assert (seen, library.num_threads) == ([1], 8)
