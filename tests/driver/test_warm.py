"""Warm starts: they save work, and never change an answer."""

from dataclasses import replace

import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal

import ipm_plugin as ipm

both_kinds = pytest.mark.parametrize("quadratic", [False, True])


def fields(problem):
    return {name: getattr(problem, name) for name in ("q", "P", "A", "l", "u", "lb", "ub")}


def case_of(quadratic, seed=0):
    return planted.unique_optimum(np.random.default_rng(seed), 40, 60, quadratic)


@both_kinds
@pytest.mark.parametrize("backend", ["auto", "dense", "mixed", "reuse", "krylov", "matrix_free"])
def test_a_sweep_takes_less_work_for_the_same_objectives(quadratic, backend):
    case, rng = case_of(quadratic), np.random.default_rng(1)
    solver, iterations = ipm.Solver(case.problem, backend=backend), np.zeros(2)
    solver.solve()
    for _ in range(6):
        solver.update(q=case.q + 0.02 * rng.standard_normal(60))
        warm, cold = solver.solve(), ipm.solve(solver.problem, backend=backend)
        assert_optimal(solver.problem, warm)
        assert warm.stats.warm_started and not cold.stats.warm_started
        assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
        iterations += warm.iterations, cold.iterations
    # Without a factor there is no solve on the active set, and the count depends on the BLAS kernel.
    assert iterations[0] <= (0.9 if backend == "matrix_free" else 0.7) * iterations[1]


@both_kinds
def test_an_unchanged_active_set_needs_no_factorization(quadratic):
    case = case_of(quadratic)
    solver = ipm.Solver(case.problem)
    solver.solve().x[:] = np.nan  # the solver has its own copy
    solver.update(q=case.q * (1 + 1e-4))
    result = solver.solve()
    assert_optimal(solver.problem, result)
    assert (result.iterations, result.stats.factorizations) == (0, 0)
    cold = solver.solve(warm_start=False)
    np.testing.assert_array_equal(cold.x, ipm.solve(solver.problem).x)


@both_kinds
@pytest.mark.parametrize("polish", [None, False])
def test_an_earlier_result_or_a_guess_of_x(quadratic, polish):
    case = case_of(quadratic)
    cold = ipm.solve(case.problem, polish=polish)
    for start in (cold, case.x, list(case.x + 1e-4 * np.cos(np.arange(60)))):
        warm = ipm.solve(case.problem, warm_start=start, polish=polish)
        np.testing.assert_allclose(warm.x, case.x, atol=1e-5)
        assert warm.stats.factorizations < 0.7 * cold.stats.factorizations
    far = ipm.solve(case.problem, warm_start=np.full(60, 1e12), polish=polish)
    np.testing.assert_array_equal(far.x, cold.x)


@both_kinds
@pytest.mark.parametrize("seed", range(10))
def test_no_step_spoils_the_next(quadratic, seed):
    case, rng = case_of(quadratic, seed), np.random.default_rng(seed)
    solver = ipm.Solver(case.problem)
    solver.solve()
    solver.update(**fields(planted.infeasible(rng, 39, 60, quadratic).problem))
    assert_infeasible(solver.problem, solver.solve())
    opened = replace(case, upper=np.where(case.dual > 0, case.upper, np.inf))
    rescaled = [case.in_units(*planted.random_units(rng, 40, 60)) for _ in range(3)]
    cheaper = replace(case, q=1e-8 * case.q, P=1e-8 * case.P)
    for step in (case, opened, *rescaled, cheaper, planted.unique_optimum(rng, 7, 9, quadratic), case):
        solver.update(**fields(step.problem))
        result = solver.solve()
        assert_optimal(step.problem, result)
        assert result.objective == pytest.approx(step.objective, rel=1e-6)


def test_an_active_bound_may_go_to_infinity():
    solver = ipm.Solver(ipm.Problem(q=[-4, 1], P=np.eye(2), lb=0, ub=1))
    np.testing.assert_array_equal(solver.solve().x, [1, 0])
    solver.update(ub=np.inf)
    np.testing.assert_allclose(solver.solve().x, [4, 0], atol=1e-12)


def test_a_start_that_does_not_fit_is_refused():
    problem = case_of(True).problem
    other = ipm.solve(ipm.Problem(q=[1], lb=0))
    for start, message in ((other, "with 1 variables"), ([1, 2], "has 2 entries"), ([np.nan] * 60, "NaN")):
        with pytest.raises(ipm.InputError, match=message):
            ipm.solve(problem, warm_start=start)
