"""The ladder of preconditioners, and when `auto` takes it."""

import io
import re

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.kkt.ladder import Rung
from ipm_plugin.parameters.tuning import LADDER, MIXED


def flow(nodes, degree=6):
    """A random network, whose normal equations fill in while its bases do not."""
    rng = np.random.default_rng(0)
    tail = np.tile(np.arange(nodes), degree)
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, tail.size - nodes)]) % nodes
    arcs = np.arange(tail.size)
    A = sp.csc_array((np.repeat([1.0, -1.0], arcs.size), (np.r_[tail, head], np.r_[arcs, arcs])))
    capacity = rng.integers(10, 100, arcs.size)
    supply = A @ np.floor(capacity * rng.random(arcs.size) ** 3)
    return ipm.Problem(rng.integers(1, 1000, arcs.size), None, A, supply, supply, 0, capacity)


def grid_differences(side):
    step = sp.diags([-1.0, 1.0], [0, 1], (side - 1, side))
    return sp.vstack([sp.kron(step, sp.eye(side)), sp.kron(sp.eye(side), step)])


def rungs_of(problem, **settings):
    solver, rungs = ipm.Solver(problem, threads=1, **settings), []
    result = solver.solve(callback=lambda _: rungs.append(solver._workspace.kkt.rung))
    assert_optimal(problem, result)
    return result, rungs


def test_auto_solves_a_random_network_without_a_full_factor():
    result, rungs = rungs_of(flow(4000))
    assert (result.stats.backend, result.stats.fallbacks) == ("ladder", [])
    assert (rungs[0], rungs[-1]) == (Rung.DIAGONAL, Rung.HEAVIEST_COLUMNS) and rungs == sorted(rungs)
    assert result.objective == pytest.approx(round(result.objective), rel=1e-9)  # the data are integers


def test_auto_factors_where_that_is_cheap():
    assert ipm.solve(flow(300)).stats.backend == "direct"


def test_the_diagonal_serves_a_coupled_qp_with_bounds_to_its_polished_end():
    D, load = grid_differences(30), np.sin(np.arange(900.0))
    problem = ipm.Problem(load, D.T @ D + sp.eye(900), lb=-0.1, ub=0.1)
    result, rungs = rungs_of(problem, backend="ladder")
    assert set(rungs) == {Rung.DIAGONAL} and result.stats.factorizations == 0 and result.stats.polished
    np.testing.assert_allclose(result.x, ipm.solve(problem, backend="direct").x, atol=1e-9)


def test_it_climbs_to_a_full_factor_when_steps_cost_more():
    with changed(LADDER, least_steps=2, gate=1):
        assert rungs_of(flow(300), backend="ladder")[1][-1] == Rung.FLOAT64


def test_a_second_cold_solve_repeats_the_first():
    solver = ipm.Solver(flow(600), backend="ladder", warm_start=False)
    np.testing.assert_array_equal(solver.solve().x, solver.solve().x)


def test_float32_gives_way_within_the_iteration_that_overruns_its_budget():
    with changed(MIXED, least_steps=3, saving=0):
        result, rungs = rungs_of(flow(400), backend="mixed", polish=False)
    assert (rungs[0], rungs[-1]) == (Rung.FLOAT32, Rung.FLOAT64)
    assert result.stats.krylov_iterations <= 8 * result.stats.factorizations


def needed_bytes(problem):
    with pytest.raises(MemoryError) as refusal:
        ipm.solve(problem, backend="direct", memory_limit=1e3)
    return 1e6 * float(re.search(r"needs ([\d.]+) MB", str(refusal.value))[1])


@pytest.mark.parametrize(("share", "name"), [(0.9, "mixed"), (0.3, "ladder")])
def test_short_of_memory_auto_steps_down(share, name):
    problem = flow(1500)
    result = ipm.solve(problem, memory_limit=share * needed_bytes(problem), tol=1e-6, threads=1)
    assert_optimal(problem, result, 1e-6)
    assert result.stats.backend == name and f"{name} took over" in result.stats.fallbacks[-1]


def test_without_headway_it_says_what_a_factor_needs():
    with changed(LADDER, most_steps=5, least_steps=5), pytest.raises(MemoryError, match=r"needs [\d.]+ .B.*no headway"):
        ipm.solve(flow(1500), memory_limit=1e3)


def test_presolve_does_not_fill_the_factor_of_total_variation():
    """The variables are the image, its misfit, and the sizes of its differences."""
    D, n = grid_differences(50), 2500
    k, eye = D.shape[0], sp.eye(n)
    A = sp.bmat([[eye, -eye, None], [D, None, -sp.eye(k)], [-D, None, -sp.eye(k)]])
    photo = np.random.default_rng(0).random(n)
    P = sp.diags(np.repeat([0, 2.0, 0], [n, n, k]))
    sides = np.r_[photo, np.full(2 * k, -np.inf)], np.r_[photo, np.zeros(2 * k)]
    problem, entries = ipm.Problem(np.repeat([0, 0.3], [2 * n, k]), P, A, *sides), []
    for presolve in (True, False):
        ipm.solve(problem, presolve=presolve, max_iter=0, verbose=(log := io.StringIO()))
        entries.append(int(re.search(r"(\d+) entries in L", log.getvalue())[1]))
    assert entries[0] <= entries[1]
