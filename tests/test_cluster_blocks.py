"""Blocks on a real cluster of worker processes on loopback."""

import copy
import gc
import io
import json
import os
import pickle
import signal
import socket
import threading
import time
from contextlib import contextmanager

import cone_proofs
import numpy as np
import planted
import psutil
import pytest
from proofs import assert_infeasible, assert_optimal
from scenarios import scenario_fields, store_problem, with_cones

import ipm_plugin as ipm
from ipm_plugin.command import main
from ipm_plugin.linalg.blocks.block import RemoteBlock

distributed = pytest.importorskip("distributed")
from ipm_plugin.linalg.blocks import workers  # noqa: E402
from ipm_plugin.linalg.blocks.holders import Holders  # noqa: E402

SLOW = 120  # seconds for a process to start; only a hang takes this long
FIELDS, LABELS = scenario_fields()


@contextmanager
def started_cluster():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, timeout=SLOW, set_as_default=False) as connected,
    ):
        connected.wait_for_workers(2, timeout=SLOW)
        yield connected


@pytest.fixture(scope="module")
def client():
    with started_cluster() as connected:
        yield connected


@pytest.fixture(scope="module")
def problem():
    return ipm.Problem(**FIELDS)


def assert_nothing_is_left(client):
    def blocks_held():
        gc.collect()
        return sum(type(item).__name__ == "PartialLDL" for item in gc.get_objects())

    deadline = time.monotonic() + SLOW
    while any(client.run(blocks_held).values()) or any(client.has_what().values()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("blocks", [None, LABELS], ids=["found", "given"])
def test_workers_factor_the_scenarios(client, problem, blocks):
    log = io.StringIO()
    result = ipm.solve(problem, cluster=client, blocks=blocks, verbose=log)
    assert_optimal(problem, result)
    assert "2 blocks on a cluster with a border of 5" in log.getvalue()
    assert result.objective == pytest.approx(ipm.solve(problem).objective, rel=1e-8)
    assert result.stats.fallbacks == []
    assert_nothing_is_left(client)


def test_labels_are_carried_through_presolve(client):
    lb = np.zeros(LABELS.size)
    ub = np.where(np.arange(LABELS.size) % 7 == 6, 0, np.inf)
    problem = ipm.Problem(**FIELDS | {"lb": lb, "ub": ub})
    log = io.StringIO()
    assert_optimal(problem, ipm.solve(problem, cluster=client, blocks=LABELS, presolve=True, verbose=log))
    assert "Presolve leaves" in log.getvalue() and "border of 5," in log.getvalue()


def test_a_chain_of_hours_is_polished_and_solved_again(client):
    solver = ipm.Solver(store_problem(), cluster=client, polish=True)
    assert solver.solve().stats.polished
    solver.update(q=solver.problem.q * 1.01)
    result = solver.solve()
    assert result.stats.warm_started
    np.testing.assert_allclose(result.x, ipm.solve(solver.problem, polish=True).x, atol=1e-9)


def test_cones_in_the_blocks(client):
    problem = ipm.Problem(**with_cones(FIELDS, LABELS))
    result = ipm.solve(problem, cluster=client)
    cone_proofs.assert_optimal(problem, result)
    assert result.objective == pytest.approx(ipm.solve(problem).objective, rel=1e-7)
    assert result.w.max() > 1e-3


def test_infeasible_blocks_are_proved_so(client):
    problem = ipm.Problem(**FIELDS, ub=np.where(LABELS < 0, 2.5, np.inf))
    assert_infeasible(problem, ipm.solve(problem, cluster=client, presolve=False))


def test_a_lost_worker_changes_no_digit(client, problem):
    with started_cluster() as own:
        victim = next(iter(own.run(os.getpid).values()))
        result = ipm.solve(
            problem, cluster=own, callback=lambda it: it.iteration == 3 and psutil.Process(victim).kill()
        )
    np.testing.assert_array_equal(result.x, ipm.solve(problem, cluster=client).x)
    assert len(result.stats.fallbacks) == 1 and "was lost" in result.stats.fallbacks[0]


def test_a_worker_lost_between_the_halves_of_a_solve_changes_no_digit(client, monkeypatch):
    problem = ipm.Problem(**with_cones(FIELDS, LABELS))
    expected = ipm.solve(problem, cluster=client).x
    send = Holders.send
    backward = []

    def kill_at_the_ninth(self, k, call):
        if call[-1][0] == "backward":
            backward.append(k)
            if len(backward) == 9:
                psutil.Process(pids[self.held[k][1]]).kill()
        return send(self, k, call)

    monkeypatch.setattr(Holders, "send", kill_at_the_ninth)
    with started_cluster() as own:
        pids = own.run(os.getpid)
        result = ipm.solve(problem, cluster=own)
    np.testing.assert_array_equal(result.x, expected)
    assert len(result.stats.fallbacks) == 1


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to itself")
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_frozen_worker_does_not_hold_up_a_limit(client, problem, status):
    worker = psutil.Process(next(iter(client.run(os.getpid).values())))

    def freeze(iteration):
        if iteration.iteration == 1:
            worker.suspend()
            if status == "interrupted":
                threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()

    solver = ipm.Solver(problem, cluster=client, callback=freeze, time_limit=2 if status == "time_limit" else None)
    try:
        solver.solve()
    except KeyboardInterrupt:
        assert status == "interrupted"
    finally:
        worker.resume()
    assert solver.result.status == status
    assert_nothing_is_left(client)


def test_a_model_without_blocks_is_refused(client):
    problem = planted.unique_optimum(np.random.default_rng(0), 40, 60, True).problem
    with pytest.raises(ipm.InputError, match="no blocks were found") as caught:
        ipm.solve(problem, cluster=client, presolve=False)
    assert caught.value.field == "cluster"


def test_a_block_over_the_memory_limit_is_refused(client, problem):
    with pytest.raises(MemoryError, match="sparse factor"):
        ipm.solve(problem, cluster=client, memory_limit=5000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"blocks": [0, 1]}, "blocks has 2 labels"),
        ({"blocks": LABELS - 1}, "at least −1"),
        ({"blocks": LABELS / 2}, "an integer"),
        ({"cluster": 2}, "Client"),
        ({"cluster": "tcp://127.0.0.1:1", "backend": "krylov"}, "cannot serve"),
    ],
)
def test_bad_settings_are_refused(problem, options, words):
    with pytest.raises(ipm.InputError, match=words):
        ipm.solve(problem, **options)


