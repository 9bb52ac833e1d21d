"""Dask arrays, on a real cluster of worker processes on loopback."""

import os
import time

import numpy as np
import planted
import psutil
import pytest
import scipy.sparse as sp
from proofs import assert_infeasible, assert_optimal

import ipm_plugin as ipm

distributed = pytest.importorskip("distributed")
import dask.array as da  # noqa: E402

from ipm_plugin.data.dask_matrix import DaskMatrix  # noqa: E402
from ipm_plugin.linalg.blocks import workers as cluster  # noqa: E402

SLOW = 120  # seconds for a process to start; only a hang takes this long


@pytest.fixture
def workers():
    """A cluster for each test, since some end with dead or closing workers."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=True, silence_logs=50, **options) as started:
        yield started


@pytest.fixture
def received(monkeypatch):
    """The bytes that each round trip brings back."""
    sizes, fetch = [], DaskMatrix.fetch

    def watched(self, tasks):
        results = fetch(self, tasks)
        sizes.append(sum(result.nbytes for result in results))
        return results

    monkeypatch.setattr(DaskMatrix, "fetch", watched)
    return sizes


@pytest.fixture
def client(workers):
    with distributed.Client(workers, timeout=SLOW) as connected:
        connected.wait_for_workers(2, timeout=SLOW)
        yield connected


@pytest.fixture
def case():
    return planted.unique_optimum(np.random.default_rng(0), 6, 12, False)


def wait_until(condition):
    deadline = time.monotonic() + SLOW
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def with_rows(problem, A):
    return ipm.Problem(problem.q, problem.P, A, problem.l, problem.u, problem.lb, problem.ub)


@pytest.mark.parametrize("block", [np.asarray, sp.csr_matrix])
def test_blocks_on_workers_give_the_planted_optimum(client, case, block, received):
    problem = with_rows(case.problem, da.from_array(case.A, chunks=(4, 7)).map_blocks(block))
    result = ipm.solve(problem)
    assert_optimal(case.problem, result)
    np.testing.assert_allclose(result.x, case.x, atol=1e-6)
    assert result.stats.backend == "matrix_free"
    assert 0 < len(received) < 20 * result.iterations


def test_only_vectors_and_the_gram_matrix_travel(client, received):
    m, n = 60, 4000
    A = da.random.default_rng(0).standard_normal((m, n), chunks=(m, n // 2))
    problem = ipm.Problem(q=np.ones(n), A=A, l=1, u=1, lb=0)
    assert ipm.solve(problem, max_iter=1).iterations == 1
    assert 0 < sum(received) <= len(received) * 8 * (m + n)


def test_without_a_cluster_threads_serve_with_a_partial_factor_and_rays(case):
    assert_optimal(case.problem, ipm.solve(with_rows(case.problem, da.from_array(case.A, (4, 12))), rank=3))
    conflict = planted.infeasible(np.random.default_rng(0), 5, 8, True)
    assert_infeasible(conflict.problem, ipm.solve(with_rows(conflict.problem, da.from_array(conflict.A))))


def test_a_bad_block_is_named(client, case):
    problem = case.problem
    case.A[5, 8] = np.nan
    with pytest.raises(ipm.InputError, match=r"A\[5, 8\] is NaN"):
        with_rows(problem, da.from_array(case.A, chunks=(4, 7)))


def test_solves_inside_tasks_do_not_wait_for_their_own_threads(client):
    def inside(side):
        A = da.from_array(np.ones((1, 4)), chunks=2)
        return ipm.solve(ipm.Problem(q=np.ones(4), A=A, l=side, lb=0), tol=1e-3).objective

    assert [task.result(SLOW) for task in client.map(inside, [1, 2])] == pytest.approx([1, 2], rel=1e-2)


def test_time_limit_ends_a_wait_for_workers(workers, client, case, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", SLOW)
    problem = with_rows(case.problem, da.from_array(case.A))
    workers.scale(0)
    wait_until(lambda: not client.nthreads())
    assert ipm.solve(problem, time_limit=0.5).status == "time_limit"


def at_second_iteration(action):
    return lambda record: record.iteration == 2 and action() and None


def kill(client, addresses):
    """Kills these workers' processes, and waits until their nannies have started empty ones."""
    for pid in client.run(os.getpid, workers=addresses).values():
        psutil.Process(pid).kill()
    wait_until(lambda: len(client.nthreads().keys() - addresses) == 2)


def kill_a_holder(client):
    held = client.has_what()
    kill(client, [max(held, key=lambda worker: len(held[worker]))])


def test_a_lost_workers_blocks_are_computed_again(client, case):
    problem = with_rows(case.problem, da.from_array(case.A, chunks=(6, 3)))
    assert_optimal(case.problem, ipm.solve(problem, callback=at_second_iteration(lambda: kill_a_holder(client))))


def test_blocks_that_cannot_be_computed_again_give_a_clear_error(client, case, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    problem = with_rows(case.problem, da.from_delayed(client.scatter(case.A), case.A.shape, float))
    with pytest.raises(ConnectionError, match="lost blocks of A"):
        ipm.solve(problem, callback=at_second_iteration(lambda: kill(client, list(client.nthreads()))))


def test_losing_every_worker_is_no_hang(workers, client, case, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    problem = with_rows(case.problem, da.from_array(case.A))
    with pytest.raises(ConnectionError, match="lost blocks of A"):
        ipm.solve(problem, callback=at_second_iteration(lambda: workers.scale(0)))
