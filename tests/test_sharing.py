"""One Solver or one Sensitivity, used from several threads, from a callback, or as a copy."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import planted
import pytest

import ipm_plugin as ipm

CALLS = {
    "solve": lambda solver: solver.solve(tol=1e-3),
    "update": lambda solver: solver.update(offset=1),
    "add_rows": lambda solver: solver.add_rows(np.ones(25), u=0),
    "add_variables": lambda solver: solver.add_variables(1.0),
    "remove_rows": lambda solver: solver.remove_rows([0]),
    "remove_variables": lambda solver: solver.remove_variables([0]),
}


@pytest.fixture
def case():
    return planted.unique_optimum(np.random.default_rng(0), 15, 25, False)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("from_a_thread", [False, True])
def test_a_busy_solver_refuses_and_ends_rightly(case, call, from_a_thread):
    problem = case.problem
    solver = ipm.Solver(problem)

    def intrude(record):
        with pytest.raises(RuntimeError, match="This Solver is being solved"), ThreadPoolExecutor(1) as pool:
            pool.submit(CALLS[call], solver).result() if from_a_thread else CALLS[call](solver)

    assert solver.solve(callback=intrude).objective == pytest.approx(case.objective, rel=1e-8)
    assert solver.problem is problem


def test_a_solver_is_free_again_after_its_callback_has_raised(case):
    solver = ipm.Solver(case.problem)
    with pytest.raises(RuntimeError):
        solver.solve(callback=lambda record: solver.solve())
    assert solver.solve().objective == pytest.approx(case.objective)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_starts_warm_and_goes_its_own_way(case, duplicate):
    solver = ipm.Solver(case.problem, tol=1e-9)
    assert duplicate(solver).result is None
    solver.solve()
    twin = duplicate(solver)
    assert (twin.settings, twin.result.objective) == (solver.settings, solver.result.objective)
    twin.update(offset=case.problem.offset + 1)
    found = twin.solve(callback=lambda record: solver.solve() and None)
    assert found.stats.warm_started and found.objective == pytest.approx(case.objective + 1)
    assert solver.result.objective == pytest.approx(case.objective)


@pytest.mark.parametrize("is_quadratic", [False, True])
def test_threads_that_read_one_sensitivity_get_the_serial_answers(is_quadratic):
    single = planted.unique_optimum(np.random.default_rng(0), 80, 160, is_quadratic).problem
    doubled = np.r_[: single.m, :10]  # repeated rows have prices that are not unique
    rows = single.A.tocsr()[doubled], single.l[doubled], single.u[doubled]
    problem = ipm.Problem(single.q, single.P, *rows, single.lb, single.ub)
    result = ipm.solve(problem, crossover=not is_quadratic)

    def answers(found, k):
        ranges = () if is_quadratic else (*found.cost_ranges[k], *found.side_ranges[k])
        return np.r_[found.forward(q=np.eye(1, 160, k)[0], l=k, u=k).x, found.multiplier_range(k), ranges]

    alone, shared = ipm.sensitivity(problem, result), ipm.sensitivity(problem, result)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda k: answers(shared, k), range(80)))
    np.testing.assert_allclose(found, [answers(alone, k) for k in range(80)], rtol=1e-6, atol=1e-9)