def test_a_silent_scheduler_does_not_hold_up_the_time_limit(problem):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert ipm.solve(problem, cluster=address, time_limit=0.5).status == "time_limit"


def test_the_command_takes_an_address(client, problem, tmp_path, capsys):
    ipm.write(problem, tmp_path / "plan.mps")
    flags = ["--cluster", client.scheduler.address, "--verbose", "--solution", str(tmp_path / "plan.json")]
    assert main(["solve", str(tmp_path / "plan.mps"), *flags]) == 0
    assert "2 blocks on a cluster" in capsys.readouterr().err
    assert json.loads((tmp_path / "plan.json").read_text())["objective"] == pytest.approx(ipm.solve(problem).objective)


DEMAND = np.random.default_rng(0).uniform(1, 3, (30, 4))


def through_cvxpy(**options):
    cp = pytest.importorskip("cvxpy")
    from ipm_plugin.adapters.cvxpy import IPM

    capacity = cp.Variable(4)
    made = cp.Variable(DEMAND.shape, nonneg=True)
    rows = [made[s] <= capacity for s in range(30)] + [cp.sum(made, axis=1) >= DEMAND.sum(axis=1)]
    cost = cp.sum(capacity) + cp.sum(cp.multiply(DEMAND, made)) / 30
    return cp.Problem(cp.Minimize(cost), rows).solve(solver=IPM, verbose=True, **options)


def through_pyomo(**options):
    pyo = pytest.importorskip("pyomo.environ")
    import ipm_plugin.adapters.pyomo  # noqa: F401

    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(range(4))
    m.made = pyo.Var(range(30), range(4), bounds=(0, None))
    m.limit = pyo.Constraint(range(30), range(4), rule=lambda m, s, p: m.made[s, p] <= m.capacity[p])
    m.demand = pyo.Constraint(range(30), rule=lambda m, s: sum(m.made[s, :]) >= DEMAND[s].sum())
    m.cost = pyo.Objective(expr=sum(m.capacity[:]) + sum(DEMAND[k] * m.made[k] for k in m.made) / 30)
    pyo.SolverFactory("ipm").solve(m, tee=True, options=options)
    return m.cost()


def through_linopy(**options):
    linopy = pytest.importorskip("linopy")
    xr = pytest.importorskip("xarray")
    import ipm_plugin.adapters.linopy  # noqa: F401

    demand = xr.DataArray(DEMAND, {"scenario": range(30), "plant": range(4)})
    m = linopy.Model()
    capacity = m.add_variables(coords=[demand.indexes["plant"]])
    made = m.add_variables(lower=0 * demand)
    m.add_constraints(made - capacity <= 0)
    m.add_constraints(made.sum("plant") >= demand.sum("plant"))
    m.add_objective(capacity.sum() + (demand / 30 * made).sum())
    m.solve("ipm", verbose=True, **options)
    return m.objective.value


@pytest.mark.parametrize("solve", [through_cvxpy, through_pyomo, through_linopy])
def test_each_modelling_layer_takes_a_client(client, solve, capsys):
    assert solve(cluster=client) == pytest.approx(solve(), rel=1e-7)
    assert "2 blocks on a cluster" in capsys.readouterr().out


def test_a_batch_on_the_workers_gives_the_local_results(client):
    rng = np.random.default_rng(0)
    problems = [(planted.infeasible if k == 5 else planted.unique_optimum)(rng, 6, 9, True).problem for k in range(70)]
    results = ipm.solve_many(problems, cluster=client)
    assert_infeasible(problems[5], results[5])
    for remote, local in zip(results, ipm.solve_many(problems), strict=True):
        assert remote.status == local.status and np.array_equal(remote.x, local.x)


def in_process_cluster(count, threads=1):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, "protocol": "tcp"}
    return distributed.LocalCluster(n_workers=count, threads_per_worker=threads, processes=False, **options)


def test_an_adaptive_cluster_starts_from_no_workers(problem):
    with in_process_cluster(0) as cluster:
        cluster.adapt(maximum=2, interval="100ms")
        assert_optimal(problem, ipm.solve(problem, cluster=cluster.scheduler_address))


def test_a_batch_without_workers_ends(problem, monkeypatch):
    with in_process_cluster(0) as cluster:
        results = ipm.solve_many([problem] * 3, cluster=cluster.scheduler_address, time_limit=0.5)
        assert [result.status for result in results] == ["time_limit"] * 3
        monkeypatch.setattr(workers, "PATIENCE", 3)
        with pytest.raises(ConnectionError, match="no worker"):
            ipm.solve_many([problem], cluster=cluster.scheduler_address)


def test_a_solver_that_holds_a_client_can_be_copied(client, problem):
    solver = ipm.Solver(problem, cluster=client)
    for twin in (copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        assert twin.settings.cluster == client.scheduler.address
        assert_optimal(problem, twin.solve())
    assert solver.settings.cluster is client


def test_a_factorization_shares_a_round_trip_and_a_worker_is_given_its_threads(problem, monkeypatch):
    trips, call = [], RemoteBlock.call

    def watched(self, calls, limits):
        trips.append((*(name for name, *_ in calls), limits[2]))
        return call(self, calls, limits)

    monkeypatch.setattr(RemoteBlock, "call", watched)
    with in_process_cluster(2, threads=3) as cluster:
        assert_optimal(problem, ipm.solve(problem, cluster=cluster.scheduler_address))
    assert set(trips) == {("analyse", 3), ("factor", "forward", 3), ("forward", 3), ("backward", 3)}
